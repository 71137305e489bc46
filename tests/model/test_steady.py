"""Models of the steady state alone."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import disc_series, far_field
from jaxcq import Layer, Material, PlaneWave, PointSource, Region

from ..helpers import DISC, error, small_scene
from .test_layers import through_a_slab

SCENE = small_scene(DISC, sources=[PlaneWave((0.8, 0.6)), PointSource((-1.1, 0.7))], time=None)
OTHER = {"speed": [1.05, 0.64], "density": [1.0, 2.3]}
respond = jax.jit(lambda model, materials, s: model.response(materials, s))


@pytest.fixture(scope="module")
def model():
    return jaxcq.Model(SCENE, 1e-5, frequencies=[0.3, 0.8])


def test_it_meets_the_tolerance_for_other_materials_and_lower_frequencies(model):
    materials, s = SCENE.materials.replace(**OTHER), np.array([1.6j * np.pi, 0.05j, 1 + 3j, 4.0])
    exact = disc_series.response(SCENE.with_materials(materials), s)
    assert error(respond(model, materials, s), exact) < 1e-5
    assert vars(model.plan) == vars(jaxcq.plan(SCENE, 1e-5, frequencies=[0.3, 0.8])) and model.plan.solves == 2


def test_it_has_a_far_field(model):
    s, directions = np.array([5j]), np.array([(0.6, 0.8), (0, -1)])
    assert error(model.far_field(SCENE.materials, s, directions), far_field.pattern(SCENE, s, directions)) < 1e-4


def test_it_refuses_what_it_was_not_planned_for(model):
    with pytest.raises(jaxcq.PlanError, match="too slow"):
        model.response(SCENE.materials.replace(speed=[1.0, 0.5]), 1j)
    with pytest.raises(jaxcq.SceneError, match=r"no \[time\]"):
        model.jacobian(SCENE.materials)
    with pytest.raises(jaxcq.PlanError, match="only the steady state"):
        jaxcq.Model(small_scene(), frequencies=1.0)(small_scene().materials)
    with pytest.raises(jaxcq.PlanError, match="'times' is for traces"):
        jaxcq.Model(SCENE, frequencies=1.0, times=[1.0])
    for frequencies, message in (([], "empty"), (-1, "positive"), ([2j], "Do not give s")):
        with pytest.raises(jaxcq.SceneError, match=message):
            jaxcq.Model(SCENE, frequencies=frequencies)


def test_without_a_record_the_response_frequency_is_planned_for():
    assert vars(jaxcq.plan(SCENE, response_frequency=0.8)) == vars(jaxcq.plan(SCENE, frequencies=jnp.array([0.8])))


@pytest.mark.slow
def test_without_a_frequency_each_call_plans_for_its_own():
    model = jaxcq.Model(SCENE, 1e-4)
    for s in ([1j], [9j, 2j]):
        found = jax.jit(lambda own, materials, s=s: own.response(materials, s))(model, SCENE.materials)
        assert error(found, disc_series.response(SCENE, s)) < 1e-4
    with pytest.raises(jaxcq.PlanError, match="too slow"):
        model.response(SCENE.materials.replace(speed=[1.0, 0.5]), 1j)
    for needs_a_plan in (lambda: model.plan, lambda: respond(model, SCENE.materials, np.array([1j]))):
        with pytest.raises(jaxcq.PlanError, match=r"frequencies=\["):
            needs_a_plan()


@pytest.mark.slow
def test_its_shapes_can_move():
    model = jaxcq.Model(SCENE, 1e-4, frequencies=0.5, movable=True)
    moved = SCENE.geometry.replace(radii=1.02 * SCENE.geometry.radii, centers=SCENE.geometry.centers + 0.005)
    exact = disc_series.response(SCENE.with_geometry(moved), [3j])
    assert error(model.response(SCENE.materials, [3j], geometry=moved), exact) < 1e-4


@pytest.mark.slow
def test_a_slab_is_right_throughout_its_range_and_only_at_the_checked_frequencies():
    slab = Region("slab", Layer(0, 0.7), Material(1.5, 2.0))
    scene = small_scene(slab, sources=[PlaneWave((0.28, 0.96))], receivers=[(0, 1.0)], time=None)
    model, s = jaxcq.Model(scene, 1e-3, frequencies=[0.4, 0.6], out_of_range="nan"), 2j * np.pi * np.array([0.6, 0.4])
    assert not model._forward.transfer.iterates
    for speed in (1.36, 1.64):
        exact = through_a_slab(s, s / speed, 2.0, 0.7, 0.28) * np.exp(-s * 0.96 * 0.3)
        assert error(respond(model, scene.materials.replace(speed=[1.0, speed]), s), exact[:, None, None]) < 1e-3
    assert np.isnan(respond(model, scene.materials, 0.9 * s)).all()
    assert np.isnan(respond(model, scene.materials.replace(speed=[1.0, 1.8]), s)).all()


def skull(speed=2800.0):
    """A transducer before lossy layers."""
    bone = Material(speed, 1850.0, attenuation=400.0, reference_frequency=5e5)
    brain = Material(1560.0, 1040.0, attenuation=30.0, reference_frequency=5e5)
    return jaxcq.Scene(
        background=Material(1500.0, 1000.0),
        regions=[Region("bone", Layer(0.004, 0.006), bone), Region("brain", Layer(min=0.006), brain)],
        sources=[jaxcq.Transducer(jaxcq.Segment((-0.003, 0), (0.003, 0)))],
        receivers=[(0, 0.008), (0, 0.01), (0.002, 0.009), (0.004, 0.009)],
        solver=jaxcq.Solver(method="dense"),
    )


@pytest.mark.slow
def test_the_gradient_through_lossy_layers_is_that_of_central_differences():
    scene, s = skull(), jnp.array([2j * np.pi * 5e5])
    model, materials = jaxcq.Model(scene, 1e-3, frequencies=[5e5]), scene.materials
    assert error(respond(model, materials, s), jaxcq.harmonic(scene, 5e5, 3e-4).total) < 1e-3

    def loss(model, materials):
        response = model.response(materials, s)
        return jnp.sum(response.real + jnp.abs(response) ** 2)

    compiled = jax.jit(loss)
    reverse, forward = (jax.jit(mode(loss, argnums=1))(model, materials) for mode in (jax.grad, jax.jacfwd))
    for key in ("speed", "density", "attenuation"):
        values = getattr(materials, key)
        assert np.asarray(getattr(forward, key)) == pytest.approx(np.asarray(getattr(reverse, key)), rel=1e-9)
        for medium in np.flatnonzero(values):
            step = 1e-5 * values[medium]
            low, high = (compiled(model, materials.replace(**{key: values.at[medium].add(h)})) for h in (-step, step))
            assert abs((high - low) / (2 * step) / getattr(reverse, key)[medium] - 1) < 1e-6
