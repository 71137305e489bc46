import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxcq
from experiments.paper import manufactured
from experiments.paper.common import board, problem
from experiments.validation.exact import eigenvalues, prescribed
from jaxcq import Circle
from jaxcq.bem import BoundaryOperators, TraceNorms, TraceSpaces
from jaxcq.cq import BDF, ConvolutionQuadrature, Gauss, RadauIIA
from jaxcq.geometry import Mesh, Skeleton
from jaxcq.transmission import JumpData, TransmissionProblem

from .. import helpers

SPEED, DENSITY = np.array([1.0, 0.7, 1.5]), np.array([1.0, 2.0, 0.6])


def incident(x, t):
    return jnp.exp(-((t - 6.5 - x[..., 0]) ** 2))


def flux(x, n, t):
    return jax.jvp(lambda y: incident(y, t), (x,), (n,))[1]


SCATTERING = JumpData(
    lambda region, x, t: (region == 0) * incident(x, t), lambda region, x, n, t: (region == 0) * flux(x, n, t), False
)


def relative(ours, theirs):
    return np.abs(ours - theirs).max() / np.abs(theirs).max()


@pytest.mark.parametrize("scheme", [RadauIIA(2), pytest.param(Gauss(2), marks=pytest.mark.slow)], ids=lambda s: s.name)
def test_marching_agrees_with_all_at_once(scheme):
    solver = problem(board(2, 1.0, 1), prescribed.KAPPA, ConvolutionQuadrature(scheme, 0.25, 12, tolerance=1e-12))
    together, marched = (solver.solve(manufactured.data(), march=march) for march in (False, True))
    assert relative(marched.dirichlet_stages, together.dirichlet_stages) < 1e-9
    assert relative(marched.neumann_stages, together.neumann_stages) < 1e-9


def test_the_data_may_have_any_degree_that_the_traces_may():
    with pytest.raises(jaxcq.SceneError, match="'data_degree' is 21; give a whole number from 0 to 20"):
        problem(board(2, 1.0, 1), prescribed.KAPPA, ConvolutionQuadrature(RadauIIA(2), 0.25, 12), data_degree=21)


@pytest.mark.slow
def test_the_wave_its_derivatives_and_w_match_the_prescribed_ones():
    cq = ConvolutionQuadrature(RadauIIA(5), 0.06, 50, tolerance=1e-8)
    solution = problem(board(2, 1.0, 16), prescribed.KAPPA, cq, accuracy=1e-9).solve(manufactured.data())
    points = np.array([(-0.5, -0.4), (0.3, -1e-3), (0.6, 0.7), (1.3, 0.2)])
    regions, fine = [1, 2, 4, 0], np.linspace(0, 3, 50 * 200 + 1)

    def exact(function, times):
        return np.stack(
            [jax.vmap(function, (None, None, 0))(region, x, times) for region, x in zip(regions, points, strict=True)],
            1,
        )

    gradient = exact(jax.grad(prescribed.wave, 1), fine)
    w = (np.cumsum(gradient, axis=0) - gradient / 2) * fine[1] * np.take(prescribed.KAPPA, regions)[:, None]
    stage_values = exact(prescribed.wave, cq.stage_times.ravel()).reshape(50, 5, 4)
    assert relative(solution.evaluate(points), exact(prescribed.wave, cq.times)) < 1e-4
    assert relative(solution.evaluate(points, stages=True), stage_values) < 1e-3
    assert relative(solution.evaluate(points, "du_dt"), exact(jax.grad(prescribed.wave, 2), cq.times)) < 1e-3
    assert relative(solution.evaluate(points, "gradient"), gradient[::200]) < 1e-3
    assert relative(solution.evaluate(points, "w"), w[::200]) < 1e-3


@pytest.mark.parametrize("nested", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["separate", "nested"])
def test_the_solution_is_that_of_a_costabel_stephan_system(nested):
    """Sum each medium's operators `[[-K, V / kappa], [kappa W, K']]` over the circles that bound it."""
    circles = (
        [Circle((0, 0), 0.8), Circle((0.1, 0), 0.4)] if nested else [Circle((-0.5, 0), 0.4), Circle((0.5, 0.1), 0.3)]
    )
    spaces, cq = TraceSpaces(Mesh(Skeleton(circles), 0.9), 2), ConvolutionQuadrature(RadauIIA(2), 0.5, 20)
    operators, mass = BoundaryOperators(spaces, np.outer(cq.nodes, 1 / SPEED)), spaces.mass()

    def unknowns_on(circle):
        def bumps(x, n):
            return (np.abs(np.linalg.norm(x - circle.center, axis=1) - circle.radius) < 1e-9) * np.random.default_rng(
                0
            ).normal(size=len(x))

        return spaces.project_dirichlet(bumps) != 0, spaces.project_neumann(bumps) != 0

    on = np.array([unknowns_on(circle) for circle in circles])
    orientations = [[-1, 0], [1, -1], [0, 1]] if nested else [[-1, -1], [1, 0], [0, 1]]

    def calderon(medium, s):
        d, n = np.tensordot(orientations[medium], on, 1)
        sigma, kappa = s / SPEED[medium], 1 / DENSITY[medium]
        first = [-operators.double_layer(sigma), operators.single_layer(sigma) / kappa]
        second = [kappa * operators.hypersingular(sigma), operators.adjoint_double_layer(sigma)]
        return jnp.block([first, second]) * np.outer(np.append(n, d), np.append(d, n))

    t, outer = cq.stage_times, np.tensordot(np.abs(orientations[0]), on, 1)
    psi = outer[0] * spaces.project_dirichlet(lambda x, n: incident(x[:, None, None], t))
    phi = outer[1] * spaces.project_neumann(lambda x, n: flux(x[:, None, None], n[:, None, None], t))
    load = (
        cq.apply(lambda s: calderon(0, s), np.concatenate([psi, phi], axis=2))
        + np.concatenate([psi @ mass.T, phi @ mass], axis=2) / 2
    )
    theirs = cq.solve(lambda s: sum(calderon(medium, s) for medium in range(3)), load)

    ours = TransmissionProblem(spaces, SPEED, DENSITY, cq, accuracy=1e-12).solve(SCATTERING)
    assert relative(np.concatenate([ours.dirichlet_stages, ours.neumann_stages], axis=2), theirs) < 1e-8


@pytest.mark.slow
def test_scattering_agrees_with_the_planned_model():
    regions = [helpers.LEFT, helpers.RIGHT]
    wave = jaxcq.PlaneWave((1, 0), jaxcq.GaussianPulse(0.5**0.5, 6.5))
    scene = helpers.small_scene(*regions, sources=[wave], receivers=[(-0.25, 0.1), (0.2, 0)], time=jaxcq.Time(10, 20))
    spaces = TraceSpaces(Mesh(Skeleton([region.shape for region in regions]), 0.5, grading=1), 3)
    cq = ConvolutionQuadrature(RadauIIA(4), 0.5, 20, tolerance=1e-7)
    solution = TransmissionProblem(spaces, scene.materials.speed, scene.materials.density, cq, accuracy=1e-7).solve(
        SCATTERING
    )
    assert relative(solution.evaluate(scene.receivers.points), helpers.solve(scene, 1e-4)[0]) < 1e-4


def test_data_that_do_not_start_at_rest_warn():
    solver = problem(board(2, 1.0, 0), prescribed.KAPPA, ConvolutionQuadrature(BDF(1), 0.5, 4))
    with pytest.warns(jaxcq.AccuracyWarning, match="do not vanish at t = 0"):
        solver.solve(JumpData(lambda region, x, t: jnp.cos(t), lambda region, x, n, t: 0.0))


def test_norms_on_the_circle_are_those_of_the_eigenvalues():
    def mode(x, n):
        return 2 * x[:, 0] * x[:, 1]

    spaces = TraceSpaces(Mesh(Skeleton([Circle((0, 0), 1)]), 0.5), 5)
    norms, (single, _, _, hyper) = TraceNorms(spaces), np.real(eigenvalues.on_circle(2, 8**-0.5 + 0j))
    psi, phi = spaces.project_dirichlet(mode), spaces.project_neumann(mode)
    assert norms.dirichlet(psi) == pytest.approx({"L2": np.pi**0.5, "H1/2": (2 * np.pi * hyper) ** 0.5}, rel=1e-4)
    assert norms.neumann(0 * phi, mode) == pytest.approx(
        {"L2": np.pi**0.5, "H-1/2": (2 * np.pi * single) ** 0.5}, rel=1e-4
    )
    assert 1e-9 < norms.neumann(phi, mode)["L2"] < 1e-5  # the error of approximation is seen
