import jax
import numpy as np
import pytest

from experiments.validation.exact import eigenvalues
from experiments.validation.exact.free_space import PlaneField
from jaxcq import Box, Circle, PlanError, Polygon, SceneError
from jaxcq.bem import BoundaryOperators, Potentials, TraceSpaces
from jaxcq.geometry import Mesh, Skeleton

from ..helpers import slope

RIM = Skeleton([Circle((0, 0), 1)])


def rayleigh_quotients(spaces, operators, n, sigma):
    def mode(x, normal):
        return np.cos(n * np.arctan2(x[:, 1], x[:, 0]) + 0.3)

    psi, phi = spaces.project_dirichlet(mode), spaces.project_neumann(mode)
    forms = [
        phi @ operators.single_layer(sigma) @ phi,
        phi @ operators.double_layer(sigma) @ psi,
        psi @ operators.adjoint_double_layer(sigma) @ phi,
        psi @ operators.hypersingular(sigma) @ psi,
    ]
    return np.array(forms) / np.pi


@pytest.mark.parametrize("sigma", [1e-3 + 0j, 0.5 + 3j, 40j, 300 + 200j])
def test_eigenvalues_on_the_circle(sigma):
    spaces = TraceSpaces(Mesh(RIM, 0.75), 8)
    operators = BoundaryOperators(spaces, sigma)
    for n in (1, 3):
        exact = np.array(eigenvalues.on_circle(n, sigma))
        assert rayleigh_quotients(spaces, operators, n, sigma) == pytest.approx(exact, rel=1e-9, abs=1e-11)


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_eigenvalues_converge_at_twice_the_order_of_the_space(degree):
    sigma, sizes, errors = 1 + 2j, 2 * np.pi / np.array([24, 48]), []
    for size in sizes:
        spaces = TraceSpaces(Mesh(RIM, size), degree)
        operators, phi = (
            BoundaryOperators(spaces, sigma),
            spaces.project_neumann(lambda x, n: 2 * x[:, 0] * x[:, 1]),
        )
        inverse = (phi / size) @ np.linalg.solve(operators.single_layer(sigma), phi / size) / np.pi
        errors.append(abs(inverse - 1 / eigenvalues.on_circle(2, sigma).single_layer))
    assert slope(sizes, errors) == pytest.approx(2 * degree + 3, abs=0.25)


SQUARE = Box((0, 0), (1, 1))
DOMAINS = {
    "square": ([SQUARE], 0.5, 0, 9, [(0.5, 1e-10), (1e-8, 1e-8), (0.5, 0.5)]),
    "deeply graded": ([Polygon([(0, 0), (1, 0), (0, 1)])], 0.25, 14, None, [(1e-11, 2e-11)]),
    "sharp angle": ([Polygon([(0, 0), (1, 0), (1, 0.004)])], 0.5, 2, 9, [(0.5, 1e-3)]),
    "thin strip": ([Box((0, 0), (1, 1e-5))], 0.34, 0, 9, [(0.4, 3e-6)]),
    "cusps": ([SQUARE, Circle((0.5, 0.5), 0.5)], 0.3, 0, 10, [(0.05, 0.05), (0.51, 1e-5)]),
    "thin ring": ([Circle((0.5, 0.5), 0.5), Circle((0.5, 0.5), 0.4999)], 0.3, 0, 10, [(0.5, 5e-5)]),
}


@pytest.mark.parametrize(
    "case", [pytest.param(case, marks=pytest.mark.slow) if case == "cusps" else case for case in DOMAINS]
)
def test_calderon_identity_and_representation_formula(case):
    """A solution's traces are a fixed point of the Calderon projector, and its potentials reproduce it."""
    shapes, size, grading, degree, points = DOMAINS[case]
    mesh = Mesh(Skeleton(shapes), size, grading)
    degrees = (
        np.clip(9 + 0.6 * np.log(mesh.lengths), 1, 8).astype(int) if degree is None else np.full(len(mesh), degree)
    )
    spaces, sigma = TraceSpaces(mesh, degrees), 0.3 + 3j
    u = PlaneField(sigma, (0.6, 0.8))
    psi, phi = spaces.project_dirichlet(u.value), spaces.project_neumann(u.normal_derivative)
    outward = np.repeat(np.where(mesh.regions[:, 0] == 1, 1, -1), degrees + 1)
    mass, traces = outward[:, None] * spaces.mass(), np.concatenate([psi, phi])
    product = BoundaryOperators(spaces, sigma, region=1)(sigma) @ traces
    assert np.abs(product - np.concatenate([mass.T @ phi, -mass @ psi]) / 2).max() < 1e-8
    assert np.abs(Potentials(spaces, points, sigma, region=1)(sigma) @ traces - u.value(np.array(points))).max() < 1e-8


def test_the_discrete_calderon_projector_is_idempotent_on_smooth_data():
    spaces, sigma = TraceSpaces(Mesh(RIM, 0.7), 8), 1 + 2j
    operators, mass = BoundaryOperators(spaces, sigma), spaces.mass()
    psi = spaces.project_dirichlet(lambda x, normal: np.exp(x[:, 0]))
    # V W = 1/4 - K^2, with each image recovered from its moments by least squares
    flux = np.linalg.lstsq(mass.T, operators.hypersingular(sigma) @ psi)[0]
    once = np.linalg.lstsq(mass, operators.double_layer(sigma) @ psi)[0]
    left, right = operators.single_layer(sigma) @ flux, mass @ psi / 4 - operators.double_layer(sigma) @ once
    assert np.abs(left - right).max() < 1e-7 * np.abs(right).max()


def test_potentials_at_many_wavenumbers_and_their_derivative():
    spaces, sigma = TraceSpaces(Mesh(RIM, 1.0), 3), np.array([0.5, 2 + 5j, 6j])
    potentials, one = (
        Potentials(spaces, [(0, 1.001), (30, 40)], sigma),
        spaces.project_neumann(lambda x, n: 1 + 0 * x[:, 0]),
    )

    def exact(z):
        return eigenvalues.single_layer_outside_circle(z, np.array([1.001, 50]))

    value, derivative = jax.jvp(lambda z: potentials.single_layer(z) @ one, (sigma,), (np.ones(3, complex),))
    assert np.abs(value - exact(sigma)).max() < 1e-11
    assert np.abs(derivative - (exact(sigma + 1e-6) - exact(sigma - 1e-6)) / 2e-6).max() < 1e-7


def test_what_was_not_integrated_for_is_refused():
    spaces = TraceSpaces(Mesh(RIM, 2.0), 1)
    operators = BoundaryOperators(spaces, 2 + 2j)
    for sigma in (5.0, 2j, 0.0):
        with pytest.raises(PlanError, match="Include it in 'wavenumbers'"):
            operators(sigma)
    with pytest.raises(SceneError, match="Point 1 lies on the mesh"):
        Potentials(spaces, [(0, 0), (0.6, 0.8)], 1.0)


def test_operators_may_be_built_inside_jit():
    spaces = TraceSpaces(Mesh(RIM, 2.0), 1)
    inside = jax.jit(lambda sigma: BoundaryOperators(spaces, 1 + 1j)(sigma))(1 + 1j)
    assert np.abs(inside - BoundaryOperators(spaces, 1 + 1j)(1 + 1j)).max() < 1e-13
