"""A forecast of the sizes of a compressed system, and of the time and the memory that follow from them.

A cluster's rank has two parts. One counts the waves that it can send out, and the other its near fields, which
depend on its rim and on the accuracy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ..bem import BRANCHES, ClusterTree, distant_pairs, sheets_of
from ..calibration import COMPRESSION, COSTS, KindCompression
from ..solve import DIRECTIONS, MOST_LOADS, SAMPLE_COLUMNS, Need
from ._cluster_waves import Waves


class Level(NamedTuple):
    clusters: int
    size: float  # of a cluster's own system
    kept: float  # of those unknowns
    poles: float  # of a skeleton
    sheets: float
    near_pairs: float  # with each cluster and itself
    distant_pairs: float


@dataclass(frozen=True, eq=False)
class Forecast:
    levels: Sequence[Level]
    unknowns: int
    subbands: int  # of the last level's bases

    @classmethod
    def rough(
        cls,
        tree: ClusterTree,
        waves_by_level: Sequence[Waves],
        subbands: int,
        accuracy: float,
        constants: KindCompression,
    ) -> "Forecast":
        """As if every cluster were a typical one with two sheets. It needs no distances between the clusters."""
        levels = []
        size, digits = float(tree.slots.shape[1]), -math.log(accuracy)
        for level, of_clusters in enumerate(waves_by_level):
            clusters, own = tree.count(level), tree.slots.shape[1] * BRANCHES**level
            is_last = level + 1 == tree.depth
            waves = of_clusters.most(subbands=1)
            kept = (
                COMPRESSION.kept_by_wave * of_clusters.most(subbands if is_last else 1)
                + constants.kept_by_rim * own**constants.rim_power
            )
            along_rim = (waves + (digits / 4) ** 2) ** (1 - 1 / (of_clusters.dimension - 1))
            poles = constants.skeleton_by_wave * waves + constants.skeleton_by_digit * digits * along_rim
            near = min(constants.neighbours, clusters - 1)
            reached = clusters if is_last else min(clusters, BRANCHES * (constants.neighbours + 1))
            pairs = clusters * (1 + near / 2), clusters * (reached - near - 1)
            levels.append(Level(clusters, size, min(kept, size), poles, 2 * clusters, *pairs))
            size = BRANCHES * levels[-1].kept
        return cls(levels, tree.dofs.count, subbands)

    def counted(self, tree: ClusterTree, signs: Int[np.ndarray, "region element"]) -> "Forecast":
        """With the true numbers of sheets and pairs."""
        levels = []
        for number, level in enumerate(self.levels):
            sheets = sheets_of(tree, signs, number)
            near, distant = tree.near_pairs(number), distant_pairs(tree, number, sheets)
            levels.append(
                level._replace(sheets=sheets.shape[1], near_pairs=near.shape[1], distant_pairs=distant.shape[1])
            )
        return Forecast(levels, self.unknowns, self.subbands)

    @property
    def near_entries(self) -> float:
        return self.levels[0].near_pairs * self.levels[0].size ** 2

    @property
    def _distant_entries(self) -> float:
        return sum(level.distant_pairs * level.poles**2 for level in self.levels)

    @property
    def _blocks(self) -> float:
        return self.levels[0].near_pairs + sum(level.distant_pairs for level in self.levels)

    @property
    def _root(self) -> float:
        """The size of the last, dense system."""
        return self.levels[-1].clusters * self.levels[-1].kept

    @property
    def _assembly(self) -> float:
        return COSTS.near_entry * self.near_entries + COSTS.distant_entry * self._distant_entries

    def solve_time(self, loads: int) -> float:
        """In LU units, for one frequency, but for the moments' contraction."""

        def congruence(size: float, kept: float) -> float:
            return 4 * size * kept * (size + kept)

        of_blocks = sum(
            level.clusters * 12 * level.size**3
            + level.near_pairs * congruence(level.size, level.kept)
            + level.distant_pairs * congruence(level.poles, level.kept)
            for level in self.levels
        )
        factorisation = (8 / 3 * self._root**3 / COSTS.single_speed + of_blocks / COSTS.small_speed) / COSTS.operations
        factorisation += COSTS.projected_block * self._blocks
        of_factors = (self._root**2 + sum(2 * level.clusters * level.size**2 for level in self.levels)) / 2
        step = COSTS.product_entry * (self.near_entries + self._distant_entries + of_factors)
        step = step * (1 + COSTS.further_load * (loads - 1)) + COSTS.product_block * self._blocks
        return self._assembly + factorisation + COSTS.steps * step

    def setup_time(self, contraction: float) -> float:
        """In LU units, to choose the skeletons and the bases and to compile. `contraction` is that of one sample."""
        sample = contraction + self._assembly
        sample += COSTS.sample_loads * COSTS.product_entry * (self.near_entries + self._distant_entries)
        of_subbands = (self.subbands - 1) * sample * (2 + COSTS.sample_by_rank * self.levels[-1].kept)
        return (
            COSTS.compilation
            + of_subbands
            + sum(
                COSTS.compilation_by_level
                + level.sheets * (COSTS.skeleton + COSTS.skeleton_cube * level.poles**3)
                + sample * (2 + COSTS.sample_by_rank * level.size)
                for level in self.levels
            )
        )

    def need(self, loads: int, is_single: bool) -> Need:
        """Beside the moments and the near entries."""
        return Need(COMPRESSION.compiling_bytes, both=self._table_bytes, device=self._solve_bytes(loads, is_single))

    @property
    def _table_bytes(self) -> float:
        """Of the interpolation matrices and the bases."""
        below = [(self.levels[0].sheets, self.levels[0].size), *((level.sheets, level.poles) for level in self.levels)]
        interpolation = sum(
            sheets * size * level.poles for (sheets, size), level in zip(below, self.levels, strict=False)
        )
        *lower, last = (level.clusters * level.size**2 for level in self.levels)
        return 8 * interpolation + 4 * (sum(lower) + self.subbands * last)

    def _solve_bytes(self, loads: int, is_single: bool) -> float:
        """That one frequency holds beside its near entries, also while the bases are chosen."""
        matrix = 16 * self.near_entries + (8 if is_single else 16) * self._distant_entries
        widest = max(level.near_pairs * level.size**2 for level in self.levels)
        factors = 8 * (2 * widest + 3 * self._root**2 + sum(level.clusters * level.size**2 for level in self.levels))
        iteration = 16 * self.unknowns * (2 * DIRECTIONS + 8) * min(loads, MOST_LOADS)
        sampling = 16 * 8 * SAMPLE_COLUMNS * self.unknowns + 8 * 7 * max(
            level.clusters * level.size**2 for level in self.levels
        )
        return matrix + max(factors + iteration, sampling)
