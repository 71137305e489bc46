"""Make flat triangles of different solids conform where the solids touch."""

import numpy as np
import shapely

from ..._support import groups, merge_points
from ..common import Pairs, gathered
from ._box_tree import BoxTree, boxes_around
from ._patches import Patches
from ._proximity import along_segment, dot, norm, unit
from ._triangles import loose_triangles


def conform(
    points: np.ndarray, faces: np.ndarray, owner: np.ndarray, snap: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """New points, faces and owners. Where two solids share an area, each has the same triangles there."""
    faces, owner = _cut_at_vertices(points, faces, owner, snap)
    while (plane := _mismatched_plane(points, faces, owner, snap)) is not None:
        corners, owners = _triangulate(points[faces[plane]], owner[plane])
        everything = np.vstack([points, corners.reshape(-1, 3)])
        first, numbers = merge_points(everything, snap)
        faces = numbers[np.vstack([faces[~plane], np.arange(len(points), len(everything)).reshape(-1, 3)])]
        points, owner = everything[first], np.append(owner[~plane], owners)
        faces, owner = _cut_at_vertices(points, faces, owner, snap)
    return points, faces, owner


def _cut_at_vertices(
    points: np.ndarray, faces: np.ndarray, owner: np.ndarray, snap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Halve every triangle that has a vertex on one of its sides, until none has."""
    used = np.unique(faces)
    tree, changed = BoxTree(points[used, None]), np.arange(len(faces))
    while True:
        start, end = points[faces.ravel()], points[np.roll(faces, -1, axis=1).ravel()]
        face, vertex = gathered(tree.beside(boxes_around(points[faces[changed]]), snap))
        foreign = np.all(faces[changed[face]] != used[vertex, None], axis=1)
        side, vertex = (3 * changed[face[foreign], None] + np.arange(3)).ravel(), vertex[foreign].repeat(3)
        x, start, end = points[used[vertex]], start[side], end[side]
        fraction, distance = along_segment(x, start, end)
        hits = np.flatnonzero((distance <= snap) & (norm(x - (start + end) / 2) <= norm(end - start) / 2 - 2 * snap))
        if len(hits) == 0:
            return faces, owner
        hits = hits[np.lexsort((side[hits], np.abs(fraction[hits] - 0.5)))]
        face, first = np.unique(side[hits] // 3, return_index=True)
        a, b, c = (faces[face, (side[hits[first]] + k) % 3] for k in range(3))
        middle = used[vertex[hits[first]]]
        faces = np.vstack([np.delete(faces, face, axis=0), np.transpose([a, middle, c]), np.transpose([middle, b, c])])
        owner = np.concatenate([np.delete(owner, face), owner[face], owner[face]])
        changed = np.arange(len(faces) - 2 * len(face), len(faces))


def _mismatched_plane(points: np.ndarray, faces: np.ndarray, owner: np.ndarray, snap: float) -> np.ndarray | None:
    """The faces in a plane in which two solids' triangles overlap without being the same."""
    corners = points[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    i, j = _rivals(points, faces, owner, snap)
    level = np.abs(dot(corners[j] - corners[i, :1], unit(normals[i])[:, None])).max(axis=1) <= snap
    i, j = i[level], j[level]
    overlap = np.ones(len(i), bool)
    for a, b in ((i, j), (j, i)):  # two triangles are apart if a side of one has the other wholly beyond it
        inward = unit(np.cross(normals[a, None], np.roll(corners[a], -1, axis=1) - corners[a]))
        depth = dot(corners[b, None] - corners[a, :, None], inward[:, :, None])
        overlap &= np.all(depth.max(axis=2, initial=-np.inf) > 4 * snap, axis=1)
    if not overlap.any():
        return None
    overlapping = np.unique(i[overlap])
    k = overlapping[np.argmax(norm(normals[overlapping]))]
    return np.abs((corners - corners[k, 0]) @ unit(normals[k])).max(axis=1) <= 4 * snap


def _rivals(points: np.ndarray, faces: np.ndarray, owner: np.ndarray, snap: float) -> Pairs:
    """Pairs of different faces of different solids that may overlap, the wider one first."""
    distinct = np.sort(np.unique(np.sort(faces), axis=0, return_index=True)[1])
    mesh = loose_triangles(faces[distinct], Patches.of(points[faces[distinct]]))
    i, j = mesh.close_pairs(2 * snap)
    rivals = owner[distinct[i]] != owner[distinct[j]]
    i, j, width = i[rivals], j[rivals], np.ptp(mesh.corners, axis=1).max(axis=1)
    swap = width[j] > width[i]
    return distinct[np.where(swap, j, i)], distinct[np.where(swap, i, j)]


def _triangulate(corners: np.ndarray, owner: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Overlay the outlines of the solids' faces in one plane, and give each solid the triangles that it covers."""
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    largest = np.argmax(norm(normals))
    origin, first = corners[largest, 0], unit(corners[largest, 1] - corners[largest, 0])
    axes = np.stack([first, np.cross(unit(normals[largest]), first)])
    flat, upward = shapely.polygons(dot((corners - origin)[:, :, None], axes)), normals @ normals[largest] > 0
    sheets = list(groups(owner, upward))
    areas = [shapely.union_all(flat[sheet]) for sheet in sheets]
    cells = shapely.polygonize([shapely.union_all(shapely.boundary(areas))])
    pieces = shapely.get_parts(shapely.constrained_delaunay_triangles(cells))
    xy = shapely.get_coordinates(shapely.orient_polygons(pieces)).reshape(-1, 4, 2)[:, :3]
    found, owners = [], []
    for sheet, area in zip(sheets, areas, strict=True):
        mine = xy[shapely.contains_xy(area, *xy.mean(axis=1).T)]
        found.append(origin + mine[:, :: 1 if upward[sheet[0]] else -1] @ axes)
        owners.append(np.full(len(mine), owner[sheet[0]]))
    return np.vstack(found), np.concatenate(owners)
