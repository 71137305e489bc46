"""Plans meet their tolerance, obey overrides, and refuse or warn of what they cannot do."""

import jax.numpy as jnp
import numpy as np
import pytest

import jaxcq
from experiments.validation import sweep
from experiments.validation.exact.free_space import retarded_2d
from jaxcq import (
    AccuracyWarning,
    Box,
    Material,
    PlanError,
    PlaneWave,
    PointSource,
    Region,
    Ricker,
    Solver,
    Time,
)
from jaxcq.kinds import find_wedges, smallest_exponents
from jaxcq.scene import layout_of, material_values

from ..helpers import DISC, LEFT, PULSE, discretisation, error, small_scene, solve

SIGNALS = {
    "gaussian": (jaxcq.GaussianPulse(0.5, 1.0), 1e-8),
    "tone burst": (jaxcq.ToneBurst(1.0, 4, 4.0), 1e-8),
    "hann burst": (jaxcq.ToneBurst(1.0, 4, 2.0, envelope="hann"), 1e-4),
    "samples": (jaxcq.Samples(PULSE(0.1 * np.arange(100)), 0.1), 1e-6),
    "never-ending tone": (jaxcq.Function(lambda t: jnp.sin(3 * t) / (1 + jnp.exp(8 - 4 * t))), 1e-6),
    "cut at zero": (jaxcq.Function(lambda t: jnp.where(t > 0, t**5 * jnp.exp(-2 * t), 0)), 1e-6),
}


@pytest.mark.parametrize("case", SIGNALS)
def test_each_kind_of_signal_in_free_space(case):
    signal, tolerance = SIGNALS[case]
    sources = [PlaneWave((1, 0), signal), PointSource((0, 0), signal)]
    scene = small_scene(sources=sources, receivers=[(0.7, 0)], time=Time(9.0, 13))
    retarded = [retarded_2d(signal, 0.7, t, reach=4.2, error=0.01 * tolerance) for t in scene.time.values]
    exact = np.array([signal(scene.time.values - 0.7), retarded])
    assert error(solve(scene, tolerance), exact[..., None]) < tolerance


def test_the_number_of_solves_does_not_grow_with_the_steps():
    counts = [jaxcq.plan(small_scene(DISC, time=Time(9.0, steps)), 1e-6).solves for steps in (10, 400, 10**6)]
    assert max(counts) == min(counts) < 40


@pytest.mark.parametrize("contrast", [3.0, 1000.0])
def test_corner_exponents_match_known_ones(contrast):
    def exponent(*regions):
        scene = small_scene(*regions)
        return smallest_exponents(find_wedges(layout_of(scene)), *[material_values(scene, "density")] * 2).min()

    heavy = [Region(f"q{k}", Box((-k / 2, -k / 2), (0.5 - k / 2, 0.5 - k / 2)), Material(1, contrast)) for k in (0, 1)]
    assert exponent(*heavy) == pytest.approx(4 / np.pi * np.arctan(contrast**-0.5), abs=1e-5)
    assert exponent(heavy[0]) == pytest.approx(2 / np.pi * np.arccos((contrast - 1) / (2 * contrast + 2)), abs=1e-5)
    for boundary in ("soft", "hard"):
        assert exponent(Region("wall", LEFT.shape, boundary=boundary)) == pytest.approx(2 / 3, abs=1e-5)


def test_overrides_fix_one_choice_each():
    def plan(**overrides):
        return jaxcq.plan(small_scene(LEFT, solver=Solver(tolerance=1e-3, **overrides)))

    assert plan(degree=2).degrees == (2, 2)
    assert (
        discretisation(small_scene(LEFT, solver=Solver(tolerance=1e-3, mesh_size=0.1))).dofs.elements.length.max()
        < 0.1001
    )
    assert plan(mesh_size=0.2, grading=3).elements == 2 * (3 + 4) + 8 * 3
    assert plan(scheme="radau2a-2").scheme == "radau2a-2" and plan(substeps=7).substeps == 7


@pytest.mark.parametrize(
    "overrides",
    [{"degree": 0}, {"grading": 0}, {"mesh_size": 1.0, "degree": 2}, {"scheme": "radau2a-1", "substeps": 2}],
)
def test_an_override_that_misses_the_tolerance_warns(overrides):
    with pytest.warns(AccuracyWarning, match=f"out of reach.*{next(iter(overrides))}"):
        jaxcq.plan(small_scene(LEFT, solver=Solver(tolerance=1e-8, **overrides)))


@pytest.mark.parametrize(
    "scheme", ["radau2a-1", "radau2a-7", "lobatto3c-3", "gauss-2", "gauss-3", "bdf2", "trapezoidal"]
)
def test_any_named_scheme_meets_the_tolerance_with_its_own_substeps(scheme):
    scene = small_scene(sources=[PlaneWave((1, 0), PULSE)], receivers=[(0, 0), (3, 0)], solver=Solver(scheme=scheme))
    assert error(solve(scene, 1e-4), PULSE(scene.time.values[None, :, None] - np.array([0, 3]))) < 1e-4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"solver": Solver(memory_limit=0.1)}, "more than the 0.1 GB that 'memory_limit' allows"),
        ({"solver": Solver(mesh_size=1e-9)}, "GB of memory"),
        ({"sources": [PlaneWave((1, 0), Ricker(4e5, 4.5))]}, "varies too fast"),
        ({"sources": [PlaneWave((1, 0), Ricker(0.4, 4e3))]}, "zero, or has hardly begun"),
        ({"sources": [PlaneWave((1, 0), jnp.sin)]}, "no beginning"),
        ({"sources": [PlaneWave((1, 0), lambda t: 1.0 * (t > 1))]}, "jump or a kink"),
        (
            {"receivers": np.random.default_rng(0).uniform(2, 3, (5000, 2)), "time": Time(9, 10**7)},
            "the traces",
        ),
    ],
)
def test_hopeless_requests_are_refused_before_the_work(changes, message):
    with pytest.raises((PlanError, jaxcq.SceneError), match=message):
        jaxcq.plan(small_scene(DISC, **changes))


def test_a_record_that_ends_too_soon_warns():
    with pytest.warns(AccuracyWarning, match="ends before the wave of source 's0' reaches"):
        jaxcq.plan(small_scene(DISC, sources=[PointSource((50, 0), PULSE)]))


@pytest.mark.parametrize("seed", [9, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(6))])
def test_random_scenes_meet_their_tolerance(seed):
    assert float(sweep.measure(seed)["error_over_tolerance"]) < 1
