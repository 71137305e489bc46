"""An initial pressure, beside closed forms and images."""

import jax
import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.special import j0

import jaxcq
from jaxcq import Box, InitialPressure, Layer, Material, Region, Scene, Time

from ..helpers import error

WATER = Material(1500.0, 1000.0)


def released(r, travelled, width, dimension):
    """Of a blob of unit amplitude: d'Alembert's form in 3D, and a Hankel transform in 2D."""
    if dimension == 3:
        r = np.maximum(r, 1e-4 * width)
        return sum(x * np.exp(-0.5 * (x / width) ** 2) for x in (r - travelled, r + travelled)) / (2 * r)
    nodes, weights = leggauss(400)
    k, (r, travelled) = 4.5 * (nodes + 1), (np.asarray(own)[..., None] / width for own in (r, travelled))
    return (k * np.exp(-0.5 * k**2) * j0(k * r) * np.cos(k * travelled)) @ (4.5 * weights)


def exact(source, points, times, speed=WATER.speed):
    widths, amplitudes = (np.broadcast_to(own, len(source.positions)) for own in (source.width, source.amplitude))
    return sum(
        amplitude
        * released(np.linalg.norm(np.subtract(points, centre), axis=1), speed * times[:, None], width, len(centre))
        for centre, width, amplitude in zip(source.positions, widths, amplitudes, strict=True)
    )[None]


@pytest.mark.parametrize("dimension", [2, 3])
def test_blobs_in_free_space_have_their_closed_form_from_their_centres_outwards(dimension):
    axis = np.eye(dimension)[0]
    source = InitialPressure([0 * axis, 0.002 * axis], width=(5e-4, 8e-4), amplitude=(1000.0, -300.0))
    receivers = np.outer([0, 1e-4, 3e-4, 0.002, 0.006], axis)
    scene = Scene(background=WATER, sources=[source], receivers=receivers, time=Time(6e-6, 120))
    model = jaxcq.Model(scene, 1e-6)
    for speed in (1500.0, 1640.0):
        found = model(scene.materials.replace(speed=[speed]))
        assert error(found, exact(source, receivers, scene.time.values, speed)) < 1e-6
    with pytest.raises(jaxcq.PlanError, match="holds an initial pressure has changed too much"):
        model(scene.materials.replace(speed=[2000.0]))


@pytest.mark.slow
def test_an_image_over_a_hard_floor_is_its_blob_and_that_blob_s_mirror_image():
    blob, x = InitialPressure([(0.0005, 0.0052)], 7e-4), (np.arange(32) - 15.5) * 2.5e-4
    pixels = np.stack(np.meshgrid(x, 0.005 - x), axis=-1)
    image = np.exp(-0.5 * np.sum((pixels - blob.positions[0]) ** 2, axis=-1) / blob.width**2)
    source = InitialPressure.from_image(image, (-0.004, 0.001), (0.004, 0.009))
    receivers = np.array([(0.0004, 0.005), (0.003, 0.0), (-0.002, 0.002)])
    floor = Region("floor", Layer(max=0.0), boundary="hard")
    scene = Scene(background=WATER, regions=[floor], sources=[source], receivers=receivers, time=Time(6e-6, 60))
    both = InitialPressure([blob.positions[0], (0.0005, -0.0052)], blob.width)
    grid = jaxcq.Grid(frames=3, pixels=9, min=(-0.002, 0.002), max=(0.002, 0.006))
    result = jaxcq.simulate(scene, 1e-4, snapshots=grid)
    assert error(result.total, exact(both, receivers, result.times)) < 1e-4
    points = np.stack(np.meshgrid(result.maps.x, result.maps.y), axis=-1).reshape(-1, 2)
    assert error(result.snapshots.total.reshape(1, 3, -1), exact(both, points, result.snapshots.times)) < 1e-4


@pytest.mark.slow
def test_it_is_differentiable_in_the_materials():
    cyst = Region("cyst", jaxcq.Circle((0, 0), 0.004), Material(1600.0, 1100.0))
    source = InitialPressure([(0, 0), (0.008, 0)], 7e-4)
    scene = Scene(background=WATER, regions=[cyst], sources=[source], receivers=[(0, 0.006)], time=Time(8e-6, 40))
    model, materials = jaxcq.Model(scene, 1e-4), scene.materials
    change = materials.replace(speed=[300.0, -200.0], density=[100.0, 400.0])

    def at(step):
        return model(jax.tree.map(lambda value, slope: value + step * slope, materials, change))

    assert error(jax.jvp(model, (materials,), (change,))[1], (at(1e-5) - at(-1e-5)) / 2e-5) < 1e-6


def test_what_it_cannot_do_is_refused():
    block, source = Region("block", Box((1, -1), (2, 1)), Material(2.0)), InitialPressure([(0, 0)], 0.4, name="flash")
    scene = Scene(background=Material(1.0), regions=[block], sources=[source], receivers=[(0, 1)], time=Time(3, 10))
    with pytest.raises(jaxcq.PlanError, match=r"'flash' still has 0[.]04 of its amplitude on an interface"):
        jaxcq.plan(scene, 1e-3)
    with pytest.raises(jaxcq.PlanError, match="no steady state"):
        jaxcq.harmonic(scene, 1.0)
    with pytest.warns(jaxcq.InputWarning, match="too sharp for its pixels"):
        InitialPressure.from_image(np.eye(8), (0, 0), (1, 1))
    with pytest.raises(jaxcq.SceneError, match="so that they are square"):
        InitialPressure.from_image(np.eye(8), (0, 0), (1, 2))
