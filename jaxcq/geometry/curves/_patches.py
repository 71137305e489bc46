"""The outlines of the patches of a segmented image, which may be smoothed.

The boundaries are chains of the pixels' sides, which end where three patches meet. Each chain is smoothed once, so the
two patches beside it still fit. The work is done in pixels, with `x` along a row and `y` down a column.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from jaxtyping import Float, Int
from scipy import ndimage

from ..._support import MOST_REGIONS, SceneError, check
from ..common import Box, place
from ._outline import Outline
from ._polygons import Polygon
from ._steps import Spline

Line = Float[np.ndarray, "point 2"]

_KNOT_SPACING = 3.0  # widths of the smoothing
_FEWEST_KNOTS = 6  # of a closed chain
_SHORTEST_CHAIN = 8.0  # widths; a shorter one is smoothed less


class Patch(NamedTuple):
    label: int
    shape: Polygon | Outline


def patches_of(labels: Int[np.ndarray, "row column"], box: Box, smoothing: float) -> list[Patch]:
    """In the order of their first pixels, row by row from the top. Pixels that share a side belong together."""
    numbers = _patch_numbers(labels)
    tracer = _Tracer(numbers, box, smoothing)
    areas = [_area(numbers[window] == k, window) for k, window in enumerate(ndimage.find_objects(numbers + 1))]
    shapes = [tracer.shape(area) for area in areas]
    tracer.require_no_crossing()
    first_pixels = np.unique(numbers, return_index=True)[1]
    return list(map(Patch, labels.ravel()[first_pixels].tolist(), shapes))


def _patch_numbers(labels: Int[np.ndarray, "row column"]) -> Int[np.ndarray, "row column"]:
    distinct = np.unique(labels)
    remedy = "Segment the image into fewer materials, and remove its specks."
    check.at_most("different materials in the image", len(distinct), MOST_REGIONS, remedy)
    numbers, count = np.zeros(labels.shape, int), 0
    for label in distinct:
        own, found = ndimage.label(labels == label)
        numbers += np.where(own > 0, own - 1 + count, 0)
        count += found
    check.at_most("patches in the image", count, MOST_REGIONS, remedy)
    return np.argsort(np.argsort(np.unique(numbers, return_index=True)[1]))[numbers]


def _area(is_own: np.ndarray, window: tuple[slice, slice]) -> shapely.Polygon:
    """The union of each row's runs of pixels."""
    row, column = np.nonzero(np.diff(is_own, axis=1, prepend=False, append=False))
    top, x = row[::2] + window[0].start, column + window[1].start
    area = shapely.union_all(shapely.box(x[::2], top, x[1::2], top + 1))
    assert isinstance(area, shapely.Polygon)
    return area


class _Tracer:
    def __init__(self, numbers: Int[np.ndarray, "row column"], box: Box, smoothing: float) -> None:
        self._smoothing, self._size = smoothing, np.array(numbers.shape[::-1])
        self._origin = np.array([box.min[0], box.max[1]])
        self._pixel = (np.array([box.max[0], box.min[1]]) - self._origin) / self._size
        padded = np.pad(numbers, 1, constant_values=-1)
        around = np.stack([padded[:-1, :-1], padded[:-1, 1:], padded[1:, 1:], padded[1:, :-1]])
        self._is_junction = np.asarray(np.sum(around != np.roll(around, 1, axis=0), axis=0) > 2)
        self._is_junction[:: numbers.shape[0], :: numbers.shape[1]] = True  # the corners of the image
        self._smoothed: dict[bytes, Line] = {}

    def shape(self, area: shapely.Polygon) -> Polygon | Outline:
        rings = [area.exterior, *area.interiors]
        if not self._smoothing:
            outer, *holes = (self._placed(_corners(np.array(ring.coords)[:-1])) for ring in rings)
            return Polygon(outer, tuple(holes))
        return Outline(
            *(list(self._steps(np.rint(ring.segmentize(1.0 + 1e-9).coords).astype(int)[:-1])) for ring in rings)
        )

    def require_no_crossing(self) -> None:
        lines = [shapely.LineString(line) for line in self._smoothed.values()]
        first, second = shapely.STRtree(lines).query(lines, predicate="crosses") if lines else ((), ())
        faults = [lines[a].intersection(lines[b]) for a, b in zip(first, second, strict=True)]
        for fault in [*faults, *(line for line in lines if not line.is_simple)]:
            where = self._origin + self._pixel * fault.representative_point().coords[0]
            raise SceneError(f"Smoothing makes outlines cross near {place(where)}. Give a smaller 'smooth'.")

    def _steps(self, ring: Int[np.ndarray, "point 2"]) -> Iterator[object]:
        junctions = np.flatnonzero(self._is_junction[ring[:, 1], ring[:, 0]])
        if not len(junctions):
            ring = np.roll(ring, -np.lexsort(ring.T)[0], axis=0)
            yield Spline(self._placed(self._chain(np.vstack([ring, ring[:1]]), is_free=True)[:-1]))
            return
        ring, junctions = np.roll(ring, -junctions[0], axis=0), junctions - junctions[0]
        ring = np.vstack([ring, ring[:1]])
        yield self._placed(ring[:1])[0]
        for first, last in zip(junctions, [*junctions[1:], len(ring) - 1], strict=True):
            knots = self._placed(self._chain(ring[first : last + 1], is_free=False))[1:]
            if len(junctions) == 1:  # a lone spline would close smoothly, so it is drawn in two
                yield Spline(knots[: len(knots) // 2])
                knots = knots[len(knots) // 2 :]
            yield knots[0] if len(knots) == 1 else Spline(knots)

    def _chain(self, points: Int[np.ndarray, "point 2"], is_free: bool) -> Line:
        """The knots of its spline, which do not depend on its direction."""
        if points.tolist() > points[::-1].tolist():
            return self._chain(points[::-1], is_free)[::-1]
        key = points.tobytes()
        if key not in self._smoothed:
            is_straight = np.ptp(points, axis=0).min() == 0
            self._smoothed[key] = points[[0, -1]] * 1.0 if is_straight else _knots(points, self._smoothing, is_free)
        return self._smoothed[key]

    def _placed(
        self, points: Float[np.ndarray, "point 2"] | Int[np.ndarray, "point 2"]
    ) -> tuple[tuple[float, ...], ...]:
        return tuple(map(tuple, (self._origin + self._pixel * points).tolist()))


def _corners(ring: Line) -> Line:
    before, after = ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring
    return ring[before[:, 0] * after[:, 1] != before[:, 1] * after[:, 0]]


def _knots(points: Int[np.ndarray, "point 2"], width: float, is_free: bool) -> Line:
    """The middles of the sides, under the filter `2 G - G^2` for a Gaussian `G`, which hardly shrinks a curve.

    Unless it `is_free`, the chain keeps its ends: it is continued by its reflection through them.
    """
    sides, middles = len(points) - 1, (points[:-1] + points[1:]) / 2
    width = min(width, sides / _SHORTEST_CHAIN)
    chord = points[0] + np.outer((np.arange(sides) + 0.5) / sides, points[-1] - points[0])
    periodic = middles if is_free else np.vstack([middles - chord, (chord - middles)[::-1]])
    once = ndimage.gaussian_filter1d(periodic, width, axis=0, mode="wrap")
    smooth = (2 * once - ndimage.gaussian_filter1d(once, width, axis=0, mode="wrap"))[:sides] + (
        0 if is_free else chord
    )

    is_closed = np.array_equal(points[0], points[-1])
    line = np.vstack([smooth, smooth[:1]] if is_free else [points[:1], smooth, points[-1:]])
    lengths = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    count = max(_FEWEST_KNOTS if is_closed else 2, round(lengths[-1] / (_KNOT_SPACING * max(width, 0.5))))
    along = np.linspace(0, lengths[-1], count + 1)
    return np.stack([np.interp(along, lengths, coordinate) for coordinate in line.T], axis=1)
