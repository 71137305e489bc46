"""Check that triangles form closed surfaces that cross nothing, and turn their normals outwards."""

import numpy as np

from ..._support import SceneError, components, groups, slices, step
from ..common import place
from ._patches import CORNERS, MIDDLES, Patches
from ._proximity import dot, norm, pierces, polygon_distance, unit
from ._rays import crosses_oddly
from ._triangles import Triangles, edge_numbers, loose_triangles

_QUARTERS = np.vstack([CORNERS, MIDDLES])[[[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]]
_HALVINGS, _MOST_PAIRS = 6, 100_000  # curved triangles that are still not apart count as touching
_PAIRS_AT_A_TIME = 2**13
_FOLDED = 1e-6  # radians


def closed_surface(vertices: np.ndarray, patches: Patches, snap: float) -> Triangles:
    """The same triangles, with normals that leave the enclosed solid. A shell inside another is a cavity."""
    with step(f"Checking a surface of {len(vertices):,} triangles", len(vertices)) as advance:
        mesh = loose_triangles(vertices, patches)
        _require_closed(mesh, snap)
        advance(0.1)
        if (contact := first_contact(mesh, snap)) is not None:
            raise SceneError(
                f"The surface crosses or touches itself near {place(contact[2])}. Repair it there, or mesh it again."
            )
        advance(0.8)
        order = np.where(_faces_inwards(mesh)[:, None], [0, 2, 1], [0, 1, 2])
        return loose_triangles(np.take_along_axis(vertices, order, axis=1), patches.parts(CORNERS[order]))


def _require_closed(mesh: Triangles, snap: float) -> None:
    vertices = mesh.vertices
    thin = (2 * mesh.area <= 1e-3 * snap * mesh.length) | np.any(vertices == np.roll(vertices, 1, axis=1), axis=1)
    for point in mesh.centres[thin]:
        raise SceneError(
            f"The surface is degenerate: the triangle at {place(point)} has no area. Remove it or mesh again."
        )
    uses, middles = np.bincount(mesh.edges.ravel())[mesh.edges], MIDDLES @ mesh.corners
    for point in middles[uses == 1]:
        raise SceneError(f"The surface is open: it has a free edge at {place(point)}. Close the hole there.")
    for point in middles[uses > 2]:
        raise SceneError(
            f"The surface crosses or touches itself at {place(point)}, where more than two triangles share an edge. "
            "Give each solid its own surface."
        )


def _faces_inwards(mesh: Triangles) -> np.ndarray:
    """Whether each triangle's normal enters the solid."""
    # Neighbours agree if they run along their edge in opposite directions. Node `k + count` is triangle `k`, turned.
    count, (one, other) = len(mesh), np.argsort(mesh.edges.ravel(), kind="stable").reshape(-1, 2).T
    turned = count * (mesh.forward.ravel()[one] == mesh.forward.ravel()[other])
    links = np.hstack([[one // 3, other // 3 + turned], [one // 3 + count, other // 3 + count - turned]])
    labels = components(2 * count, *links).reshape(2, -1)
    flip, shells = labels[0] > labels[1], list(groups(labels.min(axis=0)))
    corners = np.where(flip[:, None, None], mesh.corners[:, ::-1], mesh.corners)
    samples = [shell[0] for shell in shells]
    shell_of = labels.min(axis=0)
    is_cavity = crosses_oddly(mesh, corners[samples].mean(axis=1), (shell_of[samples], shell_of))
    for shell, cavity in zip(shells, is_cavity, strict=True):
        flip[shell] ^= (enclosed_volume(corners[shell]) < 0) != cavity
    return flip


def enclosed_volume(corners: np.ndarray) -> float:
    return float(np.linalg.det(corners - corners[0, 0]).sum() / 6)


def encloses(mesh: Triangles, points: np.ndarray) -> np.ndarray:
    """Whether each point is inside a closed surface. Between a curved triangle and its chord the normal decides."""
    reach, inside = 2 * mesh.sagitta.max(), np.zeros(len(points), bool)
    low, high = mesh.corners.min(axis=(0, 1)) - reach, mesh.corners.max(axis=(0, 1)) + reach
    boxed = np.flatnonzero(np.all((points >= low) & (points <= high), axis=1))
    if not len(boxed):
        return inside
    inside[boxed] = crosses_oddly(mesh, points[boxed])
    if reach:
        point, triangle, foot, _ = mesh.near(points[boxed], 1e-6 * reach, reach)
        point = boxed[point]
        chart = mesh.patches.take(triangle).chart(foot.T[..., None])
        height = dot(points[point] - chart.x[..., 0].T, unit(chart.normal[..., 0].T))
        inside[point] = np.bincount(point, height, len(points))[point] < 0
    return inside


def first_contact(mesh: Triangles, snap: float) -> tuple[int, int, np.ndarray] | None:
    """Two triangles that meet other than in a shared vertex or edge, and a point near where they do."""
    sectors = mesh.sectors
    for k in np.flatnonzero(sectors.angle < _FOLDED):
        return sectors.side[k] // 3, sectors.following[k] // 3, mesh.centres[sectors.side[k] // 3]
    first, second = mesh.close_pairs(2 * snap)
    for some in slices(len(first), _PAIRS_AT_A_TIME):
        if (contact := _contact_among(mesh, first[some], second[some], snap)) is not None:
            return contact
    return None


def _contact_among(mesh: Triangles, i: np.ndarray, j: np.ndarray, snap: float) -> tuple[int, int, np.ndarray] | None:
    same = mesh.vertices[i, :, None] == mesh.vertices[j, None, :]
    for a, b, shared in ((i, j, same.any(axis=2)), (j, i, same.any(axis=1))):
        free = ~shared & ~np.roll(shared, -1, axis=1) & (mesh.sagitta[a] + mesh.sagitta[b] == 0)[:, None]
        for k in np.flatnonzero(np.any(free & pierces(mesh.corners[a], mesh.corners[b], snap), axis=1)):
            return a[k], b[k], mesh.centres[min(a[k], b[k], key=mesh.length.__getitem__)]

    i, j = i[~same.any(axis=(1, 2))], j[~same.any(axis=(1, 2))]
    parts = [mesh.patches.take(i), mesh.patches.take(j)]
    for halving in range(2 * _HALVINGS + 1):
        a, b = (part.points(CORNERS) for part in parts)
        slack = parts[0].sagitta() + parts[1].sagitta()
        through = pierces(a, b, snap).any(axis=1) | pierces(b, a, snap).any(axis=1)
        gap = np.where(through, 0, polygon_distance(a, b))
        doubt = np.flatnonzero(gap <= slack + snap)
        if len(doubt) == 0:
            break
        k = doubt[np.argmin(slack[doubt])]
        if slack[k] == 0 or len(doubt) > _MOST_PAIRS or halving == 2 * _HALVINGS:
            return i[k], j[k], min(a[k], b[k], key=lambda x: norm(np.ptp(x, axis=0))).mean(axis=0)
        i, j, parts = i[doubt].repeat(4), j[doubt].repeat(4), [part.take(doubt.repeat(4)) for part in parts]
        parts[halving % 2] = parts[halving % 2].parts(np.tile(_QUARTERS, (len(doubt), 1, 1)))
    return None


def shells_of(vertices: np.ndarray, corners: np.ndarray) -> list[np.ndarray]:
    """The triangles that bound each cell which a set of interfaces encloses, seen from inside it."""
    mesh = Triangles(vertices, Patches.of(corners), np.zeros((len(vertices), 2), int), edge_numbers(vertices))
    side, following, _, ahead = mesh.sectors
    facing = ~mesh.forward.ravel()[following]
    labels = components(2 * len(mesh), 2 * (side // 3) + ahead, 2 * (following // 3) + facing)
    found = []
    for faces in groups(labels):
        triangle, front = np.divmod(faces, 2)
        outward = np.where(front[:, None, None], corners[triangle, ::-1], corners[triangle])
        if enclosed_volume(outward) > 1e-9 * np.ptp(outward, axis=(0, 1)).max() ** 3:
            found.append(triangle)
    return found
