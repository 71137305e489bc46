"""Reduced models, against series and independent answers, and against the full model where there are none."""

import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxcq
from experiments.validation.exact import disc_series, sphere_series
from jaxcq import Circle, Material, Model, PlanError, Region, Ricker, SceneError, Solver
from jaxcq.model import _reduction
from jaxcq.planning import Request
from jaxcq.solve import Budget

from ..helpers import DISC, LEFT, PULSE, REFERENCE, RIGHT, error, read_traces, small_scene, without_symmetry

SCENE, TOLERANCE = small_scene(DISC), 1e-3
SPEEDS, DENSITIES = np.array([1.0, 0.7]), np.array([1.0, 2.0])


@pytest.fixture(scope="module")
def model():
    return Model(SCENE, TOLERANCE)


@pytest.fixture(scope="module")
def reduced(model):
    return model.reduce()


def at(speed=1.0, density=1.0):
    """Factors on the scene's own."""
    return SCENE.materials.replace(speed=SPEEDS * jnp.asarray(speed), density=DENSITIES * jnp.asarray(density))


def exact(materials, scene=SCENE):
    return disc_series.traces(scene.with_materials(materials), 2.8, 8.0)


def pairs(low, high):
    return st.tuples(st.floats(low, high), st.floats(low, high))


def corners(reduced, count):
    rng, (lowest, highest) = np.random.default_rng(1), reduced.ranges
    for _ in range(count):
        yield jax.tree.map(lambda low, high: jnp.where(rng.random(len(low)) < 0.5, low, high), lowest, highest)


def test_it_is_small_and_knows_its_error(model, reduced):
    assert isinstance(reduced, jaxcq.ReducedModel)
    assert 0 < reduced.dimension < 0.7 * model.plan.unknowns
    assert np.array_equal(reduced.times, model.times) and reduced.scene is SCENE
    assert np.allclose([own.speed for own in reduced.ranges], [0.9 * SPEEDS, 1.1 * SPEEDS])
    worst = max(error(reduced(materials), model(materials)) for materials in corners(reduced, 6))
    assert reduced.error / 5 < worst < min(5 * reduced.error, TOLERANCE / 2)


@settings(max_examples=5)
@given(speed=pairs(0.9, 1.1), density=pairs(0.8, 1.25))
def test_it_keeps_the_tolerance_throughout_its_ranges(reduced, speed, density):
    assert error(reduced(at(speed, density)), exact(at(speed, density))) < TOLERANCE


def test_its_gradient_is_that_of_the_series(reduced):
    def energy(x, traces):
        return jnp.sum(traces(at([1.0, x[0]], [x[1], 1.0])) ** 2)

    x = np.array([0.95, 1.1])
    slopes = [(energy(x + step, exact) - energy(x - step, exact)) / 2e-4 for step in 1e-4 * np.eye(2)]
    gradient = jax.jit(jax.grad(energy))(x, reduced)
    assert np.allclose(gradient, np.array(slopes), rtol=10 * TOLERANCE)


@pytest.mark.parametrize(
    ("materials", "message"),
    [
        (at(speed=[1.0, 1.11]), "speed is outside the reduced model's range.*speed_range.*'disc' it is 0.777"),
        (at(density=[0.7, 1.0]), "density is outside the reduced model's range.*density_range"),
        (at(speed=[1.0, 0.8]), "too slow.*speed_range"),
        (at(speed=[1.0, np.nan]), "not positive and finite"),
    ],
)
def test_it_refuses_other_materials(reduced, materials, message):
    for call in (reduced, reduced.jacobian, lambda materials: reduced.response(materials, 1j)):
        with pytest.raises(PlanError, match=message):
            call(materials)


def test_it_refuses_what_it_cannot_serve(reduced):
    with pytest.raises(PlanError, match="geometry is fixed"):
        reduced(at(), geometry=SCENE.geometry)
    with pytest.raises(SceneError, match="do not fit"):
        reduced(small_scene(LEFT, RIGHT).materials)
    with pytest.raises(PlanError, match=r"cannot be traced.*frequencies="):
        jax.jit(reduced.response)(at(), jnp.array([1j]))
    with pytest.raises(PlanError, match="no frequencies"):
        Model(SCENE.replace(time=None)).reduce()


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ({"speed_range": (0.8 * SPEEDS, SPEEDS)}, "beyond the model's own"),
        ({"density_range": (DENSITIES, 0.9 * DENSITIES)}, "the lowest first"),
        ({"speed_range": ([1, 1, 1], [1, 1, 1])}, "or 2 numbers"),
        ({"speed_range": 0.1}, "must be a pair"),
    ],
)
def test_ranges_must_lie_within_the_models(model, ranges, message):
    with pytest.raises(PlanError, match=message):
        model.reduce(**ranges)


def test_what_does_not_fit_in_memory_is_refused(model, monkeypatch):
    little = Budget.find(1e-4, model._request.devices)
    monkeypatch.setattr(Budget, "find", lambda *_: little)
    with pytest.raises(PlanError, match=r"GB of memory for .*reduced model.*narrower ranges"):
        model.reduce()


def test_with_nothing_to_scatter_there_is_nothing_to_reduce():
    scene = small_scene(sources=[jaxcq.PlaneWave((1, 0), PULSE)])
    reduced = Model(scene, TOLERANCE).reduce()
    arrival = PULSE(reduced.times[:, None] - np.array([1.2, -0.25, 0.2]))
    assert reduced.dimension == 0 and error(reduced(scene.materials), arrival[None]) < TOLERANCE


@pytest.mark.slow
def test_signals_fields_and_transformations(model, reduced):
    materials, later = at([1.05, 0.93], [0.9, 1.2]), [Ricker(0.38, 5.0, amplitude=2.0)] * 2
    options = {"signals": later, "field": "scattered"}
    assert error(reduced(materials, **options), model(materials, **options)) < TOLERANCE
    for ours, theirs in zip(*(jax.tree.leaves(own.jacobian(materials)) for own in (reduced, model)), strict=True):
        assert abs(ours - theirs).max() < 10 * TOLERANCE * abs(theirs).max()

    def sample(factor, reduced):
        return reduced(at([1.0, factor]))[0, 60, 0]

    factors = jnp.array([0.95, 0.9501, 0.9499])
    values, slopes = map(np.asarray, jax.jit(jax.vmap(jax.value_and_grad(sample), (0, None)))(factors, reduced))
    assert slopes[0] == pytest.approx((values[1] - values[2]) / 2e-4, abs=1e-6)
    assert float(jax.hessian(sample)(0.95, reduced)) == pytest.approx((slopes[1] - slopes[2]) / 2e-4, rel=1e-4)
    with pytest.raises(jax.errors.JaxRuntimeError, match="outside the reduced model's range"):
        jax.jit(sample)(1.2, reduced).block_until_ready()


@pytest.mark.slow
def test_it_gives_the_response_at_any_frequency_even_under_jit(reduced):
    materials, s = at([1.05, 0.93], [0.9, 1.2]), np.array([2j, 0.5 + 9j])
    response = jax.jit(lambda reduced, materials: reduced.response(materials, s))(reduced, materials)
    assert error(response, disc_series.response(SCENE.with_materials(materials), s)) < TOLERANCE
    assert np.allclose(reduced.response(materials, s[1]), response[1:], rtol=1e-9)


@pytest.mark.slow
def test_a_steady_state_with_nan_outside_its_ranges():
    s = 2j * np.pi * np.array([0.3, 1.1])
    model = Model(SCENE, 1e-7, frequencies=s.imag / (2 * np.pi), out_of_range="nan")
    reduced, fixed = model.reduce(), model.reduce(speed_range=(SPEEDS, SPEEDS), density_range=(DENSITIES, DENSITIES))
    assert fixed.dimension < reduced.dimension
    assert error(fixed.response(at(), s), disc_series.response(SCENE, s)) < 1e-7

    respond = jax.jit(reduced.response)
    assert "callback" not in str(jax.make_jaxpr(reduced.response)(at(), s))
    for materials in corners(reduced, 3):
        assert error(respond(materials, s), disc_series.response(SCENE.with_materials(materials), s)) < 1e-7
    assert np.isnan(respond(at([1.0, 1.2]), s)).all() and np.isnan(respond(at(), 0.9 * s)).all()
    assert np.isnan(jax.grad(lambda materials: respond(materials, s).real.sum())(at([1.0, 1.2])).speed).all()
    with pytest.raises(PlanError, match="only the steady state"):
        reduced(at())


@pytest.mark.slow
def test_samples_are_added_until_the_tolerance_holds(model, monkeypatch):
    monkeypatch.setattr("jaxcq.model._reduced_band._FIRST_SAMPLES", 1)
    assert error(model.reduce()(at(0.9)), exact(at(0.9))) < TOLERANCE
    monkeypatch.setattr(_reduction, "_MOST_ROUNDS", 1)
    with pytest.warns(jaxcq.AccuracyWarning, match="narrower ranges"):
        assert model.reduce().error > TOLERANCE


def in_two_bands(monkeypatch):
    for_model = Request.for_model
    monkeypatch.setattr(Request, "for_model", lambda *a, **k: dataclasses.replace(for_model(*a, **k), band_count=2))
    model = Model(jaxcq.load_scene(REFERENCE / "disc.toml"), 1e-4)
    assert model.plan.bands == 2
    return model


def read_out(_):
    model = Model(small_scene(LEFT, RIGHT, receivers=jaxcq.points_on_ring((0, 0), 1.5, 3000)), 1e-4)
    assert model._forward.transfer.system.readout is not None
    return model


def compressed(_):
    discs = [Region(f"disc{k}", Circle((1.5 * (k % 3), 1.5 * (k // 3)), 0.5), DISC.material) for k in range(6)]
    model = Model(small_scene(*discs, solver=Solver(method="compressed"), receivers=[(5, 1), (-1, -1)]), 1e-3)
    assert model._forward.transfer.system.matrices.distant.levels
    return model


def walls_and_losses(_):
    wall = Region("wall", Circle((1, 1), 0.4), impedance=2.0, mass=0.3, stiffness=1.0)
    lossy = Region("lossy", LEFT.shape, Material(0.8, 2.0, attenuation=1.0, reference_frequency=0.4))
    return Model(small_scene(lossy, wall, Region("post", Circle((1, -1), 0.3), boundary="hard")), 1e-4)


def layer_and_transducer(_):
    bed = Region("bed", jaxcq.Layer(max=-0.5), Material(1.3, 1.8))
    probe = jaxcq.Transducer(jaxcq.Segment((-0.4, 1.0), (0.4, 1.0)), PULSE)
    return Model(small_scene(bed, sources=[probe]), 1e-3)


def far_from_the_origin(_):
    return Model(jaxcq.load_scene(REFERENCE.parent / "inputs" / "scenes" / "far_from_origin.toml"))


def movable(_):
    return Model(SCENE, 1e-3, movable=True)


@pytest.mark.slow
@pytest.mark.parametrize(
    "build", [in_two_bands, read_out, compressed, walls_and_losses, layer_and_transducer, far_from_the_origin, movable]
)
def test_each_kind_of_model_keeps_its_tolerance(build, monkeypatch):
    model = build(monkeypatch)
    reduced = model.reduce()
    for materials in (model.scene.materials, *corners(reduced, 2)):
        assert error(reduced(materials), model(materials)) < model.plan.tolerance / 2
    assert np.isfinite(jax.grad(lambda materials: reduced(materials).std())(materials).speed).all()


@pytest.mark.slow
def test_a_model_for_any_signals_keeps_its_tolerance_at_the_top_of_its_band():
    model = Model(small_scene(DISC, sources=[jaxcq.PlaneWave((1, 0), Ricker(0.2, 7.0))]), 1e-3, max_frequency=1.0)
    signals = [jaxcq.Samples(np.sin(2 * np.pi * 0.1 * np.arange(50)) * np.hanning(50), interval=0.1)]
    assert error(model.reduce()(at(0.92), signals=signals), model(at(0.92), signals=signals)) < 5e-4


@pytest.mark.slow
@pytest.mark.parametrize("is_revolved", [True, False])
def test_a_sphere(is_revolved):
    scene = jaxcq.load_scene(REFERENCE / "sphere.toml")
    reduced = Model(scene if is_revolved else without_symmetry(scene), 1e-2).reduce()
    for materials in corners(reduced, 2):
        assert (
            error(
                reduced(materials),
                disc_series.traces(scene.with_materials(materials), 2.4, 8.0, sphere_series.response),
            )
            < 1e-2
        )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["checkerboard", "coated"])
def test_the_reference_scenes(name):
    scene = jaxcq.load_scene(REFERENCE / f"{name}.toml")
    traces = Model(scene, 1e-4).reduce()(scene.materials)
    assert error(traces, read_traces(REFERENCE / f"{name}.csv", len(scene.sources))) < 1e-4
