"""Cut outlines into pieces at given vertices, and gather the pieces that coincide."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from jaxtyping import Complex, Int

from ._arcs import Arcs, fewest_arcs
from ._contacts import Contacts, Rim, polylines
from ._parametrisation import rebased
from ._plane import as_pairs

_COINCIDENT = 8  # snap distances, from the middle of one piece to another with the same ends


class Piece(NamedTuple):
    """A stretch of one shape's outline between two vertices, with a `turn` and a `polynomial` as in `Arcs`."""

    start: int
    end: int
    turn: float
    polynomial: Complex[np.ndarray, " term"]
    owner: int  # the shape on its left


def as_arcs(pieces: Sequence[Piece], vertices: Complex[np.ndarray, " vertex"]) -> Arcs:
    start, end, turn, polynomial, _ = map(np.array, zip(*pieces, strict=True))
    return Arcs(start=vertices[start], end=vertices[end], turn=turn, polynomial=polynomial)


def cut_edges(
    edges: Arcs, owners: Int[np.ndarray, " edge"], vertices: Complex[np.ndarray, " vertex"], snap: float
) -> list[Piece]:
    """Cut each edge at all the vertices that lie on it. Its own ends must be among them."""
    if not len(edges):
        return []
    lines, strays = polylines(edges)
    tree = shapely.STRtree(shapely.points(as_pairs(vertices)))
    edge, vertex = tree.query(lines, "dwithin", strays + 2 * snap)
    on_edge = ~edges.curved[edge] | (edges[edge].distance(vertices[vertex]) <= 2 * snap)
    edge, vertex = edge[on_edge], vertex[on_edge]
    fraction = edges[edge].fraction(vertices[vertex]).real
    order = np.lexsort((fraction, edge))
    edge, vertex, fraction = edge[order], vertex[order], fraction[order]
    first = np.flatnonzero(edge[1:] == edge[:-1])  # a piece runs from each of these cuts to the next
    arcs = edges[edge[first]].part(fraction[first], fraction[first + 1])
    starts, ends = vertex[first].tolist(), vertex[first + 1].tolist()
    return list(map(Piece, starts, ends, arcs.turn, arcs.polynomial, owners[edge[first]].tolist()))


def cut_circle(rim: Rim, contacts: Contacts, vertices: list[complex], snap: float) -> list[tuple[int, int, float]]:
    """The start, end and turn of each arc of a circle.

    It is cut at the `contacts`, which are the first of the `vertices`, and between them so that no two arcs share both
    ends. Those further cuts are added to `vertices`.
    """

    def vertex_at(angle: float) -> int:
        z = rim.centre + rim.radius * np.exp(1j * angle)
        same = np.flatnonzero(np.abs(np.array(vertices, complex) - z) <= 2 * snap)
        if len(same):
            return int(same[0])
        vertices.append(z)
        return len(vertices) - 1

    on_rim = np.flatnonzero(np.abs(np.abs(contacts - rim.centre) - rim.radius) <= 2 * snap)
    cuts = sorted((float(np.angle(contacts[vertex] - rim.centre)), int(vertex)) for vertex in on_rim)
    if not cuts:
        cuts = [(0.0, vertex_at(0.0))]
    first_angle, first_vertex = cuts[0]
    cuts.append((first_angle + 2 * np.pi, first_vertex))
    arcs = []
    for (start_angle, start), (end_angle, end) in itertools.pairwise(cuts):
        count = max(2, fewest_arcs(end_angle - start_angle))
        turn = (end_angle - start_angle) / count
        chain = [start, *(vertex_at(start_angle + k * turn) for k in range(1, count)), end]
        arcs += [(a, b, turn) for a, b in itertools.pairwise(chain) if a != b]
    return arcs


def coincident_groups(pieces: list[Piece], vertices: list[complex], snap: float) -> list[list[Piece]]:
    """The pieces that become each edge of the interfaces. The first of them gives the edge its direction.

    A curve that shares only its two ends with another is halved, at a point that is added to `vertices`.
    """
    by_ends: dict[frozenset[int], list[Piece]] = {}
    for piece in pieces:
        by_ends.setdefault(frozenset((piece.start, piece.end)), []).append(piece)
    points = np.array(vertices)
    groups = []
    for rivals in by_ends.values():
        if len(rivals) == 1 or not any(piece.turn or piece.polynomial.any() for piece in rivals):
            groups.append(rivals)
            continue
        arcs = as_arcs(rivals, points)
        coincide = arcs.distance(arcs.point(0.5)[:, None]) <= _COINCIDENT * snap
        leaders = np.argmax(coincide, axis=1)  # the first rival with which each coincides
        paths_differ = leaders.any()
        for leader in np.unique(leaders):
            group = [rivals[k] for k in np.flatnonzero(leaders == leader)]
            if paths_differ and arcs.curved[leader]:
                vertices.append(complex(arcs[leader].point(0.5)))
                groups += _halves(group, rivals[leader], middle=len(vertices) - 1)
            else:
                groups.append(group)
    return groups


def _halves(group: list[Piece], leader: Piece, middle: int) -> list[list[Piece]]:
    """Each piece keeps its direction and its owner, and takes the leader's curve."""
    halves = []
    for base, start, end in ((0.0, leader.start, middle), (0.5, middle, leader.end)):
        polynomial = rebased(leader.polynomial, base, 0.5)
        forwards = leader._replace(start=start, end=end, turn=leader.turn / 2, polynomial=polynomial)
        backwards = forwards._replace(start=end, end=start)
        halves.append(
            [(forwards if piece.start == leader.start else backwards)._replace(owner=piece.owner) for piece in group]
        )
    return halves
