"""The trees of clusters among which a compressed plan chooses.

Each further level shrinks the last system, but takes time of its own. Smaller leaves leave less to integrate, but have
more blocks.
"""

import math
from typing import NamedTuple

import numpy as np

from ..bem import BRANCHES, ClusterTree, Dofs
from ..calibration import COMPRESSION, COSTS
from ._ranks import Forecast
from ._request import Request
from ._workload import Effort, Workload

_FEWEST_CLUSTERS = 3  # below the root
_DEPTHS = 4  # that are tried for each size of leaf


class Candidate(NamedTuple):
    """Its figures are rough, and leave out what all trees have in common."""

    tree: ClusterTree
    forecast: Forecast
    effort: Effort
    memory: float


def candidate_trees(request: Request, dofs: Dofs, workload: Workload, accuracy: float) -> list[Candidate]:
    """`accuracy` is that of the distant entries."""
    constants, loads = request.kind.constants.compression, len(request.layout.emitters)
    s, _ = workload.weighted(accuracy)
    of_regions = np.abs(request.largest_wavenumbers(s)).max(axis=0) * request.layout.is_fluid
    wavenumber = of_regions[dofs.elements.regions].max(axis=1)

    def candidate(leaf_size: int, depth: int) -> Candidate:
        tree = ClusterTree.split(dofs, depth, leaf_size, 2 * np.pi / wavenumber.max())
        forecast = Forecast.rough(tree, wavenumber, accuracy, constants)
        setup = COSTS.near_integral * forecast.near_entries + forecast.setup_time(0.0)
        effort = Effort(setup, len(workload.s) * forecast.solve_time(loads))
        memory = forecast.need(loads, is_single=True).total + COMPRESSION.near_bytes * forecast.near_entries
        return Candidate(tree, forecast, effort, memory)

    found = []
    for leaf_size in sorted({max(size, dofs.count // COMPRESSION.most_leaves) for size in constants.leaf_sizes}):
        deepest = 1 + int(math.log(max(1, dofs.count / (_FEWEST_CLUSTERS * leaf_size)), BRANCHES))
        found += [candidate(leaf_size, depth) for depth in range(max(1, deepest + 1 - _DEPTHS), deepest + 1)]
    return found
