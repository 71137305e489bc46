"""Bodies of revolution, against series, closed forms and the general 3D solver."""

import dataclasses

import jax
import numpy as np
import pytest

import jaxcq
from experiments.validation import jech, steady
from experiments.validation.exact import sphere_series
from jaxcq import (
    Arc,
    Bowl,
    Box,
    Cylinder,
    Disc,
    Ellipsoid,
    Grid,
    Layer,
    Material,
    PlaneWave,
    PointSource,
    Region,
    Revolved,
    Scene,
    Solver,
    Sphere,
    Transducer,
)
from jaxcq.planning import Request, plan_groups
from jaxcq.scene import layout_of

from ..helpers import REFERENCE, read_response, without_symmetry

ORIGIN, UP, TILTED = (0, 0, 0), (0, 0, 1), np.array([1, 2, 2]) / 3
GLASS, OIL = Material(1.4, 2.0), Material(0.8, 0.7)
BALL = Region("ball", Sphere(ORIGIN, 0.8), GLASS)
SOURCES = [PlaneWave((0.48, 0.6, 0.64)), PointSource((-1.1, 0.7, 0.4))]
RECEIVERS = [(1.2, 0.3, 0.2), (-0.25, 0.1, 0.0), (0.2, -1.0, -0.4)]


def scene_of(*regions, **changes):
    fields = {"background": Material(1.0), "regions": regions, "sources": SOURCES, "receivers": RECEIVERS}
    return Scene(**fields | changes)


def modes(scene, frequency=1.0, tolerance=1e-4):
    return plan_groups(Request.steady(scene, tolerance), np.array([frequency]))[0].mesh.dofs.modes


def steady_error(found, exact):
    return steady.relative_errors(found, exact).max()


# Which scenes are revolved


@pytest.mark.parametrize(
    ("shapes", "is_revolved"),
    [
        ([Sphere((1, 2, 3), 0.1), Sphere((0, 3, 1), 0.2)], True),
        ([Sphere((3, 0, 0), 0.1), Sphere((0, 3, 0), 0.1), Sphere((0, 0, 3), 0.1)], False),
        ([Cylinder(2 * TILTED, 3 * TILTED, 0.2), Sphere(5 * TILTED, 0.3), Disc(4 * TILTED, -TILTED, 0.5)], True),
        ([Cylinder(2 * TILTED, 3 * TILTED, 0.2), Sphere(5 * TILTED + [1e-6, 0, 0], 0.3)], False),
        ([Ellipsoid((3, 0, 0), (0.2, 0.5, 0.2))], True),
        ([Ellipsoid((3, 0, 0), (0.2, 0.5, 0.3))], False),
        ([Layer(max=-2), Ellipsoid((3, 0, 0), (0.2, 0.2, 0.5))], True),
        ([Layer(max=-2), Ellipsoid((3, 0, 0), (0.5, 0.2, 0.2))], False),
        ([Box((2, 2, 2), (3, 3, 3))], False),
    ],
)
def test_an_axis_is_used_if_and_only_if_all_regions_share_it(shapes, is_revolved):
    regions = (Region(f"r{k}", shape, boundary="hard") for k, shape in enumerate(shapes))
    assert (layout_of(scene_of(*regions, sources=SOURCES[1:])).axis is not None) == is_revolved


def test_the_plan_says_that_it_is_revolved_until_symmetry_is_turned_off():
    scene = jaxcq.load_scene(REFERENCE / "sphere.toml")
    assert "bodies of revolution" in jaxcq.plan(scene, 1e-2).notes[0]
    for solver in (Solver(symmetry=False), Solver(method="compressed")):
        general = scene.replace(solver=solver)
        assert layout_of(general).axis is None
        assert layout_of(general.replace(solver=Solver())).axis is not None
    assert not jaxcq.plan(without_symmetry(scene), 1e-2).notes


def test_a_source_and_a_receiver_on_one_ring_of_a_surface_take_the_general_solver():
    can = Region("can", Cylinder((0, 0, -1), (0, 0, 1), 0.5), boundary="hard")
    assert layout_of(scene_of(can, sources=[PointSource((0.5, 0, 0))], receivers=[(0, 0.5, 0)])).axis is None
    assert layout_of(scene_of(can, sources=[PointSource((0.5, 0, 0))], receivers=[(0, 0.5, 0.5)])).axis is not None


def test_one_mode_serves_axial_sources_or_axial_receivers_and_more_follow_the_tolerance():
    can = Region("can", Cylinder((0, 0, -0.5), (0, 0, 0.5), 0.5), GLASS)
    axial = [PlaneWave(UP), PointSource((0, 0, 2)), Transducer(Bowl((0, 0, -2), ORIGIN, 1.0))]
    assert modes(scene_of(can, sources=axial)) == 1
    assert modes(scene_of(can, receivers=[(0, 0, 1), (0, 0, 0.2)])) == 1
    assert modes(scene_of(BALL, sources=SOURCES[1:])) == 1  # a lone sphere takes its axis from the source
    assert 3 < modes(scene_of(can), tolerance=1e-2) < modes(scene_of(can), tolerance=1e-8) < 30


# Accuracy


@pytest.mark.slow
@pytest.mark.parametrize(("name", "frequency", "tolerance"), [("large_sphere", 6.0, 1e-6), ("skull_bowl", 5e5, 1e-3)])
def test_the_steady_references(name, frequency, tolerance):
    found = jaxcq.harmonic(jaxcq.load_scene(REFERENCE / f"{name}.toml"), frequency, tolerance).total
    exact = read_response(REFERENCE / f"{name}.csv")
    assert steady_error(found, exact.reshape(found.shape)) < tolerance


def test_a_thin_shell_on_an_impedance_core_with_a_map_and_receivers_on_its_faces():
    core = Region("core", Sphere(ORIGIN, 0.799), boundary="impedance", impedance=1.7)
    scene = scene_of(BALL, core, receivers=[*RECEIVERS, (0, 0.8, 0), (0.7995, 0, 0)])
    grid = Grid(pixels=9, min=(-1.6, -1.6), max=(1.6, 1.6), slice="y=0")
    found = jaxcq.harmonic(scene, 0.7, 1e-5, maps=grid)
    s = np.array([2j * np.pi * 0.7])
    assert steady_error(found.total, sphere_series.response(scene, s)) < 1e-5
    pixels = [(x, 0, z) for z in found.maps.y for x in found.maps.x]
    exact = sphere_series.response(scene.replace(receivers=pixels), s)
    assert steady_error(found.maps.total.reshape(exact.shape), exact) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "boundary"), [("Rigid", "hard"), ("PressureRelease", "soft")])
def test_the_echoes_of_a_spheroid_are_those_of_multipoles(kind, boundary):
    angles = np.array([0.0, 10, 28, 60, 90])
    found = jech.strengths(f"ProlateSpheroid_{kind}", "Angle_deg", angles, 1e-3)
    np.testing.assert_allclose(found, jech.by_multipoles(boundary, "Angle_deg", angles), atol=0.009)


@pytest.mark.slow
def test_a_ball_in_two_touching_pieces_about_a_tilted_axis_is_a_ball():
    side, diagonal = 0.8 * np.sin(1.2), 0.8 * np.sqrt(0.5)
    height = 0.8 * np.cos(1.2)
    cap = Revolved(ORIGIN, TILTED, [(0, 0), (side, height), Arc((diagonal, diagonal), (0, 0.8))])
    rest = Revolved(ORIGIN, -TILTED, [(0, 0), (side, -height), Arc((0.8, 0), (0, 0.8))])
    found = jaxcq.harmonic(scene_of(Region("cap", cap, GLASS), Region("rest", rest, GLASS)), 0.9, 1e-6).total
    assert steady_error(found, sphere_series.response(scene_of(BALL), np.array([2j * np.pi * 0.9]))) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(
    "region",
    [
        Region("can", Cylinder(-0.5 * TILTED, 0.5 * TILTED, 0.4), Material(0.7, 3.0)),
        Region("cone", Revolved(ORIGIN, TILTED, [(0, -0.4), (0.5, -0.4), (0, 0.5)]), boundary="soft"),
        Region("plate", Disc((0, 0, 0.3), TILTED, 0.5), boundary="hard"),
    ],
    ids=lambda region: region.name,
)
def test_rims_and_tips_agree_with_the_general_solver_and_converge(region):
    scene = scene_of(region)
    finest, finer = (jaxcq.harmonic(scene, 0.4, tolerance).total for tolerance in (1e-8, 1e-6))
    assert 0 < steady_error(finer, finest) < 1e-6
    assert steady_error(jaxcq.harmonic(without_symmetry(scene), 0.4, 1e-3).total, finest) < 1e-3


@pytest.mark.slow
def test_half_a_ball_on_a_hard_floor_is_a_ball_with_an_image_source():
    floor, image = Region("floor", Layer(max=0), boundary="hard"), PointSource((-1.1, 0.7, -0.4))
    receivers = [(1.2, 0.3, 0.2), (-0.25, 0.1, 0.3), (0.2, -1.0, 0.0)]
    dome = Region("dome", Revolved(ORIGIN, UP, [(0, 0), (0.8, 0), Arc((0.48, 0.64), (0, 0.8))]), GLASS)
    found = jaxcq.harmonic(scene_of(floor, dome, sources=SOURCES[1:], receivers=receivers), 0.6, 1e-4).total
    both = scene_of(BALL, sources=[SOURCES[1], image], receivers=receivers)
    assert steady_error(found, sphere_series.response(both, np.array([1.2j * np.pi])).sum(axis=1, keepdims=True)) < 1e-4


@pytest.mark.slow
def test_transducers_off_the_axis_are_the_means_of_their_points():
    sender, listener = Disc((0.3, 0.2, -1.5), (0.2, 0, 1), 0.3), Disc((1.3, 0.1, 0.6), (1, 0.3, 0), 0.2)
    beads = [BALL, Region("core", Sphere(ORIGIN, 0.4), OIL)]
    scene = scene_of(*beads, sources=[Transducer(sender), SOURCES[1]], receivers=[listener])
    found = jaxcq.harmonic(scene, 0.7, 1e-6).total[0, 0, 0]

    nodes, weights = np.polynomial.legendre.leggauss(5)
    u = np.stack(np.meshgrid((nodes + 1) / 2, np.arange(10) / 10), axis=-1).reshape(-1, 2)
    mean = np.tile(weights * (nodes + 1) / 2, 10) / 10
    points = scene_of(*beads, sources=[PointSource(x) for x in sender._chart(u)], receivers=listener._chart(u))
    s = 2j * np.pi * 0.7
    exact = 2 * s * np.pi * 0.3**2 * mean @ sphere_series.response(points, np.array([s]), orders=40)[0] @ mean
    assert abs(found / exact - 1) < 1e-6


@pytest.mark.slow
def test_a_piston_on_the_end_of_a_hard_rod_agrees_with_the_general_solver():
    rod = Region("rod", Cylinder((0, 0, -0.6), ORIGIN, 0.5), boundary="hard")
    scene = scene_of(rod, sources=[Transducer(Disc(ORIGIN, UP, 0.25))], receivers=[(0, 0, 1), (0.9, 0.2, 0.3)])
    general = jaxcq.harmonic(without_symmetry(scene), 0.5, 1e-3).total
    assert 0 < steady_error(general, jaxcq.harmonic(scene, 0.5, 1e-5).total) < 1e-3


# Derivatives


def central_differences(function, materials, key, step=1e-5):
    def at(change):
        return function(dataclasses.replace(materials, **{key: getattr(materials, key) + change}))

    return np.array([(at(change) - at(-change)) / (2 * step) for change in step * np.eye(len(materials.speed))])


@pytest.mark.parametrize(
    ("receivers", "frequencies"),
    [
        (3, [0.6]),
        pytest.param(3, np.linspace(0.1, 0.6, 40), marks=pytest.mark.slow),
        pytest.param(4000, [0.6], marks=pytest.mark.slow),
    ],
    ids=["by waves", "by a series", "read out"],
)
def test_the_gradient_is_that_of_the_series(receivers, frequencies):
    points = np.random.default_rng(0).uniform(-1.5, 1.5, (receivers, 3)) * 0.5 + [0.3, 0, 0]
    scene, s = scene_of(BALL, receivers=points), 2j * np.pi * np.array(frequencies)
    model = jaxcq.Model(scene, 1e-6, frequencies=frequencies)

    def exact(materials):
        return np.sum(np.abs(sphere_series.response(scene.with_materials(materials), s, orders=40)) ** 2)

    gradient = jax.jit(jax.grad(lambda materials, model: (abs(model.response(materials, s)) ** 2).sum()))(
        scene.materials, model
    )
    for key in ("speed", "density"):
        differences = central_differences(exact, scene.materials, key)
        np.testing.assert_allclose(getattr(gradient, key), differences, atol=1e-5 * np.abs(differences).max())
