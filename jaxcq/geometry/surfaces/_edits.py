"""The edits that coarsen a draft and keep it well shaped: collapsing an edge, flipping one, and moving a vertex.

None changes the topology, or takes a vertex off a crease. New nodes start at the nearest points of the scan.
"""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array

from ._barycentric import MIDDLES
from ._draft import Draft, Edits, Freedom, edge_keys, quality, side_keys
from ._proximity import norm, unit
from ._scan import Scan

_GOOD_QUALITY = 0.5  # as for the angles 25, 25 and 130 degrees, or 18, 72 and 90
_SLIPPAGE = 0.95  # of its quality is kept, at least, by a cavity that is below that already
_WORTHWHILE = 1.03  # a factor on the quality
_LARGEST_CAVITY = 24  # triangles
_JITTER = 0.3  # of the order in which edges collapse, so that a rejected edit does not always bar its neighbours
_SELECTIONS = 4  # passes, each of which adds the edits that come first among those that they overlap

_Vertices = Int[np.ndarray, " edit"]


def collapses(
    draft: Draft, scan: Scan, failed: Int[np.ndarray, " key"], rng: np.random.Generator
) -> tuple[Edits, Int[np.ndarray, " edit"]]:
    """Of short edges, except those whose keys have `failed` before. The keys of the chosen ones are returned too."""
    keys, side, triangles_on_edge = np.unique(draft.keys, return_index=True, return_counts=True)
    a, b = keys >> 32, keys & (2**32 - 1)
    lower, higher = np.sort([draft.freedom[a], draft.freedom[b]], axis=0)
    along_crease = draft.is_crease.ravel()[side] & (lower == Freedom.CREASE)
    is_allowed = (higher < Freedom.LOCKED) & ((lower == Freedom.SURFACE) | along_crease) & ~np.isin(keys, failed)
    is_allowed &= ~np.isin(keys, draft.keys[draft.is_crease.all(axis=1)])

    edge = np.flatnonzero(is_allowed)
    order = norm(draft.points[a[edge]] - draft.points[b[edge]]) * rng.uniform(1, 1 + _JITTER, len(edge))
    chosen, cavity = _disjoint(_stars(draft, a[edge], b[edge]), order)
    edge = edge[chosen]

    # The link condition: the ends have no common neighbours but the tips of the edge's own triangles.
    neighbours = _incidence(np.append(a, b), np.append(b, a), (len(draft.points),) * 2)
    common = neighbours[a[edge]].multiply(neighbours[b[edge]]).sum(axis=1)
    edits, after = _fans(draft, scan, cavity, a[edge], b[edge], recentre=True)
    keeps_topology = (common == triangles_on_edge[edge]) & (np.bincount(edits.edit, minlength=edits.size) >= 3)
    before = -edits.worst_before(-draft.quality)
    return edits.only(keeps_topology & (after >= np.minimum(_GOOD_QUALITY, _SLIPPAGE * before))), keys[edge]


def moves(draft: Draft, scan: Scan) -> Edits:
    """Of vertices to the middle of their neighbours, where that improves the worst triangle around them."""
    worst = np.full(len(draft.points), np.inf)
    np.minimum.at(worst, draft.vertices, draft.quality[:, None])
    vertex = np.flatnonzero((worst < 1 / _WORTHWHILE) & (draft.freedom < Freedom.CORNER))
    chosen, cavity = _disjoint(_stars(draft, vertex, vertex), worst[vertex])
    edits, after = _fans(draft, scan, cavity, vertex[chosen], vertex[chosen], recentre=True)
    return edits.only(after > _WORTHWHILE * worst[vertex[chosen]])


def refits(draft: Draft, scan: Scan, vertex: _Vertices, rng: np.random.Generator) -> tuple[Edits, _Vertices]:
    """Edits that only renew some of these vertices, so that they and their edges are fitted again; and the others."""
    chosen, cavity = _disjoint(_stars(draft, vertex, vertex), rng.random(len(vertex)))
    edits, _ = _fans(draft, scan, cavity, vertex[chosen], vertex[chosen], recentre=False)
    return edits, np.delete(vertex, chosen)


def flips(draft: Draft) -> Edits:
    """The triangles `abc` and `bad` become `cad` and `dbc`, where that improves the worse of them."""
    sides = np.column_stack(draft.twins)
    pair, side = np.divmod(sides, 3)
    a, b = draft.vertices[pair, side].T
    c, d = draft.vertices[pair, side - 1].T
    flipped = np.array([[c, a, d], [d, b, c]]).transpose(2, 0, 1)
    up = unit(draft.chord_normals[pair].sum(axis=1)).repeat(2, axis=0)
    after = quality(draft.points[flipped.reshape(-1, 3)], up).reshape(-1, 2).min(axis=1)
    before = draft.quality[pair].min(axis=1)
    is_free = np.minimum(draft.freedom[a], draft.freedom[b]) < Freedom.LOCKED
    is_free &= np.minimum(draft.freedom[c], draft.freedom[d]) < Freedom.LOCKED
    edge = np.flatnonzero((after > _WORTHWHILE * before) & is_free & ~np.isin(edge_keys(c, d), draft.keys))
    edge = edge[np.unique(edge_keys(c, d)[edge], return_index=True)[1]]

    cavities = _incidence(np.arange(len(edge)).repeat(2), pair[edge].ravel(), (len(edge), len(draft)))
    chosen, cavity = _disjoint(cavities, before[edge])
    vertices = flipped[edge[chosen]].reshape(-1, 3)
    is_crease = np.isin(side_keys(vertices), draft.keys[draft.is_crease])
    ancestor = draft.ancestor[pair[edge[chosen]].ravel()]
    filling = Draft(draft.points, draft.freedom, vertices, np.zeros((len(vertices), 3, 3)), is_crease, ancestor)
    return Edits(cavity, filling, np.arange(len(chosen)).repeat(2), len(chosen))


def curved(draft: Draft, scan: Scan, edits: Edits) -> tuple[Edits, Int[np.ndarray, "new side"]]:
    """The rims keep their bulges, and new edges bend to the scan. Those are numbered too, with -1 for the others."""
    filling = edits.filling
    old_keys, old_side = np.unique(draft.keys[edits.cavity >= 0], return_index=True)
    match = np.minimum(np.searchsorted(old_keys, filling.keys), len(old_keys) - 1)
    bulge = draft.bulge[edits.cavity >= 0].reshape(-1, 3)[old_side[match]]

    is_new = old_keys[match] != filling.keys
    _, first, numbers = np.unique(filling.keys[is_new], return_index=True, return_inverse=True)
    middles = (MIDDLES @ filling.corners)[is_new][first]
    bulge[is_new] = (scan.project(middles, filling.is_crease[is_new][first]) - middles)[numbers]
    new_edge = np.full(is_new.shape, -1)
    new_edge[is_new] = numbers
    return edits._replace(filling=replace(filling, bulge=bulge)), new_edge


def _fans(
    draft: Draft, scan: Scan, cavity: Int[np.ndarray, " triangle"], a: _Vertices, b: _Vertices, recentre: bool
) -> tuple[Edits, Float[np.ndarray, " edit"]]:
    """The vertices `a` and `b` of each cavity, which may be the same, become one new vertex: the hub of a fan.

    The quality of each fan's worst triangle is returned too.
    """
    hubs = len(draft.points) + np.arange(len(a))
    renamed = np.arange(len(draft.points))
    renamed[a] = renamed[b] = hubs
    old = np.flatnonzero(cavity >= 0)
    old = old[np.argsort(cavity[old], kind="stable")]
    vertices = renamed[draft.vertices[old]]
    crease_keys = side_keys(vertices)[draft.is_crease[old]]
    survives = np.all(vertices != np.roll(vertices, 1, axis=1), axis=1)
    old, vertices = old[survives], vertices[survives]
    is_crease = np.isin(side_keys(vertices), crease_keys)

    leader = np.where(draft.freedom[a] >= draft.freedom[b], a, b)
    points = np.vstack([draft.points, draft.points[leader]])
    freedom = np.append(draft.freedom, draft.freedom[leader])
    if recentre:
        free = hubs[freedom[hubs] < Freedom.CORNER]
        middles = _middles_of_neighbours(points, freedom, vertices, is_crease)
        points[free] = scan.project(middles[free], freedom[free] == Freedom.CREASE)
    filling = Draft(points, freedom, vertices, draft.bulge[old], is_crease, draft.ancestor[old])
    edits = Edits(cavity, filling, cavity[old], len(a))
    return edits, -edits.worst_after(-quality(filling.corners, up=draft.chord_normals[old]))


def _middles_of_neighbours(
    points: Float[np.ndarray, "vertex 3"],
    freedom: Int[np.ndarray, " vertex"],
    vertices: Int[np.ndarray, "triangle 3"],
    is_crease: Bool[np.ndarray, "triangle side"],
) -> Float[np.ndarray, "vertex 3"]:
    """The mean of each vertex's neighbours; on a crease, of the two along it."""
    following = np.roll(vertices, -1, axis=1)
    own, other = np.append(vertices, following), np.append(following, vertices)
    counts = np.tile(is_crease.ravel(), 2) | (freedom[own] == Freedom.SURFACE)
    neighbours = _incidence(own[counts], other[counts], (len(points),) * 2)
    return np.asarray(neighbours @ points / np.maximum(neighbours.sum(axis=1), 1)[:, None])


def _incidence(
    rows: Int[np.ndarray, " entry"], columns: Int[np.ndarray, " entry"], shape: tuple[int, ...]
) -> csr_array:
    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)


def _stars(draft: Draft, a: _Vertices, b: _Vertices) -> csr_array:
    """A row for each pair of vertices, which marks the triangles that have either."""
    shape = len(draft.points), len(draft)
    around = _incidence(draft.vertices.ravel(), np.arange(len(draft)).repeat(3), shape)
    return around[a] + around[b]


def _disjoint(
    cavities: csr_array, order: Float[np.ndarray, " row"]
) -> tuple[Int[np.ndarray, " edit"], Int[np.ndarray, " triangle"]]:
    """Rows that share no triangle, the lowest in `order` first, by Luby's method; and the one that has each."""
    rows = np.argsort(order, kind="stable")
    rows = rows[np.diff(cavities.indptr)[rows] <= _LARGEST_CAVITY]
    rank, triangle = cavities[rows].tocoo().coords
    taken_by = np.full(cavities.shape[1], -1)
    for _ in range(_SELECTIONS):
        first = np.full(len(taken_by), len(rows), rank.dtype)
        np.minimum.at(first, triangle, rank)
        wins = np.bincount(rank, first[triangle] != rank)[rank] == 0
        taken_by[triangle[wins]] = rank[wins]
        is_open = np.bincount(rank, taken_by[triangle] >= 0)[rank] == 0
        rank, triangle = rank[is_open], triangle[is_open]
    winners = np.unique(taken_by[taken_by >= 0])
    return rows[winners], np.where(taken_by >= 0, np.searchsorted(winners, taken_by), -1)
