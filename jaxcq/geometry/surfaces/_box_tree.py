"""Boxes around triangles or lines, and around clusters of them, to find those near a point, a ray or each other.

Each box is turned to lie along its longest member, so it stays tight around slender triangles in any direction.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..common import Hierarchy, Indices, PairMask, Pairs
from ._proximity import SLACK, norm, side_vectors, unit

_ROUNDING = 64 * np.finfo(float).eps
_SLOWEST = 1e-100  # the speed that is given to a ray along an axis to which it is perpendicular
_NO_WIDTH = 1e-12  # of an item's length

_Corners = Float[np.ndarray, "item corner 3"]


def _apply(matrices: Float[np.ndarray, "box 3 3"], vectors: Float[np.ndarray, "box 3"]) -> Float[np.ndarray, "box 3"]:
    return np.einsum("nij,nj->ni", matrices, vectors)


class Boxes(NamedTuple):
    """The methods pair each box with the point, box or ray of the same index."""

    axes: Float[np.ndarray, "box axis 3"]  # orthonormal
    middle: Float[np.ndarray, "box axis"]  # the centre, in the box's own axes
    half: Float[np.ndarray, "box axis"]  # the half-widths

    @classmethod
    def between(
        cls,
        axes: Float[np.ndarray, "box axis 3"],
        low: Float[np.ndarray, "box axis"],
        high: Float[np.ndarray, "box axis"],
    ) -> "Boxes":
        return cls(axes, middle=(low + high) / 2, half=(high - low) / 2)

    def take(self, index: Int[np.ndarray, " chosen"]) -> "Boxes":
        return Boxes(*(values.take(index, axis=0) for values in self))

    def distance(self, points: Float[np.ndarray, "box 3"]) -> Float[np.ndarray, " box"]:
        """The length of `max(|axes point - middle| - half, 0)`, which is taken axis by axis."""
        excess = np.abs(_apply(self.axes, points) - self.middle) - self.half
        return norm(np.maximum(excess, 0))

    def near(self, others: "Boxes", margin: float) -> Bool[np.ndarray, " box"]:
        """False where an axis of either box parts the two by more than `margin`."""
        rotation = self.axes @ others.axes.swapaxes(1, 2)
        found = np.ones(len(rotation), bool)
        for own, other, into_own in ((self, others, rotation), (others, self, rotation.swapaxes(1, 2))):
            apart = np.abs(_apply(into_own, other.middle) - own.middle)
            other_half = _apply(np.abs(into_own), other.half)
            found &= np.all(apart <= own.half + other_half + margin, axis=1)
        return found

    def hit(self, origins: Float[np.ndarray, "box 3"], direction: Float[np.ndarray, " 3"]) -> Bool[np.ndarray, " box"]:
        """Whether the ray from each origin meets its box: it must at some time be between all three pairs of faces."""
        velocity = self.axes @ direction
        to_middle = self.middle - _apply(self.axes, origins)
        ahead = np.where(velocity < 0, -to_middle, to_middle)
        speed = np.maximum(np.abs(velocity), _SLOWEST)
        enters = ((ahead - self.half) / speed).max(axis=1)
        leaves = ((ahead + self.half) / speed).min(axis=1)
        return leaves >= np.maximum(enters, 0)


def _own_axes(corners: _Corners) -> tuple[Float[np.ndarray, "item axis 3"], Float[np.ndarray, " item"]]:
    """Axes along each item's longest side, across it and normal to it, and that side's length.

    A point may have any axes, and a segment any second one.
    """
    sides = side_vectors(corners)
    rows = np.arange(len(corners))
    longest = norm(sides).argmax(axis=1)
    length = norm(sides[rows, longest])
    along = np.where(length[:, None] > 0, unit(sides[rows, longest]), [1.0, 0.0, 0.0])
    normal = np.cross(along, sides[rows, longest - 1])
    has_width = norm(normal) > _NO_WIDTH * length
    arbitrary = np.cross(along, np.eye(3)[np.abs(along).argmin(axis=1)])
    normal = np.where(has_width[:, None], normal, arbitrary)
    across = unit(np.cross(normal, along))
    return np.stack([along, across, np.cross(along, across)], axis=1), length


def _extents(
    corners: _Corners, axes: Float[np.ndarray, "item axis 3"], reach: Float[np.ndarray, " item"] | float
) -> tuple[Float[np.ndarray, "item axis"], Float[np.ndarray, "item axis"]]:
    """The lowest and the highest coordinates of each item, widened by its reach and by rounding."""
    local = (corners @ axes.swapaxes(1, 2)).swapaxes(0, 1).copy()  # the leading axis is the quickest to reduce
    margin = np.reshape(reach + _ROUNDING * np.abs(corners).max(initial=0), (-1, 1))
    return local.min(axis=0) - margin, local.max(axis=0) + margin


def boxes_around(corners: _Corners) -> Boxes:
    """One for each item."""
    axes, _ = _own_axes(corners)
    return Boxes.between(axes, *_extents(corners, axes, 0.0))


class BoxTree:
    """Each item lies within its `reach` of the hull of its `corners`.

    Items are clustered by their `places`, by default their middles.
    """

    def __init__(
        self,
        corners: _Corners,
        reach: Float[np.ndarray, " item"] | float = 0.0,
        places: Float[np.ndarray, "item 3"] | None = None,
    ) -> None:
        own_axes, length = _own_axes(corners)
        if places is None:
            places = corners.mean(axis=1)
        self.clusters = Hierarchy(places, length)
        self.boxes: list[Boxes] = []  # for each level
        for level, longest in enumerate(self.clusters.leaders):
            axes = own_axes[longest]
            low, high = _extents(corners, axes[self.clusters.cluster_of(level)], reach)
            low = self.clusters.reduce(np.minimum, low, level)
            high = self.clusters.reduce(np.maximum, high, level)
            self.boxes.append(Boxes.between(axes, low, high))

    def within(self, points: Float[np.ndarray, "point 3"], distance: Float[np.ndarray, " point"]) -> Iterator[Pairs]:
        """Pairs of a point and an item, among them all that are no farther apart than that point's `distance`."""

        def matters(level: int, point: Indices, cluster: Indices) -> PairMask:
            return self.boxes[level].take(cluster).distance(points[point]) <= distance[point] * SLACK

        return self.clusters.search(len(points), matters)

    def along(self, origins: Float[np.ndarray, "ray 3"], direction: Float[np.ndarray, " 3"]) -> Iterator[Pairs]:
        """Pairs of a ray and an item, among them all that meet."""

        def matters(level: int, ray: Indices, cluster: Indices) -> PairMask:
            return self.boxes[level].take(cluster).hit(origins[ray], direction)

        return self.clusters.search(len(origins), matters)

    def beside(self, others: Boxes, margin: float) -> Iterator[Pairs]:
        """Pairs of another box and an item, among them all that are within `margin` of each other."""

        def matters(level: int, other: Indices, cluster: Indices) -> PairMask:
            return self.boxes[level].take(cluster).near(others.take(other), margin)

        return self.clusters.search(len(others.axes), matters)

    def pairs(self, margin: float, family: Int[np.ndarray, " item"]) -> Iterator[Pairs]:
        """Pairs of items of different families, among them all that are within `margin` of each other."""
        families = self.clusters.ranges(family)

        def matters(level: int, first: Indices, second: Indices) -> PairMask:
            low, high = families[level]
            families_differ = np.minimum(low[first], low[second]) < np.maximum(high[first], high[second])
            boxes = self.boxes[level]
            return families_differ & boxes.take(first).near(boxes.take(second), margin)

        return self.clusters.pairs(matters)
