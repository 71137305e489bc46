"""Meshes of a skeleton."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as check
from ._arcs import Arcs
from ._skeleton import Graph, Skeleton
from ._warp import rebased, twist, walk
from .surfaces._refinement import MOST_LAYERS, add_layer, uniform_triangles

GRADING_RATIO = 0.15


def break_points(fractions: np.ndarray) -> np.ndarray:
    """Places on an edge as (fraction from its start, fraction from its end).

    Both are kept so that a mesh can be graded far below rounding error towards either end.
    """
    return np.stack([fractions, 1 - fractions], axis=-1)


def between(a: np.ndarray, b: np.ndarray, fraction: float) -> np.ndarray:
    return (1 - fraction) * a + fraction * b


def span(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The fraction of the edge between the break points `a` and `b`."""
    return np.where(b[..., 0] < a[..., 1], b[..., 0] - a[..., 0], a[..., 1] - b[..., 1])


def grade(breaks: np.ndarray, at_start: int, at_end: int) -> np.ndarray:
    """Add geometrically shrinking layers to the first and the last element of an edge."""
    if len(breaks) == 2 and at_start and at_end:
        breaks = break_points(np.array([0, 0.5, 1]))
    first = [between(breaks[0], breaks[1], GRADING_RATIO**k) for k in range(at_start, 0, -1)]
    last = [between(breaks[-1], breaks[-2], GRADING_RATIO**k) for k in range(1, at_end + 1)]
    return np.array([breaks[0], *first, *breaks[1:-1], *last, breaks[-1]])


@dataclass(frozen=True, eq=False)
class Elements:
    """A mesh's arrays. A node lies at `anchor + offset`, where the anchor is the nearer skeleton
    vertex; differences between nodes near one vertex are therefore accurate at any scale."""

    graph: Graph
    edge: np.ndarray  # (element,)
    nodes: np.ndarray  # (element, 2); a skeleton vertex keeps its number
    vertex: np.ndarray  # (element, 2): the skeleton vertex that anchors each node
    anchor: np.ndarray  # (element, 2) complex
    offset: np.ndarray  # (element, 2) complex
    tangent: np.ndarray  # (element, 2) the velocity over the length, from start to end at both nodes
    length: np.ndarray  # (element,)
    curvature: np.ndarray  # (element,)
    warp: np.ndarray  # (element, 2, term), from each node

    @classmethod
    def from_breaks(cls, graph: Graph, breaks: Sequence[np.ndarray]) -> "Elements":
        counts = np.array([len(b) - 1 for b in breaks], int)
        edge = np.repeat(np.arange(len(counts)), counts)
        ends = np.concatenate([np.zeros((0, 2, 2)), *(np.stack([b[:-1], b[1:]], axis=1) for b in breaks)])
        arcs: Arcs = graph.arcs[edge, None]
        late = ends[..., 0] > ends[..., 1]
        along, share = np.where(late, -ends[..., 1], ends[..., 0]), span(ends[:, 0], ends[:, 1])
        from_vertex = walk(along, arcs.length, arcs.curvature, rebased(arcs.warp, late.astype(float)))[0]
        nodes = len(graph.vertices) + (np.arange(len(edge)) - edge)[:, None] + [-1, 0]
        nodes = np.where(along == 0, graph.ends[edge], nodes)
        return cls(
            graph,
            edge,
            nodes,
            vertex=np.take_along_axis(graph.ends[edge], late.astype(int), axis=1),
            anchor=np.where(late, arcs.end, arcs.start),
            offset=arcs.velocity(late.astype(float)) * from_vertex,
            tangent=arcs.velocity(ends[..., 0]),
            length=share * arcs.length[:, 0],
            curvature=arcs.curvature[:, 0],
            warp=rebased(arcs.warp, ends[..., 0], share[:, None]),
        )

    def __len__(self) -> int:
        return len(self.edge)

    @property
    def regions(self) -> np.ndarray:
        return self.graph.regions[self.edge]

    @property
    def turning(self) -> np.ndarray:
        """About the angle by which the tangent changes along each element."""
        return np.abs(self.curvature) * self.length + twist(self.warp).min(axis=1)

    def signs(self, region: int) -> np.ndarray:
        """+1 where the normal leaves `region`, -1 where it enters, and 0 off its boundary."""
        return (self.regions == region) @ np.array([1, -1])

    def sample(self, fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points, and normals of the size of `tangent`: each (element, fraction), complex."""
        position, velocity = walk(fractions, self.length[:, None], self.curvature[:, None], self.warp[:, :1])
        tangent = self.tangent[:, :1]
        return self.anchor[:, :1] + (self.offset[:, :1] + tangent * position), -1j * tangent * (velocity + 0 * position)


class Mesh:
    """Elements of length at most `size` on a skeleton, exactly curved where it is: arcs in 2D, triangles in 3D.

    `grading` adds that many layers, each 0.15 times the last, towards every corner, sharp edge and junction.
    The normal points out of a shape that touches no other.
    """

    _elements: Any

    def __init__(self, skeleton: Skeleton, size: float, grading: int = 0) -> None:
        size, grading = check.positive("size", size), check.integer("grading", grading, 0, 100)
        self._graph = graph = skeleton._graph
        if skeleton.dimension == 3:
            self._elements = uniform_triangles(graph.triangles, size)
            for _ in range(check.integer("grading", grading, 0, MOST_LAYERS)):
                self._elements = add_layer(self._elements, graph.corners(), GRADING_RATIO)
            return
        layers = [grading * (len(s.angles) > 2 or abs(s.angles[0] - np.pi) > 1e-8) for s in graph.stars]
        breaks = [
            grade(uniform_breaks(length, size), layers[start], layers[end])
            for length, (start, end) in zip(graph.arcs.length, graph.ends, strict=True)
        ]
        self._elements = Elements.from_breaks(graph, breaks)

    def __len__(self) -> int:
        return len(self._elements)

    @property
    def lengths(self) -> np.ndarray:
        """The length of each element; of a spline, that of its chord; of a triangle, its longest side."""
        return self._elements.length

    @property
    def regions(self) -> np.ndarray:
        """(element, 2): the region that the normal leaves, and the one that it enters."""
        return self._elements.regions


def uniform_breaks(length: float, size: float) -> np.ndarray:
    return break_points(np.linspace(0, 1, max(1, int(np.ceil(length / size - 1e-9))) + 1))
