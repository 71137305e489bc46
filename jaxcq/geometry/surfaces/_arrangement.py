"""Join the boundaries of 3D shapes wherever they touch, and find the region on each side of each triangle."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import MOST_TRIANGLES, ContactError, SceneError, at_most, merge_points, step
from ..common import OwnSides, covered_sides, innermost, place, require_resolved, snap_distance
from ._barycentric import CORNERS
from ._contacts import first_contact
from ._overlay import Faces, conform
from ._patches import Patches
from ._sections import cut_at
from ._solids import AnySolid, boundary, holds, volume
from ._surface import Surface
from ._triangles import Triangles, bounding_box, loose_triangles, runs_forward

_SINGLE_PRECISION = 2.5e-7  # mesh files often hold no more digits
_MOST_MERGING = 1e-3  # of the shortest side
_KEPT_APART = 10  # merging distances


class Arrangement(NamedTuple):
    """Triangles that meet only in whole edges and in vertices."""

    triangles: Triangles
    snap: float
    bounds: Float[np.ndarray, "shape 2 3"]  # the corners of a box around each
    volumes: list[float]
    owners: OwnSides


def arrange(shapes: Sequence[AnySolid], names: Sequence[str], layers: Sequence[int] = ()) -> Arrangement:
    """`layers` are the numbers of the boxes that lie beneath the other shapes. They count as infinitely large."""
    boundaries = [boundary(shape) for shape in shapes]
    count = sum(map(len, boundaries))
    at_most("triangles in the surfaces", count, MOST_TRIANGLES, "Mesh them more coarsely.")
    with step(f"Finding the regions on both sides of {count:,} triangles", count) as advance:
        volumes = [volume(shape) for shape in shapes]
        bounds = np.array([bounding_box(triangles) for triangles in boundaries])
        corners = np.vstack([triangles.corners.reshape(-1, 3) for triangles in boundaries])
        snap = snap_distance(corners)
        require_resolved(names, np.cbrt(volumes).tolist(), snap)
        heights = np.unique(bounds[list(layers), :, 2]).tolist()
        for k, shape in enumerate(shapes if layers else ()):
            if k in layers:
                volumes[k] = np.inf
            else:
                boundaries[k] = cut_at(shape, names[k], boundaries[k], heights, snap)
        merging = snap
        if any(isinstance(shape, Surface) for shape in shapes):
            merging = max(snap, _rounding_in_files(corners, boundaries))
        vertices, patches, owner = _conforming(boundaries, merging)
        _require_no_collapse(vertices, patches, owner, names)
        advance(0.4)

        kept, own = _distinct(vertices, owner)
        mesh = loose_triangles(vertices[kept], patches.take(kept))

        def holds_centres(shape: int, some: Int[np.ndarray, " triangle"]) -> Bool[np.ndarray, " triangle"]:
            return holds(shapes[shape], mesh.centres[some])

        # Rounding would put a swept face that lies on another inside it, and so call a contact an overlap.
        contacts_first = bool(patches.swept.any())
        if len(shapes) > 1 and contacts_first:
            _require_no_contact(mesh, owner[kept], names, merging)
        covered = covered_sides(mesh.centres, bounds, holds_centres, own)
        regions = innermost(covered, mesh.centres, volumes, names)
        advance(0.2)
        if len(shapes) > 1 and not contacts_first:
            _require_no_contact(mesh, owner[kept], names, merging)
        triangles = Triangles(vertices=mesh.vertices, patches=mesh.patches, regions=regions, origin=mesh.edges)
        return Arrangement(triangles=triangles, snap=snap, bounds=bounds, volumes=volumes, owners=own)


def _rounding_in_files(corners: Float[np.ndarray, "point 3"], boundaries: list[Triangles]) -> float:
    """How far apart two mesh files may put the same point, but never so far that a side could collapse."""
    shortest = min(triangles.sides.min() for triangles in boundaries)
    return min(_SINGLE_PRECISION * np.abs(corners).max(), _MOST_MERGING * shortest)


def _conforming(
    boundaries: list[Triangles], merging: float
) -> tuple[Int[np.ndarray, "triangle 3"], Patches, Int[np.ndarray, " triangle"]]:
    """The triangles of all shapes with one numbering of the vertices, and the shape that each belongs to."""
    owner = np.repeat(np.arange(len(boundaries)), [len(triangles) for triangles in boundaries])
    patches = Patches.join([triangles.patches for triangles in boundaries])
    corners = patches.points(CORNERS).reshape(-1, 3)
    # A round shape's vertices stay its own, or those of its axis: a fourth coordinate keeps them from meeting others.
    is_round = patches.mask.any(axis=1)
    family = np.where(patches.swept, len(boundaries) + patches.axis_numbers(), owner)
    fourth = np.where(is_round, _KEPT_APART * merging * (family + 1), 0.0).repeat(3)
    distinct, numbers = merge_points(np.column_stack([corners, fourth]), merging)
    points = corners[distinct]
    vertices = numbers.reshape(-1, 3)

    in_polyhedron = ~np.isin(owner, owner[patches.curved])
    if len(np.unique(owner[in_polyhedron])) < 2:
        return vertices, patches, owner
    used, among_used = np.unique(vertices[in_polyhedron], return_inverse=True)
    faces = conform(Faces(points[used], among_used.reshape(-1, 3), owner[in_polyhedron]), merging)
    added = len(points) + np.arange(len(faces.points) - len(used))
    renumbered = np.append(used, added)
    return (
        np.vstack([vertices[~in_polyhedron], renumbered[faces.vertices]]),
        Patches.join([patches.take(~in_polyhedron), Patches.of(faces.corners())]),
        np.append(owner[~in_polyhedron], faces.owner),
    )


def _require_no_collapse(
    vertices: Int[np.ndarray, "triangle 3"], patches: Patches, owner: Int[np.ndarray, " triangle"], names: Sequence[str]
) -> None:
    """A meridian is resolved by its own size, so the scene may merge vertices that it keeps apart."""
    collapsed = np.flatnonzero(patches.swept & np.any(vertices == np.roll(vertices, 1, axis=1), axis=1))[:1]
    if len(collapsed):
        raise SceneError(
            f"Region '{names[owner[collapsed[0]]]}' has a step or a radius that is too small beside the whole scene, "
            f"near {place(patches.take(collapsed).points(CORNERS)[0, 0])}. Make it larger, or exactly zero."
        )


def _distinct(
    vertices: Int[np.ndarray, "triangle 3"], owner: Int[np.ndarray, " triangle"]
) -> tuple[Int[np.ndarray, " kept"], OwnSides]:
    """Coincident triangles become one, and each shape that has it covers one of its sides."""
    _, kept, part = np.unique(np.sort(vertices), axis=0, return_index=True, return_inverse=True)
    part = part.ravel()
    orientation = runs_forward(vertices).sum(axis=1)  # 2 if the vertices rise cyclically, and 1 if they fall
    side = np.where(orientation == orientation[kept][part], 0, 1)
    return kept, OwnSides(part=part, side=side, shape=owner)


def _require_no_contact(
    mesh: Triangles, owner: Int[np.ndarray, " triangle"], names: Sequence[str], merging: float
) -> None:
    contact = first_contact(mesh, merging)
    if contact is not None:
        first, second = sorted(owner[[contact.first, contact.second]])
        raise ContactError(
            f"Regions '{names[first]}' and '{names[second]}' partly overlap, or touch in a way that is not supported, "
            f"near {place(contact.point)}. Solids may share flat faces, edges, or triangles of one mesh, and revolved "
            "shapes with one axis may touch; leave a gap at any other contact, or mesh both together."
        )
