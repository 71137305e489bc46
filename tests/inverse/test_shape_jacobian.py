"""Hadamard's formula against series, the exact derivatives of a movable model, and central differences."""

import dataclasses

import jax
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import jaxcq
from experiments.validation import shape_derivatives
from experiments.validation.exact import disc_series, sphere_series
from jaxcq import AccuracyWarning, Box, Circle, Material, Region, SceneError, inverse
from jaxcq.geometry import boundary_of
from jaxcq.inverse import Parameter
from jaxcq.inverse._unknowns import Unknowns

from ..helpers import DISC, LEFT, RIGHT, small_scene, solid_scene

FREQUENCY = 0.6
S = np.array([2j * np.pi * FREQUENCY])
OUTSIDE = [(1.2, 0.3), (0.2, -1.0)]


def relative_error(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


def slope(function, step=1e-5):
    return (function(step) - function(-step)) / (2 * step)


def test_an_inclusion_and_its_host_grow_apart_in_time():
    def nested(outer=0.0, inner=0.0):
        core = Region("core", Circle((0.1, 0), 0.3 + inner), Material(1.3, 0.7))
        return small_scene(Region("shell", Circle((0.1, 0), 0.6 + outer), DISC.material), core)

    found = inverse.shape_jacobian(nested(), "radius", tolerance=1e-4)
    expected = [
        slope(lambda h, key=key: disc_series.traces(nested(**{key: h}), 2.8, 8.0)) for key in ("outer", "inner")
    ]
    assert found.names == ("radius of shell", "radius of core")
    assert relative_error(found.values, np.stack(expected, axis=3)) < 1e-3


@pytest.mark.parametrize("symmetry", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_a_sphere_grows_and_leaves_its_axis(symmetry):
    def ball(change):
        region = Region("ball", jaxcq.Sphere(change[1:], 0.6 + change[0]), DISC.material)
        return solid_scene(region).replace(solver=jaxcq.Solver(symmetry=symmetry))

    found = inverse.shape_jacobian(ball(np.zeros(4)), ["radius", "center"], frequencies=FREQUENCY, tolerance=1e-3)
    expected = [slope(lambda h, own=own: sphere_series.response(ball(h * own), S)) for own in np.eye(4)]
    assert relative_error(found.values, np.stack(expected, axis=3)) < 1e-2


def test_a_wall_with_an_impedance_grows():
    def wall(change):
        return small_scene(Region("wall", Circle((0.1, 0), 0.6 + change), impedance=2.0), receivers=OUTSIDE)

    found = inverse.shape_jacobian(wall(0), "radius", frequencies=FREQUENCY).values[..., 0]
    assert relative_error(found, slope(lambda h: disc_series.response(wall(h), S))) < 1e-3


@pytest.mark.slow
def test_shared_corners_agree_with_a_movable_model():
    scene = small_scene(LEFT, RIGHT)
    model = jaxcq.Model(scene, 1e-5, frequencies=[FREQUENCY], movable=True)
    exact = jax.jacfwd(lambda own: model.response(scene.materials, S, geometry=scene.geometry.replace(vertices=own)))
    found = inverse.shape_jacobian(scene, "vertices", frequencies=FREQUENCY, tolerance=1e-4).values
    assert relative_error(found, np.reshape(exact(scene.geometry.vertices), found.shape)) < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", shape_derivatives.CASES)
def test_central_differences(name):
    case = shape_derivatives.CASES[name]
    assert shape_derivatives.error_of(case) < 10 * case.tolerance


def test_given_velocities_need_not_be_normal_and_may_be_finer_than_the_mesh():
    def velocities(points):
        arms = points - DISC.shape.center
        ripple = np.cos(40 * np.arctan2(arms[:, 1], arms[:, 0]))[:, None]
        return np.stack([arms / 0.6, arms @ [[0, 1], [-1, 0]], ripple * arms], axis=2)

    scene = small_scene(DISC, receivers=OUTSIDE)
    growth, turn, ripple = np.moveaxis(
        inverse.shape_jacobian(scene, {"disc": velocities}, frequencies=FREQUENCY).values, 3, 0
    )

    def response(h):
        return disc_series.response(
            scene.replace(regions=[dataclasses.replace(DISC, shape=Circle((0.1, 0), 0.6 + h))]), S
        )

    assert relative_error(growth, slope(response)) < 1e-3
    assert np.abs([turn, ripple]).max() < 1e-3 * np.abs(growth).max()  # the waves are far too long for the ripple


@pytest.mark.slow
def test_a_spin_about_the_axis_changes_nothing():
    scene = solid_scene(Region("ball", jaxcq.Sphere((0, 0, 0), 0.5), DISC.material)).replace(solver=jaxcq.Solver())
    found = inverse.shape_jacobian(
        scene, {"ball": lambda x: np.cross(x, (0.48, 0.6, 0.64))}, frequencies=0.2, tolerance=1e-2
    )
    assert np.abs(found.values).max() < 1e-12


SHAPES = [
    jaxcq.Ellipse((0.1, 0), (0.6, 0.3), 25),
    Box((-0.5, -0.3), (0.4, 0.2)),
    jaxcq.Outline([(0, 0.5), jaxcq.Arc((0.5, 0), (0, -0.5))]),
    jaxcq.Ellipsoid((0.1, 0, 0), (0.5, 0.4, 0.3), [(1, 1, 0), (0, 0, 1)]),
    jaxcq.Cylinder((0, 0, -0.3), (0.1, 0, 0.3), 0.3),
    Box((-0.4, -0.3, -0.2), (0.4, 0.2, 0.3)),
    jaxcq.Revolved((0, 0, 0), (0, 1, 1), [(0, -0.3), (0.3, -0.3), (0, 0.4)]),
]


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: f"{type(shape).__name__}{shape.dimension}")
@settings(max_examples=2, deadline=None, derandomize=True)
@given(seed=st.integers(0, 2**32))
def test_velocities_carry_the_volume_and_the_centroid_along(shape, seed):
    """By Reynolds' transport theorem, anywhere among the unknowns."""
    scene = (small_scene if shape.dimension == 2 else solid_scene)(Region("body", shape, DISC.material))
    quantities = ["position", "angle", *["radius"] * (hasattr(shape, "radii") or hasattr(shape, "radius"))]
    unknowns, rng = Unknowns.of(scene, [Parameter(own) for own in quantities]), np.random.default_rng(seed)
    x, direction = unknowns.start + 0.1 * rng.uniform(-1, 1, unknowns.count), rng.uniform(-1, 1, unknowns.count)

    def moments(h):
        samples = boundary_of(unknowns.shapes(x + h * direction)[1])
        return samples.volume * np.append(1, samples.centroid)

    moved = unknowns.scene_at(x)
    points, normals, measures = boundary_of(moved.regions[0].shape)
    flux = measures * (unknowns.motion(x, moved).velocities[1](points, normals) @ direction)
    assert relative_error(np.append(flux.sum(), flux @ points), slope(moments)) < 2e-2


def test_a_corner_too_singular_for_the_traces_is_warned_of():
    cells = jaxcq.cell_regions((-0.5, -0.5), (0.5, 0.5), np.ones((2, 2)), [[1, 20], [20, 1]])
    with pytest.warns(AccuracyWarning, match="movable=True"):
        inverse.shape_jacobian(small_scene(*cells, receivers=OUTSIDE), "position", frequencies=0.1, tolerance=0.1)


@pytest.mark.parametrize(
    ("scene", "moves", "message"),
    [
        (small_scene(LEFT, RIGHT), {"left": lambda x: np.ones_like(x)}, "would part from that of region 'right'"),
        (small_scene(LEFT, RIGHT), Parameter("position", "left"), "'left' touches 'right'"),
        (small_scene(DISC, receivers=[(0.7, 0)]), "radius", "Receiver 'r0' lies on an interface"),
        (small_scene(DISC), {"disc": lambda x: x[:, 0]}, r"Return finite values \(point, dimension, unknown\)"),
        (small_scene(DISC), {"dics": lambda x: x}, "Did you mean 'disc'"),
        (small_scene(DISC), "speed", "Use Model.jacobian"),
        (small_scene(DISC), "angle", "No free region has a"),
        (
            small_scene(Region("crack", jaxcq.Segment((0, 0), (0, 1)), boundary="hard")),
            {"crack": lambda x: x},
            "screen",
        ),
    ],
)
def test_moves_without_a_derivative_are_refused(scene, moves, message):
    with pytest.raises(SceneError, match=message):
        inverse.shape_jacobian(scene, moves, frequencies=0.1, tolerance=0.1)
