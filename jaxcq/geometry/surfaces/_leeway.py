"""How far each triangle of a scan may move: less than is allowed, where another surface or a point is near."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ..common import Indices
from ._box_tree import BoxTree
from ._nearness import Nearness
from ._proximity import dot, flat_normals, norm, unit
from ._scan import facet_kinks
from ._triangles import Triangles, loose_triangles

LARGEST_SHARE = 0.25  # of a clearance; two surfaces that both move by this much are still well apart
_LEAST_LEEWAY = 100  # snap distances
_FACING = 0.8  # the least cosine between a triangle's normal and the way to a surface that faces it
_UNSEEN_SHARE = 1 / 16  # of a kink times its triangle's height: by so much a fit may stray between samples
_PROBES = 4  # on each side of a triangle; each finds a nearer surface than the last


class Allowance(NamedTuple):
    """What a fit may do."""

    distance: Float[np.ndarray, " triangle"]  # by which each may move; 0 keeps it as it is
    gap_share: Float[np.ndarray, " triangle"]  # nor by more than this share of its distance from another surface
    point_share: Float[np.ndarray, " triangle"]  # or this share of its distance from the points
    points: Float[np.ndarray, "point 3"]


def leeway_of(mesh: Triangles, allowance: Allowance, snap: float) -> Float[np.ndarray, " triangle"]:
    """The least of the allowance's three limits, with room for what samples of the distance may miss."""
    is_free = allowance.distance > 0
    free = _some(mesh, is_free)
    distance = allowance.distance[is_free]
    gap_share = np.minimum(allowance.gap_share[is_free], LARGEST_SHARE)
    point_share = np.minimum(allowance.point_share[is_free], LARGEST_SHARE)

    gaps = _to_facing_triangles(free, distance / gap_share)
    if not is_free.all():
        gaps = np.minimum(gaps, _to_others(free, _some(mesh, ~is_free), gaps.max()))
    to_points = _to_points(free, allowance.points, distance / point_share)

    leeway = np.zeros(len(mesh))
    leeway[is_free] = np.minimum(gap_share * gaps, point_share * to_points)
    roughness = np.max(facet_kinks(mesh) * 2 * mesh.area[:, None] / mesh.sides, axis=1)
    leeway = np.minimum(leeway, allowance.distance - _UNSEEN_SHARE * roughness)
    return np.where(leeway > _LEAST_LEEWAY * snap, leeway, 0)


def _some(mesh: Triangles, is_chosen: Bool[np.ndarray, " triangle"]) -> Triangles:
    return loose_triangles(mesh.vertices[is_chosen], mesh.patches.take(is_chosen))


def _to_facing_triangles(mesh: Triangles, reach: Float[np.ndarray, " triangle"]) -> Float[np.ndarray, " triangle"]:
    """The width of the gap, or the thickness of the wall, at each triangle; or its `reach`, if that is less.

    A surface across a gap is nearer than the triangle itself to a probe on its normal, at half of any greater width.
    """
    nearness = Nearness(mesh.corners, mesh.patches.bulge)
    normals = unit(flat_normals(mesh.corners))
    gaps = reach.copy()
    for direction in (normals, -normals):
        rows = np.arange(len(mesh))
        for _ in range(_PROBES):
            candidates = nearness.candidates(mesh.centres[rows] + gaps[rows, None] / 2 * direction[rows])
            own, other = rows.repeat(candidates.shape[1]), candidates.ravel()
            across = nearness.quadratics.feet(other, mesh.centres[own]).x - mesh.centres[own]
            width = norm(across)
            faces = (other != own) & (dot(across, direction[own]) > _FACING * width) & (width < gaps[own])
            np.minimum.at(gaps, np.append(own[faces], other[faces]), np.tile(width[faces], 2))
            rows = np.unique(own[faces])
    return gaps


def _to_others(mesh: Triangles, others: Triangles, reach: float) -> Float[np.ndarray, " triangle"]:
    """From the corners and the centre of each triangle. It is infinite beyond the `reach`."""
    points = np.concatenate([mesh.corners, mesh.centres[:, None]], axis=1)
    near = others.near(points.reshape(-1, 3), limit=reach)
    found = np.full(len(mesh), np.inf)
    np.minimum.at(found, near.point // points.shape[1], near.distance)
    return found


def _to_points(
    mesh: Triangles, points: Float[np.ndarray, "point 3"], reach: Float[np.ndarray, " triangle"]
) -> Float[np.ndarray, " triangle"]:
    """From each triangle to the nearest point, or its `reach`. The tree finds largest values, so these are negated."""
    tree = BoxTree(points[:, None])

    def value(triangle: Indices, point: Indices) -> Float[np.ndarray, " pair"]:
        return mesh.sagitta[triangle] - mesh.to_chords(points[point], triangle)

    def bound(level: int, triangle: Indices, cluster: Indices) -> Float[np.ndarray, " pair"]:
        radius = mesh.radii[triangle] + 2 * mesh.sagitta[triangle]
        return radius - tree.boxes[level].take(cluster).distance(mesh.centres[triangle])

    return -tree.clusters.largest(value, bound, -reach)
