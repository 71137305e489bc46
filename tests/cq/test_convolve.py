import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxcq.cq import RadauIIA, convolve
from jaxcq.cq._symbol import nodes_and_shares

from ..helpers import slope


def pulse(t):
    return jnp.exp(-((t - 6) ** 2))


def runge_kutta(scheme, rate, forcing, step, steps):
    """Plain time stepping of y' = -rate y + forcing."""
    y = [0.0]
    for n in range(steps):
        load = y[-1] + step * scheme.a @ np.asarray(forcing(step * (n + scheme.c)))
        y.append(np.linalg.solve(np.eye(scheme.stages) + step * rate * scheme.a, load)[-1])
    return np.array(y)


@pytest.mark.parametrize("stages", range(1, 8))
def test_radau_weights_are_exact_to_their_order_and_no_further(stages):
    scheme = RadauIIA(stages)
    defects = [scheme.b @ scheme.c**k - 1 / (k + 1) for k in range(scheme.order + 1)]
    assert np.abs(defects[:-1]).max() < 1e-14 < 1e-9 < abs(defects[-1])


@pytest.mark.parametrize("stages", range(1, 8))
def test_all_at_once_equals_time_stepping(stages):
    scheme = RadauIIA(stages)
    stepped = runge_kutta(scheme, 0.7, pulse, 0.5, 24)
    assert np.abs(convolve(lambda s: 1 / (s + 0.7), pulse, 0.5, 24, scheme) - stepped).max() < 1e-10

    s = 0.2 + 3j  # the same for one exponential, once the start has been forgotten
    nodes, shares = nodes_and_shares(scheme, 0.5, np.array([s]))
    steady = runge_kutta(scheme, 2.0, lambda t: np.exp(s * t), 0.5, 60)[-1] * np.exp(-30 * s)
    assert np.sum(shares / (nodes + 2.0)) == pytest.approx(steady, abs=1e-12)


@pytest.mark.parametrize(("stages", "counts"), [(1, (400, 800)), (2, (80, 160)), (3, (40, 80)), (4, (40, 80))])
def test_order_for_a_delay(stages, counts):
    errors = []
    for count in counts:
        y = convolve(lambda s: jnp.exp(-2 * s), pulse, 12 / count, count, RadauIIA(stages))
        errors.append(np.abs(y - pulse(np.linspace(0, 12, count + 1) - 2)).max())
    assert -slope(counts, errors) == pytest.approx(2 * stages - 1, abs=0.3)


def test_is_differentiable_in_the_transfer_function():
    def late(delay):
        return convolve(lambda s: jnp.exp(-delay * s) * jnp.arange(2), pulse, 0.25, 40, RadauIIA(5))[30, 1]

    assert jax.grad(late)(2.0) == pytest.approx(-np.exp(-0.25), abs=1e-6)
