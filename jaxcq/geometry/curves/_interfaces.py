"""The interfaces of 2D shapes, as edges between vertices."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from jaxtyping import Complex
from scipy.sparse import csr_array

from ..._support import groups, slices
from ..common import Star
from ._arcs import Arcs
from ._arrangement import arrange
from ._discs import DiscTree
from ._elements import CurveElements, grade, uniform_breaks
from ._figures import Figure
from ._plane import as_complex, as_pairs

_OUTLINE_POINTS = 33  # on each edge


@dataclass(frozen=True, eq=False)
class CurveInterfaces:
    """An edge's normal points from its left region into its right one."""

    vertices: np.ndarray  # (vertex,) complex
    ends: np.ndarray  # (edge, 2) vertices
    turns: np.ndarray  # (edge,)
    polynomials: np.ndarray  # (edge, term)
    regions: np.ndarray  # (edge, 2) left, right
    snap: float
    region_count: int

    dimension: ClassVar[int] = 2
    part_name: ClassVar[str] = "edges"

    @classmethod
    def of(cls, shapes: Sequence[Figure], names: Sequence[str]) -> "CurveInterfaces":
        if shapes:
            vertices, ends, turns, polynomials, regions, snap = arrange(shapes, names)
            return cls(vertices, ends, turns, polynomials, regions, snap, len(shapes) + 1)
        pairs = np.zeros((0, 2), int)
        return cls(np.zeros(0, complex), pairs, np.zeros(0), np.zeros((0, 0)), pairs, 0.0, 1)

    def uniform_mesh(self, size: float, grading: int) -> CurveElements:
        is_corner = [len(star.angles) > 2 or abs(star.angles[0] - np.pi) > 1e-8 for star in self.stars]
        breaks = [
            grade(uniform_breaks(length, size), grading * is_corner[start], grading * is_corner[end])
            for length, (start, end) in zip(self.arcs.length, self.ends, strict=True)
        ]
        return CurveElements.from_breaks(self, breaks)

    @cached_property
    def arcs(self) -> Arcs:
        return Arcs(self.vertices[self.ends[:, 0]], self.vertices[self.ends[:, 1]], self.turns, self.polynomials)

    @cached_property
    def contact(self) -> float:
        """A point this close to an interface is on it: rounding could put it on either side."""
        return max(1e-3 * self.snap, 16 * np.finfo(float).eps * np.abs(self.vertices).max(initial=0))

    @cached_property
    def _bending(self) -> tuple[np.ndarray, np.ndarray]:
        """(edge, end): the curvature and its derivative, on the way into the edge."""
        curvature, change = self.arcs[:, None].bending(np.array([0.0, 1.0]))
        return curvature * [1, -1], change

    def roughness(self, star: Star, scale: float) -> float:
        """How far, from 0 to 1, a vertex is from lying on one smooth curve, over the length `scale`."""
        if len(star.edges) > 2:
            return 1.0
        curvature, change = (values[star.edges, star.ends] for values in self._bending)
        return min(
            1, abs(star.angles[0] - np.pi) + abs(curvature.sum()) * scale + 0.05 * abs(np.ptp(change)) * scale**2
        )

    @cached_property
    def stars(self) -> list[Star]:
        arcs = self.arcs
        leaving = np.stack([arcs.tangent(0.0), -arcs.tangent(1.0)], axis=1)
        bending = self._bending[0]
        lengths = arcs.length
        stars = []
        for half_edges in groups(self.ends.ravel()):
            edges, ends = np.divmod(half_edges, 2)
            # Edges that leave in one direction are ordered by where they bend to.
            bend = 1e-4 * lengths[edges].min() * bending[edges, ends]
            bearing = np.angle(leaving[edges, ends] * np.exp(1j * bend))
            order = np.argsort(bearing)
            edges, ends, tangent = edges[order], ends[order], (bearing - bend)[order]
            angles = np.maximum(np.diff(tangent, append=tangent[0] + 2 * np.pi), 0)
            stars.append(Star(edges, ends, self.regions[edges, ends], angles))
        return stars

    @property
    def corner_points(self) -> np.ndarray:
        return as_pairs(self.vertices[self.ends])

    @property
    def measures(self) -> np.ndarray:
        return self.arcs.length

    def corners(self, straight_too: bool = False) -> list[int]:
        """The vertices at which the field can be singular: all but those through which one smooth curve passes.

        `straight_too` includes the vertices on straight lines, which become corners when they move.
        """
        curved, lengths = self.arcs.curved, self.arcs.length

        def smooth(star: Star) -> bool:
            if len(star.edges) != 2 or abs(star.angles[0] - np.pi) > 1e-8:
                return False
            return (
                self.roughness(star, lengths[star.edges].min()) < 1e-6 if curved[star.edges].any() else not straight_too
            )

        return [vertex for vertex, star in enumerate(self.stars) if not smooth(star)]

    def outline(self) -> np.ndarray:
        """Points that cover the interfaces closely enough to find their extent."""
        return as_pairs(self._samples().ravel())

    def _samples(self) -> Complex[np.ndarray, "edge point"]:
        return self.arcs[:, None].point(np.linspace(0, 1, _OUTLINE_POINTS))

    def touches(self, points: np.ndarray) -> np.ndarray:
        return self.distance(points) <= self.contact

    def regions_near(self, point: np.ndarray) -> np.ndarray:
        return self.regions[self.arcs.distance(as_complex(point)).argmin()]

    def region_at(self, points: np.ndarray) -> np.ndarray:
        """By winding numbers, so that the answer agrees with the side that the integrals see."""
        z, edges = as_complex(points), len(self.ends)
        places = np.arange(edges).repeat(2), self.regions.ravel()
        signs = csr_array((np.tile([1.0, -1.0], edges), places), shape=(edges, self.region_count))
        found = np.zeros(len(z), int)
        for part in slices(len(z), 2**18 // max(1, edges)):
            winding = self.arcs.subtended(z[part, None]) @ signs
            winding[:, 0] += 2 * np.pi
            found[part] = winding.argmax(axis=1)
        return found

    def distance(self, points: np.ndarray) -> np.ndarray:
        """From each point to the nearest interface."""
        z, tree = as_complex(points), self._tree
        return -tree.clusters.largest(
            lambda point, edge: -self.arcs[edge].distance(z[point]),
            lambda level, point, cluster: -tree.distance(level, cluster, z[point]),
            np.full(len(z), -np.inf),
        )

    def edge_tree(self, weights: np.ndarray) -> DiscTree:
        """Discs around the edges, and around clusters of them."""
        middles, samples = self.arcs.point(0.5), self._samples()
        return DiscTree(middles, 1.05 * np.abs(samples - middles[:, None]).max(axis=1), weights)

    @cached_property
    def _tree(self) -> DiscTree:
        return self.edge_tree(self.measures)
