"""Make flat triangles of different solids conform where the solids touch."""

from typing import NamedTuple

import numpy as np
import shapely
from jaxtyping import Bool, Float, Int

from ..._support import groups, merge_points
from ..common import Pairs, gathered
from ._box_tree import BoxTree, boxes_around
from ._patches import Patches
from ._proximity import along_segment, dot, flat_normals, norm, side_vectors, unit
from ._triangles import loose_triangles

_CLEARLY = 4  # snap distances


class Faces(NamedTuple):
    """The flat triangles of several solids."""

    points: Float[np.ndarray, "point 3"]
    vertices: Int[np.ndarray, "face 3"]
    owner: Int[np.ndarray, " face"]

    def corners(self) -> Float[np.ndarray, "face corner 3"]:
        return self.points[self.vertices]


def conform(faces: Faces, snap: float) -> Faces:
    """Where two solids share an area, give each the same triangles there. The given points keep their numbers."""
    while True:
        faces = _cut_at_vertices(faces, snap)
        in_plane = _mismatched_plane(faces, snap)
        if in_plane is None:
            return faces
        faces = _with_plane_overlaid(faces, in_plane, snap)


def _with_plane_overlaid(faces: Faces, in_plane: Bool[np.ndarray, " face"], snap: float) -> Faces:
    new_corners, new_owner = _triangulate(faces.points[faces.vertices[in_plane]], faces.owner[in_plane])
    points = np.vstack([faces.points, new_corners.reshape(-1, 3)])
    new_vertices = np.arange(len(faces.points), len(points)).reshape(-1, 3)
    distinct, numbers = merge_points(points, snap)
    return Faces(
        points=points[distinct],
        vertices=numbers[np.vstack([faces.vertices[~in_plane], new_vertices])],
        owner=np.append(faces.owner[~in_plane], new_owner),
    )


def _cut_at_vertices(faces: Faces, snap: float) -> Faces:
    """Halve every triangle that has a vertex on one of its sides, until none has."""
    points, vertices, owner = faces
    used = np.unique(vertices)
    tree = BoxTree(points[used, None])
    unchecked = np.arange(len(vertices))
    while True:
        box, item = gathered(tree.beside(boxes_around(points[vertices[unchecked]]), snap))
        face, side, middle = _hanging_vertices(points, vertices, (unchecked[box], used[item]), snap)
        if len(face) == 0:
            return Faces(points, vertices, owner)
        start, end, apex = (vertices[face, (side + k) % 3] for k in range(3))
        halves = np.transpose([start, middle, apex]), np.transpose([middle, end, apex])
        vertices = np.vstack([np.delete(vertices, face, axis=0), *halves])
        owner = np.concatenate([np.delete(owner, face), owner[face], owner[face]])
        unchecked = np.arange(len(vertices) - 2 * len(face), len(vertices))


def _hanging_vertices(
    points: Float[np.ndarray, "point 3"], vertices: Int[np.ndarray, "face 3"], candidates: Pairs, snap: float
) -> tuple[Int[np.ndarray, " cut"], Int[np.ndarray, " cut"], Int[np.ndarray, " cut"]]:
    """From pairs of a face and a vertex, those in which the vertex lies within a side: the face, side and vertex.

    Each face keeps only the vertex that is nearest to the middle of its side.
    """
    face, vertex = candidates
    foreign = np.all(vertices[face] != vertex[:, None], axis=1)
    face, vertex = face[foreign].repeat(3), vertex[foreign].repeat(3)
    side = np.arange(len(face)) % 3
    start, end = points[vertices[face, side]], points[vertices[face, (side + 1) % 3]]
    fraction, distance = along_segment(points[vertex], start, end)
    clear_of_ends = norm(points[vertex] - (start + end) / 2) <= norm(end - start) / 2 - 2 * snap
    hits = np.flatnonzero((distance <= snap) & clear_of_ends)
    hits = hits[np.lexsort((side[hits], face[hits], np.abs(fraction[hits] - 0.5)))]
    _, first_of_face = np.unique(face[hits], return_index=True)
    best = hits[first_of_face]
    return face[best], side[best], vertex[best]


def _mismatched_plane(faces: Faces, snap: float) -> Bool[np.ndarray, " face"] | None:
    """The faces in a plane in which two solids' triangles overlap without being the same."""
    corners = faces.corners()
    normals = flat_normals(corners)
    wider, narrower = _rivals(faces, snap)
    heights = dot(corners[narrower] - corners[wider, :1], unit(normals[wider])[:, None])
    coplanar = np.abs(heights).max(axis=1) <= snap
    wider, narrower = wider[coplanar], narrower[coplanar]
    overlap = np.ones(len(wider), bool)
    # Two triangles are apart if a side of one has the other wholly beyond it.
    for one, other in ((wider, narrower), (narrower, wider)):
        inward = unit(np.cross(normals[one, None], side_vectors(corners[one])))
        depth = dot(corners[other, None] - corners[one, :, None], inward[:, :, None])
        overlap &= np.all(depth.max(axis=2, initial=-np.inf) > _CLEARLY * snap, axis=1)
    if not overlap.any():
        return None
    overlapping = np.unique(wider[overlap])
    largest = overlapping[np.argmax(norm(normals[overlapping]))]  # its normal is the most accurate
    heights = (corners - corners[largest, 0]) @ unit(normals[largest])
    return np.abs(heights).max(axis=1) <= _CLEARLY * snap


def _rivals(faces: Faces, snap: float) -> Pairs:
    """Pairs of different faces of different solids that may overlap, the wider one first."""
    _, distinct = np.unique(np.sort(faces.vertices), axis=0, return_index=True)
    distinct.sort()
    vertices, owner = faces.vertices[distinct], faces.owner[distinct]
    mesh = loose_triangles(vertices, Patches.of(faces.points[vertices]))
    first, second = mesh.close_pairs(2 * snap)
    owners_differ = owner[first] != owner[second]
    first, second = first[owners_differ], second[owners_differ]
    width = np.ptp(mesh.corners, axis=1).max(axis=1)
    swap = width[second] > width[first]
    return distinct[np.where(swap, second, first)], distinct[np.where(swap, first, second)]


def _triangulate(
    corners: Float[np.ndarray, "face 3 3"], owner: Int[np.ndarray, " face"]
) -> tuple[Float[np.ndarray, "new 3 3"], Int[np.ndarray, " new"]]:
    """Overlay the outlines of the solids' faces in one plane, and give each solid the triangles that it covers."""
    normals = flat_normals(corners)
    largest = np.argmax(norm(normals))
    origin = corners[largest, 0]
    x_axis = unit(corners[largest, 1] - origin)
    axes = np.stack([x_axis, np.cross(unit(normals[largest]), x_axis)])
    polygons = shapely.polygons(dot((corners - origin)[:, :, None], axes))
    upward = normals @ normals[largest] > 0

    sheets = list(groups(owner, upward))  # the faces of one solid that look the same way
    areas = [shapely.union_all(polygons[sheet]) for sheet in sheets]
    cells = shapely.polygonize([shapely.union_all(shapely.boundary(areas))])
    triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(cells))
    rings = shapely.get_coordinates(shapely.orient_polygons(triangles)).reshape(-1, 4, 2)
    xy = rings[:, :3]  # a ring repeats its first point

    new_corners, new_owner = [], []
    for sheet, area in zip(sheets, areas, strict=True):
        covered = xy[shapely.contains_xy(area, *xy.mean(axis=1).T)]
        if not upward[sheet[0]]:
            covered = covered[:, ::-1]
        new_corners.append(origin + covered @ axes)
        new_owner.append(np.full(len(covered), owner[sheet[0]]))
    return np.vstack(new_corners), np.concatenate(new_owner)
