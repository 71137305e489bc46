"""The skeleton: every interface between two regions, once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import groups, slices
from .._errors import SceneError
from ._arcs import Arcs
from ._arrangement import arrange
from ._shapes import Shape, as_complex


class Star(NamedTuple):
    """The edges that meet at one vertex, anticlockwise, and the sector that follows each."""

    edges: np.ndarray
    ends: np.ndarray  # 0 where the edge starts at the vertex, 1 where it ends there
    regions: np.ndarray
    angles: np.ndarray


class Skeleton:
    """The conforming interfaces of 2D shapes that may touch and nest.

    Region 0 is the background, trapped pockets included, and shape `i` is region `i + 1`. A shape
    inside another is cut out of it. `names` label the shapes in error messages.
    """

    def __init__(self, shapes: Sequence[Shape], names: Sequence[str] | None = None) -> None:
        if any(shape.dimension != 2 for shape in shapes):
            raise SceneError("This version of jaxcq meshes 2D shapes only. Give 2D coordinates.")
        self.region_count = len(shapes) + 1
        names = names or [str(i + 1) for i in range(len(shapes))]
        if shapes:
            self._graph = Graph(*arrange(shapes, names), self.region_count)
        else:
            pairs = np.zeros((0, 2), int)
            self._graph = Graph(np.zeros(0, complex), pairs, np.zeros(0), pairs, 0.0, 1)

    def region_at(self, points: object) -> np.ndarray:
        """The region of each of the (n, 2) points. On an interface it is either neighbour."""
        return self._graph.region_at(as_complex(points))


@dataclass(frozen=True, eq=False)
class Graph:
    """The skeleton's arrays. An edge's normal points from its left region into its right one."""

    vertices: np.ndarray  # (vertex,) complex
    ends: np.ndarray  # (edge, 2) vertices
    turns: np.ndarray  # (edge,)
    regions: np.ndarray  # (edge, 2) left, right
    snap: float
    region_count: int

    @cached_property
    def arcs(self) -> Arcs:
        return Arcs(self.vertices[self.ends[:, 0]], self.vertices[self.ends[:, 1]], self.turns)

    @property
    def contact(self) -> float:
        """A point this close to an interface is on it: rounding could put it on either side."""
        return max(1e-3 * self.snap, 16 * np.finfo(float).eps * np.abs(self.vertices).max(initial=0))

    @cached_property
    def stars(self) -> list[Star]:
        arcs = self.arcs
        leaving = np.stack([arcs.tangent(0.0), -arcs.tangent(1.0)], axis=1)
        bending = arcs.curvature[:, None] * [1, -1]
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

    def region_at(self, z: np.ndarray) -> np.ndarray:
        """By winding numbers, so that the answer agrees with the side that the integrals see."""
        signs = np.zeros((len(self.ends), self.region_count))
        signs[np.arange(len(signs))[:, None], self.regions] = [1, -1]
        found = np.zeros(len(z), int)
        for part in slices(len(z), 2**20 // max(1, len(signs))):
            winding = self.arcs.subtended(z[part, None]) @ signs
            winding[:, 0] += 2 * np.pi
            found[part] = winding.argmax(axis=1)
        return found

    def distance(self, z: np.ndarray) -> np.ndarray:
        """From each point to the nearest interface."""
        found = np.zeros(len(z))
        for part in slices(len(z), 2**20 // max(1, len(self.ends))):
            found[part] = self.arcs.distance(z[part, None]).min(axis=1, initial=np.inf)
        return found
