"""The tree of clusters of unknowns, and which clusters are near each other."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.spatial.distance import cdist

from ..common import WIDEST_RANGE, Dofs, Neighbourhood

BRANCHES = 4  # the children of a cluster; with two there would be twice the levels to compile

_CLEARANCE = 0.3  # clusters are distant if their gap is this share of the larger diameter
_LEAST_CLEARANCE = 2 / (WIDEST_RANGE - 1)  # a gap of a wavelength needs no more than this
_LEAST_GAP = 1e-5  # of the scene's size; across smaller ones, rounded coordinates would lose too many digits
_LEEWAY = 0.2  # of a leaf: how far a cut may move so as to keep a lump whole
_LARGEST_OBJECT = 1.5  # in leaves; a region with no more unknowns is never cut
_TILT = 1e-4  # of the direction of a cut, so that it parts the rows of a regular array
_NODES_IN_A_LEAF = 64  # at least about so many stand for a leaf when its gaps are measured


class Proximity(NamedTuple):
    """Of the clusters of one level. A cluster takes up the elements on which its unknowns live."""

    diameter: Float[np.ndarray, " cluster"]
    gap: Float[np.ndarray, "cluster cluster"]  # at most the true one
    are_near: Bool[np.ndarray, "cluster cluster"]


@dataclass(frozen=True, eq=False)
class ClusterTree:
    """Level 0 holds the leaves. Cluster `k` is a child of cluster `k // BRANCHES` on the next level. The clusters of
    the last level may be any number, and are the children of the root."""

    dofs: Dofs
    leaf: Int[np.ndarray, " unknown"]
    leaves: int  # some may be empty
    depth: int  # the number of levels
    wavelength: float  # the shortest that matters

    @classmethod
    def split(cls, dofs: Dofs, depth: int, leaf_size: int, wavelength: float) -> "ClusterTree":
        """Leaves of nearly equal sizes, of at most about `leaf_size` unknowns."""
        places = _Places.of(dofs, leaf_size)
        if np.mean(places.object_size > 0) > 0.5:
            typical = places.object_size[places.object_size > 0].mean()
            leaf_size = math.ceil(typical * max(1, round(leaf_size / typical)))
        family = BRANCHES ** (depth - 1)
        leaves = family * math.ceil(dofs.count / (family * leaf_size))
        leaf = np.zeros(dofs.count, int)
        for number, members in enumerate(_bisected(np.arange(dofs.count), leaves, family, places)):
            leaf[members] = number
        return cls(dofs, leaf, leaves, depth, wavelength)

    def count(self, level: int) -> int:
        """Of the clusters on a level."""
        return self.leaves // BRANCHES**level

    @cached_property
    def slots(self) -> Int[np.ndarray, "leaf slot"]:
        """The unknowns of each leaf. Padding is one past the last."""
        found = np.full((self.count(0), np.bincount(self.leaf).max()), self.dofs.count)
        found[self.leaf, self.slot] = np.arange(self.dofs.count)
        return found

    @cached_property
    def slot(self) -> Int[np.ndarray, " unknown"]:
        """The place of each unknown in its leaf."""
        by_leaf = np.argsort(self.leaf, kind="stable")
        found = np.zeros_like(self.leaf)
        found[by_leaf] = np.arange(len(by_leaf)) - np.searchsorted(self.leaf[by_leaf], self.leaf[by_leaf])
        return found

    @cached_property
    def size(self) -> float:
        """About that of the whole scene."""
        centres = self.dofs.sample(np.arange(len(self.dofs.elements)), 1).points
        return float(np.ptp(centres, axis=0).max() + self.dofs.elements.length.max())

    @property
    def neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(self.leaf, self.levels[0].are_near)

    def near_pairs(self, level: int) -> Int[np.ndarray, "2 pair"]:
        """Each cluster with itself, in order, and then the other near pairs with the lower number first."""
        own = np.arange(self.count(level))
        return np.hstack([[own, own], np.nonzero(np.triu(self.levels[level].are_near, 1))])

    def near_numbers(self, level: int) -> Int[np.ndarray, "cluster cluster"]:
        """The place of each pair among the `near_pairs`; -1 for none."""
        pairs = self.near_pairs(level)
        found = np.full((self.count(level),) * 2, -1)
        found[*pairs] = np.arange(pairs.shape[1])
        return found

    def first_distant(self, level: int) -> Bool[np.ndarray, "cluster cluster"]:
        """The pairs that are distant, but whose parents are not."""
        are_distant = ~self.levels[level].are_near
        if level + 1 == self.depth:
            return are_distant
        parent = np.arange(self.count(level)) // BRANCHES
        return are_distant & self.levels[level + 1].are_near[np.ix_(parent, parent)]

    @cached_property
    def levels(self) -> list[Proximity]:
        """If two clusters are near, so are their parents."""
        balls = self._balls()
        least_gap = _LEAST_GAP * self.size
        gap = _gaps(balls)
        are_near = np.eye(len(balls), dtype=bool)
        found = []
        for level in range(self.depth):
            if level:
                by_parent = (self.count(level), BRANCHES) * 2
                gap = gap.reshape(by_parent).min(axis=(1, 3))
                are_near = np.asarray(are_near.reshape(by_parent).any(axis=(1, 3)))
                balls = [np.vstack(balls[k : k + BRANCHES]) for k in range(0, len(balls), BRANCHES)]
            diameter = np.array([2 * _enclosing(own)[1] for own in balls])
            larger = np.maximum.outer(diameter, diameter)
            needed = np.clip(self.wavelength, _LEAST_CLEARANCE * larger, _CLEARANCE * larger)
            are_near = are_near | (gap < np.maximum(needed, least_gap))
            found.append(Proximity(diameter, gap, are_near))
        return found

    def _balls(self) -> list[Float[np.ndarray, "_ball centre_and_radius"]]:
        """For each leaf, balls around Gauss nodes that cover its elements."""
        dofs = self.dofs
        everything = np.arange(len(dofs.elements))
        carried = Neighbourhood(self.leaf, np.eye(self.count(0), dtype=bool)).leaves_of(dofs, everything).tocsc()
        wanted = _NODES_IN_A_LEAF * self.count(0) / carried.nnz
        for order in range(1, 5):
            nodes = dofs.sample(everything, 2 * order - 1).points
            if nodes.shape[1] >= wanted:
                break
        radii = 2 / 3 * dofs.elements.length / order**0.8  # no point of an element is farther from its nearest node
        balls = np.concatenate([nodes, np.broadcast_to(radii[:, None, None], (*nodes.shape[:2], 1))], axis=2)
        return [balls[own].reshape(-1, balls.shape[2]) for own in np.split(carried.indices, carried.indptr[1:-1])]


def _enclosing(balls: Float[np.ndarray, "ball centre_and_radius"]) -> tuple[Float[np.ndarray, " dimension"], float]:
    """The centre and the radius of a ball around all of them."""
    centres, radii = balls[:, :-1], balls[:, -1]
    if not len(balls):
        return np.zeros(centres.shape[1]), 0.0
    middle = (centres.min(axis=0) + centres.max(axis=0)) / 2
    return middle, float(np.max(np.linalg.norm(centres - middle, axis=1) + radii))


def _gaps(balls: list[Float[np.ndarray, "_ball centre_and_radius"]]) -> Float[np.ndarray, "leaf leaf"]:
    """Between the enclosing balls of the leaves; but between their own balls, where that leaves them close."""
    centres, radii = map(np.array, zip(*map(_enclosing, balls), strict=True))
    gap = cdist(centres, centres) - radii[:, None] - radii
    is_empty = np.array([not len(own) for own in balls])
    gap[is_empty] = gap[:, is_empty] = np.inf
    is_close = gap < 2 * _CLEARANCE * np.maximum.outer(radii, radii)
    for a, b in zip(*np.nonzero(np.triu(is_close, 1)), strict=True):
        between = cdist(balls[a][:, :-1], balls[b][:, :-1]) - balls[a][:, -1:] - balls[b][:, -1]
        gap[a, b] = gap[b, a] = max(gap[a, b], between.min())
    return np.maximum(gap, 0)


class _Places(NamedTuple):
    """A lump couples so strongly within itself that it is best kept in one leaf. It is the boundary of a small object,
    or else the unknowns that live on the same elements."""

    own: Float[np.ndarray, "unknown dimension"]  # the middle of its elements
    of_lump: Float[np.ndarray, "unknown dimension"]
    object_size: Int[np.ndarray, " unknown"]  # the unknowns of its small object; 0 for none

    @classmethod
    def of(cls, dofs: Dofs, leaf_size: int) -> "_Places":
        unknowns = np.hstack([dofs.dirichlet, dofs.neumann])
        element, function = np.nonzero(unknowns >= 0)
        unknown = unknowns[element, function]
        centres = dofs.sample(np.arange(len(dofs.elements)), 1).points[:, 0]
        own = _means(centres[element], unknown)
        region = np.zeros(dofs.count, int)
        np.maximum.at(region, unknown, dofs.elements.regions.max(axis=1)[element])
        size = np.bincount(region)[region]
        is_small = size <= _LARGEST_OBJECT * leaf_size
        return cls(own, np.where(is_small[:, None], _means(own, region)[region], own), size * is_small)


def _means(values: Float[np.ndarray, "item axis"], group: Int[np.ndarray, " item"]) -> Float[np.ndarray, "group axis"]:
    sums = np.stack([np.bincount(group, column) for column in values.T], axis=1)
    return sums / np.maximum(np.bincount(group), 1)[:, None]


def _bisected(
    members: Int[np.ndarray, " member"], leaves: int, family: int, places: _Places
) -> Iterator[Int[np.ndarray, " _own"]]:
    """Cut across the longest extent until there are so many leaves, first between families of them."""
    if leaves == 1 or not len(members):
        yield from leaves * [members]
        return
    first_leaves = leaves // family // 2 * family if leaves > family else leaves // 2
    longest_first = np.argsort(-np.ptp(places.own[members], axis=0), kind="stable")
    direction = _TILT ** np.argsort(longest_first)
    along = (places.of_lump[members] - places.of_lump[members[0]]) @ direction
    order = np.lexsort((places.own[members, longest_first[0]], along))
    members = members[order]

    even = len(members) * first_leaves // leaves
    between_lumps = np.flatnonzero(np.diff(along[order], prepend=-np.inf, append=np.inf))
    cut = between_lumps[np.abs(between_lumps - even).argmin()]
    if abs(cut - even) > _LEEWAY * len(members) / leaves and not places.object_size[members[even]]:
        cut = even
    yield from _bisected(members[:cut], first_leaves, family, places)
    yield from _bisected(members[cut:], leaves - first_leaves, family, places)
