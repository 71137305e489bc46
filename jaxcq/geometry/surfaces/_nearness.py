"""Sample points on a mesh, and the distances of very many points from one."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import KDTree

from ._patches import Patches
from ._quadratics import Feet, Quadratics
from ._triangles import Triangles, loose_triangles

_NEIGHBOURS = 6  # triangles that are tried if the one with the nearest centre is not near enough


class Places(NamedTuple):
    """Places on triangles. One that several triangles share is listed once."""

    triangle: Int[np.ndarray, " distinct"]
    at: Float[np.ndarray, "distinct 3"]
    numbers: Int[np.ndarray, "triangle place"]  # in this list, of each triangle's places


def distinct_places(vertices: Int[np.ndarray, "triangle 3"], weights: Int[np.ndarray, "place 3"]) -> Places:
    """`weights` are barycentric coordinates times a common denominator. A place is known by its weighted vertices."""
    denominator = weights[0].sum()
    used, compact = np.unique(vertices, return_inverse=True)
    terms = np.where(weights > 0, compact.reshape(-1, 1, 3) * denominator + weights, 0)
    keys = np.ravel_multi_index(tuple(np.sort(terms).reshape(-1, 3).T), (len(used) * denominator + 1,) * 3)
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    triangle, place = np.divmod(first, len(weights))
    return Places(triangle, weights[place] / denominator, numbers.reshape(len(vertices), -1))


class Nearness:
    """Finds near points on flat or quadratic triangles, and searches thoroughly only where that matters."""

    def __init__(self, corners: Float[np.ndarray, "triangle 3 3"], bulge: Float[np.ndarray, "triangle 3 3"]) -> None:
        self.quadratics = Quadratics(corners, bulge)
        self._mesh: Triangles = loose_triangles(np.arange(3 * len(corners)).reshape(-1, 3), Patches.of(corners, bulge))
        self._centres = KDTree(self._mesh.centres)

    def candidates(self, points: Float[np.ndarray, "point 3"]) -> Int[np.ndarray, "point rank"]:
        """The few triangles whose centres are nearest."""
        ranks = np.arange(min(_NEIGHBOURS, len(self._mesh))) + 1
        return np.asarray(self._centres.query(points, ranks)[1])

    def guess(self, points: Float[np.ndarray, "point 3"]) -> Feet:
        """Nearly always the nearest points."""
        feet = self.quadratics.feet(self._centres.query(points)[1], points)
        self._try_neighbours(feet, points, np.flatnonzero(feet.at.min(axis=1) <= 0))
        return feet

    def feet(self, points: Float[np.ndarray, "point 3"], enough: Float[np.ndarray, " triangle"]) -> Feet:
        """The nearest points, or any that are within the distance which is `enough` for their triangle."""
        feet = self.quadratics.feet(self._centres.query(points)[1], points)
        for remedy in (self._try_neighbours, self.search):
            remedy(feet, points, np.flatnonzero(feet.distance > enough[feet.triangle]))
        return feet

    def search(self, feet: Feet, points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, " row"]) -> None:
        """Make some of the feet the nearest of all."""
        for point, triangle in self._mesh.tree.within(points[rows], feet.distance[rows]) if len(rows) else ():
            self._try(feet, points, rows[point], triangle)

    def _try_neighbours(self, feet: Feet, points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, " row"]) -> None:
        others = self.candidates(points[rows])[:, 1:]
        self._try(feet, points, rows.repeat(others.shape[1]), others.ravel())

    def _try(
        self,
        feet: Feet,
        points: Float[np.ndarray, "point 3"],
        point: Int[np.ndarray, " pair"],
        triangle: Int[np.ndarray, " pair"],
    ) -> None:
        tried = self.quadratics.feet(triangle, points[point])
        best = least_of_each(point, tried.distance)
        feet.improve(point[best], tried.take(best))


def least_of_each(group: Int[np.ndarray, " item"], values: Float[np.ndarray, " item"]) -> Int[np.ndarray, " _group"]:
    """The first item of least value in each group. The items of a group are consecutive."""
    starts = np.flatnonzero(np.diff(group, prepend=-1))
    least = np.minimum.reduceat(values, starts).repeat(np.diff(starts, append=len(group)))
    attaining = np.flatnonzero(values == least)
    return attaining[np.diff(group[attaining], prepend=-1) != 0]
