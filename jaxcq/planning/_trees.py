"""The trees of clusters among which a compressed plan chooses.

Each further level shrinks the last system, but takes time of its own. Smaller leaves leave less to integrate, but have
more blocks. More sub-bands shrink the bases, but each has to be sampled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..bem import BRANCHES, ClusterTree, Dofs
from ..calibration import COMPRESSION, COSTS
from ._cluster_waves import waves_by_level
from ._compression import compression_of
from ._ranks import Forecast
from ._request import Request
from ._workload import Effort, Workload

_FEWEST_CLUSTERS = 3  # below the root
_DEPTHS = 4  # that are tried for each size of leaf
_SUBBANDS = 1, 2, 3, 4, 6  # the numbers that are tried
_COUNTED = 3  # trees, at most, whose pairs of clusters are counted; that takes far longer than a rough forecast
_SLOWEST = 1.6  # of those, in times of the quickest


class Candidate(NamedTuple):
    tree: ClusterTree
    forecast: Forecast


@dataclass(frozen=True, eq=False)
class Trees:
    """Their times and their memory leave out what all trees have in common."""

    request: Request
    dofs: Dofs
    workload: Workload
    accuracy: float  # of the distant entries
    time_of: Callable[[Effort], float]

    def quickest(self) -> Candidate:
        """The smallest of those that are equally quick."""
        least_time = min(map(self._time, self._promising))
        return min((own for own in self._promising if self._time(own) <= COSTS.as_quick * least_time), key=self._memory)

    def smallest(self) -> Candidate:
        return min([*self._promising, self._counted(min(self._rough, key=self._memory))], key=self._memory)

    @cached_property
    def _promising(self) -> list[Candidate]:
        rough = sorted(self._rough, key=self._time)[:_COUNTED]
        return [self._counted(own) for own in rough if self._time(own) <= _SLOWEST * self._time(rough[0])]

    @cached_property
    def _rough(self) -> list[Candidate]:
        """Each tree with its best number of sub-bands."""
        request, dofs, constants = self.request, self.dofs, compression_of(self.request)
        s, _ = self.workload.weighted(self.accuracy)
        of_regions = np.abs(request.largest_wavenumbers(s)).max(axis=0) * request.layout.is_fluid
        wavenumber = of_regions[dofs.elements.regions].max(axis=1)
        found = []
        for leaf_size in sorted({max(size, dofs.count // COMPRESSION.most_leaves) for size in constants.leaf_sizes}):
            deepest = 1 + int(math.log(max(1, dofs.count / (_FEWEST_CLUSTERS * leaf_size)), BRANCHES))
            for depth in range(max(1, deepest + 1 - _DEPTHS), deepest + 1):
                tree = ClusterTree.split(dofs, depth, leaf_size, 2 * np.pi / wavenumber.max())
                waves = waves_by_level(tree, wavenumber)
                forecasts = (Forecast.rough(tree, waves, count, self.accuracy, constants) for count in _SUBBANDS)
                found.append(min((Candidate(tree, own) for own in forecasts), key=self._time))
        return found

    def _counted(self, rough: Candidate) -> Candidate:
        signs = self.request.layout.signs(self.dofs.elements)
        return rough._replace(forecast=rough.forecast.counted(rough.tree, signs))

    def _time(self, candidate: Candidate) -> float:
        forecast = candidate.forecast
        setup = COSTS.near_integral * forecast.near_entries + forecast.setup_time(0.0)
        return self.time_of(Effort(setup, len(self.workload.s) * forecast.solve_time(self._loads)))

    def _memory(self, candidate: Candidate) -> float:
        forecast = candidate.forecast
        return forecast.need(self._loads, is_single=True).total + COMPRESSION.near_bytes * forecast.near_entries

    @property
    def _loads(self) -> int:
        return len(self.request.layout.emitters)
