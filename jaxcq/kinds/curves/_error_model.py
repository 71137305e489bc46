"""An estimate, before any solve, of the error that one element adds to the traces.

A Galerkin solution's error at a receiver is the product of two approximation errors in the energy norm:
that of the source's field, and that of the field which the receiver would emit. Each has a part from
the waves along the element, and a part from the nearest singularities: corners, narrow gaps, and the
sources or the receivers themselves. What an element misses of a point's field also leaks, much reduced,
to its neighbours. The constants are `CURVE_ERRORS` and `ERRORS` in `jaxcq.calibration`.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import slices
from ...calibration import CURVE_ERRORS
from ...geometry.curves import span, velocity_change
from ..common import MeshDemand, first_or_last, leaks_between, weighed
from ._interfaces import curves_of
from ._singularities import Pieces, Singularities, Terms, missed
from ._terms import SAMPLED_FRACTIONS, beside_points, branch_terms, corner_terms, gap_terms, point_terms
from ._waves import felt_wavenumbers, missed_of_waves

_PIECES_AT_A_TIME = 1024


class _Field(NamedTuple):
    """The singularities of the sources' field, of the receivers', or of a resonance's."""

    points: Singularities
    others: list[Singularities]


class _Missed(NamedTuple):
    """What polynomials miss of one field."""

    full: Float[np.ndarray, "bin+1 piece degree"]
    mild: Float[np.ndarray, "bin+1 piece degree"]  # with each singular term counted by its share
    of_points: Float[np.ndarray, "piece degree"]  # of its own points alone


class CurveErrorModel:
    def __init__(self, demand: MeshDemand, edges: int) -> None:
        """For elements on the first so many edges."""
        layout = demand.layout
        self.interfaces = interfaces = curves_of(layout)
        self.is_corner = np.isin(np.arange(len(interfaces.vertices)), demand.wedges.vertex)
        # A spline counts as if it ran at its highest velocity throughout.
        velocities = np.abs(interfaces.arcs[:, None].velocity(SAMPLED_FRACTIONS))
        self.lengths = (interfaces.arcs.length * velocities.max(axis=1))[:edges]
        self.leaks = leaks_between(layout, interfaces.regions)

        self._weights = demand.band.weights
        self._ringing = CURVE_ERRORS.drift * demand.ringing
        # The strength of a receiver that may lie on any element
        self._anywhere = CURVE_ERRORS.point_strength if demand.everywhere else 0.0
        self._turns = np.abs(interfaces.turns) + velocity_change(interfaces.polynomials)
        self._wavenumbers = felt_wavenumbers(layout, demand.band)

        wavenumber = demand.band.typical[layout.is_fluid].max()
        self._branches = branch_terms(interfaces.polynomials, 1 / wavenumber)
        shared = [*corner_terms(demand), gap_terms(demand, wavenumber)]

        def field(points: Terms) -> _Field:
            others = [Singularities(interfaces, beside_points(terms, points)) for terms in shared]
            return _Field(Singularities(interfaces, points), others)

        self._sources = field(point_terms(demand, layout.source_sites))
        self._receivers = field(point_terms(demand, layout.receiver_sites))
        no_points = Terms.of(np.zeros(0, complex), exponent=0.0, strength=0.0, scale=1.0)
        self._resonance = field(no_points) if self._ringing > 1 else None

        # A resonance has the same corners and gaps as the other two fields.
        groups = [group for own in (self._sources, self._receivers) for group in (own.points, *own.others)]
        self._has_many_terms = any(group.are_many for group in groups)

    def of_waves(
        self, edges: Int[np.ndarray, " piece"], fraction: Float[np.ndarray, " piece"], degree: int
    ) -> Float[np.ndarray, " piece"]:
        """The error of an element that is this share of each edge, far from singularities."""
        waves = self._waves(edges, fraction, np.full((len(edges), 1), degree + 1.0))
        return self._weigh(waves * (waves + self._anywhere), waves)[:, 0]

    def lowest_degrees(
        self, pieces: Pieces, degrees: Int[np.ndarray, " degree"], target: float
    ) -> tuple[Int[np.ndarray, " piece"], Float[np.ndarray, " piece"]]:
        """For each piece, the first of the `degrees` whose error is on target, or else the last; and that error."""
        rows = np.arange(len(pieces.edge))
        modes = np.tile(degrees + 1.0, (len(rows), 1))
        errors = self._of_pieces(pieces, modes, thorough=False)

        # Those errors may be too low, which still rules out most degrees. The first that is left is looked at in full.
        needs_search = self._has_many_terms & ~self.interfaces.arcs.is_polynomial[pieces.edge]
        is_unsure = np.tile(needs_search[:, None], len(degrees))
        while True:
            first = first_or_last(errors <= target)
            unsure = np.flatnonzero(is_unsure[rows, first])
            if not len(unsure):
                return degrees[first], errors[rows, first]
            tried = unsure, first[unsure]
            errors[tried] = self._of_pieces(pieces.take(unsure), modes[tried][:, None], thorough=True)[:, 0]
            is_unsure[tried] = False

    def _of_pieces(
        self, pieces: Pieces, modes: Float[np.ndarray, "piece degree"], thorough: bool
    ) -> Float[np.ndarray, "piece degree"]:
        """`thorough` is as in `Singularities.most_missed`."""
        errors = np.zeros(modes.shape)
        for some in slices(len(modes), _PIECES_AT_A_TIME):
            errors[some] = self._of_few_pieces(pieces.take(some), modes[some], thorough)
        return errors

    def _of_few_pieces(
        self, pieces: Pieces, modes: Float[np.ndarray, "piece degree"], thorough: bool
    ) -> Float[np.ndarray, "piece degree"]:
        """The product of what is missed of the sources' field and of the receivers'.

        A mild singularity counts by its share, unless it meets the other field's point, which reads it in full.
        """
        waves = self._waves(pieces.edge, span(pieces.start, pieces.end), modes)
        branches = self._branches.take(pieces.edge)
        of_branches = missed(pieces, modes, branches.position, branches)

        def missed_of(field: _Field) -> _Missed:
            of_points = field.points.most_missed(pieces, modes, thorough)
            of_others = [group.most_missed(pieces, modes, thorough) for group in field.others]
            full, mild = np.max([of_points, of_branches, *of_others], axis=0).swapaxes(0, 1)
            return _Missed(full=waves + full, mild=waves + mild, of_points=of_points[:, 0])

        source = missed_of(self._sources)
        receiver = missed_of(self._receivers)
        of_resonance = waves if self._resonance is None else missed_of(self._resonance).mild
        at_points = np.maximum(source.full * receiver.of_points, source.of_points * receiver.full)
        errors = np.maximum(source.mild * receiver.mild, at_points)
        return self._weigh(errors + self._anywhere * source.full, of_resonance)

    def _weigh(
        self, errors: Float[np.ndarray, "bin+1 piece degree"], of_resonance: Float[np.ndarray, "bin+1 piece degree"]
    ) -> Float[np.ndarray, "piece degree"]:
        """Over a long record the traces also feel the drift of a resonance's frequency, but the response does not."""
        of_bins = np.maximum(errors, self._ringing * of_resonance**2)[:-1]
        return weighed(self._weights, of_bins, CURVE_ERRORS.response_weight, errors[-1])

    def _waves(
        self,
        edges: Int[np.ndarray, " piece"],
        fraction: Float[np.ndarray, " piece"],
        modes: Float[np.ndarray, "piece degree"],
    ) -> Float[np.ndarray, "bin+1 piece degree"]:
        half_phase = self._wavenumbers[:, edges] * self.lengths[edges] * fraction / 2
        return missed_of_waves(half_phase, self._turns[edges] * fraction, modes)
