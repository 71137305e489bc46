"""Boxes around triangles or lines, and around clusters of them, to find those near a point, a ray or each other.

Each box is turned to lie along its longest member, so it stays tight around slender triangles in any direction.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..common import Hierarchy, Pairs
from ._proximity import norm, unit

_ROUNDING = 64 * np.finfo(float).eps


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("nij,nj->ni", matrices, vectors)


class Boxes(NamedTuple):
    axes: np.ndarray  # (box, axis, 3), orthonormal
    middle: np.ndarray  # (box, axis): the centre, in the box's own axes
    half: np.ndarray  # (box, axis)

    def take(self, index: np.ndarray) -> "Boxes":
        return Boxes(*(values.take(index, axis=0) for values in self))

    def distance(self, points: np.ndarray) -> np.ndarray:
        return norm(np.maximum(np.abs(_apply(self.axes, points) - self.middle) - self.half, 0))

    def near(self, others: "Boxes", margin: float) -> np.ndarray:
        """False where an axis of either box parts the two by more than `margin`."""
        turn = self.axes @ others.axes.swapaxes(1, 2)
        found = np.ones(len(turn), bool)
        for own, other, into_own in ((self, others, turn), (others, self, turn.swapaxes(1, 2))):
            apart = np.abs(_apply(into_own, other.middle) - own.middle)
            found &= np.all(apart <= own.half + _apply(np.abs(into_own), other.half) + margin, axis=1)
        return found

    def hit(self, origins: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """Whether the ray from each origin meets its box."""
        ahead, speed = self.middle - _apply(self.axes, origins), self.axes @ direction
        ahead, speed = np.where(speed < 0, -ahead, ahead), np.maximum(np.abs(speed), 1e-100)
        enters, leaves = ((ahead - self.half) / speed).max(axis=1), ((ahead + self.half) / speed).min(axis=1)
        return leaves >= np.maximum(enters, 0)


def _own_axes(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Axes along each item's longest side, across it and normal to it, and that side's length. Any will do for a
    point, and any second one for a segment."""
    sides, rows = np.roll(corners, -1, axis=1) - corners, np.arange(len(corners))
    longest = norm(sides).argmax(axis=1)
    length = norm(sides[rows, longest])
    along = np.where(length[:, None] > 0, unit(sides[rows, longest]), [1.0, 0.0, 0.0])
    normal = np.cross(along, sides[rows, longest - 1])
    arbitrary = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    across = unit(np.cross(np.where((norm(normal) > 1e-12 * length)[:, None], normal, arbitrary), along))
    return np.stack([along, across, np.cross(along, across)], axis=1), length


def _extents(corners: np.ndarray, axes: np.ndarray, reach: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest coordinates (item, axis) of each item, widened by its reach and by rounding."""
    local = (corners @ axes.swapaxes(1, 2)).swapaxes(0, 1).copy()
    margin = np.reshape(reach + _ROUNDING * np.abs(corners).max(initial=0), (-1, 1))
    return local.min(axis=0) - margin, local.max(axis=0) + margin


def boxes_around(corners: np.ndarray) -> Boxes:
    """One for each item (item, corner, 3)."""
    axes = _own_axes(corners)[0]
    low, high = _extents(corners, axes, 0.0)
    return Boxes(axes, (low + high) / 2, (high - low) / 2)


class BoxTree:
    """Each item lies within its `reach` of the hull of its `corners` (item, corner, 3). Items are clustered by
    their `places`, by default their middles."""

    def __init__(self, corners: np.ndarray, reach: np.ndarray | float = 0.0, places: np.ndarray | None = None) -> None:
        own_axes, length = _own_axes(corners)
        self.clusters = clusters = Hierarchy(corners.mean(axis=1) if places is None else places, length)
        self.boxes: list[Boxes] = []  # for each level
        for level, longest in enumerate(clusters.leaders):
            axes = own_axes[longest]
            low, high = _extents(corners, axes[clusters.cluster_of(level)], reach)
            low, high = clusters.reduce(np.minimum, low, level), clusters.reduce(np.maximum, high, level)
            self.boxes.append(Boxes(axes, (low + high) / 2, (high - low) / 2))

    def within(self, points: np.ndarray, distance: np.ndarray) -> Iterator[Pairs]:
        """Pairs of a point and an item, among them all that are no farther apart than that point's `distance`."""

        def matters(level: int, point: np.ndarray, cluster: np.ndarray) -> np.ndarray:
            return self.boxes[level].take(cluster).distance(points[point]) <= distance[point] * (1 + 1e-9)

        return self.clusters.search(len(points), matters)

    def along(self, origins: np.ndarray, direction: np.ndarray) -> Iterator[Pairs]:
        """Pairs of a ray and an item, among them all that meet."""

        def matters(level: int, ray: np.ndarray, cluster: np.ndarray) -> np.ndarray:
            return self.boxes[level].take(cluster).hit(origins[ray], direction)

        return self.clusters.search(len(origins), matters)

    def beside(self, others: Boxes, margin: float) -> Iterator[Pairs]:
        """Pairs of another box and an item, among them all that are within `margin` of each other."""

        def matters(level: int, other: np.ndarray, cluster: np.ndarray) -> np.ndarray:
            return self.boxes[level].take(cluster).near(others.take(other), margin)

        return self.clusters.search(len(others.axes), matters)

    def pairs(self, margin: float, family: np.ndarray) -> Iterator[Pairs]:
        """Pairs of items of different families, among them all that are within `margin` of each other."""
        families = self.clusters.ranges(family)

        def matters(level: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
            (low, high), boxes = families[level], self.boxes[level]
            differ = np.minimum(low[first], low[second]) < np.maximum(high[first], high[second])
            return differ & boxes.take(first).near(boxes.take(second), margin)

        return self.clusters.pairs(matters)
