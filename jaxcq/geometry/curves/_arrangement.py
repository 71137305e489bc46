"""Cut the outlines of 2D shapes wherever they meet, and find the region on each side of each piece."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float, Int
from scipy.sparse import csr_array

from ..._support import MOST_VERTICES, SceneError, check, merge_points
from ..common import OwnSides, covered_sides, innermost, place, require_resolved, snap_distance
from ._arcs import Arcs
from ._contacts import Contacts, Rim, circle_meets_sides, circles_meet, curve_contacts, side_crossings
from ._figures import Figure, area, contains, loops
from ._outline import Outline
from ._pieces import Piece, as_arcs, coincident_groups, cut_circle, cut_edges
from ._plane import as_pairs
from ._round import Circle

_PARTING_STEP = 0.05  # of the shortest edge at a vertex: far enough to part curves that are tangent there


class Arrangement(NamedTuple):
    """Edges that meet only at their ends."""

    vertices: Complex[np.ndarray, " vertex"]
    ends: Int[np.ndarray, "edge 2"]
    arcs: Arcs
    regions: Int[np.ndarray, "edge 2"]  # left, right
    snap: float


class _Visit(NamedTuple):
    """An outline's passage along an edge, seen from one of the edge's vertices."""

    edge: int
    at_start: bool  # whether the vertex is the edge's start
    leaves: bool  # whether the outline leaves the vertex, or arrives


def arrange(shapes: Sequence[Figure], names: Sequence[str], layers: Sequence[int] = ()) -> Arrangement:
    """`layers` are the numbers of the shapes that lie beneath the others."""
    outlines = [Arcs.join(loops(shape)) for shape in shapes]
    areas = [area(shape) for shape in shapes]
    all_edges = Arcs.join(outlines)
    owners = np.repeat(np.arange(len(shapes)), [len(outline) for outline in outlines])
    check.at_most("vertices in the outlines", len(all_edges), MOST_VERTICES, "Simplify them, or use splines.")

    # A circle has no vertices of its own: it is cut only after its contacts are known.
    rims = {k: Rim(complex(*shape.center), shape.radius) for k, shape in enumerate(shapes) if isinstance(shape, Circle)}
    off_rims = ~np.isin(owners, list(rims))
    edges = all_edges[off_rims]
    snap = _snap_distance(edges, list(rims.values()))
    require_resolved(names, np.sqrt(np.abs(areas)).tolist(), snap)

    contacts = _ends_and_contacts(edges, list(rims.values()), all_edges, snap)
    vertices = list(contacts)
    no_polynomial = np.zeros(all_edges.polynomial.shape[1], complex)
    rim_pieces = [
        Piece(start=start, end=end, turn=turn, polynomial=no_polynomial, owner=owner)
        for owner, rim in rims.items()
        for start, end, turn in cut_circle(rim, contacts, vertices, snap)
    ]
    pieces = cut_edges(edges, owners[off_rims], np.array(vertices), snap) + rim_pieces
    groups = coincident_groups(pieces, vertices, snap)

    points = np.array(vertices)
    leaders = [group[0] for group in groups]
    arcs = as_arcs(leaders, points)
    _require_uncrossed(groups, arcs, points, shapes, names)
    middles = arcs.point(0.5)
    covered = _covered_sides(groups, middles, shapes, outlines, names)
    regions = innermost(
        covered, as_pairs(middles), [np.inf if k in layers else own for k, own in enumerate(areas)], names
    )
    used, ends = np.unique([(piece.start, piece.end) for piece in leaders], return_inverse=True)
    return Arrangement(vertices=points[used], ends=ends.reshape(-1, 2), arcs=arcs, regions=regions, snap=snap)


def _snap_distance(edges: Arcs, rims: list[Rim]) -> float:
    compass_points = [rim.centre + rim.radius * 1j ** np.arange(4) for rim in rims]
    return snap_distance(as_pairs(np.concatenate([edges.start, edges.point(0.5), *compass_points])))


def _ends_and_contacts(edges: Arcs, rims: list[Rim], all_edges: Arcs, snap: float) -> Contacts:
    """Every point at which an outline must be cut, once. `all_edges` holds the `edges` and the arcs of the `rims`."""
    sides = edges[~edges.curved]
    found = [edges.start, side_crossings(sides, snap), curve_contacts(edges[edges.curved], all_edges, snap)]
    found += [circle_meets_sides(rim, sides, snap) for rim in rims]
    found += [circles_meet(first, second, snap) for first, second in _near_rims(rims, snap)]
    points = np.concatenate(found)
    if not len(points):
        return points
    distinct, _ = merge_points(as_pairs(points), 2 * snap)
    return points[distinct]


def _near_rims(rims: list[Rim], snap: float) -> list[tuple[Rim, Rim]]:
    centres = np.array([rim.centre for rim in rims], complex)
    radii = np.array([rim.radius for rim in rims])
    near = np.abs(centres[:, None] - centres) <= radii[:, None] + radii + 2 * snap
    return [(rims[first], rims[second]) for first, second in np.argwhere(np.triu(near, 1))]


def _covered_sides(
    groups: list[list[Piece]],
    middles: Complex[np.ndarray, " edge"],
    shapes: Sequence[Figure],
    outlines: Sequence[Arcs],
    names: Sequence[str],
) -> csr_array:
    """The `covered_sides` of the edges, the left one first."""
    own = []
    for edge, group in enumerate(groups):
        owners = [piece.owner for piece in group]
        for piece in group:
            if owners.count(piece.owner) > 1:
                raise SceneError(
                    f"Region '{names[piece.owner]}' has no thickness near {place(middles[edge])}. "
                    "Widen it there, or remove that part."
                )
            side = 0 if piece.start == group[0].start else 1
            own.append((edge, side, piece.owner))

    def holds(shape: int, edges: Int[np.ndarray, " edge"]) -> Bool[np.ndarray, " edge"]:
        return contains(shapes[shape], middles[edges])

    bounds = np.array([_bounds(outline) for outline in outlines])
    return covered_sides(as_pairs(middles), bounds, holds, OwnSides(*np.transpose(own)))


def _bounds(outline: Arcs) -> Float[np.ndarray, "2 2"]:
    """The corners of a box that holds a closed outline. No edge strays from its chord by its length."""
    ends = as_pairs(outline.start)
    reach = outline.length[outline.curved].max(initial=0)
    return np.stack([ends.min(axis=0) - reach, ends.max(axis=0) + reach])


def _require_uncrossed(
    groups: list[list[Piece]],
    arcs: Arcs,
    vertices: Complex[np.ndarray, " vertex"],
    shapes: Sequence[Figure],
    names: Sequence[str],
) -> None:
    """An outline may return to a vertex if it only touches itself: its edges then leave and arrive by turns."""
    for (vertex, owner), visits in _revisits(groups, shapes).items():
        edges, at_start, leaves = map(np.array, zip(*visits, strict=True))
        lengths = arcs[edges].length
        step = _PARTING_STEP * lengths.min() / lengths
        nearby = arcs[edges].point(np.where(at_start, step, 1 - step))
        leaves = leaves[np.argsort(np.angle(nearby - vertices[vertex]))]
        if np.any(leaves == np.roll(leaves, 1)):
            raise SceneError(
                f"Region '{names[owner]}' crosses or touches itself at {place(vertices[vertex])}. List its steps in "
                "order along the outline, or split it into two regions."
            )


def _revisits(groups: list[list[Piece]], shapes: Sequence[Figure]) -> dict[tuple[int, int], list[_Visit]]:
    """By vertex and shape, the edges at each vertex that an `Outline` leaves more than once."""
    departures = Counter((piece.start, piece.owner) for group in groups for piece in group)
    visits: dict[tuple[int, int], list[_Visit]] = {
        (vertex, owner): []
        for (vertex, owner), count in departures.items()
        if count > 1 and isinstance(shapes[owner], Outline)
    }
    if not visits:
        return visits
    for edge, group in enumerate(groups):
        for piece in group:
            for vertex, leaves in ((piece.start, True), (piece.end, False)):
                if (vertex, piece.owner) in visits:
                    visits[vertex, piece.owner].append(_Visit(edge, at_start=vertex == group[0].start, leaves=leaves))
    return visits
