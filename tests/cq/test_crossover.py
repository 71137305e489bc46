import numpy as np
import pytest

from jaxcq.cq import Contour, crossover


@pytest.mark.parametrize("seed", range(8))
def test_a_crossover_does_not_magnify_an_error_as_a_sharp_cut_does(seed):
    """The error is a sum of echoes, of which some come after the record. It is cut off in the middle of its band."""
    rng = np.random.default_rng(seed)
    period = rng.choice([1.25, 1.5])
    contour = Contour(start=0.0, end=1.0, period=period, damping=rng.uniform(10, 20) / period, samples=2048)
    a = (contour.times - np.array([0.05, *rng.uniform(0.05, period - 0.05, 5)])[:, None]) / 0.004
    terms = contour.coefficients(np.exp(-(a**2)).sum(axis=0))
    in_record = np.exp(np.outer(np.linspace(0, 1, 500), contour.s))

    def peak_below(weights):
        return np.abs(np.real(in_record[:, : len(weights)] @ (terms[: len(weights)] * weights))).max()

    weights = crossover(contour)
    assert len(weights) < 25
    assert peak_below(np.append(np.ones(60), weights)) < min(2, peak_below(np.ones(60)) / 3)
