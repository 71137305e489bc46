"""Whether points lie inside closed surfaces, by counting the crossings of a ray."""

import numpy as np
from jaxtyping import Bool, Float, Int

from ._barycentric import CORNERS
from ._proximity import dot, norm, side_vectors, unit
from ._triangles import Triangles, bounding_box, loose_triangles

# Irrational, so that they are unlikely to lie in a face of a given surface.
_DIRECTIONS = unit(np.sqrt([[2, 3, 5], [13, 7, 11], [19, 29, 17]]) * [[1, 1, 1], [-1, 1, -1], [1, -1, -1]])
_GRAZING = 1e-13  # of a triangle's distance: rounding could put a ray this close to a side on either triangle
_EQUALLY_NEAR = 1e-6  # of the depth within which the normals decide


def encloses(mesh: Triangles, points: Float[np.ndarray, "point 3"]) -> Bool[np.ndarray, " point"]:
    """Whether each point is inside a closed surface. Between a curved triangle and its chord the normal decides."""
    inside = np.zeros(len(points), bool)
    low, high = bounding_box(mesh)
    boxed = np.flatnonzero(np.all((points >= low) & (points <= high), axis=1))
    if not len(boxed):
        return inside
    inside[boxed] = crosses_oddly(mesh, points[boxed])
    depth = 2 * mesh.sagitta.max()
    if depth:
        nearest = mesh.near(points[boxed], slack=_EQUALLY_NEAR * depth, limit=depth)
        point = boxed[nearest.point]
        chart = mesh.patches.take(nearest.triangle).chart(nearest.foot.T[..., None])
        height = dot(points[point] - chart.x[..., 0].T, unit(chart.normal[..., 0].T))
        total_height = np.bincount(point, height, len(points))  # beside an edge several triangles are nearest
        inside[point] = total_height[point] < 0
    return inside


def regions_at(mesh: Triangles, points: Float[np.ndarray, "point 3"]) -> Int[np.ndarray, " point"]:
    """The region of each point, by the triangles alone: the one whose boundary encloses it, or else 0."""
    found = np.zeros(len(points), int)
    for region in np.setdiff1d(mesh.regions, 0):
        signs = mesh.signs(region)
        own = np.flatnonzero(signs)
        outwards = np.where(signs[own, None] > 0, [0, 1, 2], [0, 2, 1])
        vertices = np.take_along_axis(mesh.vertices[own], outwards, axis=1)
        found[encloses(loose_triangles(vertices, mesh.patches.take(own).parts(CORNERS[outwards])), points)] = region
    return found


def crosses_oddly(
    mesh: Triangles,
    points: Float[np.ndarray, "point 3"],
    shells: tuple[Int[np.ndarray, " point"], Int[np.ndarray, " triangle"]] | None = None,
) -> Bool[np.ndarray, " point"]:
    """Whether a ray from each point crosses the triangles' chords an odd number of times.

    `shells` labels the points and the triangles; a ray then ignores those with its own label. A ray that grazes a side
    is cast again in another direction. All of them do so only from a point on the surface, where any answer will do.
    """
    odd = np.zeros(len(points), bool)
    pending = np.arange(len(points))
    for direction in _DIRECTIONS:
        crossings = np.zeros(len(pending), int)
        doubtful = np.zeros(len(pending), bool)
        for ray, triangle in mesh.tree.along(points[pending], direction):
            if shells is not None:
                point_shell, triangle_shell = shells
                foreign = point_shell[pending[ray]] != triangle_shell[triangle]
                ray, triangle = ray[foreign], triangle[foreign]
            through, grazes = _meet(mesh.corners[triangle], points[pending[ray]], direction)
            np.add.at(crossings, ray[through], 1)
            doubtful[ray[grazes]] = True
        odd[pending] = crossings % 2 == 1
        pending = pending[doubtful]
    return odd


def _meet(
    corners: Float[np.ndarray, "pair 3 3"], origins: Float[np.ndarray, "pair 3"], direction: Float[np.ndarray, " 3"]
) -> tuple[Bool[np.ndarray, " pair"], Bool[np.ndarray, " pair"]]:
    """Whether each ray passes through its triangle, and whether it grazes a side.

    Its line passes inside if `((corner - origin) x side) . direction` has one sign for all three sides.
    """
    offsets = corners - origins[:, None]
    sides = side_vectors(corners)
    turns = np.cross(offsets, sides) @ direction
    inside = np.all(turns > 0, axis=1) | np.all(turns < 0, axis=1)
    normal = np.cross(sides[:, 0], sides[:, 1])
    ahead = dot(offsets[:, 0], normal) * turns[:, 0] > 0
    noise = _GRAZING * norm(offsets).max(axis=1, keepdims=True) * norm(sides)
    clearly_misses = np.any(turns > noise, axis=1) & np.any(turns < -noise, axis=1)
    grazes = ~clearly_misses & np.any(np.abs(turns) <= noise, axis=1)
    return inside & ahead, grazes
