"""Whose outline each interface is. That of an inclusion is its own alone, but regions that touch share theirs."""

from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int

from .._support import components
from ..geometry import OpenShape, boundary_of, is_closed, lie_inside
from ._layout import Layout

_WITNESSES = 5  # points of a region, which all lie in another's shape if it is nested there
_DEPTH = 1e-3  # of those points, in spacings of the boundary's samples


class Outlines:
    """It holds for all scenes in which the regions nest and touch as in this layout."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._nested: dict[int, Bool[np.ndarray, " region"]] = {}

    def bound(self, region: int, sides: Int[np.ndarray, "part 2"]) -> Bool[np.ndarray, " part"]:
        """Which of the interfaces between these pairs of regions lie on one region's outline."""
        if self._layout.is_unbounded[region]:
            return np.asarray(self._layout.is_unbounded[sides].all(axis=1) & np.any(sides == region, axis=1))
        first, second = self.nested_in(region)[sides].T
        return np.asarray(first != second)

    def nested_in(self, region: int) -> Bool[np.ndarray, " region"]:
        """The regions that lie in a closed shape, with its own."""
        if region not in self._nested:
            shape, points = self._layout.parts.regions[region - 1].shape, self._witnesses
            is_inside = lie_inside(shape, points.reshape(-1, points.shape[2])).reshape(points.shape[:2]).all(axis=1)
            is_nested = np.append(False, is_inside) & ~self._layout.is_unbounded
            self._nested[region] = is_nested | (np.arange(len(is_nested)) == region)
        return self._nested[region]

    @cached_property
    def bodies(self) -> Int[np.ndarray, " region"]:
        """A label for each region, which is the same for closed ones whose outlines touch."""
        interfaces, regions = self._layout.interfaces, self._layout.parts.regions
        closed = np.flatnonzero([False, *(is_closed(region.shape) for region in regions)])
        links = [np.zeros((0, 2), int)]
        if len(closed) > 1:
            owns = np.array([self.bound(region, interfaces.regions) for region in closed.tolist()])
            for star in interfaces.stars:
                meeting = closed[owns[:, star.parts].any(axis=1)]
                links.append(np.column_stack([meeting[:-1], meeting[1:]]))
        return components(interfaces.region_count, *np.vstack(links).T)

    @cached_property
    def _witnesses(self) -> Float[np.ndarray, "region-1 witness dimension"]:
        found = np.zeros((len(self._layout.parts.regions), _WITNESSES, self._layout.parts.dimension))
        for points, region in zip(found, self._layout.parts.regions, strict=True):
            if isinstance(region.shape, OpenShape):
                points[:] = region.shape._middle
            elif is_closed(region.shape):
                samples = boundary_of(region.shape)
                some = np.linspace(0, len(samples.points) - 1, _WITNESSES + 2).astype(int)[1:-1]
                points[:] = samples.points[some] - _DEPTH * samples.spacing * samples.normals[some]
        return found
