"""Roughly how much of a scene's given geometry fits in memory, before any mesh is chosen. It shapes advice only."""

import math
from typing import NamedTuple

from ..calibration import CAPACITY, COMPRESSION, READOUT
from ..kinds import GeometryKind
from ..scene import Layout
from ..solve import Budget


class Fit(NamedTuple):
    share: float  # of the given parts; it may exceed 1
    slowing: float  # the factor by which the frequency must fall for those to resolve the waves; 1 if they do


class Capacity:
    def __init__(self, layout: Layout, kind: GeometryKind, budget: Budget, may_compress: bool, movable: bool) -> None:
        self._layout = layout
        self._kind = kind
        unknowns = float(kind.fewest_unknowns(layout).sum())
        self.spare = budget.spare - kind.constants.work_bytes
        compression = kind.constants.compression if may_compress else None
        self._compressed_bytes = compression.usual_bytes * unknowns if compression else math.inf
        each = CAPACITY.probe_bytes * unknowns
        self.receiver_bytes = each * len(layout.receivers)
        if not movable:
            read_out = READOUT.work_bytes + READOUT.receiver_bytes * len(layout.receivers)
            self.receiver_bytes = min(self.receiver_bytes, read_out)
        self._probe_bytes = each * len(layout.emitters) + self.receiver_bytes

    def fit(self, wavenumber: float) -> Fit:
        """The most parts that fit and resolve this typical wavenumber, or that come nearest to doing so.

        Compression is counted on only at the lowest degree, where there are few waves to each part.
        """
        mean_measure = self._layout.interfaces.measures.mean()
        for fewer, radians in self._kind.constants.degrees:
            at_lowest_degree = self.share_at_lowest_degree(may_compress=fewer == 1)
            size = self._kind.element_size(mean_measure * fewer / at_lowest_degree)
            found = Fit(share=at_lowest_degree / fewer, slowing=max(1.0, wavenumber * size / radians))
            if found.slowing == 1:
                break
        return found

    def share_at_lowest_degree(self, may_compress: bool = True) -> float:
        """A dense system has `quadratic share^2 + linear share = spare`, and a compressed one only a linear term."""
        linear = self._probe_bytes + CAPACITY.region_bytes * self._layout.interfaces.region_count
        quadratic = self._kind.constants.pair_bytes * self._kind.coupled_pairs(self._layout)
        spare = CAPACITY.margin * self.spare
        dense = 2 * spare / (linear + math.sqrt(linear**2 + 4 * quadratic * spare))
        compressed = (spare - COMPRESSION.compiling_bytes) / (linear + self._compressed_bytes)
        return max(dense, compressed) if may_compress else dense
