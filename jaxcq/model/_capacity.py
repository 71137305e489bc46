"""Roughly how much of a scene's given geometry fits in memory, before any mesh is chosen.

The constants round up what plans of the lowest degree need, at `LOOSE_TOLERANCE`. They shape advice, never a plan.
"""

import math
from typing import NamedTuple

import numpy as np

from ..scene._layout import Layout
from ._budget import Budget

LOOSE_TOLERANCE = 1e-2
_MATRIX_BYTES = 56  # for each entry of the system that `Budget.most_unknowns` counts
_EDGE_PAIR_BYTES = 750  # in 2D, for each pair of edges of one region
_UNKNOWN_PAIR_BYTES = 180  # in 3D, for each pair of unknowns that couple
_REGION_BYTES = 6e4
_PROBE_BYTES = 200  # for each pair of an unknown and a source or a receiver
_WORK_BYTES = {2: 0.0, 3: 2.5e8}
_MARGIN = 0.8
# For rising degrees: how many times fewer elements fit, and the radians of a typical wave that one resolves.
_DEGREES = {2: ((1, 0.4), (2, 1.2), (4, 3.0)), 3: ((1, 0.24), (5, 0.8))}


class Fit(NamedTuple):
    share: float  # of the given triangles or edges; it may exceed 1
    slowing: float  # the factor by which the frequency must fall for those to resolve the waves; 1 if they do


def fewest_unknowns(layout: Layout, dimension: int) -> np.ndarray:
    """On each given triangle or edge, at the lowest degree. A triangle has half a vertex to itself."""
    return layout.traces @ np.array([1 / (dimension - 1), 1])


def by_region(layout: Layout, values: np.ndarray) -> np.ndarray:
    """The sum over each fluid's boundary of a value for each interface; zero for an obstacle."""
    return np.bincount(layout.graph.regions.ravel(), values.repeat(2), layout.graph.region_count) * layout.is_fluid


class Capacity:
    def __init__(self, layout: Layout, dimension: int, budget: Budget) -> None:
        self._layout, self._dimension = layout, dimension
        self._unknowns = fewest_unknowns(layout, dimension)
        self.spare = _MATRIX_BYTES * float(budget.most_unknowns()) ** 2 - _WORK_BYTES[dimension]
        self.probe_bytes = _PROBE_BYTES * (len(layout.sources) + len(layout.receivers)) * float(self._unknowns.sum())

    def fit(self, wavenumber: float) -> Fit:
        """The most elements that fit and resolve this typical wavenumber, or that come nearest to doing so."""
        lowest, measures = self.share_at_lowest_degree(), self._layout.graph.measures
        for fewer, radians in _DEGREES[self._dimension]:
            measure = measures.mean() * fewer / lowest
            size = measure if self._dimension == 2 else math.sqrt(4 * measure / math.sqrt(3))
            found = Fit(lowest / fewer, max(1.0, wavenumber * size / radians))
            if found.slowing == 1:
                break
        return found

    def share_at_lowest_degree(self) -> float:
        """Solves `quadratic share^2 + linear share = spare`."""
        linear, quadratic = self.probe_bytes + _REGION_BYTES * self._layout.graph.region_count, self._pair_bytes()
        spare = _MARGIN * self.spare
        return 2 * spare / (linear + math.sqrt(linear**2 + 4 * quadratic * spare))

    def _pair_bytes(self) -> float:
        layout = self._layout
        if self._dimension == 2:
            return _EDGE_PAIR_BYTES * float(np.sum(by_region(layout, np.ones(len(self._unknowns))) ** 2))
        # Two fluids share the integrals on the interface between them.
        sides = np.sort(layout.graph.regions)
        interface = np.unique(sides @ [layout.graph.region_count, 1], return_inverse=True)[1]
        shared = np.bincount(interface, self._unknowns * layout.is_fluid[sides].all(axis=1))
        return _UNKNOWN_PAIR_BYTES * float(np.sum(by_region(layout, self._unknowns) ** 2) - np.sum(shared**2))
