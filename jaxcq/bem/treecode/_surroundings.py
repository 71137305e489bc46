"""What surrounds each element: the ball that holds it, its reach, and the points that are too near for a Gauss rule.

A coarse rule serves all points beyond an element's reach from its centre. If many points lie within that reach, a fine
rule serves most of those.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.spatial import KDTree

from ..common import Dofs, Probes, exactness

# In lengths: the rules hold for a point so far from the middle of an element, where that is hardest.
COARSE_GAP = 0.65
FINE_GAP = 0.22

_REACH = 1.8  # in radii; beyond it a rule converges faster than at the coarse gap
_LEAST_GAP = 1e-5  # of the scene's size; across smaller ones, rounded coordinates would lose too many digits
_CROWD = 200  # points within the reach; for fewer, moments are smaller than a fine rule
_COVERING_ORDER = 24  # of the nodes from which the distance to an element is measured
_COVERING_RADIUS = 0.053  # in lengths: no point of the element is farther from the nearest of those


@dataclass(frozen=True, eq=False)
class Surroundings:
    dofs: Dofs
    signs: Int[np.ndarray, "region element"]
    probes: Probes

    @cached_property
    def points(self) -> dict[int, KDTree]:
        """Of each region that has both points and a boundary."""
        points, regions, _ = self.probes
        present = [region for region in np.unique(regions[regions >= 0]).tolist() if self.signs[region].any()]
        return {region: KDTree(points[regions == region]) for region in present}

    @cached_property
    def centres(self) -> Float[np.ndarray, "element dimension"]:
        return self.dofs.sample(np.arange(len(self.dofs.elements)), 1).points[:, 0]

    @cached_property
    def radii(self) -> Float[np.ndarray, " element"]:
        """From the outermost nodes of a rule, and what they leave of an arc or of a triangle."""
        nodes = self.dofs.sample(np.arange(len(self.dofs.elements)), 11).points
        to_nodes = np.linalg.norm(nodes - self.centres[:, None], axis=2).max(axis=1)
        return np.maximum((1.08 if nodes.shape[2] == 2 else 1.16) * to_nodes, self.dofs.elements.length / 2)

    @cached_property
    def reaches(self) -> Float[np.ndarray, " element"]:
        return np.maximum(_REACH * self.radii, self.radii + self._least_gap)

    @cached_property
    def within_reach(self) -> Int[np.ndarray, "region element"]:
        """How many points are."""
        counts = np.zeros(self.signs.shape, int)
        for region, points in self.points.items():
            own = np.flatnonzero(self.signs[region])
            counts[region, own] = points.query_ball_point(self.centres[own], self.reaches[own], return_length=True)
        return counts

    @cached_property
    def has_fine_rule(self) -> Bool[np.ndarray, "region element"]:
        return (self.within_reach >= _CROWD) & (FINE_GAP * self.dofs.elements.length > self._least_gap)

    @cached_property
    def near(self) -> Int[np.ndarray, "region element"]:
        """How many points need moments."""
        counts = self.within_reach.copy()
        for region, element in np.argwhere(self.has_fine_rule).tolist():
            points = self.points[region]
            own = points.data[points.query_ball_point(self.centres[element], self.reaches[element])]
            counts[region, element] = self.are_too_near(element, own).sum()
        return counts

    def are_too_near(self, element: int, points: Float[np.ndarray, "point dimension"]) -> Bool[np.ndarray, " point"]:
        """For the fine rule."""
        nodes = self.dofs.sample(np.array([element]), 2 * _COVERING_ORDER - 1).points[0]
        least = (FINE_GAP + _COVERING_RADIUS) * self.dofs.elements.length[element]
        return np.isfinite(KDTree(nodes).query(points, distance_upper_bound=least)[0])

    def poles(
        self, gap: float, wavenumber: Float[np.ndarray, " element"], accuracy: float
    ) -> Int[np.ndarray, " element"]:
        """About as many as `quadrature` gives for this gap, in lengths."""
        dofs, elements = self.dofs, self.dofs.elements
        clearance = np.minimum(gap, 1 / np.maximum(elements.turning, 1e-6))
        phase = wavenumber * elements.length + 2 * elements.turning
        for_field = exactness(2 * clearance + np.hypot(2 * clearance, 1), phase, -math.log(accuracy))
        order = np.ceil((for_field + dofs.degree + 1) / 2).astype(int)
        traces = sum(np.any(numbers >= 0, axis=1) for numbers in (dofs.dirichlet, dofs.neumann))
        return traces * order ** (self.centres.shape[1] - 1)

    @cached_property
    def _least_gap(self) -> float:
        return _LEAST_GAP * float(np.ptp(self.centres, axis=0).max() + self.radii.max())
