"""Every derivative against central differences, and forward mode against reverse mode."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import disc_series
from jaxcq import Box, Circle, Material, Model, PlanError, PlaneWave, PointSource, Polygon, Region, Ricker, Samples

from ..helpers import DISC, LEFT, PULSE, RIGHT, error, small_scene, solve


def random_like(tree, seed=0):
    rng = np.random.default_rng(seed)
    return jax.tree.map(lambda x: jnp.asarray(rng.normal(size=np.shape(x))), tree)


def moved(tree, direction, step):
    return jax.tree.map(lambda x, d: x + step * d, tree, direction)


def central(function, at, direction, step=1e-5):
    return (function(moved(at, direction, step)) - function(moved(at, direction, -step))) / (2 * step)


def dot(a, b):
    return float(sum(jax.tree.leaves(jax.tree.map(jnp.vdot, a, b))))


def check_modes(function, at, directions, step=1e-5):
    """Linearise once; then each direction is compared with differences, and with the transpose."""
    value, linear = jax.linearize(function, at)
    cotangent = random_like(value, 1)
    (pulled,) = jax.linear_transpose(linear, at)(cotangent)
    for direction in directions:
        pushed = linear(direction)
        assert error(pushed, central(function, at, direction, step)) < 1e-6
        assert dot(pulled, direction) == pytest.approx(dot(cotangent, pushed), rel=1e-10)


LOSSY = Region("right", RIGHT.shape, Material(1.4, 0.6, quality=12.0, reference_frequency=0.4))
SCENE = small_scene(LEFT, LOSSY, sources=[PlaneWave((0.8, 0.6), PULSE), PointSource((-0.3, -0.1), PULSE)])


@pytest.fixture(scope="module")
def model():
    return Model(SCENE, 1e-3)


def test_the_jacobian_by_every_material_value(model):
    materials = SCENE.materials
    jacobian, zero = model.jacobian(materials), jax.tree.map(jnp.zeros_like, materials)
    for key, medium in [(key, k) for key in ("speed", "density") for k in range(3)] + [("quality", 2)]:
        direction = zero.replace(**{key: np.eye(3)[medium]})
        assert error(getattr(jacobian, key)[..., medium], central(model, materials, direction)) < 1e-6
    assert not np.any(jacobian.quality[..., :2])

    some = jax.jit(jax.jacrev(lambda m, model: model(m)[:, 50]))(materials, model)
    for ours, theirs in zip(jax.tree.leaves(some), jax.tree.leaves(jacobian), strict=True):
        assert error(ours, theirs[:, 50]) < 1e-10


@pytest.mark.slow
def test_the_response_by_c_and_kappa(model):
    def response(values):
        u = model.response(SCENE.materials.replace(c=values[0], kappa=values[1]), [2j, 0.5 + 3j])
        return jnp.concatenate([u.real, u.imag], axis=2)

    at = SCENE.materials.c, SCENE.materials.kappa
    check_modes(response, at, [random_like(at)])


@pytest.mark.slow
def test_hessians_under_jit_and_vmap():
    scene = small_scene(DISC)
    model = Model(scene, 1e-3)

    def loss(x, model):
        return jnp.sum(model(scene.materials.replace(speed=x[:2], density=x[2:])) ** 2)

    x, direction = jnp.array([1.0, 0.7, 1.0, 2.0]), jnp.array([0.3, -1.0, 0.5, 0.8])
    points = jnp.stack([x + 1e-5 * direction, x - 1e-5 * direction])
    gradients = jax.jit(jax.vmap(jax.grad(loss), (0, None)))(points, model)
    hessian = jax.jit(jax.hessian(loss))(x, model)
    scale = jnp.abs(hessian).max()
    assert jnp.abs(hessian @ direction - (gradients[0] - gradients[1]) / 2e-5).max() < 1e-6 * scale
    assert jnp.abs(hessian - hessian.T).max() < 1e-10 * scale
    reverse_twice = jax.jit(jax.grad(lambda x, model: jax.grad(loss)(x, model) @ direction))(x, model)
    assert jnp.abs(reverse_twice - hessian @ direction).max() < 1e-10 * scale


def exact_traces(speed=0.7, radius=0.6):
    return disc_series.traces(small_scene(Region("disc", Circle((0.1, 0), radius), Material(speed, 2.0))), 2.8, 8.0)


def fourth_order(function, at, step=1e-3):
    return (8 * (function(at + step) - function(at - step)) - function(at + 2 * step) + function(at - 2 * step)) / (
        12 * step
    )


def test_the_derivative_by_a_discs_speed_matches_the_series():
    scene = small_scene(DISC)
    ours = Model(scene, 1e-8).jacobian(scene.materials).speed[..., 1]
    assert error(ours, fourth_order(exact_traces, 0.7)) < 1e-7


def test_a_gradient_keeps_no_matrix_for_each_frequency():
    model = Model(SCENE, 1e-5)  # so that one matrix outweighs the traces and the Jacobian
    _, pull_back = jax.vjp(model, SCENE.materials)
    assert sum(np.size(kept) for kept in jax.tree.leaves(pull_back)) < model.plan.unknowns**2


@pytest.mark.slow
def test_the_signals_parameters():
    scene = small_scene(DISC)
    model, signals = Model(scene, 1e-6), jax.tree.map(jnp.asarray, scene.signals)

    def traces(signals):
        return model(scene.materials, signals=signals)

    check_modes(traces, signals, [random_like(signals)])
    other = Ricker(0.39, 4.6, -3.0)
    changed = scene.replace(sources=[PlaneWave((0.8, 0.6), other), PointSource((-1.1, 0.7), other)])
    assert error(traces([other, other]), disc_series.traces(changed, 2.8, 8.0)) < 1e-6
    for uncovered in (Ricker(0.6, 4.5), Ricker(0.4, 0.0), Ricker(400.0, 4.51)):
        with pytest.raises(PlanError, match="max_frequency"):
            traces([PULSE, uncovered])
    with pytest.raises(PlanError, match="derivatives by the samples need a band"):
        jax.grad(lambda g: traces([g, g]).sum())(Samples(PULSE(0.25 * np.arange(40)), 0.25))


def test_the_signals_samples():
    silent = Samples(np.zeros(90), 0.1)
    scene = small_scene(DISC, sources=[PlaneWave((0.8, 0.6), silent), PointSource((-1.1, 0.7), silent)])
    model = Model(scene, 1e-4, max_frequency=1.6)

    def traces(values):
        return model(scene.materials, signals=[Samples(row, 0.1) for row in values])

    at = jnp.tile(PULSE(0.1 * np.arange(90)), (2, 1))
    assert error(traces(at), exact_traces()) < 1e-4
    check_modes(traces, at, [random_like(at), jnp.zeros_like(at).at[:, 0].set(1)], step=1e-3)
    # The filter's ringing is short, so the last sample hardly reaches back to the first half of the record.
    last = traces(jnp.zeros_like(at).at[:, -1].set(1) + 1e-3 * at) - traces(1e-3 * at)
    assert jnp.abs(last[:, :40]).max() < 1e-2


def test_shapes_and_positions():
    """A box and a wedge that meet in a T-junction, and a disc."""
    wedge = Region("wedge", Polygon([(0, -0.1), (0, 0.4), (0.4, 0.4)]), RIGHT.material)
    scene = small_scene(LEFT, wedge, Region("disc", Circle((0.6, -0.4), 0.25), DISC.material))
    model, geometry = Model(scene, 1e-3, movable=True), scene.geometry
    assert geometry.vertices.shape == (6, 2)

    def traces(geometry):
        return model(scene.materials, geometry=geometry)

    noise, zero = random_like(geometry), jax.tree.map(jnp.zeros_like, geometry)
    keys = "vertices", "centers", "radii", "sources", "receivers"
    check_modes(traces, geometry, [zero.replace(**{key: getattr(noise, key)}) for key in keys], step=1e-6)
    elsewhere = moved(geometry, noise, 0.004)
    assert (
        error(traces(elsewhere), solve(scene.with_geometry(elsewhere), 1e-4))
        < 1e-3
        < error(traces(elsewhere), traces(geometry))
    )
    with pytest.raises(PlanError, match="moved too far"):
        traces(geometry.replace(radii=[0.3]))


@pytest.mark.slow
def test_the_derivative_by_a_radius_matches_the_series_in_both_modes():
    scene = small_scene(DISC)
    model = Model(scene, 1e-8, movable=True)

    def traces(radii):
        return model(scene.materials, geometry=scene.geometry.replace(radii=radii))

    forward = jax.jacfwd(traces)(scene.geometry.radii)[..., 0]
    assert error(forward, fourth_order(lambda radius: exact_traces(radius=radius), 0.6)) < 1e-7
    second = jax.jit(jax.hessian(lambda radii: traces(radii)[0, 60, 0]))(scene.geometry.radii)[0, 0]
    assert second == pytest.approx(
        (exact_traces(radius=0.6001) - 2 * exact_traces() + exact_traces(radius=0.5999))[0, 60, 0] / 1e-8, rel=1e-4
    )


def test_what_cannot_move_is_refused(model):
    with pytest.raises(PlanError, match="movable=True"):
        model(SCENE.materials, geometry=SCENE.geometry)
    with pytest.raises(jaxcq.SceneError, match="'disc' is a circle that touches"):
        Model(small_scene(DISC, Region("slab", Box((-1, -0.9), (1, -0.6)), Material(2))), movable=True)
    with pytest.raises(jaxcq.SceneError, match="'r0' lies on an interface"):
        Model(small_scene(LEFT, receivers=[(0, 0)]), movable=True)
