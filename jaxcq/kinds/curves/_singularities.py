"""What polynomials on a 2D element miss of the singularities near it, and which of many is missed most."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from ..._support import slices
from ...calibration import CURVE_ERRORS
from ...geometry.curves import CurveInterfaces, DiscTree, as_pairs, bernstein, span
from ..common import leaked, resolved_radius, term_size

_FEW_TERMS = 32  # are all tried on each element
_NEAREST_TERMS = 4  # give a first value where there are more
_VALUES_AT_A_TIME = 2**18
_FAR = 1e12  # in lengths of an element; a finite stand-in for infinity


class Pieces(NamedTuple):
    """Stretches of the skeleton's edges that may become elements.

    A break point holds its fractions of the edge from both ends, so that it is precise near either.
    """

    edge: Int[np.ndarray, " piece"]
    start: Float[np.ndarray, "piece 2"]
    end: Float[np.ndarray, "piece 2"]
    length: Float[np.ndarray, " piece"]
    leak: Float[np.ndarray, " piece"]

    def take(self, index: Int[np.ndarray, " chosen"] | slice) -> "Pieces":
        return Pieces(*(values[index] for values in self))

    def local(self, fraction: Complex[np.ndarray, "piece term"]) -> Complex[np.ndarray, "piece term"]:
        """From fractions of the edges to fractions of the pieces, measured from the nearer end of the edge."""
        is_early = self.end[:, :1] < self.start[:, 1:]
        offset = np.where(is_early, fraction - self.start[:, :1], 1 - fraction - self.end[:, 1:])
        return offset / span(self.start, self.end)[:, None]


class Terms(NamedTuple):
    """Terms `strength min(1, r / scale)^exponent`; an exponent of zero stands for `log r`."""

    position: Complex[np.ndarray, "*term"]
    exponent: Float[np.ndarray, "*term"]
    strength: Float[np.ndarray, "*term"]
    scale: Float[np.ndarray, "*term"]
    clearance: Float[np.ndarray, "*term"]  # a point's distance from the skeleton; infinite for what leaks nothing
    share: Float[np.ndarray, "*term"]  # of the strength that counts, unless the error is read at a point

    @classmethod
    def of(
        cls,
        position: Complex[np.ndarray, "*term"],
        exponent: ArrayLike,
        strength: ArrayLike,
        scale: ArrayLike,
        clearance: ArrayLike = np.inf,
        share: ArrayLike = 1.0,
    ) -> "Terms":
        return cls(*np.broadcast_arrays(position, exponent, strength, scale, clearance, share))

    def take(self, index: Int[np.ndarray, "..."]) -> "Terms":
        return Terms(*(values[index] for values in self))


def missed(
    pieces: Pieces,
    modes: Float[np.ndarray, "piece degree"],
    fraction: Complex[np.ndarray, "piece term"],
    terms: Terms,
    radius: ArrayLike = 0.0,
    spread: ArrayLike = 0.0,
) -> Float[np.ndarray, "piece 2 degree"]:
    """The most that each piece misses of its terms with each number of `modes`: in full, and by their shares.

    Of one term it misses `size(r) (rho^-modes + leak)`. There `r` is the `resolved_radius`, and `rho` names the
    Bernstein ellipse of the piece through the term, which lies at a complex `fraction` of the edge.

    The result also bounds all terms within `radius` of those, whose clearances are up to `spread` larger.
    """
    # All have the axes (piece, term, degree).
    z = pieces.local(fraction)[..., None]
    h = pieces.length[:, None, None]
    modes = modes[:, None]
    terms = Terms(*(values[..., None] for values in terms))
    radius = np.expand_dims(radius, -1)
    spread = np.expand_dims(spread, -1)

    distance = h * np.abs(z - np.clip(z.real, 0, 1))
    within = np.where(np.isfinite(terms.clearance), CURVE_ERRORS.rim_distance * h, 0)
    resolved = resolved_radius(distance + radius + within, h, modes)
    size = term_size(terms.strength, terms.exponent, resolved, terms.scale)

    major_axis = np.clip(np.abs(z) + np.abs(z - 1) - 2 * radius / h, 1, _FAR)
    direct = (major_axis + np.sqrt(major_axis * major_axis - 1)) ** -modes

    missed_beneath = bernstein(0.5 + 1j * np.minimum(terms.clearance, _FAR * h) / h) ** -modes
    elements_away = (distance - radius - terms.clearance - spread) / h

    full = size * (direct + leaked(missed_beneath, elements_away, pieces.leak[:, None, None]))
    return np.stack([full.max(axis=1, initial=0), (full * terms.share).max(axis=1, initial=0)], axis=1)


class _Envelope(NamedTuple):
    """For each cluster of one level of a tree, a term that is as bad as any of its own."""

    worst: Terms
    spread: Float[np.ndarray, " cluster"]  # of its terms' clearances


class Singularities:
    """Terms of one origin. Where they are many, only a spline is shown more than those that could matter most."""

    def __init__(self, interfaces: CurveInterfaces, terms: Terms) -> None:
        self._interfaces = interfaces
        self.terms = terms
        self.are_many = len(terms.position) > _FEW_TERMS

    def most_missed(
        self, pieces: Pieces, modes: Float[np.ndarray, "piece degree"], thorough: bool
    ) -> Float[np.ndarray, "piece 2 degree"]:
        """As `missed`, of all terms. If they `are_many` it may be too low off splines, unless `thorough`."""
        found = np.zeros((len(modes), 2, modes.shape[1]))
        count = len(self.terms.position)
        if count == 0:
            return found
        is_searched = self.are_many & ~self._interfaces.arcs.is_polynomial[pieces.edge]

        direct = np.flatnonzero(~is_searched)
        for some in slices(len(direct), _VALUES_AT_A_TIME // (count * modes.shape[1])):
            found[direct[some]] = self._of_all(pieces.take(direct[some]), modes[direct[some]])

        searched = np.flatnonzero(is_searched)
        if len(searched):
            own = pieces.take(searched)
            of_nearest = self._of_nearest(own, modes[searched])
            found[searched] = self._search(own, modes[searched], of_nearest) if thorough else of_nearest
        return found

    def _of_all(self, pieces: Pieces, modes: Float[np.ndarray, "piece degree"]) -> Float[np.ndarray, "piece 2 degree"]:
        edges, edge_of_piece = np.unique(pieces.edge, return_inverse=True)
        fraction = self._interfaces.arcs[edges, None].fraction(self.terms.position)
        fraction = self._snapped_to_ends(edges, self.terms.position, fraction)
        return missed(pieces, modes, fraction[edge_of_piece], self.terms)

    def _of_some(
        self, pieces: Pieces, modes: Float[np.ndarray, "piece degree"], index: Int[np.ndarray, "piece term"]
    ) -> Float[np.ndarray, "piece 2 degree"]:
        terms = self.terms.take(index)
        fraction = self._fraction(pieces.edge, terms.position)
        return missed(pieces, modes, self._snapped_to_ends(pieces.edge, terms.position, fraction), terms)

    def _of_nearest(
        self, pieces: Pieces, modes: Float[np.ndarray, "piece degree"]
    ) -> Float[np.ndarray, "piece 2 degree"]:
        middles = self._interfaces.arcs[pieces.edge].point((pieces.start[:, 0] + pieces.end[:, 0]) / 2)
        _, nearest = self._neighbours.query(as_pairs(middles), _NEAREST_TERMS)
        return self._of_some(pieces, modes, nearest)

    def _search(
        self, pieces: Pieces, modes: Float[np.ndarray, "piece degree"], known: Float[np.ndarray, "piece 2 degree"]
    ) -> Float[np.ndarray, "piece 2 degree"]:
        """Branch and bound: a cluster of terms is opened only if its envelope exceeds what is `known`."""

        def value(
            piece: Int[np.ndarray, " pair"], term: Int[np.ndarray, " pair"]
        ) -> Float[np.ndarray, "pair 2 degree"]:
            return self._of_some(pieces.take(piece), modes[piece], term[:, None])

        def bound(
            level: int, piece: Int[np.ndarray, " pair"], cluster: Int[np.ndarray, " pair"]
        ) -> Float[np.ndarray, "pair 2 degree"]:
            envelope = self._envelopes[level]
            index = cluster[:, None]
            worst = envelope.worst.take(index)
            fraction = self._fraction(pieces.edge[piece], worst.position)
            radius = self._unrolled(pieces.edge[piece], fraction, self._tree.radii[level][index])
            return missed(pieces.take(piece), modes[piece], fraction, worst, radius, envelope.spread[index])

        return self._tree.clusters.largest(value, bound, known)

    def _fraction(
        self, edges: Int[np.ndarray, " edge"], z: Complex[np.ndarray, "edge term"]
    ) -> Complex[np.ndarray, "edge term"]:
        arcs = self._interfaces.arcs
        start, end = arcs.start[edges, None], arcs.end[edges, None]
        found = (z - start) / (end - start)
        bent = np.flatnonzero(arcs.turn[edges])
        if len(bent):
            found[bent] = arcs[edges[bent], None].fraction(z[bent])
        return found

    def _unrolled(
        self,
        edges: Int[np.ndarray, " edge"],
        fraction: Complex[np.ndarray, "edge 1"],
        radius: Float[np.ndarray, "edge 1"],
    ) -> Float[np.ndarray, "edge 1"]:
        """The radius of a disc about a `fraction`, once each edge is rolled out straight.

        That maps a circle of radius `R` by a logarithm, so at `d` from its centre the radius becomes
        `-R log(1 - radius / d)` at most. A disc that meets the logarithm's cut, opposite the edge, takes in all.
        """
        arcs = self._interfaces.arcs
        turn, length = arcs.turn[edges, None], arcs.length[edges, None]
        curvature = np.where(turn == 0, 1, np.abs(turn)) / length
        share = radius * curvature * np.exp(np.clip(turn * fraction.imag, -100, 100))
        angle = -np.log1p(-np.minimum(share, 0.5))
        is_plain = (share < 0.5) & (np.abs(turn * (fraction.real - 0.5)) + angle < np.pi)
        return np.where(turn == 0, radius, np.where(is_plain, angle / curvature, _FAR * length))

    def _snapped_to_ends(
        self,
        edges: Int[np.ndarray, " edge"],
        z: Complex[np.ndarray, "... term"],
        fraction: Complex[np.ndarray, "edge term"],
    ) -> Complex[np.ndarray, "edge term"]:
        """A point at an end of its edge is exactly there, however small the elements are."""
        arcs = self._interfaces.arcs
        at_start = np.abs(z - arcs.start[edges, None]) <= self._interfaces.contact
        at_end = np.abs(z - arcs.end[edges, None]) <= self._interfaces.contact
        return np.where(at_end, 1, np.where(at_start, 0, fraction))

    @cached_property
    def _neighbours(self) -> KDTree:
        return KDTree(as_pairs(self.terms.position))

    @cached_property
    def _tree(self) -> DiscTree:
        return DiscTree(self.terms.position, self._interfaces.contact, self.terms.strength)

    @cached_property
    def _envelopes(self) -> list[_Envelope]:
        return [self._envelope(level) for level in range(len(self._tree.centres))]

    def _envelope(self, level: int) -> _Envelope:
        reduce = self._tree.clusters.reduce
        worst = Terms(
            position=self._tree.centres[level],
            exponent=reduce(np.minimum, self.terms.exponent, level),
            strength=reduce(np.maximum, self.terms.strength, level),
            scale=reduce(np.minimum, self.terms.scale, level),
            clearance=reduce(np.minimum, self.terms.clearance, level),
            share=reduce(np.maximum, self.terms.share, level),
        )
        widest = reduce(np.maximum, self.terms.clearance, level)
        spread = np.subtract(widest, worst.clearance, out=np.zeros_like(widest), where=widest > worst.clearance)
        return _Envelope(worst, spread)
