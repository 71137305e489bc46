"""How many waves the clusters of a tree can send out."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..bem import BRANCHES, ClusterTree


class Waves(NamedTuple):
    """Of the clusters of one level. Those that fit in a cluster's box follow from Weyl's law."""

    dimension: int
    of_support: Float[np.ndarray, " cluster"]  # that the elements on which it has an unknown can carry
    on_faces: Float[np.ndarray, " cluster"]  # of its box, at any one frequency
    in_interior: Float[np.ndarray, " cluster"]  # further ones, over the whole band

    def most(self, subbands: int) -> float:
        """Of any cluster, in any of so many sub-bands."""
        return float(np.minimum(self.of_support, self.on_faces + self.in_interior / subbands).max())


def waves_by_level(tree: ClusterTree, wavenumber: Float[np.ndarray, " element"]) -> list[Waves]:
    dofs = tree.dofs
    rule = dofs.sample(np.arange(len(dofs.elements)), 5)
    dimension = rule.points.shape[2]
    unknowns = np.hstack([dofs.dirichlet, dofs.neumann])
    element, function = np.nonzero(unknowns >= 0)
    leaf = tree.leaf[unknowns[element, function]]
    low, high = np.full((2, tree.leaves, dimension), [[[np.inf]], [[-np.inf]]])
    np.minimum.at(low, leaf, rule.points.min(axis=1)[element])
    np.maximum.at(high, leaf, rule.points.max(axis=1)[element])
    of_leaves = np.zeros(tree.leaves)
    np.maximum.at(of_leaves, leaf, wavenumber[element])

    traces = sum(np.any(own >= 0, axis=1).astype(int) for own in (dofs.dirichlet, dofs.neumann))
    carried = traces * (np.linalg.norm(rule.normals, axis=2) @ rule.weights) * _density(wavenumber, dimension - 1)

    def on(level: int) -> Waves:
        def by_cluster(values: np.ndarray) -> np.ndarray:
            return values.reshape(-1, BRANCHES**level, *values.shape[1:])

        lengths = np.maximum(by_cluster(high).max(axis=1) - by_cluster(low).min(axis=1), 1e-300)
        largest = by_cluster(of_leaves).max(axis=1)
        faces = 2 * sum(np.delete(lengths, axis, axis=1).prod(axis=1) for axis in range(dimension))
        cluster, supporting = np.divmod(np.unique(leaf // BRANCHES**level * len(carried) + element), len(carried))
        return Waves(
            dimension=dimension,
            of_support=np.bincount(cluster, carried[supporting], len(lengths)),
            on_faces=faces * _density(largest, dimension - 1),
            in_interior=lengths.prod(axis=1) * _density(largest, dimension),
        )

    return [on(level) for level in range(tree.depth)]


def _density(wavenumber: Float[np.ndarray, " n"], dimension: int) -> Float[np.ndarray, " n"]:
    """The waves of at most this wavenumber in a unit of length, area or volume."""
    unit_ball = np.pi ** (dimension / 2) / math.gamma(dimension / 2 + 1)
    return unit_ball * (wavenumber / (2 * np.pi)) ** dimension
