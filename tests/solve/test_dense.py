import jax
import numpy as np
import pytest

from jaxcq.solve._dense import solve_refined


def system(condition):
    rng = np.random.default_rng(0)
    basis, scale = np.linalg.qr(rng.normal(size=(60, 60)))[0], np.geomspace(1e-30, 1e30, 60)
    matrix = (
        scale[:, None] * (basis * np.geomspace(1, condition, 60) * np.exp(1j * rng.uniform(0, 1, 60))) @ basis.T * scale
    )
    return (matrix + matrix.T) / 2, scale[:, None] * rng.normal(size=(60, 3)) * [1, 1e-80j, 0], scale[:, None]


@pytest.mark.parametrize("condition", [1e3, 1e11])  # single precision cannot cope with the second
def test_the_residual_is_that_of_double_precision(condition):
    matrix, loads, scale = system(condition)
    solution = np.asarray(jax.jit(solve_refined)(matrix, loads))
    residual = np.abs((matrix @ solution - loads) / scale).max(axis=0)
    assert np.all(residual <= 1e-14 * condition * np.abs(solution * scale).max(axis=0))
    assert not solution[:, 2].any()


def test_it_can_be_differentiated():
    matrix, loads, scale = system(1e3)
    slope = jax.jit(jax.grad(lambda t: (scale * solve_refined(t * matrix, loads)).real.sum()))(2.0)
    assert float(slope) == pytest.approx(
        -(scale * np.linalg.solve(matrix / scale / scale.T, loads / scale) / scale).real.sum() / 4, rel=1e-10
    )
