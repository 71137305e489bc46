"""Nested dissection of the regions: which unknowns are eliminated together, and in which order.

Two unknowns couple only if they lie on the same region. Neighbouring regions are merged level by level, and an
unknown is eliminated as soon as all of its regions are merged. The background joins last.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

_FRONT_COST, _ENTRY_COST = 5e6, 1200.0  # the operations that the overhead of one front, and of one entry, is worth
_LEVEL_COST = 3e8  # for its compilation
_CUT_REACH = 0.3  # how far from the middle a group may be cut, as a share of its regions


class Front(NamedTuple):
    inner: Int[np.ndarray, " inner"]  # the unknowns that it eliminates
    outer: Int[np.ndarray, " outer"]  # those that it passes on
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
        total_uses = np.bincount(np.concatenate(unknowns))
        levels: list[list[Front]] = []  # the root's first

        def add_front(members: np.ndarray, groups: list[np.ndarray], depth: int) -> int:
            """The front that joins these groups of regions, after those below it. Returns its place in its level."""
            if depth == len(levels):
                levels.append([])
            regions = [int(group[0]) for group in groups if len(group) == 1]
            children = [
                add_front(group, _halved(group, centres, halvings), depth + 1) for group in groups if len(group) > 1
            ]
            arriving = [unknowns[k] for k in regions] + [levels[depth + 1][k].outer for k in children]
            live = np.unique(np.concatenate(arriving))
            own, own_uses = np.unique(np.concatenate([unknowns[k] for k in members]), return_counts=True)
            is_complete = own_uses[np.searchsorted(own, live)] == total_uses[live]
            levels[depth].append(Front(live[is_complete], live[~is_complete], regions, children))
            return len(levels[depth]) - 1

        present = np.array([k for k, own in enumerate(unknowns) if len(own)])
        background, others = present[present == 0], present[present > 0]
        groups = [background, others] if halvings and len(others) > 1 else list(present[:, None])
        add_front(present, [group for group in groups if len(group)], 0)
        return cls(levels[::-1])

    @property
    def shapes(self) -> Float[np.ndarray, "level 3"]:
        """For each level: its fronts, and the most unknowns that one eliminates and passes on."""
        rows = [
            (len(fronts), max(len(front.inner) for front in fronts), max(len(front.outer) for front in fronts))
            for fronts in self.levels
        ]
        return np.array(rows, float)

    @property
    def operations(self) -> float:
        """Real floating-point operations for one frequency: a factorisation, a solve and a product for each front."""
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


def _halved(
    members: Int[np.ndarray, " member"], centres: Float[np.ndarray, "region coordinate"], times: int
) -> list[np.ndarray]:
    """Cut a group of regions across its longest extent, so many times over."""
    if len(members) == 1 or times == 0:
        return [members]
    along = centres[members, np.ptp(centres[members], axis=0).argmax()]
    order, count = np.argsort(along, kind="stable"), len(members)
    # Near the middle, cut where there is the widest gap: between two rows of a grid.
    nearness = np.maximum(1e-9, _CUT_REACH - np.abs(np.arange(1, count) / count - 0.5))
    gaps = np.diff(along[order]) * nearness
    cut = gaps.argmax() + 1 if gaps.max() > 1e-9 * np.ptp(along) else count // 2
    return [part for half in np.split(members[order], [cut]) for part in _halved(half, centres, times - 1)]
