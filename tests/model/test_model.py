import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import disc_series
from jaxcq import Circle, Material, Model, PlanError, PlaneWave, PointSource, Region, Ricker, Time

from ..helpers import DISC, LEFT, PULSE, RIGHT, error, shielded_scene, small_scene, solve

SCENE = small_scene(DISC)


@pytest.fixture(scope="module")
def model():
    return Model(SCENE, 1e-6)


def exact(scene):
    return disc_series.traces(scene, 2.8, 8.0)


def with_disc(speed, density=2.0, background=1.0):
    return small_scene(Region("disc", DISC.shape, Material(speed, density)), background=Material(background))


def test_new_materials_are_right_and_compile_nothing(model, caplog):
    assert error(model(SCENE.materials), exact(SCENE)) < 1e-6
    others = [with_disc(0.63, 2.4, 0.9), with_disc(3.0, 0.3, 1.7)]
    with jax.log_compiles():
        traces = [model(other.materials) for other in others]
        assert not caplog.records
        jax.jit(lambda x: x + 1)(1.0)
        assert caplog.records
    assert max(error(u, exact(other)) for u, other in zip(traces, others, strict=True)) < 1e-6


def test_a_model_is_a_pytree_for_jit_and_vmap(model):
    speeds = jnp.array([[1.0, 0.7], [1.0, 0.75]])
    batch = jax.jit(jax.vmap(lambda m, v: m(SCENE.materials.replace(speed=v)), (None, 0)))(model, speeds)
    assert error(batch[1], exact(with_disc(0.75))) < 1e-6


def test_a_model_and_its_response_can_be_jitted_directly(model):
    assert error(jax.jit(model)(SCENE.materials), model(SCENE.materials)) < 1e-9
    assert error(jax.jit(model.response)(SCENE.materials, jnp.array([2j])), disc_series.response(SCENE, [2j])) < 1e-6


def test_the_three_fields(model):
    total, incident, scattered = (model(SCENE.materials, field=field) for field in ("total", "incident", "scattered"))
    assert error(incident, exact(with_disc(1.0, 1.0))) < 1e-6
    assert error(incident + scattered, total) < 1e-10


@pytest.mark.parametrize("s", [[0.05j, 2j, 5.5j, 1 + 3j, 5.0], [0.5 + 14j, 20j]], ids=["planned", "beyond"])
def test_response_matches_the_series(model, s):
    ours, theirs = np.asarray(model.response(SCENE.materials, s)), disc_series.response(SCENE, s)
    assert np.max(np.abs(ours - theirs).max(axis=2) / np.abs(theirs).max(axis=2)) < 1e-6


def test_what_the_plan_does_not_cover_is_an_error(model):
    slow = SCENE.materials.replace(speed=[1.0, 0.6])
    with pytest.raises(PlanError, match=r"too slow.*speed_range.*region 'disc' it is 0.6"):
        model(slow)
    with pytest.raises(PlanError, match="too slow"):
        jax.grad(lambda materials: model(materials).sum())(slow)
    with pytest.raises(Exception, match="too slow"):
        jax.jit(lambda m, materials: m(materials))(model, slow).block_until_ready()
    with pytest.raises(Exception, match="response_frequency"):
        jax.jit(lambda s: model.response(SCENE.materials, s))(jnp.array([30j])).block_until_ready()
    for changes in ({"speed": [1, np.nan]}, {"density": [1, -2]}):
        with pytest.raises(PlanError, match="not positive and finite"):
            model(SCENE.materials.replace(**changes))
    for s in (0, -1 + 1j, np.inf):
        with pytest.raises(PlanError, match="Re s >= 0"):
            model.response(SCENE.materials, s)
    assert error(Model(SCENE, 1e-4, speed_range=(0.3, 1.0))(with_disc(0.3).materials), exact(with_disc(0.3))) < 1e-4


def test_densities_that_sharpen_a_corner_need_a_wider_plan():
    scene = small_scene(LEFT, RIGHT)
    strong = scene.materials.replace(density=[1, 20, 0.6])
    with pytest.raises(PlanError, match="density_range"):
        Model(scene, 1e-3)(strong)
    truth = solve(small_scene(Region("left", LEFT.shape, Material(0.8, 20)), RIGHT), 1e-5)
    assert error(Model(scene, 1e-3, density_range=(0.5, 20))(strong), truth) < 1e-3


RINGS = [
    Region("shell", Circle((0.1, 0), 0.6), Material(1.6, 30.0)),
    Region("core", Circle((0.1, 0), 0.599), Material(0.6, 0.03)),
]
SERIES_CASES = {
    "soft": small_scene(Region("wall", DISC.shape, boundary="soft"), receivers=[(1, 1), (0.1, 0.601)]),
    "hard": small_scene(Region("wall", DISC.shape, boundary="hard"), receivers=[(1, 1), (0.1, 0.6)]),
    "thin shell, source inside": small_scene(*RINGS, sources=[PointSource((0.3, 0.3), PULSE)]),
    "begun before zero": small_scene(
        DISC, sources=[PlaneWave((1, 1), Ricker(0.4, 0.0)), PointSource((1, 1), Ricker(0.4, -1))]
    ),
    "ends on the leading flank": small_scene(DISC, time=Time(2.5, 25), sources=[PointSource((-0.7, 0), PULSE)]),
    "three steps": small_scene(DISC, time=Time(9.0, 3)),
    "long record": small_scene(RINGS[1], receivers=[(1, 1), (0.3, 0)], time=Time(60.0, 3000)),
}


@pytest.mark.parametrize("case", SERIES_CASES)
def test_discs_match_their_series(case):
    scene = SERIES_CASES[case]
    assert error(solve(scene, 1e-6), exact(scene)) < 1e-6


def test_traces_in_deep_shadow_are_solved_again():
    scene = shielded_scene()
    result = jaxcq.simulate(scene, 1e-4)
    assert result.discretisation["unknowns"] > jaxcq.plan(scene, 1e-4).unknowns
    assert error(result.total, exact(scene)) < 1e-4
