"""What a model gives when an optimiser or a sampler leaves its plan."""

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxcq
from experiments.validation.exact import disc_series
from jaxcq import Circle, Material, PlaneWave, Region, Ricker, Time

from ..helpers import PULSE, small_scene


def disc_in_water(speed):
    return jaxcq.Scene(
        background=Material(1500.0, 1000.0),
        regions=[Region("disc", Circle((0, 0), 0.005), Material(speed, 1200.0))],
        sources=[PlaneWave((1, 0), Ricker(1e5, 2e-5))],
        receivers=jaxcq.points_on_ring((0, 0), 0.01, 6),
        time=Time(5e-5, 100),
    )


SCENE = disc_in_water(2400.0)


@pytest.fixture(scope="module")
def model():
    return jaxcq.Model(SCENE, 1e-4, speed_range=(1400, 2600), out_of_range="nan")


def at(speed):
    return SCENE.materials.replace(speed=jnp.stack([1500.0, speed]))


def test_stock_lbfgs_steps_back_from_outside_the_range(model):
    data, tried = disc_series.traces(disc_in_water(2000.0), 6e5, 1e-5), []

    def loss(logarithm):
        jax.debug.callback(tried.append, jnp.exp(logarithm))
        return jnp.sum((model(at(jnp.exp(logarithm))) - data) ** 2)

    solver = optax.lbfgs()

    @jax.jit
    def step(x, state):
        value, grad = optax.value_and_grad_from_state(loss)(x, state=state)
        updates, state = solver.update(grad, state, x, value=value, grad=grad, value_fn=loss)
        return optax.apply_updates(x, updates), state

    x = jnp.log(jnp.array(2400.0, float))
    state = jax.tree.map(lambda leaf: jnp.array(np.asarray(leaf)), solver.init(x))  # strong types: one compilation
    for _ in range(12):
        x, state = step(x, state)
    assert min(tried) < 1400 and jnp.exp(x) == pytest.approx(2000, rel=1e-4)


def test_only_the_members_of_a_batch_that_leave_the_range_are_nan(model):
    speeds = jnp.array([1399.0, 1400.0, -5.0, 2000.0, jnp.nan])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(lambda speed: model(at(speed)).std())))(speeds)
    assert np.isnan(values).tolist() == np.isnan(slopes).tolist() == [True, False, True, False, True]
    assert abs(values[3] / model(at(2000.0)).std() - 1) < 1e-12 and np.isnan(model(at(1399.0))).all()


def test_every_other_argument_gives_nan_and_no_code_calls_the_host():
    scene = small_scene()
    model = jaxcq.Model(scene, 0.01, movable=True, out_of_range="nan")

    @jax.jit
    def call(model, signals, geometry, s):
        traces = model(scene.materials, signals=signals, geometry=geometry)
        return traces, model.response(scene.materials, s)

    good = {"signals": scene.signals, "geometry": scene.geometry, "s": jnp.array([1j])}
    far = scene.geometry.replace(receivers=50 * scene.geometry.receivers)
    for changes, expected in [
        ({}, [0, 0]),
        ({"signals": (Ricker(0.4, -1.0), PULSE)}, [1, 0]),
        ({"geometry": far}, [1, 0]),
        ({"s": jnp.array([90j])}, [0, 1]),
    ]:
        assert [np.isnan(part).mean() for part in call(model, **good | changes)] == expected
    assert "callback" not in call.lower(model, **good).as_text()
    assert "callback" in call.lower(jaxcq.Model(scene, 0.01, movable=True), **good).as_text()


def test_by_default_the_cause_is_the_first_and_the_last_thing_said(caplog):
    scene = small_scene()
    model = jaxcq.Model(scene, 0.01)
    call = jax.jit(jax.vmap(lambda speed: model(scene.materials.replace(speed=speed))))
    assert np.isfinite(call(jnp.array([[1.0], [0.95]]))).all() and not caplog.records
    with pytest.raises((jax.errors.JaxRuntimeError, ValueError)) as failure:
        call(jnp.array([[1.0], [0.5]])).block_until_ready()
    (logged,) = caplog.records
    assert logged.getMessage().startswith("jaxcq: A speed is too slow") and not logged.exc_info
    last_line = str(failure.value).strip().splitlines()[-1]
    assert "A speed is too slow" in last_line and 'out_of_range="nan"' in last_line


def test_an_unknown_choice_is_refused():
    with pytest.raises(jaxcq.SceneError, match="Choose from: raise, nan"):
        jaxcq.Model(small_scene(), out_of_range="clip")
