"""Faces with any number of corners, and their division into triangles."""

from typing import NamedTuple

import numpy as np
import shapely
from jaxtyping import Bool, Float, Int

from ..._support import SceneError
from ...geometry import place
from ._mending import rounding_of
from ._notes import Notes
from ._words import runs

_SLIVER = 1e-3  # height over length, below which a fan is given up for a better division
_NOT_FLAT = 1e-3  # of a face's size; less is taken for the rounding of its coordinates


class Faces(NamedTuple):
    points: Float[np.ndarray, "point 3"]
    corners: Int[np.ndarray, " corner"]  # rows of the points, face after face
    sizes: Int[np.ndarray, " face"]  # the number of corners


def triangulate(faces: Faces, notes: Notes) -> Int[np.ndarray, "triangle 3"]:
    """Rows of the points, face after face."""
    points, corners, sizes = _without_repeated_corners(faces, notes)
    starts, parts, owners = np.cumsum(sizes) - sizes, [np.zeros((0, 3), int)], [np.zeros(0, int)]
    notes.at(points[corners[starts[(sizes > 0) & (sizes < 3)]]], "A face with fewer than three corners was removed")
    for size in np.unique(sizes[sizes >= 3]):
        chosen = np.flatnonzero(sizes == size)
        rings = corners[runs(starts[chosen], sizes[chosen])].reshape(-1, size)
        owner, local = (np.arange(len(rings)), np.arange(3)) if size == 3 else _divide(points[rings], notes)
        parts.append(rings[owner[:, None], local])
        owners.append(chosen[owner])
    return np.vstack(parts)[np.argsort(np.concatenate(owners), kind="stable")]


def _without_repeated_corners(faces: Faces, notes: Notes) -> Faces:
    """Polygons less their sides of no length, as at the pole of a sphere. Triangles are mended later."""
    points, corners, sizes = faces
    owner, position = np.repeat(np.arange(len(sizes)), sizes), runs(0 * sizes, sizes)
    previous = np.arange(len(corners)) - 1 + sizes[owner] * (position == 0)
    lengths = np.linalg.norm(points[corners] - points[corners[previous]], axis=1)
    repeated = (sizes[owner] > 3) & (lengths <= rounding_of(points[corners]))
    notes.at(points[corners[repeated]], "A face's side with no length was removed")
    return Faces(points, corners[~repeated], np.bincount(owner[~repeated], minlength=len(sizes)))


def _divide(
    rings: Float[np.ndarray, "face corner 3"], notes: Notes
) -> tuple[Int[np.ndarray, " triangle"], Int[np.ndarray, "triangle 3"]]:
    """From the corners of faces to each triangle's face, and its corners within that face."""
    size, centres = rings.shape[1], rings.mean(axis=1)
    flat, heights = _in_own_planes(rings)
    notes.at(
        centres[np.ptp(heights, axis=1) > _NOT_FLAT * np.ptp(flat, axis=1).max(axis=1)],
        "A face that is not flat was cut into flat triangles",
        "To choose the cuts, export triangles.",
    )
    fan = np.column_stack([np.zeros(size - 2, int), np.arange(1, size - 1), np.arange(2, size)])
    simple = _fan_fits(flat, fan)
    polygons = shapely.polygons(flat)
    # A face may run along one line twice, to reach a hole. One with no area is left to the mending of triangles.
    simple |= shapely.area(shapely.convex_hull(polygons)) <= 1e-12 * shapely.length(polygons) ** 2
    fans, others = np.flatnonzero(simple), np.flatnonzero(~simple)
    owner, local = _constrained_delaunay(flat[others], centres[others])
    return np.append(fans.repeat(size - 2), others[owner]), np.vstack([np.tile(fan, (len(fans), 1)), local])


def _in_own_planes(
    rings: Float[np.ndarray, "face corner 3"],
) -> tuple[Float[np.ndarray, "face corner 2"], Float[np.ndarray, "face corner"]]:
    """The corners in the plane across each face's mean normal, and their heights above it."""
    offsets = rings - rings.mean(axis=1, keepdims=True)
    normal = np.cross(offsets, np.roll(offsets, -1, axis=1)).sum(axis=1)
    cancelled = np.linalg.norm(normal, axis=1) <= 1e-12 * np.square(offsets).sum(axis=(1, 2))
    normal[cancelled] = np.linalg.svd(offsets[cancelled], full_matrices=False)[2][:, 2]
    first = np.cross(np.eye(3)[np.abs(normal).argmin(axis=1)], normal)
    axes = np.stack([first, np.cross(normal, first), normal], axis=2)
    local = offsets @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    return local[..., :2], local[..., 2]


def _fan_fits(
    flat: Float[np.ndarray, "face corner 2"], fan: Int[np.ndarray, "triangle 3"]
) -> Bool[np.ndarray, " face"]:
    """Whether the triangles from a face's first corner all turn its way, and none is a sliver."""
    z = (flat @ [1, 1j])[:, fan]
    sides = np.roll(z, -1, axis=2) - z
    doubled_area = (sides[..., 0].conj() * sides[..., 1]).imag
    return np.all(doubled_area > _SLIVER * np.abs(sides).max(axis=2) ** 2, axis=1)


def _constrained_delaunay(
    flat: Float[np.ndarray, "face corner 2"], centres: Float[np.ndarray, "face 3"]
) -> tuple[Int[np.ndarray, " triangle"], Int[np.ndarray, "triangle 3"]]:
    """Each corner's number travels through shapely as its z."""
    if not len(flat):
        return np.zeros(0, int), np.zeros((0, 3), int)
    numbered = np.dstack([flat, np.broadcast_to(np.arange(flat.shape[1]), flat.shape[:2])])
    rings = shapely.linearrings(np.concatenate([numbered, numbered[:, :1]], axis=1))
    polygons = shapely.make_valid(shapely.polygons(rings), method="structure", keep_collapsed=False)
    found, owner = shapely.get_coordinates(
        shapely.constrained_delaunay_triangles(polygons), include_z=True, return_index=True
    )
    local = np.nan_to_num(found[:, 2]).astype(int)
    for face in owner[np.any(flat[owner, local] != found[:, :2], axis=1)]:
        raise SceneError(
            f"The sides of the face at {place(centres[face])} cross each other. List its corners in order around it, "
            "or export triangles."
        )
    return owner[::4], local.reshape(-1, 4)[:, :3]
