"""Whether points lie inside closed surfaces of flat triangles, by counting the crossings of a ray."""

import numpy as np

from ._proximity import dot, norm, unit
from ._triangles import Triangles

_DIRECTIONS = unit(np.sqrt([[2, 3, 5], [13, 7, 11], [19, 29, 17]]) * [[1, 1, 1], [-1, 1, -1], [1, -1, -1]])
_GRAZING = 1e-13  # of a triangle's distance: rounding could put a ray this close to a side on either triangle


def crosses_oddly(
    mesh: Triangles, points: np.ndarray, shells: tuple[np.ndarray, np.ndarray] | None = None
) -> np.ndarray:
    """Whether a ray from each point crosses the triangles' chords an odd number of times.

    `shells` labels the points and the triangles; a ray then ignores those with its own label. A ray that grazes a side
    is cast again in another direction. All of them do so only from a point on the surface, where any answer will do.
    """
    odd, pending = np.zeros(len(points), bool), np.arange(len(points))
    for direction in _DIRECTIONS:
        crossings, doubtful = np.zeros(len(pending), int), np.zeros(len(pending), bool)
        for ray, triangle in mesh.tree.along(points[pending], direction):
            if shells is not None:
                foreign = shells[0][pending[ray]] != shells[1][triangle]
                ray, triangle = ray[foreign], triangle[foreign]
            through, grazes = _meet(mesh.corners[triangle], points[pending[ray]], direction)
            np.add.at(crossings, ray[through], 1)
            doubtful[ray[grazes]] = True
        odd[pending] = crossings % 2 == 1
        pending = pending[doubtful]
    return odd


def _meet(corners: np.ndarray, origins: np.ndarray, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Whether each ray passes through its triangle, and whether it grazes a side."""
    offsets, sides = corners - origins[:, None], np.roll(corners, -1, axis=1) - corners
    turns = np.cross(offsets, sides) @ direction  # of one sign for all sides, if the line passes inside them
    noise = _GRAZING * norm(offsets).max(axis=1, keepdims=True) * norm(sides)
    ahead = dot(offsets[:, 0], np.cross(sides[:, 0], sides[:, 1])) * turns[:, 0] > 0
    misses = np.any(turns > noise, axis=1) & np.any(turns < -noise, axis=1)
    inside = np.all(turns > 0, axis=1) | np.all(turns < 0, axis=1)
    return inside & ahead, ~misses & np.any(np.abs(turns) <= noise, axis=1)
