"""Meshes of 2D interfaces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from jaxtyping import Complex, Int

from ..common import GRADING_RATIO, Star
from ._arcs import Arcs
from ._parametrisation import rebased, velocity_change, walk


class Edges(Protocol):
    """What elements need of the interfaces that they divide."""

    @property
    def vertices(self) -> Complex[np.ndarray, " vertex"]: ...

    @property
    def ends(self) -> Int[np.ndarray, "edge 2"]: ...

    @property
    def regions(self) -> Int[np.ndarray, "edge 2"]: ...

    @property
    def arcs(self) -> Arcs: ...

    @property
    def stars(self) -> list[Star]: ...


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
class CurveElements:
    """A mesh's arrays. A node lies at `anchor + offset`, where the anchor is the nearer skeleton
    vertex; differences between nodes near one vertex are therefore accurate at any scale."""

    interfaces: Edges
    edge: np.ndarray  # (element,)
    nodes: np.ndarray  # (element, 2); a skeleton vertex keeps its number
    vertex: np.ndarray  # (element, 2): the skeleton vertex that anchors each node
    anchor: np.ndarray  # (element, 2) complex
    offset: np.ndarray  # (element, 2) complex
    tangent: np.ndarray  # (element, 2) the velocity over the length, from start to end at both nodes
    length: np.ndarray  # (element,)
    curvature: np.ndarray  # (element,)
    polynomial: np.ndarray  # (element, 2, term), from each node

    @classmethod
    def from_breaks(cls, interfaces: Edges, breaks: Sequence[np.ndarray]) -> "CurveElements":
        counts = np.array([len(b) - 1 for b in breaks], int)
        edge = np.repeat(np.arange(len(counts)), counts)
        ends = np.concatenate([np.zeros((0, 2, 2)), *(np.stack([b[:-1], b[1:]], axis=1) for b in breaks)])
        arcs: Arcs = interfaces.arcs[edge, None]
        late = ends[..., 0] > ends[..., 1]
        along, share = np.where(late, -ends[..., 1], ends[..., 0]), span(ends[:, 0], ends[:, 1])
        from_vertex = walk(along, arcs.length, arcs.curvature, rebased(arcs.polynomial, late.astype(float)))[0]
        nodes = len(interfaces.vertices) + (np.arange(len(edge)) - edge)[:, None] + [-1, 0]
        nodes = np.where(along == 0, interfaces.ends[edge], nodes)
        return cls(
            interfaces,
            edge,
            nodes,
            vertex=np.take_along_axis(interfaces.ends[edge], late.astype(int), axis=1),
            anchor=np.where(late, arcs.end, arcs.start),
            offset=arcs.velocity(late.astype(float)) * from_vertex,
            tangent=arcs.velocity(ends[..., 0]),
            length=share * arcs.length[:, 0],
            curvature=arcs.curvature[:, 0],
            polynomial=rebased(arcs.polynomial, ends[..., 0], share[:, None]),
        )

    def __len__(self) -> int:
        return len(self.edge)

    @property
    def regions(self) -> np.ndarray:
        return self.interfaces.regions[self.edge]

    @property
    def turning(self) -> np.ndarray:
        """About the angle by which the tangent changes along each element."""
        return np.abs(self.curvature) * self.length + velocity_change(self.polynomial).min(axis=1)

    def signs(self, region: int) -> np.ndarray:
        """+1 where the normal leaves `region`, -1 where it enters, and 0 off its boundary."""
        return (self.regions == region) @ np.array([1, -1])

    def sample(self, fractions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points, and normals of the size of `tangent`: each (element, fraction), complex."""
        position, velocity = walk(fractions, self.length[:, None], self.curvature[:, None], self.polynomial[:, :1])
        tangent = self.tangent[:, :1]
        return self.anchor[:, :1] + (self.offset[:, :1] + tangent * position), -1j * tangent * (velocity + 0 * position)


def uniform_breaks(length: float, size: float) -> np.ndarray:
    return break_points(np.linspace(0, 1, max(1, int(np.ceil(length / size - 1e-9))) + 1))
