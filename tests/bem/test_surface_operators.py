import numpy as np
import pytest
from scipy.special import eval_legendre

from experiments.validation.exact.sphere_series import radial
from experiments.validation.sphere_convergence import errors
from jaxcq import Box, Cylinder, Sphere, Surface
from jaxcq.bem import BoundaryOperators, Potentials, TraceSpaces
from jaxcq.geometry import Mesh, Skeleton

SIGMA = 0.6 + 1.7j
WEDGE = Surface([(0, 0, 0), (1, 0, 0), (0.2, 0.9, 0), (0.4, 0.3, 0.5)], [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)])


def test_the_operators_have_their_eigenvalues_on_the_sphere():
    spaces = TraceSpaces(Mesh(Skeleton([Sphere((0, 0, 0), 1)]), 2), 6)
    matrix, split = np.asarray(BoundaryOperators(spaces, [SIGMA], accuracy=1e-7)(SIGMA)), spaces.dirichlet_size
    logs, slopes = (values[:, 0] for values in radial(np.array([SIGMA]), 4))
    for n in range(4):

        def harmonic(x, normals, n=n):
            return eval_legendre(n, x @ [0.48, 0.6, 0.64]) * np.sqrt((2 * n + 1) / (4 * np.pi))

        psi, phi = spaces.project_dirichlet(harmonic), spaces.project_neumann(harmonic)
        single = SIGMA * np.exp(logs[:, n].sum())
        assert -phi @ matrix[split:, split:] @ phi == pytest.approx(single, rel=1e-5)
        assert phi @ matrix[split:, :split] @ psi == pytest.approx(SIGMA * single * slopes[0, n] - 0.5, rel=1e-5)
        assert psi @ matrix[:split, :split] @ psi == pytest.approx(-(SIGMA**2) * single * slopes[:, n].prod(), rel=1e-5)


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

    def field(x, normals=None):
        return np.exp(-sigma * x @ direction) * (1 if normals is None else -sigma * normals @ direction)

    traces = np.append(spaces.project_dirichlet(lambda x, n: field(x)), spaces.project_neumann(field))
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
    assert np.abs(values - field(points) * [1, 1, 0, 0, 0]).max() < 2e-5


@pytest.mark.parametrize(
    "degree", [0, pytest.param(1, marks=pytest.mark.slow), pytest.param(2, marks=pytest.mark.slow)]
)
def test_the_traces_converge_at_the_papers_rates(degree):
    coarse, fine = errors(degree, 0), errors(degree, 1)
    expected = {"psi L2": degree + 2, "phi L2": degree + 1, "psi H1/2": degree + 1.5, "phi H-1/2": degree + 1.5}
    for key, rate in expected.items():
        assert np.log2(coarse[key] / fine[key]) == pytest.approx(rate, abs=0.3), key
