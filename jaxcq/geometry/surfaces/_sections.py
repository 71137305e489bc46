"""Solids that lie across the face of a layer are cut there, so that each half merely touches it."""

from collections.abc import Sequence

import numpy as np
import shapely
from jaxtyping import Float

from ..._support import SceneError, merge_points
from ._patches import Patches
from ._solids import AnySolid, holds
from ._triangles import Triangles, bounding_box, loose_triangles

Corners = Float[np.ndarray, "triangle corner 3"]

_OFF_THE_PLANE = 100  # snap distances, at which a point is clearly above or below it


def cut_at(shape: AnySolid, name: str, mesh: Triangles, heights: Sequence[float], snap: float) -> Triangles:
    """Each section is there twice: as the top of the lower half, and as the bottom of the upper one."""
    low, high = bounding_box(mesh)[:, 2]
    crossed = [height for height in heights if low + snap < height < high - snap]
    if not crossed:
        return mesh
    if mesh.patches.curved.any():
        if any(np.ptp(np.sign(mesh.corners[..., 2] - height)) == 2 for height in crossed):
            raise SceneError(
                f"Region '{name}' is curved, and lies across the face of a layer. In 3D only boxes and meshes of flat "
                "triangles can. Give it as such a mesh, or move it into one layer."
            )
        return mesh
    corners, sections = mesh.corners, []
    for height in crossed:
        corners = _split(corners, height, snap)
        upwards = _section(shape, corners, height, snap)
        sections += [upwards, upwards[:, ::-1]]
    corners = np.vstack([corners, *sections])
    _, vertices = merge_points(corners.reshape(-1, 3), snap)
    return loose_triangles(vertices.reshape(-1, 3), Patches.of(corners))


def _split(corners: Corners, height: float, snap: float) -> Corners:
    """Halve triangles at a side that passes through the plane, until none does."""
    while True:
        above = corners[..., 2] - height
        side = np.sign(above) * (np.abs(above) > snap)
        passes = side * np.roll(side, -1, axis=1) < 0
        cut = np.flatnonzero(passes.any(axis=1))
        if not len(cut):
            return corners
        start, end, apex = (corners[cut, (passes[cut].argmax(axis=1) + k) % 3] for k in range(3))
        crossing = start + (end - start) * (height - start[:, 2:]) / (end[:, 2:] - start[:, 2:])
        crossing[:, 2] = height
        halves = np.stack([start, crossing, apex], axis=1), np.stack([crossing, end, apex], axis=1)
        corners = np.vstack([np.delete(corners, cut, axis=0), *halves])


def _section(shape: AnySolid, corners: Corners, height: float, snap: float) -> Corners:
    """Triangles that face upwards, and cover where the solid is on both sides of the plane."""
    ends = np.stack([corners, np.roll(corners, -1, axis=1)], axis=2).reshape(-1, 2, 3)
    sides = ends[np.all(np.abs(ends[..., 2] - height) <= snap, axis=1), :, :2]
    if not len(sides):
        return np.zeros((0, 3, 3))
    distinct, numbers = merge_points(sides.reshape(-1, 2), snap)
    cells = shapely.polygonize(
        [shapely.union_all(shapely.linestrings(sides.reshape(-1, 2)[distinct][numbers].reshape(-1, 2, 2)))]
    )
    triangles = shapely.orient_polygons(shapely.get_parts(shapely.constrained_delaunay_triangles(cells)))
    found = np.insert(shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3], 2, height, axis=2)
    step = np.array([0, 0, _OFF_THE_PLANE * snap])
    return found[holds(shape, found.mean(axis=1) + step) & holds(shape, found.mean(axis=1) - step)]
