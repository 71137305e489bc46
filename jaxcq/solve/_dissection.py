"""Nested dissection of the regions: which unknowns are eliminated together, and in which order.

Two unknowns couple only if they lie on the same region. Neighbouring regions are merged level by level, and an
unknown is eliminated as soon as all of its regions are merged. The background joins last.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

_FRONT_COST, _ENTRY_COST = 5e6, 1200.0  # the operations that the overhead of one front, and of one entry, is worth
_LEVEL_COST = 3e8  # for its compilation


class Front(NamedTuple):
    inner: np.ndarray  # the unknowns that it eliminates
    outer: np.ndarray  # those that it passes on
    regions: list[int]  # whose own matrices it adds
    children: list[int]  # fronts of the level before


@dataclass(frozen=True, eq=False)
class Dissection:
    levels: list[list[Front]]  # the last has one front. All fronts of a level are padded to one size

    @classmethod
    def cheapest(cls, unknowns: Sequence[np.ndarray], centres: np.ndarray) -> "Dissection":
        """From each region's unknowns, and its place (region, coordinate). One dense matrix is among the choices."""
        return min((cls.of(unknowns, centres, halvings) for halvings in (0, 1, 2, 3)), key=lambda own: own._cost)

    @classmethod
    def of(cls, unknowns: Sequence[np.ndarray], centres: np.ndarray, halvings: int) -> "Dissection":
        """Each front has up to `2^halvings` parts; with 0 there is only one front."""
        uses, levels = np.bincount(np.concatenate(unknowns)), [[]]  # type: ignore[var-annotated]

        def parts(members: np.ndarray, times: int) -> list[np.ndarray]:
            if len(members) == 1 or times == 0:
                return [members]
            along = centres[members, np.ptp(centres[members], axis=0).argmax()]
            order, count = np.argsort(along, kind="stable"), len(members)
            # Near the middle, cut where there is the widest gap: between two rows of a grid.
            gaps = np.diff(along[order]) * np.maximum(1e-9, 0.3 - np.abs(np.arange(1, count) / count - 0.5))
            halves = np.split(members[order], [gaps.argmax() + 1 if gaps.max() > 1e-9 * np.ptp(along) else count // 2])
            return [part for half in halves for part in parts(half, times - 1)]

        def merge(members: np.ndarray, split: list[np.ndarray], depth: int) -> int:
            levels.extend([] for _ in range(depth + 1 - len(levels)))
            children = [merge(part, parts(part, halvings), depth + 1) for part in split if len(part) > 1]
            regions = [int(part[0]) for part in split if len(part) == 1]
            live = np.unique(
                np.concatenate([unknowns[k] for k in regions] + [levels[depth + 1][k].outer for k in children])
            )
            own, own_uses = np.unique(np.concatenate([unknowns[k] for k in members]), return_counts=True)
            done = own_uses[np.searchsorted(own, live)] == uses[live]
            levels[depth].append(Front(live[done], live[~done], regions, children))
            return len(levels[depth]) - 1

        present = np.array([k for k, own in enumerate(unknowns) if len(own)])
        inside = present[present > 0]
        split = [present[present == 0], inside] if halvings and len(inside) > 1 else list(present[:, None])
        merge(present, [part for part in split if len(part)], 0)
        return cls(levels[::-1])

    @property
    def shapes(self) -> np.ndarray:
        """For each level: its fronts, and the most unknowns that one eliminates and passes on."""
        return np.array(
            [[len(fronts), *(max(len(front[k]) for front in fronts) for k in range(2))] for fronts in self.levels],
            float,
        )

    @property
    def operations(self) -> float:
        """Real floating-point operations for one frequency."""
        count, inner, outer = self.shapes.T
        return float(8 * count @ (inner**3 / 3 + inner**2 * outer + inner * outer**2))

    @property
    def entries(self) -> float:
        """How many complex numbers are held at a time, copies included."""
        count, inner, outer = self.shapes.T
        return float(count @ (outer * (inner + outer)) + 3 * np.max((inner + outer) ** 2))

    @property
    def _cost(self) -> float:
        count, inner, outer = self.shapes.T
        overhead = count @ (_FRONT_COST + _ENTRY_COST * (inner + outer) ** 2)
        return self.operations + float(overhead) + _LEVEL_COST * len(count)
