"""The skeleton: every interface between two regions, once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._arrays import groups, slices
from .._errors import SceneError
from ._arcs import Arcs
from ._arrangement import arrange
from ._discs import DiscTree
from ._figures import Figure
from ._shapes import as_complex, as_pairs
from ._solids import Solid
from ._star import Star
from .surfaces._graph import SurfaceGraph

Shape = Figure | Solid
_OUTLINE_POINTS = 33  # on each edge


class Skeleton:
    """The conforming interfaces of shapes, all 2D or all 3D, that may touch and nest.

    Region 0 is the background, trapped pockets included, and shape `i` is region `i + 1`. A shape
    inside another is cut out of it. `names` label the shapes in error messages.
    """

    def __init__(self, shapes: Sequence[Shape], names: Sequence[str] | None = None) -> None:
        dimensions = {shape.dimension for shape in shapes}
        if len(dimensions) > 1:
            raise SceneError("The shapes mix 2D and 3D. Give all of them the same dimension.")
        self.region_count, self.dimension = len(shapes) + 1, max(dimensions, default=2)
        self._graph = graph_of(shapes, names or [str(i + 1) for i in range(len(shapes))], self.dimension)

    def region_at(self, points: object) -> np.ndarray:
        """The region of each of the (n, dimension) points. On an interface it is either neighbour."""
        if np.shape(points)[-1:] != (self.dimension,):  # type: ignore[call-overload]
            raise SceneError(f"Give points of shape (n, {self.dimension}), as the shapes are {self.dimension}D.")
        return self._graph.region_at(native(points))


def native(points: object) -> np.ndarray:
    """Points (..., dimension) in the form that the code of their dimension takes: complex in 2D."""
    given = np.array(points, float)
    return as_complex(given) if given.shape[-1] == 2 else given


def graph_of(shapes: Sequence[Any], names: Sequence[str], dimension: int) -> Any:
    """A `Graph` or a `SurfaceGraph`. Both have the members that the layers above use."""
    if dimension == 3:
        return SurfaceGraph.of(shapes, names)
    if shapes:
        return Graph(*arrange(shapes, names), region_count=len(shapes) + 1)  # type: ignore[misc]
    pairs = np.zeros((0, 2), int)
    return Graph(np.zeros(0, complex), pairs, np.zeros(0), np.zeros((0, 0)), pairs, 0.0, 1)


@dataclass(frozen=True, eq=False)
class Graph:
    """The skeleton's arrays. An edge's normal points from its left region into its right one."""

    vertices: np.ndarray  # (vertex,) complex
    ends: np.ndarray  # (edge, 2) vertices
    turns: np.ndarray  # (edge,)
    warps: np.ndarray  # (edge, term)
    regions: np.ndarray  # (edge, 2) left, right
    snap: float
    region_count: int

    @cached_property
    def arcs(self) -> Arcs:
        return Arcs(self.vertices[self.ends[:, 0]], self.vertices[self.ends[:, 1]], self.turns, self.warps)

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
        return self.arcs[:, None].point(np.linspace(0, 1, _OUTLINE_POINTS)).ravel()

    def touches(self, z: np.ndarray) -> np.ndarray:
        return self.distance(z) <= self.contact

    def regions_near(self, z: np.ndarray) -> np.ndarray:
        return self.regions[self.arcs.distance(z).argmin()]

    def region_at(self, z: np.ndarray) -> np.ndarray:
        """By winding numbers, so that the answer agrees with the side that the integrals see."""
        edges = len(self.ends)
        places = np.arange(edges).repeat(2), self.regions.ravel()
        signs = csr_array((np.tile([1.0, -1.0], edges), places), shape=(edges, self.region_count))
        found = np.zeros(len(z), int)
        for part in slices(len(z), 2**18 // max(1, edges)):
            winding = self.arcs.subtended(z[part, None]) @ signs
            winding[:, 0] += 2 * np.pi
            found[part] = winding.argmax(axis=1)
        return found

    def distance(self, z: np.ndarray) -> np.ndarray:
        """From each point to the nearest interface."""
        tree = self._tree
        return -tree.clusters.largest(
            lambda point, edge: -self.arcs[edge].distance(z[point]),
            lambda level, point, cluster: -tree.distance(level, cluster, z[point]),
            np.full(len(z), -np.inf),
        )

    def edge_tree(self, weights: np.ndarray) -> DiscTree:
        """Discs around the edges, and around clusters of them."""
        middles, samples = self.arcs.point(0.5), self.outline().reshape(-1, _OUTLINE_POINTS)
        return DiscTree(middles, 1.05 * np.abs(samples - middles[:, None]).max(axis=1), weights)

    @cached_property
    def _tree(self) -> DiscTree:
        return self.edge_tree(self.measures)
