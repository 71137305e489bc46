"""A conforming mesh of patches, in which any number of triangles may share an edge.

Each triangle has three sides of its own, numbered `3 triangle + side` in flat lists. Sides with the same two vertices
lie on one edge.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..common import Indices, Pairs, gathered
from ._barycentric import CENTRE, CORNERS, MIDDLES
from ._box_tree import BoxTree, boxes_around
from ._patches import Patches
from ._proximity import SLACK, dot, nearest_in_triangle, norm, side_vectors, unit

_MOST_AROUND_A_VERTEX = 32  # a vertex with more triangles is the hub of a fan
_FAN_SHRINKAGE = 1e-6  # towards its hub, which keeps each fan in clusters of its own
_AREA_NODES = 0.5 * CORNERS + 1 / 6  # with equal weights, a rule of degree 2

# The direction of each side, as a combination of a chart's two derivatives.
_ALONG_FIRST = np.array([1, -1, 0])[:, None]
_ALONG_SECOND = np.array([0, 1, -1])[:, None]


class Sectors(NamedTuple):
    """The spaces between successive triangles around the edges. Each follows one side of a triangle."""

    side: Int[np.ndarray, " sector"]  # sorted by edge, and anticlockwise around it
    following: Int[np.ndarray, " sector"]  # the side that closes the sector
    angle: Float[np.ndarray, " sector"]
    ahead: Bool[np.ndarray, " sector"]  # whether the triangle's normal points into the sector


class NearPairs(NamedTuple):
    point: Int[np.ndarray, " pair"]
    triangle: Int[np.ndarray, " pair"]
    foot: Float[np.ndarray, "pair 3"]  # barycentric
    distance: Float[np.ndarray, " pair"]


@dataclass(frozen=True, eq=False)
class Triangles:
    """A triangle's normal follows from the order of its vertices; it leaves one region and enters another."""

    vertices: Int[np.ndarray, "triangle 3"]
    patches: Patches
    regions: Int[np.ndarray, "triangle 2"]
    origin: Int[np.ndarray, "triangle 3"]  # the edge of the interfaces on which each side lies, or -1

    def __len__(self) -> int:
        return len(self.vertices)

    def signs(self, region: int) -> Int[np.ndarray, " triangle"]:
        """+1 where the normal leaves `region`, -1 where it enters, and 0 off its boundary."""
        return (self.regions == region) @ np.array([1, -1])

    @cached_property
    def corners(self) -> Float[np.ndarray, "triangle corner 3"]:
        return self.patches.points(CORNERS)

    @cached_property
    def sides(self) -> Float[np.ndarray, "triangle 3"]:
        """The lengths of the chords."""
        return norm(side_vectors(self.corners))

    @property
    def length(self) -> Float[np.ndarray, " triangle"]:
        """That of the longest chord."""
        return self.sides.max(axis=1, initial=0)

    @cached_property
    def area(self) -> Float[np.ndarray, " triangle"]:
        """Half the mean of the area element, to a percent or so."""
        normal = self.patches.chart(_AREA_NODES[:, None]).normal
        return np.sqrt(np.sum(normal**2, axis=0)).mean(axis=1) / 2

    @cached_property
    def centres(self) -> Float[np.ndarray, "triangle 3"]:
        return self.patches.points(CENTRE)[:, 0]

    @cached_property
    def sagitta(self) -> Float[np.ndarray, " triangle"]:
        return self.patches.sagitta()

    @cached_property
    def radii(self) -> Float[np.ndarray, " triangle"]:
        """Of balls around the centres that hold the triangles."""
        return norm(self.corners - self.centres[:, None]).max(axis=1, initial=0) + self.sagitta / 4

    @cached_property
    def turning(self) -> Float[np.ndarray, " triangle"]:
        """About the angle by which the tangents or the normal change across each triangle."""
        chart = self.patches.chart(CORNERS[:, None])
        tangents = np.moveaxis(np.concatenate([chart.first, chart.second]), 0, 2)
        normals = unit(np.moveaxis(chart.normal, 0, 2))
        change = np.maximum(_relative_change(tangents), _relative_change(normals))
        return np.where(self.patches.curved, change, 0.0)

    @cached_property
    def edges(self) -> Int[np.ndarray, "triangle 3"]:
        """The number of each side's edge."""
        return _edge_numbers(self.vertices)

    @property
    def is_free(self) -> Bool[np.ndarray, "triangle 3"]:
        """Whether each side is the only one on its edge."""
        return np.bincount(self.edges.ravel())[self.edges] == 1

    @property
    def forward(self) -> Bool[np.ndarray, "triangle 3"]:
        """Whether each side runs from the lower vertex to the higher one."""
        return runs_forward(self.vertices)

    @cached_property
    def sectors(self) -> Sectors:
        bearing = self._bearings()
        side = np.lexsort((bearing, self.edges.ravel()))
        edge = self.edges.ravel()[side]
        is_last = np.diff(edge, append=-1) != 0  # the last sector of an edge is closed by its first side
        first_of_edge = np.searchsorted(edge, edge)
        following = side[np.where(is_last, first_of_edge, np.arange(len(side)) + 1)]
        angle = bearing[following] - bearing[side] + np.where(is_last, 2 * np.pi, 0.0)
        return Sectors(side=side, following=following, angle=angle, ahead=self.forward.ravel()[side])

    def _bearings(self) -> Float[np.ndarray, " side"]:
        """The angle at which each triangle leaves the middle of each side, from the first triangle on that edge.

        It is anticlockwise about the direction from the edge's lower vertex to its higher one.
        """
        chart = self.patches.chart(MIDDLES.T[:, None])
        first, second = (np.moveaxis(np.broadcast_to(a, chart.x.shape), 0, 2) for a in (chart.first, chart.second))
        along = unit(first * _ALONG_FIRST + second * _ALONG_SECOND)
        normal = unit(np.cross(first, second))
        inward = np.cross(normal, along).reshape(-1, 3)
        axis = np.where(self.forward[..., None], along, -along).reshape(-1, 3)
        edges = self.edges.ravel()
        _, first_side = np.unique(edges, return_index=True)
        reference = inward[first_side][edges]
        return np.arctan2(dot(np.cross(axis, reference), inward), dot(reference, inward))

    @cached_property
    def _hubs(self) -> tuple[Int[np.ndarray, " in_fan"], Int[np.ndarray, " in_fan"]]:
        """The triangles that belong to a fan, and the corner of each that is its hub."""
        valence = np.bincount(self.vertices.ravel())[self.vertices]
        in_fan = np.flatnonzero(valence.max(axis=1) > _MOST_AROUND_A_VERTEX)
        return in_fan, valence[in_fan].argmax(axis=1)

    @cached_property
    def tree(self) -> BoxTree:
        in_fan, hub = self._hubs
        hubs = self.corners[in_fan, hub]
        places = self.corners.mean(axis=1)
        places[in_fan] = hubs + _FAN_SHRINKAGE * (places[in_fan] - hubs)
        return BoxTree(self.corners, self.sagitta, places)

    def close_pairs(self, margin: float) -> Pairs:
        """Pairs of triangles, each once.

        Among them are all that share no vertex and come within `margin` of each other, and all that meet in more than
        one shared vertex.
        """
        in_fan, hub = self._hubs
        family = -1 - np.arange(len(self))  # a triangle is a family of its own, unless it is in a fan
        family[in_fan] = self.vertices[in_fan, hub]
        found = list(self.tree.pairs(margin, family))
        # All triangles of a fan touch at its hub. Two meet elsewhere only if the far side of one meets the other.
        far_sides = self.corners[in_fan[:, None], (hub[:, None] + [1, 2]) % 3]
        for far_side, other in self.tree.beside(boxes_around(far_sides), margin):
            own = in_fan[far_side]
            same_fan = (family[own] == family[other]) & (own != other)
            found.append((own[same_fan], other[same_fan]))
        first, second = np.hstack([np.zeros((2, 0), int), *found])
        keys = np.minimum(first, second) * len(self) + np.maximum(first, second)
        return np.divmod(np.unique(keys), len(self))

    def near(self, points: Float[np.ndarray, "point 3"], slack: float = 0.0, limit: float = np.inf) -> NearPairs:
        """The pairs that are within `slack` of their point's least distance, and no farther apart than `limit`."""
        reach = np.minimum(self._nearest_at_most(points, limit) + slack, limit)

        def in_reach(point: Indices, triangle: Indices) -> Pairs:
            at_least = self.to_chords(points[point], triangle) - self.sagitta[triangle]
            kept = at_least <= reach[point] * SLACK
            return point[kept], triangle[kept]

        point, triangle = gathered(in_reach(*pairs) for pairs in self.tree.within(points, reach))
        foot, distance = self.patches.take(triangle).nearest(points[point])
        least = np.full(len(points), np.inf)
        np.minimum.at(least, point, distance)
        kept = distance <= np.minimum(least[point] + slack, limit)
        return NearPairs(point=point[kept], triangle=triangle[kept], foot=foot[kept], distance=distance[kept])

    def to_chords(self, points: Float[np.ndarray, "pair 3"], triangle: Indices) -> Float[np.ndarray, " pair"]:
        """The distance from each point to the flat triangle between the corners of its own."""
        corners = self.corners[triangle]
        foot = (nearest_in_triangle(points, corners)[:, None] @ corners)[:, 0]
        return norm(points - foot)

    def _nearest_at_most(self, points: Float[np.ndarray, "point 3"], limit: float) -> Float[np.ndarray, " point"]:
        """A bound on each point's distance from the surface, exact for flat triangles; or `limit`, if that is less."""

        def closeness(point: Indices, triangle: Indices) -> Float[np.ndarray, " pair"]:
            return -self.to_chords(points[point], triangle) - self.sagitta[triangle]

        def bound(level: int, point: Indices, cluster: Indices) -> Float[np.ndarray, " pair"]:
            return -self.tree.boxes[level].take(cluster).distance(points[point])

        return -self.tree.clusters.largest(closeness, bound, np.full(len(points), -limit))

    def distance(self, points: Float[np.ndarray, "point 3"]) -> Float[np.ndarray, " point"]:
        nearest = self.near(points)
        found = np.full(len(points), np.inf)
        found[nearest.point] = nearest.distance
        return found


def _relative_change(vectors: Float[np.ndarray, "triangle corner component"]) -> Float[np.ndarray, " triangle"]:
    """The greatest difference between two corners' vectors, over their mean length."""
    return norm(vectors - np.roll(vectors, 1, axis=1)).max(axis=1, initial=0) / norm(vectors).mean(axis=1)


def _edge_numbers(vertices: Int[np.ndarray, "triangle 3"]) -> Int[np.ndarray, "triangle 3"]:
    after = np.roll(vertices, -1, axis=1)
    lower = np.minimum(vertices, after).astype(np.int64)
    higher = np.maximum(vertices, after)
    _, numbers = np.unique(lower * (vertices.max(initial=0) + 1) + higher, return_inverse=True)
    return numbers.reshape(-1, 3)


def runs_forward(vertices: Int[np.ndarray, "triangle 3"]) -> Bool[np.ndarray, "triangle 3"]:
    return vertices < np.roll(vertices, -1, axis=1)


def bounding_box(mesh: Triangles) -> Float[np.ndarray, "2 3"]:
    """The lowest and the highest corner of a box that holds all the triangles, curved as they are."""
    reach = 2 * mesh.sagitta.max()
    return np.stack([mesh.corners.min(axis=(0, 1)) - reach, mesh.corners.max(axis=(0, 1)) + reach])


def loose_triangles(vertices: Int[np.ndarray, "triangle 3"], patches: Patches) -> Triangles:
    """A mesh whose regions are not known yet."""
    return Triangles(vertices, patches, regions=np.zeros((len(vertices), 2), int), origin=_edge_numbers(vertices))
