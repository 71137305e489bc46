import numpy as np
import pytest

from experiments.validation.exact import eigenvalues
from experiments.validation.exact.free_space import PlaneField
from experiments.validation.sphere_convergence import errors
from jaxcq import Box, Cylinder, Sphere, Surface
from jaxcq.bem import BoundaryOperators, Potentials, TraceSpaces
from jaxcq.geometry import Mesh, Skeleton

SIGMA = 0.6 + 1.7j
WEDGE = Surface([(0, 0, 0), (1, 0, 0), (0.2, 0.9, 0), (0.4, 0.3, 0.5)], [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)])


def test_the_operators_have_their_eigenvalues_on_the_sphere():
    spaces = TraceSpaces(Mesh(Skeleton([Sphere((0, 0, 0), 1)]), 2), 6)
    matrix, split = np.asarray(BoundaryOperators(spaces, [SIGMA], accuracy=1e-7)(SIGMA)), spaces.dirichlet_size
    for n in range(4):

        def harmonic(x, normals, n=n):
            return eigenvalues.zonal_harmonic(n, x @ [0.48, 0.6, 0.64])

        psi, phi = spaces.project_dirichlet(harmonic), spaces.project_neumann(harmonic)
        exact = eigenvalues.on_sphere(n, SIGMA)
        assert -phi @ matrix[split:, split:] @ phi == pytest.approx(exact.single_layer, rel=1e-5)
        assert phi @ matrix[split:, :split] @ psi == pytest.approx(exact.double_layer, rel=1e-5)
        assert psi @ matrix[:split, :split] @ psi == pytest.approx(exact.hypersingular, rel=1e-5)


@pytest.mark.parametrize(
    ("shapes", "grading"),
    [
        ([Box((0, 0, 0), (1, 0.6, 0.05)), Box((0.5, 0.2, 0.05), (1, 0.6, 0.4))], 0),
        ([Cylinder((0.3, 0.3, -0.3), (0.3, 0.3, 0.3), 0.4)], 0),
        pytest.param([WEDGE], 1, marks=pytest.mark.slow),
        pytest.param([Cylinder((0.3, 0.3, -0.3), (0.3, 0.3, 0.3), 0.4)], 1, marks=pytest.mark.slow),
    ],
)
def test_calderon_and_green_hold_for_a_nearly_linear_field(shapes, grading):
    """The field is so smooth that the spaces hold it, which leaves only the error of the integrals."""
    skeleton, sigma, direction = Skeleton(shapes), 0.02 + 0.02j, np.array([0.48, 0.6, 0.64])
    spaces = TraceSpaces(Mesh(skeleton, 9, grading), 3 if isinstance(shapes[0], Cylinder) else 2)
    mesh, split = spaces._dofs.elements, spaces.dirichlet_size
    field = PlaneField(sigma, direction)
    traces = np.append(spaces.project_dirichlet(field.value), spaces.project_neumann(field.normal_derivative))
    own = np.flatnonzero(mesh.signs(1))
    mass = spaces.mass() * np.isin(np.arange(split, len(traces)), spaces._dofs.neumann[own])[:, None]
    assert set(mesh.signs(1)) <= {0, 1}
    matrix = np.array(BoundaryOperators(spaces, [sigma], region=1, accuracy=1e-7)(sigma))
    matrix[split:, :split] += mass / 2
    matrix[:split, split:] -= mass.T / 2
    assert np.abs(matrix @ traces).max() < 3e-6 * np.abs(mass @ traces[:split]).max()

    rule = spaces._dofs.sample(own[:1], 1)
    x, normal = rule.points[0, 0], rule.normals[0, 0] / np.linalg.norm(rule.normals[0, 0])
    points = x + np.array([-1e-2, -1e-7, 1e-7, 1e-2, 30])[:, None] * normal
    values = Potentials(spaces, points, [sigma], region=1, accuracy=1e-7)(sigma) @ traces
    assert np.abs(values - field.value(points) * [1, 1, 0, 0, 0]).max() < 2e-5


@pytest.mark.parametrize(
    "degree", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)]
)
def test_the_traces_converge_at_the_papers_rates(degree):
    coarse, fine = errors(degree, 0), errors(degree, 1)
    expected = {"psi L2": degree + 2, "phi L2": degree + 1, "psi H1/2": degree + 1.5, "phi H-1/2": degree + 1.5}
    for key, rate in expected.items():
        assert np.log2(coarse[key] / fine[key]) == pytest.approx(rate, abs=0.3), key
