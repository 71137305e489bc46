"""Find the points that each bundle serves, and the pairs that are left for moments."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial.distance import cdist

from ..._support import groups
from ..common import Green
from ..compression import Wavenumbers
from ._bundles import Bundle, GaussPoles, skeleton
from ._forest import Cluster, Forest
from ._surroundings import COARSE_GAP, FINE_GAP

_SHELL_RATIO = 4.0  # of a shell's radii. With the ball inside, its distances stay within `WIDEST_RANGE`
_NO_RULE = 1e6  # a gap that gives the fewest poles, for elements whose rule is not used


class Shell(NamedTuple):
    """Points that one bundle serves."""

    bundle: Bundle
    points: Int[np.ndarray, " own"]
    middle: float  # of their distances from its poles


class Walk:
    """Takes the points down each tree until a skeleton serves them, and builds the skeletons on the way back."""

    def __init__(self, forest: Forest, green: Green, wavenumbers: Wavenumbers) -> None:
        self.forest, self._green, self._wavenumbers = forest, green, wavenumbers
        self._coarse = GaussPoles(forest, COARSE_GAP)
        self.shells: list[Shell] = []
        self.bundles: list[Bundle] = []  # the skeletons, and the Gauss poles that serve a point
        self.near: list[Int[np.ndarray, "2 _pair"]] = [np.zeros((2, 0), int)]  # points and elements
        for region, root in forest.roots.items():
            self._visit(region, root, np.flatnonzero(forest.probes.regions == region))

    def _visit(self, region: int, cluster: Cluster, points: Int[np.ndarray, " own"]) -> list[Bundle]:
        """Serve the `points` with all of the cluster's field. The result stands for it beyond its reach."""
        if not cluster.has_skeleton:
            return self._parts(region, cluster, points)
        distance = cdist(cluster.centre[None], self.forest.probes.points[points])[0]
        is_distant = distance > cluster.reach
        parts = self._parts(region, cluster, points[~is_distant])
        if not parts:
            return []
        found = skeleton(cluster, parts, self._green, self._wavenumbers, self.forest.accuracy)
        self.bundles.append(found)
        self.shells += _shells(found, points[is_distant], distance[is_distant], cluster.radius, cluster.reach)
        return [found]

    def _parts(self, region: int, cluster: Cluster, points: Int[np.ndarray, " own"]) -> list[Bundle]:
        if cluster.children:
            return [part for child in cluster.children for part in self._visit(region, child, points)]
        around, parts = self.forest.around, []
        distances = cdist(around.centres[cluster.elements], self.forest.probes.points[points])
        for element, distance in zip(cluster.elements.tolist(), distances, strict=True):
            if bundle := self._coarse.of(region, element):
                parts.append(bundle)
                radius, reach = around.radii[element], around.reaches[element]
                is_distant = distance > reach
                if is_distant.any():
                    self.bundles.append(bundle)
                    self.shells += _shells(bundle, points[is_distant], distance[is_distant], radius, reach)
                self._serve_within_reach(region, element, points[~is_distant])
        return parts

    def _serve_within_reach(self, region: int, element: int, points: Int[np.ndarray, " own"]) -> None:
        around = self.forest.around
        if around.has_fine_rule[region, element] and (bundle := self._fine.of(region, element)):
            is_near = around.are_too_near(element, self.forest.probes.points[points])
            nearest = FINE_GAP * self.forest.dofs.elements.length[element]
            middle = math.sqrt(nearest * (around.reaches[element] + around.radii[element]))
            self.bundles.append(bundle)
            self.shells.append(Shell(bundle, points[~is_near].astype(np.int32), middle))
            points = points[is_near]
        self.near.append(np.stack([points, np.full(len(points), element)]))

    @cached_property
    def _fine(self) -> GaussPoles:
        return GaussPoles(self.forest, np.where(self.forest.around.has_fine_rule.any(axis=0), FINE_GAP, _NO_RULE))


def _shells(
    bundle: Bundle, points: Int[np.ndarray, " own"], distance: Float[np.ndarray, " own"], radius: float, reach: float
) -> Iterator[Shell]:
    """`distance` is from the centre of the bundle's ball."""
    for own in groups(np.floor(np.log(distance / reach) / np.log(_SHELL_RATIO))):
        middle = math.sqrt((distance[own].min() - radius) * (distance[own].max() + radius))
        yield Shell(bundle, points[own].astype(np.int32), middle)
