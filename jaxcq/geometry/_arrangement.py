"""Cut the outlines of 2D shapes wherever they meet, and find the region on each side of each piece."""

import itertools
from collections.abc import Sequence

import numpy as np
import shapely

from .._arrays import merge_points
from .._errors import SceneError
from ._arcs import Arcs
from ._nesting import innermost, place, require_resolved, snap_distance
from ._shapes import Circle, Figure, area, as_pairs, contains, corners

_LONGEST_ARC = 2 * np.pi / 3

_Piece = tuple[int, int, float, int]  # start vertex, end vertex, turn, the shape on its left


def arrange(
    shapes: Sequence[Figure], names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, float]:
    """Vertices, edges (start, end), their turns, their regions (left, right), and the snap distance."""
    outlines = [corners(shape) for shape in shapes]
    circles = {i: (complex(*s.center), s.radius) for i, s in enumerate(shapes) if isinstance(s, Circle)}
    extremes = np.concatenate(outlines + [c + r * 1j ** np.arange(4) for c, r in circles.values()])
    snap = snap_distance(as_pairs(extremes))
    require_resolved(names, [area(shape) ** 0.5 for shape in shapes], snap)

    starts = np.concatenate(outlines)
    sides = Arcs(starts, np.concatenate([np.roll(z, -1) for z in outlines]), np.zeros(len(starts)))
    owners = np.repeat(np.arange(len(shapes)), [len(z) for z in outlines])
    lines = shapely.linestrings(as_pairs(np.stack([sides.start, sides.end], axis=1)))
    found = [starts, _side_crossings(sides, lines, snap)]
    found += [_circle_meets_sides(*circle, sides, snap) for circle in circles.values()]
    found += [_circles_meet(*a, *b, snap) for a, b in itertools.combinations(circles.values(), 2)]
    met = _merge(np.concatenate(found), snap)

    vertices = list(met)
    pieces = _cut_sides(sides, lines, owners, met, snap)
    for owner, circle in circles.items():
        pieces += _cut_circle(*circle, owner, met, vertices, snap)
    points = np.array(vertices)
    ends, turns, regions = _label(pieces, points, shapes, names)
    used, ends = np.unique(ends, return_inverse=True)
    return points[used], ends.reshape(-1, 2), turns, regions, snap


def _side_crossings(sides: Arcs, lines: np.ndarray, snap: float) -> np.ndarray:
    """Points where two straight sides pass through each other."""
    i, j = shapely.STRtree(lines).query(lines, predicate="intersects")
    a, b = sides[i], sides[j]

    def heights(of: Arcs, above: Arcs) -> np.ndarray:
        return ((np.stack([of.start, of.end]) - above.start) / above.tangent(0.0)).imag

    ha, hb = heights(a, b), heights(b, a)
    through = (i < j) & (np.abs(ha).min(axis=0) > snap) & (np.abs(hb).min(axis=0) > snap)
    return a[through].point(ha[0, through] / (ha[0, through] - ha[1, through]))


def _circle_meets_sides(center: complex, radius: float, sides: Arcs, snap: float) -> np.ndarray:
    local = (center - sides.start) / sides.tangent(0.0)
    depth = radius - np.abs(local.imag)
    half = np.sqrt(np.where(depth > snap, depth * (2 * radius - depth), 0))
    along = local.real + np.array([[-1], [1]]) * half
    # A side that ends on the rim meets it at that vertex, however shallow the angle.
    ends_on_rim = np.abs(np.abs(np.stack([sides.start, sides.end]) - center) - radius) <= snap
    reach = np.where(ends_on_rim, 2 * snap * radius / np.maximum(half, np.sqrt(snap * radius)), 0)
    meets = (depth >= -snap) & (along > reach[0]) & (along < sides.length - reach[1])
    return (sides.start + sides.tangent(0.0) * along)[meets]


def _circles_meet(c1: complex, r1: float, c2: complex, r2: float, snap: float) -> np.ndarray:
    apart = abs(c2 - c1)
    if apart <= snap or not abs(r1 - r2) - snap <= apart <= r1 + r2 + snap:
        return np.zeros(0, complex)
    towards = r1 * (c2 - c1) / apart
    cosine = (apart**2 + r1**2 - r2**2) / (2 * apart * r1)
    if min(abs(apart - r1 - r2), abs(apart - abs(r1 - r2))) <= snap:
        return np.array([c1 + np.sign(cosine) * towards])
    return c1 + towards * np.exp(np.array([-1j, 1j]) * np.arccos(np.clip(cosine, -1, 1)))


def _merge(points: np.ndarray, snap: float) -> np.ndarray:
    return points[merge_points(as_pairs(points), 2 * snap)[0]] if len(points) else points


def _cut_sides(sides: Arcs, lines: np.ndarray, owners: np.ndarray, met: np.ndarray, snap: float) -> list[_Piece]:
    side, vertex = shapely.STRtree(shapely.points(as_pairs(met))).query(lines, "dwithin", 2 * snap)
    order = np.lexsort((sides[side].fraction(met[vertex]).real, side))
    side, vertex = side[order], vertex[order]
    return [(vertex[k], vertex[k + 1], 0.0, owners[side[k]]) for k in np.flatnonzero(side[1:] == side[:-1])]


def _cut_circle(
    center: complex, radius: float, owner: int, met: np.ndarray, vertices: list[complex], snap: float
) -> list[_Piece]:
    """Cut at the contacts, and between them so that no two edges share both ends. Adds to `vertices`."""

    def vertex_at(angle: float) -> int:
        z = center + radius * np.exp(1j * angle)
        same = np.flatnonzero(np.abs(np.array(vertices, complex) - z) <= 2 * snap)
        if len(same) == 0:
            vertices.append(z)
        return int(same[0]) if len(same) else len(vertices) - 1

    on_rim = np.flatnonzero(np.abs(np.abs(met - center) - radius) <= 2 * snap)
    contacts = sorted((float(np.angle(met[v] - center)), int(v)) for v in on_rim) or [(0.0, vertex_at(0.0))]
    contacts.append((contacts[0][0] + 2 * np.pi, contacts[0][1]))
    pieces = []
    for (begin, first), (end, last) in itertools.pairwise(contacts):
        count = max(2, int(np.ceil((end - begin) / _LONGEST_ARC - 1e-9)))
        turn = (end - begin) / count
        chain = [first, *(vertex_at(begin + k * turn) for k in range(1, count)), last]
        pieces += [(a, b, turn, owner) for a, b in itertools.pairwise(chain) if a != b]
    return pieces


def _label(
    pieces: list[_Piece], vertices: np.ndarray, shapes: Sequence[Figure], names: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Merge coincident pieces. On each side lies the smallest of the shapes that cover it."""
    merged: dict[tuple[int, int], list[_Piece]] = {}
    for piece in pieces:
        merged.setdefault((min(piece[:2]), max(piece[:2])), []).append(piece)
    ends = np.array([same[0][:2] for same in merged.values()])
    turns = np.array([same[0][2] for same in merged.values()])
    middles = Arcs(vertices[ends[:, 0]], vertices[ends[:, 1]], turns).point(0.5)

    covered = np.stack([contains(shape, middles) for shape in shapes], axis=1)[:, None].repeat(2, axis=1)
    for edge, same in enumerate(merged.values()):
        for start, _, _, owner in same:
            if sum(piece[3] == owner for piece in same) > 1:
                raise SceneError(
                    f"Region '{names[owner]}' has no thickness near {place(middles[edge])}. "
                    "Widen it there, or remove that part."
                )
            covered[edge, :, owner] = start == ends[edge, 0], start != ends[edge, 0]
    return ends, turns, innermost(covered, middles, [area(shape) for shape in shapes], names)
