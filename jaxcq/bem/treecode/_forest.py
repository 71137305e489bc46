"""The tree of each region's elements, which of its clusters get a skeleton, and what all that will cost.

Each element and each cluster lies in a ball, and has a reach. A point beyond that reach from its centre is distant.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..common import Dofs, Probes
from ._surroundings import COARSE_GAP, FINE_GAP, Surroundings
from ._tables import BLOCK, MOST_COLUMNS, RUN

_CLUSTER_REACH = 2.0  # in radii
_LEAF_ACROSS = 4  # elements
_LEAF_POLES = 1000
_KEPT_SHARES = {False: 0.6, True: 0.4}  # the most of its poles that a skeleton may keep, by whether it can wait
_LARGEST_SKELETON = 500
_MOST_WAITING_POLES = {2: 0, 3: 2500}  # by dimension; a curve has few clusters, and their skeletons are cheap

# Times, in evaluations of the kernel
_SKELETON_TIME = 6e6  # at least
_SKELETON_TIME_BY_ENTRY = 6.0  # for each entry of its interpolation


class Cluster(NamedTuple):
    elements: Int[np.ndarray, " member"]
    children: tuple["Cluster", ...]
    centre: Float[np.ndarray, " dimension"]
    radius: float
    reach: float  # its ball holds those of its children's reaches
    has_skeleton: bool
    poles: int  # the forecast of those that stand for it


@dataclass
class Forecast:
    entries: float = 0.0  # of the kernel, for each frequency
    setup: float = 0.0  # the time of the skeletons, in such entries
    poles: float = 0.0
    weights: float = 0.0  # entries of the matrices that give the poles their strengths

    def add_rules(
        self, poles: Int[np.ndarray, " rule"], functions: Int[np.ndarray, " rule"], points: Int[np.ndarray, " rule"]
    ) -> None:
        """Gauss rules, with the padding of their tasks and tiles."""
        self.entries += poles @ (points + RUN * np.minimum(points, 1))
        self.poles += poles.sum()
        self.weights += 1.5 * poles @ functions


@dataclass(frozen=True, eq=False)
class Forest:
    """For so many `evaluations` of the potentials. `accuracy` bounds each distant field's error, beside its size."""

    dofs: Dofs
    signs: Int[np.ndarray, "region element"]
    probes: Probes
    wavenumber: Float[np.ndarray, " region"]  # the largest moduli
    accuracy: float
    evaluations: int

    @property
    def dimension(self) -> int:
        return self.probes.points.shape[1]

    @property
    def roots(self) -> dict[int, Cluster]:
        """Of the regions that have both points and a boundary."""
        return self._grown[0]

    @property
    def forecast(self) -> Forecast:
        return self._grown[1]

    @cached_property
    def around(self) -> Surroundings:
        return Surroundings(self.dofs, self.signs, self.probes)

    @property
    def near_entries(self) -> float:
        return float(self.around.near.sum(axis=0) @ self._functions)

    @property
    def table_bytes(self) -> float:
        """Without the moments of the near pairs."""
        of_tasks = 4 * (RUN + 3) * self.forecast.entries / (BLOCK * RUN)
        of_poles = 8 * (2 * self.dimension + 1) * self.forecast.poles
        return of_tasks + of_poles + 8.5 * self.forecast.weights + 8 * self.near_entries

    def work_bytes(self, columns: int) -> float:
        """Of one evaluation, for so many sets of Cauchy data."""
        values = 4 * self.forecast.poles + self.forecast.weights / 8 + 2 * self.near_entries
        return 16 * (
            min(columns, MOST_COLUMNS) * values + 3 * self.near_entries + 3 * columns * len(self.probes.points)
        )

    @cached_property
    def element_wavenumber(self) -> Float[np.ndarray, " element"]:
        return (self.wavenumber * self.signs.any(axis=1))[self.dofs.elements.regions].max(axis=1)

    @cached_property
    def _functions(self) -> Int[np.ndarray, " element"]:
        return np.sum(np.hstack([self.dofs.dirichlet, self.dofs.neumann]) >= 0, axis=1)

    @cached_property
    def _coarse_poles(self) -> Int[np.ndarray, " element"]:
        return _in_blocks(self.around.poles(COARSE_GAP, self.element_wavenumber, self.accuracy))

    @cached_property
    def _grown(self) -> tuple[dict[int, Cluster], Forecast]:
        forecast, around = Forecast(), self.around
        fine_poles = _in_blocks(around.poles(FINE_GAP, self.element_wavenumber, self.accuracy))
        regions, fine = np.nonzero(around.has_fine_rule)
        served = (around.within_reach - around.near)[regions, fine]
        forecast.add_rules(fine_poles[fine], self._functions[fine], served)
        roots = {region: self._grow(region, np.flatnonzero(self.signs[region]), forecast) for region in around.points}
        return roots, forecast

    def _grow(self, region: int, members: Int[np.ndarray, " member"], forecast: Forecast) -> Cluster:
        """From the leaves upwards. The `forecast` gains what each step adds or saves."""
        around = self.around
        points, centres = around.points[region], around.centres[members]
        centre = (centres.min(axis=0) + centres.max(axis=0)) / 2
        to_members = np.linalg.norm(centres - centre, axis=1)
        radius = float(np.max(to_members + around.radii[members]))
        children: tuple[Cluster, ...] = ()
        poles = int(self._coarse_poles[members].sum())
        if len(members) == 1 or (len(members) <= _LEAF_ACROSS ** (self.dimension - 1) and poles <= _LEAF_POLES):
            reach = np.max(to_members + around.reaches[members])
            served = points.n - around.within_reach[region, members]
            forecast.add_rules(self._coarse_poles[members], self._functions[members], served)
        else:
            children = tuple(self._grow(region, members[half], forecast) for half in _halves(centres))
            reach = max(np.linalg.norm(child.centre - centre) + child.reach for child in children)
            poles = sum(child.poles for child in children)
        reach = float(max(reach, _CLUSTER_REACH * radius))
        whole = Cluster(members, children, centre, radius, reach, has_skeleton=False, poles=poles)

        is_root = len(members) == int(np.count_nonzero(self.signs[region]))
        # While the poles are few, the points that are farther away can wait for the skeleton of a larger cluster.
        can_wait = poles <= _MOST_WAITING_POLES[self.dimension] and not is_root
        rank = self._rank(self.wavenumber[region] * radius)
        if rank > min(_KEPT_SHARES[can_wait] * poles, _LARGEST_SKELETON):
            return whole
        within, within_twice = points.query_ball_point([centre] * 2, [reach, 2 * reach], return_length=True)
        distant = points.n - within
        saved = (within_twice - within if can_wait else distant) * (poles - rank) - rank * RUN
        time = _SKELETON_TIME + _SKELETON_TIME_BY_ENTRY * poles * rank
        if self.evaluations * saved < time:
            return whole
        forecast.entries += rank * RUN - distant * (poles - rank)
        forecast.setup += time
        forecast.poles += rank
        forecast.weights += rank * (min(poles, self._functions[members].sum()) + 2 * BLOCK)
        return whole._replace(has_skeleton=True, poles=rank)

    def _rank(self, phase: float) -> int:
        """Of a cluster whose radius spans so many radians. It is fitted, for poles that fill an area."""
        digits = -math.log(self.accuracy)
        in_plane, in_space = 2.4 * digits + 5 * phase + phase**2 / 4, 0.9 * digits**2 + 1.5 * phase**2
        return int(_in_blocks(math.ceil(in_plane if self.dimension == 2 else in_space)))


def _in_blocks(poles: Int[np.ndarray, "*n"] | int) -> Int[np.ndarray, "*n"]:
    return -(-np.asarray(poles) // BLOCK) * BLOCK


def _halves(centres: Float[np.ndarray, "member dimension"]) -> list[Int[np.ndarray, " _half"]]:
    """Across the longest extent, at the widest gap in the middle third, which keeps small objects whole."""
    along = centres[:, np.ptp(centres, axis=0).argmax()]
    order = np.argsort(along, kind="stable")
    cuts = np.arange(math.ceil(len(order) / 3), 2 * len(order) // 3 + 1)
    gaps = along[order[cuts]] - along[order[cuts - 1]]
    centrality = 1 - np.abs(cuts / len(order) - 0.5)
    return np.split(order, [cuts[np.argmax((gaps + np.ptp(along) / 50) * centrality)]])
