"""Mend the faults of a surface that have one right mending. None changes the solid by more than rounding does."""

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.spatial import KDTree

from ..._support import components, merge_points
from ...geometry import snap_distance
from ._notes import Notes
from ._topology import distinct, is_collapsed, ridges

_SINGLE_PRECISION = 4 * float(np.finfo(np.float32).eps)
_MOST_ROUNDING = 1e-5  # of the size, however far the surface lies from the origin
_OFF_LINE = 4  # times the rounding, since three points and all their coordinates add to it
_FLAT = 1e-2  # radians: a vertex lies on an edge only if it is seen so close to it from both ends
_MOST_ROUNDS = 40  # each halves the vertices that are left on an edge


def mended(
    points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, "triangle node"], notes: Notes
) -> tuple[Float[np.ndarray, "_ 3"], Int[np.ndarray, "_ node"]]:
    """Points and triangles (n, 3 or 6). Those of a sound surface are returned as they are."""
    rounding, before = rounding_of(points), len(notes)
    joined = without_collapsed(points, _welded(points, rows, rounding, notes), notes)
    joined = _without_repeats(points, joined, notes)
    if joined.shape[1] == 3:
        joined = _without_caps(points, joined, _OFF_LINE * rounding, notes)
        joined, places = _split_at_vertices(points, joined, _OFF_LINE * rounding)
        notes.at(places, "An edge was split for a vertex that lies on it")
    if len(notes) == before:
        return points, rows
    used, renumbered = np.unique(joined, return_inverse=True)
    return points[used], renumbered.reshape(joined.shape)


def rounding_of(points: Float[np.ndarray, "point dimension"]) -> float:
    """How far apart a file in single precision may put two copies of one point."""
    size = float(np.linalg.norm(np.ptp(points, axis=0)))
    return max(snap_distance(points), min(_SINGLE_PRECISION * float(np.abs(points).max()), _MOST_ROUNDING * size))


def _welded(
    points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, "triangle node"], rounding: float, notes: Notes
) -> Int[np.ndarray, "triangle node"]:
    first, which = merge_points(points, rounding)
    moved = np.linalg.norm(points - points[first[which]], axis=1) > snap_distance(points)
    notes.at(points[first[np.unique(which[moved])]], "Vertices that differ only by rounding were joined")
    return first[which][rows]


def without_collapsed(
    points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, "triangle node"], notes: Notes
) -> Int[np.ndarray, "kept node"]:
    """Triangles less those with one vertex twice, as at the pole of a sphere. Their neighbours then meet."""
    collapsed = is_collapsed(rows[:, :3])
    if rows.shape[1] == 6:  # two different curved sides still enclose an area
        collapsed &= is_collapsed(rows[:, 3:])
    notes.at(points[rows[collapsed, :3]].mean(axis=1), "A triangle with no area was removed")
    return rows[~collapsed]


def _without_repeats(
    points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, "triangle node"], notes: Notes
) -> Int[np.ndarray, "kept node"]:
    """One of each repeated triangle, or none if the surface closes without it: a fin, or a wall between two parts."""
    first, _, counts = distinct(rows[:, :3])
    if len(first) == len(rows):
        return rows
    rows, counts = rows[np.sort(first)], counts[np.argsort(first)]
    edges, paired = distinct(ridges(rows[:, :3]))[1].reshape(-1, 3), counts % 2 == 0
    other_uses = np.bincount(edges[~paired].ravel(), minlength=edges.max() + 1)[edges[paired]]
    patch = components(edges.max() + 1, edges[paired, :2].ravel(), edges[paired, 1:].ravel())[edges[paired, 0]]
    attached, fills_hole = (np.isin(patch, patch[uses.any(axis=1)]) for uses in (other_uses, other_uses % 2))
    spare = np.zeros(len(rows), bool)
    spare[paired] = attached & ~fills_hole
    centres = points[rows[:, :3]].mean(axis=1)
    notes.at(centres[(counts > 1) & ~spare], "A repeated triangle was kept once")
    notes.at(centres[spare], "Two triangles that lie back to back were removed")
    return rows[~spare]


def _without_caps(
    points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, "triangle 3"], reach: float, notes: Notes
) -> Int[np.ndarray, "_ 3"]:
    """Triangles less those whose corners lie in line. The neighbour along the longest side gains the third corner."""
    corners = points[rows]
    is_cap = _lies_on(corners, np.roll(corners, 1, axis=1), np.roll(corners, 2, axis=1), reach).any(axis=1)
    if not is_cap.any():
        return rows
    closed = _split_at_vertices(points, rows[~is_cap], reach)[0]
    if _faulty_edges(closed) > _faulty_edges(rows):  # they were thin, but real
        return rows
    notes.at(corners[is_cap].mean(axis=1), "A triangle with no area, whose corners lie in line, was removed")
    return closed


def _faulty_edges(rows: Int[np.ndarray, "triangle 3"]) -> int:
    return int(np.count_nonzero(distinct(ridges(rows))[2] != 2))


def _lies_on(
    point: Float[np.ndarray, "... 3"], start: Float[np.ndarray, "... 3"], end: Float[np.ndarray, "... 3"], reach: float
) -> Bool[np.ndarray, "..."]:
    """Whether points are within `reach` of segments, and well between their ends."""
    span = end - start
    length = np.linalg.norm(span, axis=-1)
    along = np.sum((point - start) * span, axis=-1) / length
    off = np.linalg.norm(np.cross(point - start, span), axis=-1) / length
    margin = np.minimum(along, length - along)
    return (off <= reach) & (off < _FLAT * margin) & (margin > reach / _OFF_LINE / 2)


def _split_at_vertices(
    points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, "triangle 3"], reach: float
) -> tuple[Int[np.ndarray, "_ 3"], Float[np.ndarray, "junction 3"]]:
    """Close T-junctions, where a vertex lies on another triangle's edge. Also gives those vertices."""
    places = [np.zeros((0, 3))]
    for _ in range(_MOST_ROUNDS):
        side, vertex = _junctions(points, rows, reach)
        if not len(side):
            break
        triangle, k = np.divmod(side, 3)
        start, end, apex = (rows[triangle, (k + turn) % 3] for turn in range(3))
        halves = np.column_stack([start, vertex, apex]), np.column_stack([vertex, end, apex])
        rows = np.vstack([np.delete(rows, triangle, axis=0), *halves])
        places.append(points[vertex])
    return rows, np.vstack(places)


def _junctions(
    points: Float[np.ndarray, "point 3"], rows: Int[np.ndarray, "triangle 3"], reach: float
) -> tuple[Int[np.ndarray, " junction"], Int[np.ndarray, " junction"]]:
    """Free sides, at most one of each triangle, and the vertex of another free side that is nearest their middle."""
    sides = ridges(rows)
    _, which, counts = distinct(sides)
    free = np.flatnonzero(counts[which] == 1)
    if not len(free):
        return free, free
    loose, (start, end) = np.unique(sides[free]), points[sides[free].T]
    near = KDTree(points[loose]).query_ball_point((start + end) / 2, np.linalg.norm(end - start, axis=1) / 2 + reach)
    k, vertex = np.repeat(np.arange(len(free)), list(map(len, near))), loose[np.concatenate(near).astype(int)]
    on = _lies_on(points[vertex], start[k], end[k], reach) & np.all(rows[free[k] // 3] != vertex[:, None], axis=1)
    k, vertex = k[on], vertex[on]
    order = np.argsort(np.linalg.norm(2 * points[vertex] - start[k] - end[k], axis=1), kind="stable")
    chosen = order[np.unique(free[k[order]] // 3, return_index=True)[1]]
    return free[k[chosen]], vertex[chosen]
