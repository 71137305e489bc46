"""Check that triangles form closed surfaces that cross nothing, and turn their normals outwards.

A shell is one connected closed surface.
"""

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import SceneError, components, groups, step
from ..common import place
from ._barycentric import CORNERS, MIDDLES
from ._contacts import first_contact
from ._patches import Patches
from ._rays import crosses_oddly
from ._triangles import Triangles, loose_triangles

_THINNEST = 1e-3  # snap distances, of a triangle's height
_SMALLEST_CELL = 1e-9  # of the cube of its extent


def closed_surface(vertices: Int[np.ndarray, "triangle 3"], patches: Patches, snap: float) -> Triangles:
    """The same triangles, with normals that leave the enclosed solid. A shell inside another is a cavity."""
    with step(f"Checking a surface of {len(vertices):,} triangles", len(vertices)) as advance:
        mesh = loose_triangles(vertices, patches)
        _require_areas(mesh, snap)
        _require_closed(mesh)
        advance(0.1)
        contact = first_contact(mesh, snap)
        if contact is not None:
            raise SceneError(
                f"The surface crosses or touches itself near {place(contact.point)}. Repair it there, or mesh it again."
            )
        advance(0.8)
        order = np.where(_faces_inwards(mesh)[:, None], [0, 2, 1], [0, 1, 2])
        return loose_triangles(np.take_along_axis(vertices, order, axis=1), patches.parts(CORNERS[order]))


def _require_areas(mesh: Triangles, snap: float) -> None:
    is_thin = 2 * mesh.area <= _THINNEST * snap * mesh.length
    repeats_vertex = np.any(mesh.vertices == np.roll(mesh.vertices, 1, axis=1), axis=1)
    faults = mesh.centres[is_thin | repeats_vertex]
    if len(faults):
        raise SceneError(
            f"The surface is degenerate: the triangle at {place(faults[0])} has no area. Remove it or mesh again."
        )


def _require_closed(mesh: Triangles) -> None:
    """Every edge must belong to just two triangles."""
    uses = np.bincount(mesh.edges.ravel())[mesh.edges]
    middles = MIDDLES @ mesh.corners
    free = middles[uses == 1]
    if len(free):
        raise SceneError(f"The surface is open: it has a free edge at {place(free[0])}. Close the hole there.")
    crowded = middles[uses > 2]
    if len(crowded):
        raise SceneError(
            f"The surface crosses or touches itself at {place(crowded[0])}, where more than two triangles share an "
            "edge. Give each solid its own surface."
        )


def _faces_inwards(mesh: Triangles) -> Bool[np.ndarray, " triangle"]:
    """Whether each triangle's normal enters the solid.

    An outer shell must enclose a positive volume, and a cavity, which lies inside an odd number of others, a negative.
    """
    flip, shell_of = _orient_shells(mesh)
    corners = np.where(flip[:, None, None], mesh.corners[:, ::-1], mesh.corners)
    shells = list(groups(shell_of))
    samples = [shell[0] for shell in shells]
    are_cavities = crosses_oddly(mesh, corners[samples].mean(axis=1), (shell_of[samples], shell_of))
    for shell, is_cavity in zip(shells, are_cavities, strict=True):
        is_negative = enclosed_volume(corners[shell]) < 0
        if is_negative != is_cavity:
            flip[shell] = ~flip[shell]
    return flip


def _orient_shells(mesh: Triangles) -> tuple[Bool[np.ndarray, " triangle"], Int[np.ndarray, " triangle"]]:
    """Which triangles to flip so that all neighbours agree, and a label for the shell of each.

    Neighbours agree if they run along their edge in opposite directions. Triangle `k` is taken twice, as it is given
    and, with the number `k + count`, flipped. Linking those that agree joins each shell's copies into two components.
    """
    count = len(mesh)
    side, other_side = np.argsort(mesh.edges.ravel(), kind="stable").reshape(-1, 2).T
    forward = mesh.forward.ravel()
    disagree = forward[side] == forward[other_side]
    one, other = side // 3, other_side // 3
    agrees_with_given = np.where(disagree, other + count, other)
    agrees_with_flipped = np.where(disagree, other, other + count)
    labels = components(2 * count, np.append(one, one + count), np.append(agrees_with_given, agrees_with_flipped))
    as_given, as_flipped = labels.reshape(2, -1)
    return as_given > as_flipped, np.minimum(as_given, as_flipped)


def enclosed_volume(corners: Float[np.ndarray, "triangle 3 3"]) -> float:
    """`sum det(a, b, c) / 6` over flat triangles, by the divergence theorem. It is negative if the normals enter."""
    return float(np.linalg.det(corners - corners[0, 0]).sum() / 6)


def shells_of(
    vertices: Int[np.ndarray, "triangle 3"], corners: Float[np.ndarray, "triangle 3 3"]
) -> list[Int[np.ndarray, " _bounding"]]:
    """The triangles that bound each cell which a set of interfaces encloses, seen from inside it.

    A triangle has two faces: `2 triangle` behind its normal, and `2 triangle + 1` ahead of it. The two faces that look
    into one sector belong to one cell.
    """
    mesh = loose_triangles(vertices, Patches.of(corners))
    sectors = mesh.sectors
    closes_ahead = ~mesh.forward.ravel()[sectors.following]
    opening_face = 2 * (sectors.side // 3) + sectors.ahead.astype(int)
    closing_face = 2 * (sectors.following // 3) + closes_ahead.astype(int)
    found = []
    for faces in groups(components(2 * len(mesh), opening_face, closing_face)):
        triangle, is_ahead = np.divmod(faces, 2)
        outward = np.where(is_ahead[:, None, None], corners[triangle, ::-1], corners[triangle])
        extent = np.ptp(outward, axis=(0, 1)).max()
        if enclosed_volume(outward) > _SMALLEST_CELL * extent**3:
            found.append(triangle)
    return found
