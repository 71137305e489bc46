"""The arrangement of polygons and circles that touch and nest."""

import numpy as np
import pytest
import shapely
from hypothesis import given, strategies as st

from jaxcq import Box, Circle, Polygon, SceneError
from jaxcq.geometry import Mesh, Skeleton


def enclosed_areas(shapes):
    """Each region's area by the divergence theorem, which needs every edge once and the right way round."""
    elements = Mesh(Skeleton(shapes), 0.7, grading=2)._elements
    x, w = np.polynomial.legendre.leggauss(12)
    points, normals = elements.sample((x + 1) / 2)
    flux = (points * normals.conj()).real @ w * elements.length / 4
    return np.array([elements.signs(k + 1) @ flux for k in range(len(shapes))])


UNIT = Box((0, 0), (1, 1))
CASES = {
    "cross point": ([Box((x, y), (x + 1, y + 1)) for x in (0, 1) for y in (0, 1)], [1, 1, 1, 1]),
    "T-junction, clockwise": ([Box((0, 0), (3, 1)), Polygon([(1, 1), (1, 2), (2, 2), (2, 1)])], [3, 1]),
    "touching at a corner": ([UNIT, Box((1, 1), (2, 3))], [1, 2]),
    "vertex on a side": ([UNIT, Polygon([(0.5, 1), (1, 2), (0, 2)])], [1, 0.5]),
    "nested, inner first": (
        [Circle((0, 0), 1), Box((-3, -3), (3, 3)), Circle((0, 0), 2)],
        [np.pi, 36 - 4 * np.pi, 3 * np.pi],
    ),
    "inclusion against a side": ([Box((0, 0), (3, 3)), UNIT], [8, 1]),
    "inclusion that cuts in two": ([Box((0, 0), (3, 1)), Box((1, 0), (2, 1))], [2, 1]),
    "tangent discs": ([Circle((0, 0), 1), Circle((0.9, 1.2), 0.5)], [np.pi, np.pi / 4]),
    "disc tangent inside": ([Circle((0, 0), 1), Circle((0.5, 0), 0.5)], [0.75 * np.pi, np.pi / 4]),
    "inscribed disc": ([UNIT, Circle((0.5, 0.5), 0.5)], [1 - np.pi / 4, np.pi / 4]),
    "inscribed square": ([Circle((0, 0), 2**0.5), Box((-1, -1), (1, 1))], [2 * np.pi - 4, 4]),
    "rounded coordinates": ([Box((0, 0), (0.3, 1)), Box((0.1 + 0.2, 0), (1, 1 + 1e-12))], [0.3, 0.7]),
}


@pytest.mark.parametrize("case", CASES)
def test_each_region_is_enclosed(case):
    shapes, areas = CASES[case]
    assert enclosed_areas(shapes) == pytest.approx(areas, abs=1e-10)


@given(st.integers(0, 10**6))
def test_random_cells_are_enclosed_and_found(seed):
    rng = np.random.default_rng(seed)
    frame = shapely.box(-1, -1, 1, 1)
    cells = shapely.voronoi_polygons(shapely.MultiPoint(rng.uniform(-1, 1, (rng.integers(2, 9), 2))), extend_to=frame)
    cells = [cell.intersection(frame) for cell in cells.geoms]
    shapes = [Polygon(list(cell.exterior.coords)[:: rng.choice([1, -1])]) for cell in cells]
    assert enclosed_areas(shapes) == pytest.approx([cell.area for cell in cells], abs=1e-10)
    points = rng.uniform(-1.3, 1.3, (50, 2))
    expected = sum((k + 1) * shapely.contains_xy(cell, *points.T) for k, cell in enumerate(cells))
    assert list(Skeleton(shapes).region_at(points)) == list(expected)


def test_a_trapped_pocket_is_background():
    walls = [Box((0, 0), (3, 1)), Box((0, 2), (3, 3)), Box((0, 1), (1, 2)), Box((2, 1), (3, 2))]
    assert list(Skeleton(walls).region_at([(1.5, 1.5), (0.5, 1.5), (9, 9)])) == [0, 3, 0]


@given(st.floats(0, 7), st.floats(-10, -1))
def test_points_beside_a_rim_are_on_the_right_side(angle, exponent):
    points = np.outer([1 - 10**exponent, 1 + 10**exponent], [np.cos(angle), np.sin(angle)])
    assert list(Skeleton([Circle((0, 0), 1)]).region_at(points)) == [1, 0]


@pytest.mark.parametrize(
    "other",
    [
        Box((0.5, 0.5), (2, 2)),
        Box((0.5, 0), (2, 1)),
        Box((-1, 0.1), (9, 0.2)),
        Circle((1.2, 0.3), 0.25),
        Circle((0.5, 0.5), 0.501),
        Polygon([(0, 0), (1, 1), (2, -2)]),
    ],
)
def test_partial_overlap_names_both(other):
    with pytest.raises(SceneError, match="'a' and 'b' partly overlap near"):
        Skeleton([UNIT, other], ["a", "b"])


@pytest.mark.parametrize(
    ("shapes", "message"),
    [
        ([Circle((0, 0), 1), Circle((1.9, 0.1), 1)], "partly overlap"),
        ([Circle((0, 0), 1), Circle((0, 0), 1)], "same shape"),
        ([UNIT, Polygon([(1, 1), (1, 0), (0, 0), (0, 1)])], "same shape"),
        ([UNIT, Circle((5, 5), 1e-9)], "too small"),
        ([Polygon([(0, 0), (1, 0), (1, 1), (3, 1 + 1e-11), (1, 1 + 2e-11), (0, 2)])], "no thickness"),
    ],
)
def test_degenerate_arrangements_are_refused(shapes, message):
    with pytest.raises(SceneError, match=message):
        Skeleton(shapes)


def test_a_self_crossing_polygon_gives_the_place():
    with pytest.raises(SceneError, match=r"crosses or touches itself at \(0.5, 0.5\)"):
        Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])


def test_grading_keeps_digits_far_below_rounding():
    lengths = Mesh(Skeleton([Box((5, 5), (6, 6))]), 0.5, grading=40).lengths
    assert np.sort(lengths)[:8] == pytest.approx(0.5 * 0.15**40, rel=1e-12, abs=0)
    assert lengths.sum() == pytest.approx(4)
