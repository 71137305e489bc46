"""A conforming mesh of patches, in which any number of triangles may share an edge."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..common import Pairs, gathered
from ._box_tree import BoxTree, boxes_around
from ._patches import CENTRE, CORNERS, MIDDLES, Patches
from ._proximity import dot, nearest_in_triangle, norm, unit

_MOST_AROUND_A_VERTEX = 32  # a vertex with more triangles is the hub of a fan


class Sectors(NamedTuple):
    """The wedges around the edges. Each follows one side of a triangle, numbered `3 triangle + side`."""

    side: np.ndarray  # sorted by edge, and anticlockwise around it
    following: np.ndarray  # the side that closes the wedge
    angle: np.ndarray
    ahead: np.ndarray  # whether the triangle's normal points into the wedge


@dataclass(frozen=True, eq=False)
class Triangles:
    """A triangle's normal follows from the order of its vertices; it leaves one region and enters another."""

    vertices: np.ndarray  # (triangle, 3)
    patches: Patches
    regions: np.ndarray  # (triangle, 2)
    origin: np.ndarray  # (triangle, side): the edge of the skeleton that a side is a part of, or -1

    def __len__(self) -> int:
        return len(self.vertices)

    def signs(self, region: int) -> np.ndarray:
        """+1 where the normal leaves `region`, -1 where it enters, and 0 off its boundary."""
        return (self.regions == region) @ np.array([1, -1])

    @cached_property
    def corners(self) -> np.ndarray:
        return self.patches.points(CORNERS)

    @cached_property
    def sides(self) -> np.ndarray:
        """(triangle, side) lengths of the chords."""
        return norm(np.roll(self.corners, -1, axis=1) - self.corners)

    @property
    def length(self) -> np.ndarray:
        return self.sides.max(axis=1, initial=0)

    @cached_property
    def area(self) -> np.ndarray:
        """To a percent or so."""
        normal = self.patches.chart((0.5 * CORNERS + 1 / 6)[:, None]).normal
        return np.sqrt(np.sum(normal**2, axis=0)).mean(axis=1) / 2

    @cached_property
    def centres(self) -> np.ndarray:
        return self.patches.points(CENTRE)[:, 0]

    @cached_property
    def sagitta(self) -> np.ndarray:
        return self.patches.sagitta()

    @cached_property
    def radii(self) -> np.ndarray:
        """Of balls around the centres that hold the triangles."""
        return norm(self.corners - self.centres[:, None]).max(axis=1, initial=0) + self.sagitta / 4

    @cached_property
    def turning(self) -> np.ndarray:
        """About the angle by which the tangents or the normal change across each triangle."""
        chart = self.patches.chart(CORNERS[:, None])
        tangents = np.moveaxis(np.concatenate([chart.first, chart.second]), 0, 2)
        changes = [
            norm(v - np.roll(v, 1, axis=1)).max(axis=1, initial=0) / norm(v).mean(axis=1)
            for v in (tangents, unit(np.moveaxis(chart.normal, 0, 2)))
        ]
        return np.maximum(*changes) * self.patches.curved

    @cached_property
    def edges(self) -> np.ndarray:
        """(triangle, side): the number of each side's edge."""
        return edge_numbers(self.vertices)

    @property
    def forward(self) -> np.ndarray:
        """(triangle, side): whether a side runs from the lower vertex to the higher one."""
        return self.vertices < np.roll(self.vertices, -1, axis=1)

    @cached_property
    def sectors(self) -> Sectors:
        chart = self.patches.chart(MIDDLES.T[:, None])
        first, second = (np.moveaxis(np.broadcast_to(a, chart.x.shape), 0, 2) for a in chart[1:3])
        along = unit(first * np.array([1, -1, 0])[:, None] + second * np.array([0, 1, -1])[:, None])
        inward = np.cross(unit(np.cross(first, second)), along).reshape(-1, 3)
        edges, forward = self.edges.ravel(), self.forward.ravel()
        axis = along.reshape(-1, 3) * np.where(forward, 1, -1)[:, None]
        reference = inward[np.unique(edges, return_index=True)[1]][edges]
        bearing = np.arctan2(dot(np.cross(axis, reference), inward), dot(reference, inward))
        side = np.lexsort((bearing, edges))
        last = np.append(edges[side][1:] != edges[side][:-1], True)[: len(side)]
        following = side[np.where(last, np.searchsorted(edges[side], edges[side]), np.arange(1, len(side) + 1))]
        return Sectors(side, following, bearing[following] - bearing[side] + 2 * np.pi * last, forward[side])

    @cached_property
    def _hubs(self) -> tuple[np.ndarray, np.ndarray]:
        """The triangles that belong to a fan, and the corner of each that is its hub."""
        valence = np.bincount(self.vertices.ravel())[self.vertices]
        in_fan = np.flatnonzero(valence.max(axis=1) > _MOST_AROUND_A_VERTEX)
        return in_fan, valence[in_fan].argmax(axis=1)

    @cached_property
    def tree(self) -> BoxTree:
        places, (in_fan, hub) = self.corners.mean(axis=1), self._hubs
        hubs = self.corners[in_fan, hub]
        places[in_fan] = hubs + 1e-6 * (places[in_fan] - hubs)  # keeps each fan in clusters of its own
        return BoxTree(self.corners, self.sagitta, places)

    def close_pairs(self, margin: float) -> Pairs:
        """Pairs of triangles, each once. Among them are all that share no vertex and come within `margin` of each
        other, and all that meet in more than one shared vertex."""
        (in_fan, hub), family = self._hubs, -1 - np.arange(len(self))
        family[in_fan] = self.vertices[in_fan, hub]
        found = list(self.tree.pairs(margin, family))
        # All triangles of a fan touch at its hub. Two meet elsewhere only if the far side of one meets the other.
        far_sides = self.corners[in_fan[:, None], (hub[:, None] + [1, 2]) % 3]
        for side, other in self.tree.beside(boxes_around(far_sides), margin):
            same_fan = (family[in_fan[side]] == family[other]) & (in_fan[side] != other)
            found.append((in_fan[side[same_fan]], other[same_fan]))
        first, second = np.hstack([np.zeros((2, 0), int), *found])
        return np.divmod(np.unique(np.minimum(first, second) * len(self) + np.maximum(first, second)), len(self))

    def near(self, points: np.ndarray, slack: float = 0.0, limit: float = np.inf) -> tuple[np.ndarray, ...]:
        """The point, triangle, foot and distance of each pair that is within `slack` of that point's least distance,
        and no farther than `limit`."""
        reach = np.minimum(self._nearest_at_most(points, limit) + slack, limit)

        def in_reach(point: np.ndarray, triangle: np.ndarray) -> Pairs:
            kept = self._to_chords(points[point], triangle) - self.sagitta[triangle] <= reach[point] * (1 + 1e-9)
            return point[kept], triangle[kept]

        point, triangle = gathered(in_reach(*pairs) for pairs in self.tree.within(points, reach))
        foot, distance = self.patches.take(triangle).nearest(points[point])
        least = np.full(len(points), np.inf)
        np.minimum.at(least, point, distance)
        kept = distance <= np.minimum(least[point] + slack, limit)
        return point[kept], triangle[kept], foot[kept], distance[kept]

    def _to_chords(self, points: np.ndarray, triangle: np.ndarray) -> np.ndarray:
        corners = self.corners[triangle]
        return norm(points - (nearest_in_triangle(points, corners)[:, None] @ corners)[:, 0])

    def _nearest_at_most(self, points: np.ndarray, limit: float) -> np.ndarray:
        """A bound on each point's distance from the surface, exact for flat triangles; or `limit`, if that is less."""

        def closeness(point: np.ndarray, triangle: np.ndarray) -> np.ndarray:
            return -self._to_chords(points[point], triangle) - self.sagitta[triangle]

        def bound(level: int, point: np.ndarray, cluster: np.ndarray) -> np.ndarray:
            return -self.tree.boxes[level].take(cluster).distance(points[point])

        return -self.tree.clusters.largest(closeness, bound, np.full(len(points), -limit))

    def distance(self, points: np.ndarray) -> np.ndarray:
        point, _, _, distance = self.near(points)
        found = np.full(len(points), np.inf)
        found[point] = distance
        return found


def edge_numbers(vertices: np.ndarray) -> np.ndarray:
    after = np.roll(vertices, -1, axis=1)
    keys = np.minimum(vertices, after).astype(np.int64) * (vertices.max(initial=0) + 1) + np.maximum(vertices, after)
    return np.unique(keys, return_inverse=True)[1].reshape(-1, 3)


def loose_triangles(vertices: np.ndarray, patches: Patches) -> Triangles:
    """A mesh whose regions are not known yet."""
    return Triangles(vertices, patches, np.zeros((len(vertices), 2), int), edge_numbers(vertices))
