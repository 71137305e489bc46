"""Meshes of 2D interfaces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from jaxtyping import Complex, Float, Int

from ..common import Star
from ._arcs import Arcs
from ._breaks import Breaks, span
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


@dataclass(frozen=True, eq=False)
class CurveElements:
    """A mesh's arrays. An element has two nodes, its start and its end, and is a curve as in `_parametrisation`.

    A node lies at `anchor + offset`, where the anchor is the nearer vertex of its edge. Differences between nodes near
    one vertex are therefore accurate at any scale.
    """

    interfaces: Edges
    edge: Int[np.ndarray, " element"]
    nodes: Int[np.ndarray, "element 2"]  # a vertex of the interfaces keeps its number
    vertex: Int[np.ndarray, "element 2"]  # that anchors each node
    anchor: Complex[np.ndarray, "element 2"]
    offset: Complex[np.ndarray, "element 2"]
    tangent: Complex[np.ndarray, "element 2"]  # the velocity over the length, from start to end at both nodes
    length: Float[np.ndarray, " element"]
    curvature: Float[np.ndarray, " element"]
    polynomial: Complex[np.ndarray, "element 2 term"]  # from each node

    @classmethod
    def from_breaks(cls, interfaces: Edges, breaks: Sequence[Breaks]) -> "CurveElements":
        """`breaks` holds the break points of each edge, with its two ends."""
        counts = np.array([len(points) - 1 for points in breaks], int)
        edge = np.repeat(np.arange(len(counts)), counts)
        arcs = interfaces.arcs[edge, None]
        successive = [np.stack([points[:-1], points[1:]], axis=1) for points in breaks]
        node_breaks = np.concatenate([np.zeros((0, 2, 2)), *successive])
        from_start, from_end = node_breaks[..., 0], node_breaks[..., 1]
        share = span(node_breaks[:, 0], node_breaks[:, 1])

        nearer_end = from_start > from_end
        anchor_fraction = nearer_end.astype(float)
        from_anchor = np.where(nearer_end, -from_end, from_start)
        displacement, _ = walk(from_anchor, arcs.length, arcs.curvature, rebased(arcs.polynomial, anchor_fraction))

        # The nodes inside the edges are numbered after the vertices. Each edge has one fewer than it has elements.
        inner_nodes = len(interfaces.vertices) + (np.arange(len(edge)) - edge)[:, None] + [-1, 0]
        return cls(
            interfaces=interfaces,
            edge=edge,
            nodes=np.where(from_anchor == 0, interfaces.ends[edge], inner_nodes),
            vertex=np.take_along_axis(interfaces.ends[edge], nearer_end.astype(int), axis=1),
            anchor=np.where(nearer_end, arcs.end, arcs.start),
            offset=arcs.velocity(anchor_fraction) * displacement,
            tangent=arcs.velocity(from_start),
            length=share * arcs.length[:, 0],
            curvature=arcs.curvature[:, 0],
            polynomial=rebased(arcs.polynomial, from_start, share[:, None]),
        )

    def __len__(self) -> int:
        return len(self.edge)

    @property
    def regions(self) -> Int[np.ndarray, "element 2"]:
        return self.interfaces.regions[self.edge]

    @property
    def turning(self) -> Float[np.ndarray, " element"]:
        """About the angle by which the tangent changes along each element."""
        return np.abs(self.curvature) * self.length + velocity_change(self.polynomial).min(axis=1)

    def signs(self, region: int) -> Int[np.ndarray, " element"]:
        """+1 where the normal leaves `region`, -1 where it enters, and 0 off its boundary."""
        return (self.regions == region) @ np.array([1, -1])

    def sample(
        self, fractions: Float[np.ndarray, "*#element fraction"]
    ) -> tuple[Complex[np.ndarray, "element fraction"], Complex[np.ndarray, "element fraction"]]:
        """The points `z`, and the normals `-i z' / length`, whose modulus is that of the velocity."""
        position, velocity = walk(fractions, self.length[:, None], self.curvature[:, None], self.polynomial[:, :1])
        tangent = self.tangent[:, :1]
        points = self.anchor[:, :1] + (self.offset[:, :1] + tangent * position)
        normals = -1j * tangent * (velocity + 0 * position)  # the zero broadcasts it
        return points, normals
