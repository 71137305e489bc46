"""Roughly how much of a scene's given geometry fits in memory, before any mesh is chosen.

The constants round up what plans of the lowest degree need, at `LOOSE_TOLERANCE`. They shape advice, never a plan.
"""

import math
from typing import NamedTuple

from ..kinds import GeometryKind
from ..scene import Layout
from ..solve import Budget

LOOSE_TOLERANCE = 1e-2
_MATRIX_BYTES = 56  # for each entry of the system that `Budget.most_unknowns` counts
_REGION_BYTES = 6e4
_PROBE_BYTES = 200  # for each pair of an unknown and a source or a receiver
_MARGIN = 0.8


class Fit(NamedTuple):
    share: float  # of the given triangles or edges; it may exceed 1
    slowing: float  # the factor by which the frequency must fall for those to resolve the waves; 1 if they do


class Capacity:
    def __init__(self, layout: Layout, kind: GeometryKind, budget: Budget) -> None:
        self._layout, self._kind = layout, kind
        self._unknowns = kind.fewest_unknowns(layout)
        self.spare = _MATRIX_BYTES * float(budget.most_unknowns()) ** 2 - kind.constants.work_bytes
        self.probe_bytes = _PROBE_BYTES * (len(layout.emitters) + len(layout.receivers)) * float(self._unknowns.sum())

    def fit(self, wavenumber: float) -> Fit:
        """The most elements that fit and resolve this typical wavenumber, or that come nearest to doing so."""
        lowest, measures = self.share_at_lowest_degree(), self._layout.interfaces.measures
        for fewer, radians in self._kind.constants.degrees:
            measure = measures.mean() * fewer / lowest
            size = self._kind.element_size(measure)
            found = Fit(lowest / fewer, max(1.0, wavenumber * size / radians))
            if found.slowing == 1:
                break
        return found

    def share_at_lowest_degree(self) -> float:
        """Solves `quadratic share^2 + linear share = spare`."""
        linear = self.probe_bytes + _REGION_BYTES * self._layout.interfaces.region_count
        quadratic = self._kind.constants.pair_bytes * self._kind.coupled_pairs(self._layout)
        spare = _MARGIN * self.spare
        return 2 * spare / (linear + math.sqrt(linear**2 + 4 * quadratic * spare))
