"""Silence, distant origins and rough signals."""

import re
import warnings
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxcq
from experiments.validation.exact import disc_series
from jaxcq import Circle, CostWarning, Material, PlanError, PlaneWave, PointSource, Region, Ricker, Samples, Time

from ..helpers import DISC, PULSE, error, small_scene, solve

INPUTS = Path(__file__).parents[1] / "inputs" / "scenes"


def rod_at(x, delay, end=12.0, steps=120, signal=lambda delay: Ricker(0.5, delay)):
    rod = Region("rod", Circle((x, 0), 1), Material(1.5))
    return small_scene(rod, sources=[PlaneWave((1, 0), signal(delay))], receivers=[(x + 2, 0)], time=Time(end, steps))


@pytest.fixture(scope="module")
def at_the_origin():
    return disc_series.traces(rod_at(0, 5), 3.0, 2.0)


@pytest.mark.filterwarnings("ignore::jaxcq.InputWarning")
def test_a_recording_with_leading_silence_matches_the_series():
    scene = jaxcq.load_scene(INPUTS / "leading_silence.toml")
    assert not scene.signals[0].values[:64].any()
    assert error(jaxcq.simulate(scene).total, disc_series.traces(scene, 10.0)) < 1e-3


@pytest.mark.parametrize("before_zero", [0, 5000])
def test_silence_before_a_recording_changes_neither_the_traces_nor_the_cost(before_zero):
    values = np.round(PULSE(0.1 * np.arange(-before_zero, 100)), 12)
    scene = small_scene(sources=[PlaneWave((1, 0), Samples(values, 0.1, -0.1 * before_zero))], receivers=[(1, 0)])
    assert jaxcq.plan(scene).solves < 40
    assert error(solve(scene, 1e-4), PULSE(scene.time.values - 1)[None, :, None]) < 1e-4


@pytest.mark.parametrize("signal", [Samples(np.zeros(200), 0.1), Samples(np.ones(9), 0.1, amplitude=0.0)])
def test_a_recording_of_nothing_but_silence_is_called_that(signal):
    with pytest.raises(jaxcq.SceneError, match="is zero, or has hardly begun"):
        jaxcq.plan(small_scene(sources=[PointSource((0, 0), signal)]))


def test_a_scene_far_from_the_origin_costs_and_gives_the_same(at_the_origin):
    scene = jaxcq.load_scene(INPUTS / "far_from_origin.toml")
    result = jaxcq.simulate(scene)
    assert result.discretisation["solves"] <= jaxcq.plan(rod_at(0, 5), 1e-3).solves + 1
    assert error(result.total, at_the_origin) < 1e-3


@pytest.mark.parametrize(
    "scene",
    [
        rod_at(-500_000, 500_005),
        rod_at(1000, 5, 1012, 10120),
        rod_at(0, 1005, 1012, 10120),
        rod_at(-9000, 9005, signal=lambda delay: lambda t: jnp.asarray(Ricker(0.5, delay)(t))),
    ],
    ids=["before the origin", "a late record", "a late pulse", "a function"],
)
def test_other_ways_to_be_far_or_late(scene, at_the_origin):
    model = jaxcq.Model(scene, 1e-3)
    exact = np.pad(at_the_origin, ((0, 0), (scene.time.steps - 120, 0), (0, 0)))
    assert model.plan.solves <= 36 and error(model(scene.materials), exact) < 1e-3


@settings(max_examples=15)
@given(st.floats(0, 6), st.sampled_from([-1, 1]))
def test_the_solves_hardly_depend_on_the_origin(exponent, side):
    x = side * 10**exponent
    assert jaxcq.plan(rod_at(x, 5 - x), 1e-3).solves <= 40


@pytest.mark.parametrize("x", [-200, 200])
def test_far_from_the_origin_the_background_may_change_as_far_as_was_asked(x):
    scene = rod_at(x, 5 - x).replace(regions=[])
    speed = 1 + 0.03 * np.sign(x)  # the wave comes about 6 earlier
    with pytest.raises(PlanError, match=r"arrives before the plan begins.*speed_range"):
        jaxcq.Model(scene, 1e-3)(scene.materials.replace(speed=[speed]))
    u = jaxcq.Model(scene, 1e-3, speed_range=(0.97, 1.03))(scene.materials.replace(speed=[speed]))
    assert error(u, scene.signals[0](scene.time.values - (x + 2) / speed)[None, :, None]) < 1e-3


def test_a_range_that_is_dear_only_because_of_the_origin_is_explained():
    scene = rod_at(200, -195)
    with pytest.warns(CostWarning, match="background's speed fixed"):
        jaxcq.plan(scene, 1e-2, speed_range=(0.9, 2.0))
    assert jaxcq.plan(scene, 1e-2, speed_range=([1, 0.9], [1, 2.0])).solves < 36


@pytest.mark.parametrize("tolerance", [1e-2, 1e-3, 1e-6])
@pytest.mark.parametrize(
    ("function", "time"),
    [(lambda t: jnp.sin(jnp.pi * t) * (t > 0), "0"), (lambda t: jnp.exp(1.5 - t) * (t > 1.5), "1.5")],
    ids=["kink", "jump"],
)
def test_a_kink_is_named_and_the_advice_makes_the_plan_small(function, time, tolerance):
    scene = small_scene(DISC, sources=[PlaneWave((1, 0), function)], solver=jaxcq.Solver(memory_limit=0.7))
    with warnings.catch_warnings(), pytest.raises(PlanError, match=rf"jump or a kink, near t = {time}\b") as refusal:
        warnings.simplefilter("ignore", CostWarning)
        jaxcq.plan(scene, tolerance)
    advised = float(re.search(r"max_frequency = (\S+)", str(refusal.value))[1])
    filtered = scene.replace(solver=jaxcq.Solver(max_frequency=advised))
    assert 0.5 < advised < 10 and jaxcq.plan(filtered, tolerance).unknowns < 1000
