"""A mesh on its way from a scan to a fit, and edits of it.

An edit replaces a cavity of a few triangles by others with the same rim. The cavities of a batch of edits share no
triangle, so each edit may be accepted or dropped by itself.
"""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ._barycentric import CORNERS, MIDDLES
from ._proximity import dot, flat_normals, side_vectors, unit
from ._quadratics import Quadratics

_NODES = np.vstack([CORNERS, MIDDLES])
_NODES_OF_SIDES = np.array([[0, 3, 1], [1, 4, 2], [2, 5, 0]])


class Freedom(IntEnum):
    """Where a vertex may go. When two merge, the higher value decides."""

    SURFACE = 0
    CREASE = 1  # along its crease
    CORNER = 2  # nowhere
    LOCKED = 3  # nor may its triangles be replaced, since one of them is to be kept


@dataclass(frozen=True, eq=False)
class Draft:
    points: Float[np.ndarray, "vertex 3"]
    freedom: Int[np.ndarray, " vertex"]
    vertices: Int[np.ndarray, "triangle 3"]
    bulge: Float[np.ndarray, "triangle side 3"]
    is_crease: Bool[np.ndarray, "triangle side"]
    ancestor: Int[np.ndarray, " triangle"]  # a triangle of the scan that has the same regions

    def __len__(self) -> int:
        return len(self.vertices)

    @cached_property
    def corners(self) -> Float[np.ndarray, "triangle 3 3"]:
        return self.points[self.vertices]

    @cached_property
    def quadratics(self) -> Quadratics:
        return Quadratics(self.corners, self.bulge)

    @cached_property
    def chord_normals(self) -> Float[np.ndarray, "triangle 3"]:
        return unit(flat_normals(self.corners))

    @cached_property
    def node_normals(self) -> Float[np.ndarray, "triangle 6 3"]:
        """Times the area element, at the corners and the middles of the sides."""
        return self.quadratics.normals(_NODES)

    @cached_property
    def quality(self) -> Float[np.ndarray, " triangle"]:
        return quality(self.corners, self.chord_normals)

    @cached_property
    def keys(self) -> Int[np.ndarray, "triangle side"]:
        return side_keys(self.vertices)

    @cached_property
    def twins(self) -> tuple[Int[np.ndarray, " edge"], Int[np.ndarray, " edge"]]:
        """The two sides, numbered `3 triangle + side`, of each edge that is no crease."""
        smooth = np.flatnonzero(~self.is_crease)
        first, second = smooth[np.argsort(self.keys.ravel()[smooth], kind="stable")].reshape(-1, 2).T
        return first, second

    @cached_property
    def kinks(self) -> Float[np.ndarray, " triangle"]:
        """The largest angle by which the normal jumps from each triangle to a neighbour, other than at a crease."""
        along_sides = unit(self.node_normals)[:, _NODES_OF_SIDES].reshape(-1, 3, 3)
        first, second = self.twins
        cosines = np.ones(3 * len(self))
        cosines[first] = cosines[second] = dot(along_sides[first], along_sides[second, ::-1]).min(axis=1)
        return np.arccos(np.clip(cosines.reshape(-1, 3).min(axis=1), -1, 1))


class Edits(NamedTuple):
    """`filling` holds the new triangles, edit by edit. Its vertices are those of the draft, and then any new ones."""

    cavity: Int[np.ndarray, " triangle"]  # the edit that removes each triangle of the draft, or -1
    filling: Draft
    edit: Int[np.ndarray, " new"]  # that adds each new triangle
    size: int  # of the batch

    def worst_before(self, values: Float[np.ndarray, " triangle"]) -> Float[np.ndarray, " edit"]:
        """The largest value in each cavity."""
        return largest(self.cavity[self.cavity >= 0], values[self.cavity >= 0], self.size)

    def worst_after(self, values: Float[np.ndarray, " new"]) -> Float[np.ndarray, " edit"]:
        return largest(self.edit, values, self.size)

    def only(self, is_kept: Bool[np.ndarray, " edit"]) -> "Edits":
        """The edits keep their numbers."""
        new, filling = is_kept[self.edit], self.filling
        triangles = filling.vertices[new], filling.bulge[new], filling.is_crease[new], filling.ancestor[new]
        cavity = np.where(np.append(is_kept, False)[self.cavity], self.cavity, -1)
        return Edits(cavity, Draft(filling.points, filling.freedom, *triangles), self.edit[new], self.size)

    def applied_to(self, draft: Draft) -> Draft:
        """The new triangles come first, and then those outside the cavities."""
        new, stays = self.filling, self.cavity < 0
        return Draft(
            points=new.points,
            freedom=new.freedom,
            vertices=np.vstack([new.vertices, draft.vertices[stays]]),
            bulge=np.vstack([new.bulge, draft.bulge[stays]]),
            is_crease=np.vstack([new.is_crease, draft.is_crease[stays]]),
            ancestor=np.append(new.ancestor, draft.ancestor[stays]),
        )


def largest(
    group: Int[np.ndarray, " item"], values: Float[np.ndarray, " item"], count: int
) -> Float[np.ndarray, " group"]:
    found = np.full(count, -np.inf)
    np.maximum.at(found, group, values)
    return found


def edge_keys(a: Int[np.ndarray, "*shape"], b: Int[np.ndarray, "*shape"]) -> Int[np.ndarray, "*shape"]:
    """One number for the edge between two vertices, which lasts as long as they do."""
    return np.minimum(a, b).astype(np.int64) << 32 | np.maximum(a, b)


def side_keys(vertices: Int[np.ndarray, "triangle 3"]) -> Int[np.ndarray, "triangle side"]:
    return edge_keys(vertices, np.roll(vertices, -1, axis=1))


def quality(
    corners: Float[np.ndarray, "triangle 3 3"], up: Float[np.ndarray, "triangle 3"]
) -> Float[np.ndarray, " triangle"]:
    """`4 sqrt(3) area / sum side^2`, which is 1 for an equilateral triangle.

    The area is as seen from the direction `up`, so it is negative if the triangle has turned over.
    """
    sides = side_vectors(corners)
    return 2 * np.sqrt(3) * dot(flat_normals(corners), up) / np.maximum(dot(sides, sides).sum(axis=1), 1e-300)
