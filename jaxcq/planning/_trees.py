"""The trees of clusters among which a compressed plan chooses.

Each further level shrinks the last system, but takes time of its own. Smaller leaves leave less to integrate, but have
more blocks.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..bem import BRANCHES, ClusterTree, Dofs
from ..calibration import COMPRESSION, COSTS
from ._ranks import Forecast
from ._request import Request
from ._workload import Effort, Workload

_FEWEST_CLUSTERS = 3  # below the root
_DEPTHS = 4  # that are tried for each size of leaf
_COUNTED = 3  # trees, at most, whose pairs of clusters are counted; that takes far longer than a rough forecast
_SLOWEST = 1.6  # of those, in times of the quickest


class Candidate(NamedTuple):
    """Its figures leave out what all trees have in common."""

    tree: ClusterTree
    forecast: Forecast
    effort: Effort
    memory: float


def candidate_trees(
    request: Request, dofs: Dofs, workload: Workload, accuracy: float, time: Callable[[Effort], float]
) -> list[Candidate]:
    """The few that promise the least `time`. `accuracy` is that of the distant entries."""
    constants, layout = request.kind.constants.compression, request.layout
    signs, loads = layout.signs(dofs.elements), len(layout.emitters)
    s, _ = workload.weighted(accuracy)
    of_regions = np.abs(request.largest_wavenumbers(s)).max(axis=0) * layout.is_fluid
    wavenumber = of_regions[dofs.elements.regions].max(axis=1)

    def candidate(tree: ClusterTree, forecast: Forecast) -> Candidate:
        setup = COSTS.near_integral * forecast.near_entries + forecast.setup_time(0.0)
        effort = Effort(setup, len(workload.s) * forecast.solve_time(loads))
        memory = forecast.need(loads, is_single=True).total + COMPRESSION.near_bytes * forecast.near_entries
        return Candidate(tree, forecast, effort, memory)

    rough = []
    for leaf_size in sorted({max(size, dofs.count // COMPRESSION.most_leaves) for size in constants.leaf_sizes}):
        deepest = 1 + int(math.log(max(1, dofs.count / (_FEWEST_CLUSTERS * leaf_size)), BRANCHES))
        for depth in range(max(1, deepest + 1 - _DEPTHS), deepest + 1):
            tree = ClusterTree.split(dofs, depth, leaf_size, 2 * np.pi / wavenumber.max())
            rough.append(candidate(tree, Forecast.rough(tree, wavenumber, accuracy, constants)))
    rough.sort(key=lambda own: time(own.effort))
    promising = [own for own in rough[:_COUNTED] if time(own.effort) <= _SLOWEST * time(rough[0].effort)]
    return [candidate(own.tree, own.forecast.counted(own.tree, signs)) for own in promising]
