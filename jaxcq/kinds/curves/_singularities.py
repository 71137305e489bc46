"""What polynomials on a 2D element miss of the singularities near it, and which of many is missed most."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..._support import slices
from ...geometry.curves import CurveInterfaces, DiscTree, as_pairs, bernstein, span

_LEAK = 0.05  # the share of an error that passes from one element to the next
_FEW_TERMS = 32  # are all tried on each element
_NEAREST_TERMS = 4  # give a first value where there are more
_VALUES_AT_A_TIME = 2**18


class Pieces(NamedTuple):
    """Parts of the skeleton's edges that may become elements."""

    edge: np.ndarray  # (piece,)
    start: np.ndarray  # (piece, 2) break points
    end: np.ndarray
    length: np.ndarray  # (piece,)

    def take(self, index: np.ndarray | slice) -> "Pieces":
        return Pieces(*(values[index] for values in self))

    def local(self, fraction: np.ndarray) -> np.ndarray:
        """From complex fractions (piece, term) of the edges to those of the pieces, from either of their ends."""
        early = self.end[:, :1] < self.start[:, 1:]
        offset = np.where(early, fraction - self.start[:, :1], 1 - fraction - self.end[:, 1:])
        return offset / span(self.start, self.end)[:, None]


class Terms(NamedTuple):
    """Terms `strength min(1, r / scale)^exponent`; an exponent of zero stands for `log r`."""

    position: np.ndarray
    exponent: np.ndarray
    strength: np.ndarray
    scale: np.ndarray
    clearance: np.ndarray  # a point's distance from the skeleton; infinite for what leaks nothing
    share: np.ndarray  # of the strength that counts, unless the error is read at a point

    @classmethod
    def of(
        cls,
        position: np.ndarray,
        exponent: ArrayLike,
        strength: ArrayLike,
        scale: ArrayLike,
        clearance: ArrayLike = np.inf,
        share: ArrayLike = 1.0,
    ) -> "Terms":
        return cls(*np.broadcast_arrays(position, exponent, strength, scale, clearance, share))

    def take(self, index: np.ndarray) -> "Terms":
        return Terms(*(values[index] for values in self))


def missed(
    pieces: Pieces,
    modes: np.ndarray,
    fraction: np.ndarray,
    terms: Terms,
    radius: ArrayLike = 0.0,
    spread: ArrayLike = 0.0,
) -> np.ndarray:
    """The most that each piece misses of its terms, with each number of `modes` (piece, mode).

    The terms (piece, term) lie at a complex `fraction` of the edge. The result is (piece, 2, mode): in full, and by
    their shares. It also bounds all terms within `radius` of those, whose clearances are up to `spread` larger.
    """
    z, h, modes = pieces.local(fraction)[..., None], pieces.length[:, None, None], modes[:, None]
    _, exponent, strength, scale, clearance, share = (values[..., None] for values in terms)
    distance, radius = h * np.abs(z - np.clip(z.real, 0, 1)), np.expand_dims(radius, -1)
    farthest = distance + radius
    seen = np.sqrt(farthest * (farthest + h)) / modes + h / modes**2
    axis = np.clip(np.abs(z) + np.abs(z - 1) - 2 * radius / h, 1, 1e12)
    direct = (axis + np.sqrt(axis * axis - 1)) ** -modes
    beneath = bernstein(0.5 + 1j * np.minimum(clearance, 1e12 * h) / h) ** -modes
    leaked = beneath * _LEAK ** (1 + np.maximum(distance - radius - clearance - np.expand_dims(spread, -1), 0) / h)
    size = strength * np.minimum(1, seen / scale) ** exponent * (direct + leaked)
    return np.stack([size.max(axis=1, initial=0), (size * share).max(axis=1, initial=0)], axis=1)


class Singularities:
    """Terms of one kind. Where they are many, a straight piece is shown only those that could matter most."""

    def __init__(self, interfaces: CurveInterfaces, terms: Terms) -> None:
        self._interfaces, self.terms = interfaces, terms
        self.are_many = len(terms.position) > _FEW_TERMS

    def most_missed(self, pieces: Pieces, modes: np.ndarray, thorough: bool) -> np.ndarray:
        """As `missed`, of all terms. If they `are_many` it may be too low on straight pieces, unless `thorough`."""
        found = np.zeros((len(modes), 2, modes.shape[1]))
        is_searched = self.are_many & ~self._interfaces.arcs.curved[pieces.edge]
        direct, searched = np.flatnonzero(~is_searched), np.flatnonzero(is_searched)
        if count := len(self.terms.position):
            for some in slices(len(direct), _VALUES_AT_A_TIME // (count * modes.shape[1])):
                found[direct[some]] = self._of_all(pieces.take(direct[some]), modes[direct[some]])
        if len(searched):
            straight, modes = pieces.take(searched), modes[searched]
            first = self._of_nearest(straight, modes)
            found[searched] = self._search(straight, modes, first) if thorough else first
        return found

    def _of_all(self, pieces: Pieces, modes: np.ndarray) -> np.ndarray:
        edges, which = np.unique(pieces.edge, return_inverse=True)
        fraction = self._interfaces.arcs[edges, None].fraction(self.terms.position)
        return missed(pieces, modes, self._at_ends(edges, self.terms.position, fraction)[which], self.terms)

    def _of_some(self, pieces: Pieces, modes: np.ndarray, index: np.ndarray) -> np.ndarray:
        terms = self.terms.take(index)
        fraction = self._at_ends(pieces.edge, terms.position, self._on_straight(pieces.edge, terms.position))
        return missed(pieces, modes, fraction, terms)

    def _on_straight(self, edges: np.ndarray, z: np.ndarray) -> np.ndarray:
        start, end = self._interfaces.arcs.start[edges, None], self._interfaces.arcs.end[edges, None]
        return (z - start) / (end - start)

    def _at_ends(self, edges: np.ndarray, z: np.ndarray, fraction: np.ndarray) -> np.ndarray:
        """A point at an end of its edge is exactly there, however small the elements are."""
        arcs, contact = self._interfaces.arcs, self._interfaces.contact
        at_start, at_end = (np.abs(z - ends[edges, None]) <= contact for ends in (arcs.start, arcs.end))
        return np.where(at_end, 1, np.where(at_start, 0, fraction))

    def _of_nearest(self, pieces: Pieces, modes: np.ndarray) -> np.ndarray:
        middles = self._interfaces.arcs[pieces.edge].point((pieces.start[:, 0] + pieces.end[:, 0]) / 2)
        return self._of_some(pieces, modes, self._neighbours.query(as_pairs(middles), _NEAREST_TERMS)[1])

    def _search(self, pieces: Pieces, modes: np.ndarray, known: np.ndarray) -> np.ndarray:
        def value(piece: np.ndarray, term: np.ndarray) -> np.ndarray:
            return self._of_some(pieces.take(piece), modes[piece], term[:, None])

        def bound(level: int, piece: np.ndarray, cluster: np.ndarray) -> np.ndarray:
            (worst, spread), index = self._envelopes[level], cluster[:, None]
            fraction, radius = self._on_straight(pieces.edge[piece], worst.position[index]), self._tree.radii[level]
            return missed(pieces.take(piece), modes[piece], fraction, worst.take(index), radius[index], spread[index])

        return self._tree.clusters.largest(value, bound, known)

    @cached_property
    def _neighbours(self) -> KDTree:
        return KDTree(as_pairs(self.terms.position))

    @cached_property
    def _tree(self) -> DiscTree:
        return DiscTree(self.terms.position, self._interfaces.contact, self.terms.strength)

    @cached_property
    def _envelopes(self) -> list[tuple[Terms, np.ndarray]]:
        """For each level, a term for each cluster that is as bad as any of its own, and their clearances' spread."""
        clusters, terms, found = self._tree.clusters, self.terms, []
        for level, centres in enumerate(self._tree.centres):
            exponent, scale, clearance = (
                clusters.reduce(np.minimum, values, level) for values in (terms.exponent, terms.scale, terms.clearance)
            )
            strength, share, widest = (
                clusters.reduce(np.maximum, values, level) for values in (terms.strength, terms.share, terms.clearance)
            )
            spread = np.subtract(widest, clearance, out=np.zeros_like(widest), where=widest > clearance)
            found.append((Terms(centres, exponent, strength, scale, clearance, share), spread))
        return found
