"""The interfaces of 2D shapes, as edges between vertices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np
import shapely
from jaxtyping import Bool, Complex, Float, Int
from scipy.sparse import csr_array

from ..._support import groups, slices
from ..common import ROUNDING, CircularArc, Indices, OpenShape, Star, snap_distance, touching_screen
from ._arcs import ANGLES_AT_A_TIME, Arcs, fewest_arcs
from ._arrangement import arrange
from ._breaks import grade, uniform_breaks
from ._discs import DiscTree
from ._elements import CurveElements
from ._figures import Figure
from ._plane import as_complex, as_pairs

_OUTLINE_POINTS = 33  # on each edge
_SCREEN_POINTS = 257  # at which a screen is checked for contact
_DISC_MARGIN = 1.05  # for the stretches of an edge between those points
_CONTACT = 1e-3  # snap distances
_STRAIGHT = 1e-8  # radians from a straight angle
_SMOOTH = 1e-6  # the greatest roughness of a vertex that is no corner
_CURVATURE_CHANGE_WEIGHT = 0.05  # in the roughness
_PARTING_STEP = 1e-4  # of the shortest edge at a vertex


@dataclass(frozen=True, eq=False)
class CurveInterfaces:
    """The `Interfaces` of 2D shapes. An edge's normal points from its left region into its right one."""

    vertices: Complex[np.ndarray, " vertex"]
    ends: Int[np.ndarray, "edge 2"]  # the vertices at its start and its end
    turns: Float[np.ndarray, " edge"]  # as in `Arcs`
    polynomials: Complex[np.ndarray, "edge term"]
    regions: Int[np.ndarray, "edge 2"]  # left, right
    snap: float
    region_count: int
    closed: "CurveInterfaces | None" = None  # if these are open, those that tell the regions

    dimension: ClassVar[int] = 2
    part_name: ClassVar[str] = "edges"

    @classmethod
    def of(cls, shapes: Sequence[Figure], names: Sequence[str], layers: Sequence[int] = ()) -> "CurveInterfaces":
        if not shapes:
            return cls(
                vertices=np.zeros(0, complex),
                ends=np.zeros((0, 2), int),
                turns=np.zeros(0),
                polynomials=np.zeros((0, 0)),
                regions=np.zeros((0, 2), int),
                snap=0.0,
                region_count=1,
            )
        arrangement = arrange(shapes, names, layers)
        return cls(
            vertices=arrangement.vertices,
            ends=arrangement.ends,
            turns=arrangement.arcs.turn,
            polynomials=arrangement.arcs.polynomial,
            regions=arrangement.regions,
            snap=arrangement.snap,
            region_count=len(shapes) + 1,
        )

    def opened(
        self, is_kept: Bool[np.ndarray, " edge"], numbers: Int[np.ndarray, " region"], count: int
    ) -> "CurveInterfaces":
        closed = replace(self, regions=numbers[self.regions], region_count=count)
        used, ends = np.unique(self.ends[is_kept], return_inverse=True)
        return replace(
            closed,
            vertices=self.vertices[used],
            ends=ends.reshape(-1, 2),
            turns=self.turns[is_kept],
            polynomials=self.polynomials[is_kept],
            regions=closed.regions[is_kept],
            closed=closed,
        )

    def with_screen(self, shape: OpenShape, region: int, name: str) -> "CurveInterfaces":
        turn = shape._turn if isinstance(shape, CircularArc) else 0.0
        count = int(fewest_arcs(turn)) if turn else 1
        vertices = shape._lattice(np.linspace(0, 1, count + 1))
        snap = max(self.snap, snap_distance(np.vstack([vertices, as_pairs(self.vertices)])))
        line = shapely.LineString(shape._lattice(np.linspace(0, 1, _SCREEN_POINTS if turn else 2)))
        hosts = self.region_at(shape._lattice(np.linspace(0, 1, _SCREEN_POINTS)))
        crosses = len(self.ends) and shapely.intersects(line, shapely.linestrings(as_pairs(self._samples()))).any()
        if crosses or np.ptp(hosts) or self.distance(vertices).min() <= 4 * snap:
            raise touching_screen(name)
        return replace(
            self,
            vertices=np.append(self.vertices, as_complex(vertices)),
            ends=np.vstack([self.ends, len(self.vertices) + np.arange(count)[:, None] + [0, 1]]),
            turns=np.append(self.turns, np.full(count, turn / count)),
            polynomials=np.pad(self.polynomials, ((0, count), (0, 0))),
            regions=np.vstack([self.regions, np.tile([hosts[0], region], (count, 1))]),
            snap=snap,
        )

    def uniform_mesh(self, size: float, grading: int) -> CurveElements:
        layers = [0 if _is_straight(star) else grading for star in self.stars]
        breaks = [
            grade(uniform_breaks(length, size), layers[start], layers[end])
            for length, (start, end) in zip(self.arcs.length, self.ends, strict=True)
        ]
        return CurveElements.from_breaks(self, breaks)

    @cached_property
    def arcs(self) -> Arcs:
        start, end = self.vertices[self.ends[:, 0]], self.vertices[self.ends[:, 1]]
        return Arcs(start=start, end=end, turn=self.turns, polynomial=self.polynomials)

    @cached_property
    def contact(self) -> float:
        """A point this close to an interface is on it: rounding could put it on either side."""
        return max(_CONTACT * self.snap, ROUNDING * np.abs(self.vertices).max(initial=0))

    @cached_property
    def _bending(self) -> tuple[Float[np.ndarray, "edge 2"], Float[np.ndarray, "edge 2"]]:
        """The curvature and its derivative at each end, on the way into the edge."""
        curvature, change = self.arcs[:, None].bending(np.array([0.0, 1.0]))
        return curvature * [1, -1], change

    def roughness(self, star: Star, scale: float) -> float:
        """How far, from 0 to 1, a vertex is from lying on one smooth curve, over the length `scale`.

        With `[.]` for the size of a jump at the vertex, and `k` for the curvature, it is
        `min(1, [direction] + [k] scale + 0.05 [k'] scale^2)`.
        """
        if len(star.parts) != 2:
            return 1.0
        curvature, change = (values[star.parts, star.ends] for values in self._bending)
        kink = abs(star.angles[0] - np.pi)
        curvature_jump = abs(curvature.sum())  # a sum, since the two edges leave in opposite directions
        change_jump = np.ptp(change)
        return min(1, kink + curvature_jump * scale + _CURVATURE_CHANGE_WEIGHT * change_jump * scale**2)

    @cached_property
    def stars(self) -> list[Star]:
        """One for each vertex."""
        leaving = np.stack([self.arcs.tangent(0.0), -self.arcs.tangent(1.0)], axis=1)
        curvature, _ = self._bending
        lengths = self.arcs.length
        stars = []
        for half_edges in groups(self.ends.ravel()):
            edges, ends = np.divmod(half_edges, 2)
            # Edges that leave in one direction are ordered by where they bend to.
            bend = _PARTING_STEP * lengths[edges].min() * curvature[edges, ends]
            bearing = np.angle(leaving[edges, ends] * np.exp(1j * bend))
            order = np.argsort(bearing)
            edges, ends = edges[order], ends[order]
            direction = (bearing - bend)[order]
            angles = np.maximum(np.diff(direction, append=direction[0] + 2 * np.pi), 0)
            stars.append(Star(parts=edges, ends=ends, regions=self.regions[edges, ends], angles=angles))
        return stars

    @property
    def corner_points(self) -> Float[np.ndarray, "edge 2 2"]:
        return as_pairs(self.vertices[self.ends])

    @property
    def measures(self) -> Float[np.ndarray, " edge"]:
        return self.arcs.length

    def corners(self, straight_too: bool = False) -> list[int]:
        """The vertices at which the field can be singular: all but those through which one smooth curve passes.

        `straight_too` includes the vertices on straight lines, which become corners when they move.
        """
        curved = self.arcs.curved
        lengths = self.arcs.length

        def is_smooth(star: Star) -> bool:
            if not _is_straight(star):
                return False
            if curved[star.parts].any():
                return self.roughness(star, lengths[star.parts].min()) < _SMOOTH
            return not straight_too

        return [vertex for vertex, star in enumerate(self.stars) if not is_smooth(star)]

    def outline(self) -> Float[np.ndarray, "point 2"]:
        """Points that cover the interfaces closely enough to find their extent."""
        return as_pairs(self._samples().ravel())

    def _samples(self) -> Complex[np.ndarray, "edge point"]:
        return self.arcs[:, None].point(np.linspace(0, 1, _OUTLINE_POINTS))

    def touches(self, points: Float[np.ndarray, "point 2"]) -> Bool[np.ndarray, " point"]:
        return self.distance(points) <= self.contact

    def regions_near(self, point: Float[np.ndarray, " 2"]) -> Int[np.ndarray, " 2"]:
        nearest_edge = self.arcs.distance(as_complex(point)).argmin()
        return self.regions[nearest_edge]

    def region_at(self, points: Float[np.ndarray, "point 2"]) -> Int[np.ndarray, " point"]:
        """By winding numbers, so that the answer agrees with the side that the integrals see.

        The boundary of a region subtends `2 pi` at the points inside it, and 0 at the others.
        """
        if self.closed is not None:
            return self.closed.region_at(points)
        z = as_complex(points)
        edge_count = len(self.ends)
        entries = np.arange(edge_count).repeat(2), self.regions.ravel()
        signs = csr_array((np.tile([1.0, -1.0], edge_count), entries), shape=(edge_count, self.region_count))
        found = np.zeros(len(z), int)
        for some in slices(len(z), ANGLES_AT_A_TIME // max(1, edge_count)):
            angles = self.arcs.subtended(z[some, None]) @ signs
            angles[:, 0] += 2 * np.pi  # the background is also bounded by a circle at infinity
            found[some] = angles.argmax(axis=1)
        return found

    def distance(self, points: Float[np.ndarray, "point 2"]) -> Float[np.ndarray, " point"]:
        """From each point to the nearest interface."""
        z = as_complex(points)

        def closeness(point: Indices, edge: Indices) -> Float[np.ndarray, " pair"]:
            return -self.arcs[edge].distance(z[point])

        def bound(level: int, point: Indices, cluster: Indices) -> Float[np.ndarray, " pair"]:
            return -self._tree.distance(level, cluster, z[point])

        return -self._tree.clusters.largest(closeness, bound, np.full(len(z), -np.inf))

    def edge_tree(self, weights: Float[np.ndarray, " edge"]) -> DiscTree:
        """Discs around the edges, and around clusters of them."""
        middles = self.arcs.point(0.5)
        radii = _DISC_MARGIN * np.abs(self._samples() - middles[:, None]).max(axis=1)
        return DiscTree(middles, radii, weights)

    @cached_property
    def _tree(self) -> DiscTree:
        return self.edge_tree(self.measures)


def _is_straight(star: Star) -> bool:
    """Whether just two edges meet, with a common tangent."""
    return len(star.parts) == 2 and abs(star.angles[0] - np.pi) <= _STRAIGHT
