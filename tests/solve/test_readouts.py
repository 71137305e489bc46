"""Many receivers and many directions, beside exact series and beside probes."""

import dataclasses
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

import jaxcq
from experiments.validation.exact import disc_series, far_field, sphere_series
from jaxcq import Circle, Material, PlaneWave, PointSource, Region, Ricker, Solver, Sphere, Time
from jaxcq.calibration import READOUT
from jaxcq.planning import _readout

from ..helpers import DISC, error, small_scene, solid_scene

S = np.array([0.01, 0.3 + 2j, 4j])


def read_out(monkeypatch):
    monkeypatch.setattr(_readout, "READOUT", dataclasses.replace(READOUT, fewest_receivers=1, compilation=-np.inf))


def around(radius, dimension, count):
    """Inside and outside, on the interface, a hair away from it, and far away."""
    rng = np.random.default_rng(0)
    radii = np.append([1, 1, 1 - 1e-7, 1 + 1e-7, 1.001, 0.98, 40], rng.uniform(0.1, 2.5, count - 7))
    directions = rng.normal(size=(count, dimension))
    return radius * radii[:, None] * directions / np.linalg.norm(directions, axis=1, keepdims=True)


def coated_wall(count):
    pulse = Ricker(0.6, 3.0)
    coat, core = Circle((0, 0), 0.9), Circle((0, 0), 0.3)
    return small_scene(
        Region("coat", coat, Material(0.8, 3.0)),
        Region("core", core, impedance=2.0),
        sources=[PlaneWave((0.8, 0.6), pulse), PointSource((0.1, 0.6), pulse)],
        receivers=around(0.9, 2, count),
        time=Time(6, 30),
    )


def test_the_response_and_its_derivatives_match_the_series(monkeypatch):
    read_out(monkeypatch)
    scene = coated_wall(40)
    model = jaxcq.Model(scene, 1e-5)
    assert len(model._forward.transfer.system.probe_region) == 2
    speed, density = np.array([1.07, 0.75, 2.0]), np.array([1.0, 2.7, 1.0])
    change = scene.materials.replace(speed=np.array([0.3, -0.5, 0.2]), density=np.array([0.2, 1.0, 0.0]))

    def materials(step):
        return scene.materials.replace(speed=speed + step * change.speed, density=density + step * change.density)

    def exact(step):
        return disc_series.response(scene.with_materials(materials(step)), S, orders=60)

    found, slope = jax.jvp(lambda own: model.response(own, S), (materials(0),), (change,))
    assert error(found, exact(0)) < 1e-5
    assert error(slope, (exact(1e-6) - exact(-1e-6)) / 2e-6) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("method", ["dense", "compressed"])
def test_gradients_jacobians_and_batches_are_those_of_probes(method, monkeypatch):
    scene = coated_wall(12).replace(solver=Solver(method=method, mesh_size=0.3))
    batch = jax.tree.map(lambda values: np.stack([values, 1.02 * values]), scene.materials)

    def results():
        model = jaxcq.Model(scene, 1e-3)
        distant = model._forward.transfer.system.matrices.distant
        assert method == "dense" or distant.levels
        values, gradients = jax.vmap(jax.value_and_grad(lambda own: (model(own) ** 2).sum()))(batch)
        jacobian = model.jacobian(scene.materials)
        return values, gradients.speed, gradients.density, jacobian.speed, jacobian.density

    with_probes = results()
    read_out(monkeypatch)
    for found, expected in zip(results(), with_probes, strict=True):
        assert 0 < np.abs(found - expected).max() < 1e-4 * np.abs(expected).max()


@pytest.mark.slow
def test_a_sphere_matches_its_series_and_is_cached(monkeypatch, tmp_path, request):
    scene = solid_scene(Region("ball", Sphere((0, 0, 0), 0.7), Material(0.7, 2.0)), receivers=around(0.7, 3, 1500))
    read_out(monkeypatch)
    jaxcq.use_cache(tmp_path)
    request.addfinalizer(lambda: jaxcq.use_cache(None))
    s = np.array([0.1 + 1j, 2j])
    found = np.asarray(jaxcq.Model(scene, 1e-2).response(scene.materials, s))
    exact = sphere_series.response(scene.replace(receivers=scene.receivers.points[:60]), s, orders=40)
    assert error(found[..., :60], exact) < 1e-2
    monkeypatch.setattr("jaxcq.bem.treecode._build.Walk", None)
    assert np.array_equal(jaxcq.Model(scene, 1e-2).response(scene.materials, s), found)


@pytest.mark.slow
def test_receivers_that_need_no_potentials(monkeypatch):
    read_out(monkeypatch)
    scene = small_scene(Region("wall", Circle((0, 0), 0.5), boundary="hard"), receivers=[(0.5, 0), (0.1, 0.1)])
    assert error(jaxcq.Model(scene, 1e-3).response(scene.materials, S), disc_series.response(scene, S, 60)) < 1e-3


@pytest.mark.slow
def test_many_directions_match_the_series_and_move_with_the_geometry(monkeypatch):
    scene, angles = small_scene(DISC), np.linspace(0, 6, 20_000)
    model, s = jaxcq.Model(scene, 1e-4, movable=True), np.array([2j])
    directions = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    few = directions[::1000]

    def pattern_and_gradient(directions, step):
        def power(materials, geometry):
            pattern = model.far_field(materials, s, directions, geometry=geometry)[..., ::step]
            return (abs(pattern) ** 2).sum(), pattern

        return jax.grad(power, (0, 1), has_aux=True)(scene.materials, scene.geometry)

    assert len(few) < model._forward.transfer.system.planes.most_probes < len(directions)
    (found, pattern), (expected, _) = pattern_and_gradient(directions, 1000), pattern_and_gradient(few, 1)
    assert error(pattern, far_field.pattern(scene, s, few)) < 1e-4
    found, expected = (np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(own)]) for own in (found, expected))
    assert np.abs(found - expected).max() < 1e-9 * np.abs(expected).max()


def test_the_planned_memory_does_not_grow_with_receivers_times_unknowns():
    def memory(receivers, mesh_size):
        points, solver = jaxcq.points_on_ring((0, 0), 1.5, receivers), Solver(degree=5, mesh_size=mesh_size)
        return jaxcq.plan(small_scene(DISC, receivers=points, time=Time(9.0, 10), solver=solver), 0.1).memory

    assert memory(4000, 0.02) - memory(10, 0.02) < 0.3 * 200 * 4000 * 2300


ON_TWO_DEVICES = """
import jax, numpy as np, pytest
jax.config.update("jax_num_cpu_devices", 2)
jax.config.update("jax_enable_x64", True)
from tests.solve.test_readouts import coated_wall, jaxcq, read_out
read_out(pytest.MonkeyPatch())
scene = coated_wall(12)
models = (jaxcq.Model(scene, 1e-2, devices=devices) for devices in (None, "all"))
one, two = (jax.grad(lambda own: (model(own) ** 2).sum())(scene.materials).speed for model in models)
assert np.abs(one - two).max() < 1e-10 * np.abs(one).max()
"""


@pytest.mark.slow
def test_two_devices_give_the_gradient_of_one():
    assert subprocess.run([sys.executable, "-c", ON_TWO_DEVICES], cwd=Path(__file__).parents[2]).returncode == 0
