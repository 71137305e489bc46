"""Cut the outlines of 2D shapes wherever they meet, and find the region on each side of each piece."""

import itertools
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array

from ..._support import MOST_VERTICES, SceneError, check, merge_points
from ..common import covered_sides, innermost, place, require_resolved, snap_distance
from ._arcs import LONGEST_ARC, Arcs
from ._contacts import circle_meets_sides, circles_meet, curve_contacts, polylines, side_crossings
from ._figures import Figure, area, contains, loops
from ._parametrisation import rebased
from ._paths import Outline
from ._plane import as_pairs
from ._polygons import Circle


class _Piece(NamedTuple):
    start: int
    end: int
    turn: float
    polynomial: np.ndarray
    owner: int  # the shape on its left


def arrange(shapes: Sequence[Figure], names: Sequence[str]) -> tuple[Any, ...]:
    """Vertices, edges (start, end), their turns and polynomials, their regions (left, right), and the snap distance."""
    outlines, areas = [Arcs.join(loops(shape)) for shape in shapes], [area(shape) for shape in shapes]
    everything, owners = Arcs.join(outlines), np.repeat(np.arange(len(shapes)), [len(edges) for edges in outlines])
    check.at_most("vertices in the outlines", len(everything), MOST_VERTICES, "Simplify them, or use splines.")
    circles = {i: (complex(*s.center), s.radius) for i, s in enumerate(shapes) if isinstance(s, Circle)}
    own = ~np.isin(owners, list(circles))
    edges, rims = everything[own], [c + r * 1j ** np.arange(4) for c, r in circles.values()]
    snap = snap_distance(as_pairs(np.concatenate([edges.start, edges.point(0.5), *rims])))
    require_resolved(names, np.sqrt(np.abs(areas)).tolist(), snap)

    sides = edges[~edges.curved]
    found = [edges.start, side_crossings(sides, snap), curve_contacts(edges[edges.curved], everything, snap)]
    found += [circle_meets_sides(*circle, sides, snap) for circle in circles.values()]
    found += [circles_meet(a[0], a[1], b[0], b[1], snap) for a, b in _near_circles(list(circles.values()), snap)]
    met = np.concatenate(found)
    met = met[merge_points(as_pairs(met), 2 * snap)[0]] if len(met) else met

    vertices, straight = list(met), np.zeros(everything.polynomial.shape[1], complex)
    on_rims = [
        _Piece(*arc, straight, owner)
        for owner, circle in circles.items()
        for arc in _cut_circle(*circle, met, vertices, snap)
    ]
    merged = _merge(_cut_edges(edges, owners[own], np.array(vertices), snap) + on_rims, vertices, snap)
    points, firsts = np.array(vertices), [same[0] for same in merged]
    arcs = _as_arcs(firsts, points)
    _require_uncrossed(merged, arcs, points, shapes, names)
    middles = arcs.point(0.5)
    regions = innermost(_cover(merged, middles, shapes, outlines, names), middles, areas, names)
    used, ends = np.unique([piece[:2] for piece in firsts], return_inverse=True)
    return points[used], ends.reshape(-1, 2), arcs.turn, arcs.polynomial, regions, snap


def _near_circles(circles: list[tuple[complex, float]], snap: float) -> list[tuple[Any, Any]]:
    centres, radii = np.array([c for c, _ in circles], complex), np.array([r for _, r in circles])
    near = np.abs(centres[:, None] - centres) <= radii[:, None] + radii + 2 * snap
    return [(circles[a], circles[b]) for a, b in np.argwhere(np.triu(near, 1))]


def _as_arcs(pieces: Sequence[_Piece], points: np.ndarray) -> Arcs:
    start, end, turn, polynomial, _ = map(np.array, zip(*pieces, strict=True))
    return Arcs(points[start], points[end], turn, polynomial)


def _cut_edges(edges: Arcs, owners: np.ndarray, points: np.ndarray, snap: float) -> list[_Piece]:
    if not len(edges):
        return []
    lines, strays = polylines(edges)
    edge, vertex = shapely.STRtree(shapely.points(as_pairs(points))).query(lines, "dwithin", strays + 2 * snap)
    on = ~edges.curved[edge] | (edges[edge].distance(points[vertex]) <= 2 * snap)
    edge, vertex, fraction = edge[on], vertex[on], edges[edge[on]].fraction(points[vertex[on]]).real
    edge, vertex, fraction = (values[np.lexsort((fraction, edge))] for values in (edge, vertex, fraction))
    k = np.flatnonzero(edge[1:] == edge[:-1])
    parts = edges[edge[k]].part(fraction[k], fraction[k + 1])
    return list(
        map(_Piece, vertex[k].tolist(), vertex[k + 1].tolist(), parts.turn, parts.polynomial, owners[edge[k]].tolist())
    )


def _cut_circle(
    center: complex, radius: float, met: np.ndarray, vertices: list[complex], snap: float
) -> list[tuple[int, int, float]]:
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
        count = max(2, int(np.ceil((end - begin) / LONGEST_ARC - 1e-9)))
        turn = (end - begin) / count
        chain = [first, *(vertex_at(begin + k * turn) for k in range(1, count)), last]
        pieces += [(a, b, turn) for a, b in itertools.pairwise(chain) if a != b]
    return pieces


def _merge(pieces: list[_Piece], vertices: list[complex], snap: float) -> list[list[_Piece]]:
    """Gather coincident pieces. A curve that shares only its two ends with another is halved, at a new vertex."""
    by_ends: dict[tuple[int, int], list[_Piece]] = {}
    for piece in pieces:
        by_ends.setdefault((min(piece[:2]), max(piece[:2])), []).append(piece)
    merged, points = [], np.array(vertices)
    for rivals in by_ends.values():
        if len(rivals) == 1 or not any(piece.turn or piece.polynomial.any() for piece in rivals):
            merged.append(rivals)
            continue
        arcs = _as_arcs(rivals, points)
        leader = np.argmax(arcs.distance(arcs.point(0.5)[:, None]) <= 8 * snap, axis=1)
        for k in np.unique(leader):
            same, first = [piece for piece, label in zip(rivals, leader, strict=True) if label == k], rivals[k]
            if not (leader.any() and arcs.curved[k]):
                merged.append(same)
                continue
            vertices.append(complex(arcs[k].point(0.5)))
            for base, ends in ((0.0, (first.start, len(vertices) - 1)), (0.5, (len(vertices) - 1, first.end))):
                turn, polynomial = first.turn / 2, rebased(first.polynomial, base, 0.5)
                sides = [(*(ends if p.start == first.start else ends[::-1]), p.owner) for p in same]
                merged.append([_Piece(start, end, turn, polynomial, owner) for start, end, owner in sides])
    return merged


def _cover(
    merged: list[list[_Piece]],
    middles: np.ndarray,
    shapes: Sequence[Figure],
    outlines: Sequence[Arcs],
    names: Sequence[str],
) -> csr_array:
    """The `covered_sides` of the edges, the left one first."""
    own = []
    for edge, same in enumerate(merged):
        for piece in same:
            if sum(other.owner == piece.owner for other in same) > 1:
                raise SceneError(
                    f"Region '{names[piece.owner]}' has no thickness near {place(middles[edge])}. "
                    "Widen it there, or remove that part."
                )
            own.append((edge, int(piece.start != same[0].start), piece.owner))
    edges, sides, owners = np.transpose(own)
    bounds = np.array([_bounds(outline) for outline in outlines])
    return covered_sides(
        as_pairs(middles), bounds, lambda k, some: contains(shapes[k], middles[some]), (edges, sides, owners)
    )


def _bounds(outline: Arcs) -> np.ndarray:
    """The corners of a box that holds a closed outline. No edge strays from its chord by its length."""
    ends, reach = as_pairs(outline.start), np.max(outline.length * outline.curved)
    return np.stack([ends.min(axis=0) - reach, ends.max(axis=0) + reach])


def _require_uncrossed(
    merged: list[list[_Piece]], arcs: Arcs, points: np.ndarray, shapes: Sequence[Figure], names: Sequence[str]
) -> None:
    """An outline may return to a vertex if it only touches itself: its edges then leave and arrive by turns."""
    visits = Counter((piece.start, piece.owner) for same in merged for piece in same)
    stars: dict[tuple[int, int], list[tuple[int, bool, bool]]] = {
        key: [] for key, count in visits.items() if count > 1 and isinstance(shapes[key[1]], Outline)
    }
    for edge, same in enumerate(merged if stars else ()):
        for piece, end in itertools.product(same, (0, 1)):
            if (star := stars.get((piece[:2][end], piece.owner))) is not None:
                star.append((edge, piece[end] == same[0].start, end == 0))
    for (vertex, owner), star in stars.items():
        edges, at_start, leaves = map(np.array, zip(*star, strict=True))
        step = 0.05 * arcs[edges].length.min() / arcs[edges].length  # far enough to part curves that are tangent
        around = np.argsort(np.angle(arcs[edges].point(np.where(at_start, step, 1 - step)) - points[vertex]))
        if np.any(leaves[around] == np.roll(leaves[around], 1)):
            raise SceneError(
                f"Region '{names[owner]}' crosses or touches itself at {place(points[vertex])}. List its steps in "
                "order along the outline, or split it into two regions."
            )
