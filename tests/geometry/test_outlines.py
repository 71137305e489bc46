"""Curved 2D shapes, holes, and shapes from shapely."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings, strategies as st
from scipy.interpolate import CubicSpline

from jaxcq import Arc, Bezier, Box, Circle, Ellipse, Material, Outline, Polygon, Region, SceneError, Spline
from jaxcq.bem import TraceSpaces
from jaxcq.geometry import Mesh, Skeleton
from jaxcq.io._scene_file import format_scene, parse_scene

from ..helpers import error, small_scene, solve

HALF = Outline([(0, 1), Arc((1, 0), (0, -1))])
SQUARE = [(0, 0), (3, 0), (3, 3), (0, 3)]
HOLE = [(1, 1), (2, 1), (2, 2), (1, 2)]


def areas(*shapes):
    """By the divergence theorem, on a graded mesh."""
    mesh = Mesh(Skeleton(shapes), 0.7, 2)
    rule = TraceSpaces(mesh, 0)._dofs.sample(np.arange(len(mesh)), 30)
    flux = np.sum(rule.points * rule.normals, axis=2) @ rule.weights / 2
    return [mesh._elements.signs(region + 1) @ flux for region in range(len(shapes))]


def flower(t):
    return (1 + 0.3 * np.cos(10 * np.pi * t)) * np.array([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])


@pytest.mark.parametrize(
    ("shapes", "expected"),
    [
        ([Ellipse((1, 2), (2, 0.1), 30)], [0.2 * np.pi]),
        ([HALF, Outline([(0, 1), Arc((-1, 0), (0, -1))])], [np.pi / 2] * 2),
        ([Circle((0, 0), 1), HALF], [np.pi / 2] * 2),
        ([Ellipse((0, 0), (1, 1), 10), HALF], [np.pi / 2] * 2),
        ([Ellipse((0, 0), (2, 1)), Polygon([(2, 0), (0, 1), (-2, 0), (0, -1)])], [2 * np.pi - 4, 4]),
        ([Ellipse((0, 0), (2, 1), 45), Box((-3, -3), (3, -(2.5**0.5)))], [2 * np.pi, 6 * (3 - 2.5**0.5)]),
        ([Outline([(-1, 0), Bezier([(0, 2), (1, 0)])])], [4 / 3]),
        ([Outline.parametric(flower)], [np.pi * 1.045]),
        ([Outline.parametric(lambda t: (np.abs(2 * t - 1), np.sin(2 * np.pi * t)), corners=[0.5])], [4 / np.pi]),
        ([Polygon(SQUARE, [HOLE])], [8]),
        ([Polygon(SQUARE, [HOLE]), Polygon(HOLE)], [8, 1]),
        ([Outline(SQUARE[::-1], [(1, 1), Arc((2, 2), (1, 2))])], [9 - 3 * np.pi / 8 - 0.25]),
    ],
)
def test_curved_regions_have_their_exact_areas(shapes, expected):
    assert areas(*shapes) == pytest.approx(expected, rel=1e-10)


def test_a_shared_spline_is_one_interface_and_is_the_usual_curve():
    points = np.array([(0, 1), (0.3, 0.4), (-0.2, 0), (0.2, -0.5), (0, -1)])
    right = Outline([points[0], Spline(points[1:]), (2, -1), (2, 1)])
    left = Outline([points[-1], Spline(points[-2::-1]), (-2, 1), (-2, -1)])
    assert sum(areas(right, left)) == pytest.approx(8, rel=1e-12)
    knots = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    on_curve = CubicSpline(knots, points)(np.linspace(0.1, knots[-1] - 0.1, 50))
    skeleton = Skeleton([right, left])
    assert set(skeleton.region_at(on_curve + np.array([1e-9, 0]))) == {1}
    assert set(skeleton.region_at(on_curve - np.array([1e-9, 0]))) == {2}
    assert len(Skeleton([Outline([Spline(SQUARE)])])._interfaces.outline()) > 100


@settings(max_examples=15)
@given(st.floats(0.02, 1), st.floats(-180, 180), st.floats(1e-9, 0.3))
def test_points_beside_an_ellipse_are_on_the_right_side(ratio, angle, margin):
    skeleton = Skeleton([Ellipse((0, 0), (1, ratio), angle)])
    t = np.linspace(0, 6.3, 101)
    z = (np.cos(t) + 1j * ratio * np.sin(t)) * np.exp(1j * np.radians(angle))
    rim = np.stack([z.real, z.imag], axis=1)
    assert skeleton.region_at((1 - margin) * rim).all()
    assert not skeleton.region_at((1 + margin) * rim).any()
    assert skeleton._interfaces.corners() == []


def test_shapely_geometries_become_shapes():
    ring = shapely.Polygon(SQUARE, [HOLE])
    assert Region("a", ring, Material(1)).shape == Polygon(SQUARE, [HOLE])
    assert areas(Region("a", ring.union(shapely.box(5, 0, 6, 2)), Material(1)).shape) == pytest.approx([10])
    with pytest.raises(SceneError, match="LineString has no area"):
        Region("a", shapely.LineString(SQUARE), Material(1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: [Ellipse((0, 0), (2, 1)), Box((1.999, -0.3), (3, 0.5))], "partly overlap"),
        (lambda: [Ellipse((0, 0), (2, 1), 20), Circle((0.3, 1.5), 0.6)], "partly overlap"),
        (lambda: [Outline([(0, 0), Spline([(2, 1), (1, 2), (0.5, -1), (-2, -1)])])], "crosses or touches itself at"),
        (lambda: [Outline([(0, 0), Arc((1, 0), (0, 0))])], "No arc runs"),
        (lambda: [Outline([(0, 0), Bezier([(0, 0), (1, 1), (2, 0)])])], "stops or turns on the spot"),
        (lambda: [Outline([Arc((1, 0), (0, 1))])], "Start each 'path' with a point"),
        (lambda: [Outline.parametric(lambda t: (t, t * t))], "Close it"),
        (
            lambda: [Outline.parametric(lambda t: (np.abs(t - 0.3) - 0.4 * t, np.sin(2 * np.pi * t)))],
            "not smooth near t = 0.3",
        ),
        (lambda: [Outline(SQUARE, [(3, 0), (4, 2), (3, 3), (2, 2)])], r"crosses or touches itself at \(3, [03]\)"),
        (lambda: [Outline([(0, 0), (1, 1), (3, 3), (3, -1), (1, 1), (0, 2)])], r"crosses or .* at \(1, 1\)"),
        (lambda: [Polygon(SQUARE, [[(1, 1), (5, 1), (2, 2)]])], "A hole crosses"),
    ],
)
def test_faulty_outlines_are_explained(make, message):
    with pytest.raises(SceneError, match=message):
        Skeleton(make())


def disc(x, radius):
    return [(x - radius, 0), Arc((x, radius), (x + radius, 0)), Arc((x, -radius), (x - radius, 0))]


CORNER_TO_CORNER = [shapely.box(-0.6, -0.5, 0, 0), shapely.box(0, 0, 0.5, 0.4)]


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        (shapely.MultiPolygon(CORNER_TO_CORNER), 0.5),
        (shapely.MultiPolygon([shapely.box(i, j, i + 1, j + 1) for i, j in [(1, 0), (0, 1), (2, 1), (1, 2)]]), 4),
        *((shapely.Polygon(SQUARE, [np.roll([(1.5, 0), (2, 1), (1, 1)], k, 0)]), 8.5) for k in range(3)),
        (shapely.Polygon(SQUARE, [[(0, 0), (2, 1), (1, 2)]]), 7.5),
        (shapely.MultiPolygon([(SQUARE, []), ([(1.5, 0), (2, -1), (1, -1)], [])]), 9.5),
        (shapely.MultiPolygon([(SQUARE, [HOLE]), ([(1.5, 1), (2, 1.5), (1.5, 2), (1, 1.5)], [])]), 8.5),
        (Outline(disc(-1, 1), disc(0.5, 0.5)), 1.25 * np.pi),
        (Outline(disc(0, 1), disc(0.5, 0.5)), 0.75 * np.pi),
    ],
)
def test_parts_and_holes_may_touch_at_points(shape, expected):
    region = Region("a", shape, Material(2))
    assert areas(region.shape) == pytest.approx([expected])
    scene = small_scene(region, receivers=[(9, 9)])
    assert parse_scene(format_scene(scene)) == scene


@pytest.mark.parametrize(
    "filling", [{"material": Material(0.7, 3.0)}, pytest.param({"boundary": "hard"}, marks=pytest.mark.slow)]
)
def test_parts_that_share_a_corner_solve_as_two_regions_do(filling):
    one = small_scene(Region("both", shapely.MultiPolygon(CORNER_TO_CORNER), **filling))
    two = small_scene(*(Region(name, part, **filling) for name, part in zip("ab", CORNER_TO_CORNER, strict=True)))
    assert error(solve(one, 1e-3), solve(two, 1e-3)) < 1e-3


@pytest.mark.parametrize("other", [shapely.Polygon(HOLE), shapely.box(3, 0, 4, 3), shapely.box(2, 2, 4, 4)])
def test_an_invalid_multipolygon_is_refused_with_a_remedy_that_works(other):
    shape = shapely.MultiPolygon([shapely.Polygon(SQUARE), other])
    with pytest.raises(SceneError, match=r"overlap or share a side.*shapely.union_all\(shape.geoms\)"):
        Region("a", shape, Material(1))
    united = shapely.union_all(shape.geoms)
    assert areas(Region("a", united, Material(1)).shape) == pytest.approx([united.area])
