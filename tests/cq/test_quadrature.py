import jax
import jax.numpy as jnp
import numpy as np
import pytest

from experiments.validation.exact import convolutions
from jaxcq import JaxcqError
from jaxcq.cq import BDF, ConvolutionQuadrature, Gauss, LobattoIIIC, RadauIIA, RungeKutta, Trapezoidal
from jaxcq.cq._symbol import decompose, nodes_and_shares

from ..helpers import slope

G = 0.5 + 3**0.5 / 6
SDIRK = RungeKutta([[G, 0], [1 - 2 * G, G]], [0.5, 0.5], name="sdirk")
DEFECTIVE = RungeKutta([[1, 0, 0], [0.5, 1, 0], [0, 0.5, 1]], [1, 0, 0], name="defective everywhere")


def pulse(t):
    return np.exp(-((t - 6) ** 2))


def runge_kutta(scheme, rate, forcing, step, steps):
    """Plain time stepping of y' = -rate y + forcing: the step values and the stage values."""
    y, stages = [0.0], []
    for n in range(steps):
        f = forcing(step * (n + scheme.c))
        stages.append(np.linalg.solve(np.eye(scheme.stages) + step * rate * scheme.a, y[-1] + step * scheme.a @ f))
        y.append(y[-1] + step * scheme.b @ (f - rate * stages[-1]))
    return np.array(y), np.array(stages)


@pytest.mark.parametrize(
    "scheme",
    [RadauIIA(1), RadauIIA(3), RadauIIA(7), LobattoIIIC(4), Gauss(2), Gauss(3), SDIRK, DEFECTIVE],
    ids=lambda s: s.name,
)
def test_all_at_once_equals_time_stepping(scheme):
    cq = ConvolutionQuadrature(scheme, 0.5, 24, tolerance=1e-11)
    steps, stages = runge_kutta(scheme, 0.7, pulse, 0.5, 24)
    ours = cq.apply(lambda s: 1 / (s + 0.7), pulse(cq.stage_times))
    assert np.abs(ours - stages).max() < 1e-9 and np.abs(cq.step_values(ours) - steps).max() < 1e-9

    s = 0.4 + 3j  # the same for one exponential, once the start has been forgotten
    nodes, shares = nodes_and_shares(scheme, 0.5, np.array([s]))
    steady = runge_kutta(scheme, 2.0, lambda t: np.exp(s * t), 0.5, 200)[0][-1] * np.exp(-100 * s)
    assert np.sum(shares / (nodes + 2.0)) == pytest.approx(steady, abs=1e-10)


def test_a_contour_through_the_defective_point_of_radau_2():
    """At z = 3 sqrt(3) - 5 the two eigenvalues of the symbol coincide."""
    scheme, s = RadauIIA(2), np.array([-np.log(3 * 3**0.5 - 5) + 0j, 1 + 1j, 1 + 2j])
    parts = decompose(scheme, 1.0, s)
    first = parts.point == 0
    ours = np.einsum("j,ja,jb->ab", 1 / (parts.nodes[first] + 1), parts.right[first], parts.left[first])
    symbol = np.linalg.inv(scheme._inverse_symbol(s[:1])[0])
    assert first.sum() > 2 and np.abs(ours - np.linalg.inv(symbol + np.eye(2))).max() < 1e-13


ORDERS = [
    (BDF(1), 1, 800),
    (BDF(2), 2, 300),
    (Trapezoidal(), 2, 150),
    (RadauIIA(2), 3, 80),
    (RadauIIA(3), 5, 40),
    (RadauIIA(4), 7, 24),
    (LobattoIIIC(2), 2, 300),
    (LobattoIIIC(3), 4, 60),
    (Gauss(1), 2, 150),
    (Gauss(2), 4, 48),
    (Gauss(3), 6, 30),
    (SDIRK, 3, 240),
]


@pytest.mark.parametrize(("scheme", "order", "steps"), ORDERS, ids=lambda value: getattr(value, "name", ""))
def test_each_scheme_shows_its_order(scheme, order, steps):
    """For H = 1 / (s + 1), whose convolution with a Gaussian is known."""
    errors = []
    for count in (steps, 2 * steps):
        cq = ConvolutionQuadrature(scheme, 12 / count, count, tolerance=1e-12)
        exact = convolutions.relaxed_gaussian(cq.times, delay=6)
        errors.append(np.abs(cq.step_values(cq.apply(lambda s: 1 / (s + 1), pulse(cq.stage_times))) - exact).max())
    assert scheme.order == order and -slope([1, 2], errors) == pytest.approx(order, abs=0.25)


def test_a_half_derivative_and_the_weights_of_bdf():
    cq = ConvolutionQuadrature(RadauIIA(4), 0.02, 50)
    half = cq.step_values(cq.apply(jnp.sqrt, cq.stage_times**8))
    assert np.abs(half - convolutions.fractional_derivative_of_power(cq.times, power=8, order=0.5)).max() < 1e-7
    weights = ConvolutionQuadrature(BDF(2), 0.5, 6).weights(lambda s: s)
    assert weights[:, 0, 0] == pytest.approx(np.array([3, -4, 1, 0, 0, 0]), abs=1e-8)


def matrix(s, delay=0.3):
    return jnp.array([[2 + s, jnp.exp(-delay * s)], [1 / (s + 1), 1 + jnp.sqrt(s)]])


@pytest.mark.parametrize("scheme", [RadauIIA(3), Gauss(2), BDF(2)], ids=lambda s: s.name)
def test_marching_agrees_with_all_at_once(scheme):
    cq = ConvolutionQuadrature(scheme, 0.2, 30, tolerance=1e-11)
    data = np.random.default_rng(0).normal(size=(30, scheme.stages, 2))
    solved = cq.solve(matrix, data)
    assert np.abs(cq.solve(matrix, data, march=True) - solved).max() < 1e-9
    assert np.abs(cq.apply(matrix, solved, march=True) - data).max() < 1e-9
    assert np.abs(cq.transform(lambda s, x: matrix(s) @ x, solved) - data).max() < 1e-9


@pytest.mark.parametrize("march", [False, True])
def test_derivatives_under_jit(march):
    cq = ConvolutionQuadrature(RadauIIA(2), 0.5, 20)
    data = pulse(cq.stage_times)[..., None] * np.array([1.0, 2.0])

    @jax.jit
    def energy(x, cq):
        return jnp.sum(cq.solve(lambda s: matrix(s, x[0]), x[1] * data, march=march) ** 2)

    x = np.array([0.3, 1.0])
    differences = [(energy(x + step, cq) - energy(x - step, cq)) / 2e-4 for step in 1e-4 * np.eye(2)]
    assert jax.grad(energy)(x, cq) == pytest.approx(np.array(differences), rel=1e-6)


def test_misuse_is_refused():
    cq = ConvolutionQuadrature(RadauIIA(2), 0.5, 4)
    for call, message in [
        (lambda: cq.apply(lambda s: s, np.ones(5)), "stage_times"),
        (lambda: cq.apply(lambda s: 1j * s, np.ones((4, 2))), "not real for real s"),
        (lambda: cq.solve(matrix, np.ones((4, 2, 3))), "square matrix"),
        (lambda: ConvolutionQuadrature("radau", 0.5, 4), "RadauIIA"),
    ]:
        with pytest.raises(JaxcqError, match=message):
            call()
