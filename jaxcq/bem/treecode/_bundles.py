"""Bundles: the poles that stand for one element or one cluster, and the matrix that gives them their strengths."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from jaxtyping import Float, Int
from scipy.linalg import block_diag, qr
from scipy.sparse import csr_array

from ..._support import join
from ..common import Green
from ..compression import Poles, Proxies, Wavenumbers, decompose, quadrature, scaled
from ._forest import Cluster, Forest

_CLOSE_SHARE = 0.7  # of the proxies: those that lie right at the reach
_FARTHEST_PROXY = 100.0  # in reaches; farther away, a field is as good as a plane wave


@dataclass(frozen=True, eq=False)
class Bundle:
    """`strengths = weights @ inputs`. The inputs are the Cauchy data of the `unknowns`, and then the strengths of the
    `children`, which are skeletons."""

    region: int
    poles: Poles[np.ndarray]
    weights: Float[np.ndarray, "pole input"]
    unknowns: Int[np.ndarray, " own"]
    children: tuple["Bundle", ...] = ()
    outputs: Float[np.ndarray, "output pole"] | None = None  # of a skeleton: from errors at its poles to its unknowns'
    stage: int = 0  # after those of its children. Gauss poles come first


class GaussPoles:
    def __init__(self, forest: Forest, gap_in_lengths: Float[np.ndarray, " element"] | float) -> None:
        gap = gap_in_lengths * forest.dofs.elements.length
        rules = quadrature(forest.dofs, gap, forest.element_wavenumber, forest.accuracy)
        weights = csr_array(rules.weights)
        used = np.flatnonzero(np.diff(weights.indptr))  # a wall lacks one of the traces
        order = used[np.argsort(rules.element[used], kind="stable")]
        self._poles, self._weights, self._signs = rules.poles.take(order), weights[order], forest.signs
        self._starts = np.searchsorted(rules.element[order], np.arange(len(gap) + 1))

    def of(self, region: int, element: int) -> Bundle | None:
        """None if no unknown lives on the element."""
        first, stop = self._starts[element : element + 2]
        if first == stop:
            return None
        ends = self._weights.indptr[first : stop + 1]
        entries = slice(ends[0], ends[-1])
        unknowns, column = np.unique(self._weights.indices[entries], return_inverse=True)
        weights = np.zeros((stop - first, len(unknowns)))
        weights[np.arange(stop - first).repeat(np.diff(ends)), column] = self._weights.data[entries]
        return Bundle(region, self._poles.take(slice(first, stop)), self._signs[region, element] * weights, unknowns)


def skeleton(cluster: Cluster, parts: list[Bundle], green: Green, wavenumbers: Wavenumbers, accuracy: float) -> Bundle:
    """Some of the poles of the `parts`, whose fields are those of all of them anywhere beyond the cluster's reach.

    A monopole gets the strength 1, and a dipole that of the radius, across which a distant field may change.
    """
    children = tuple(part for part in parts if part.stage)
    elements = [part for part in parts if not part.stage]
    unknowns, of_elements = _side_by_side(elements)
    whole = join([part.poles for part in [*elements, *children]])
    strength = np.abs(whole.monopole) + np.linalg.norm(whole.dipole, axis=1)
    factor = np.where(whole.monopole, 1, cluster.radius) / strength

    # Each unknown's error counts beside its own size, and each part's as much as another's.
    sizes = np.maximum(np.abs(of_elements).T @ (1 / factor[: len(of_elements)]), 1e-300)
    of_unknowns = (of_elements / sizes).T / np.sqrt(max(1, len(unknowns)))
    of_children = [child.outputs for child in children]
    outputs = block_diag(of_unknowns, *of_children) / factor / np.sqrt(len(children) + bool(elements))

    region, poles = parts[0].region, scaled(whole, factor)
    rng = np.random.default_rng([region, cluster.elements[0], len(cluster.elements)])
    draw = partial(_proxies, cluster, wavenumbers, region, rng)
    kept, interpolation = decompose(green, poles, outputs, draw, accuracy, rng)
    from_poles = interpolation.T / factor
    weights = np.hstack([from_poles[:, : len(of_elements)] @ of_elements, from_poles[:, len(of_elements) :]])
    stage = 1 + max(part.stage for part in parts)
    own_outputs = qr(outputs @ interpolation, mode="economic")[1]
    return Bundle(region, poles.take(kept), weights, unknowns, children, own_outputs, stage)


def _side_by_side(elements: list[Bundle]) -> tuple[Int[np.ndarray, " own"], Float[np.ndarray, "pole own"]]:
    """All their unknowns, and the weights of all their poles."""
    unknowns = np.unique(np.concatenate([np.zeros(0, int), *(part.unknowns for part in elements)]))
    weights, first = np.zeros((sum(len(part.weights) for part in elements), len(unknowns))), 0
    for part in elements:
        weights[first : first + len(part.weights), np.searchsorted(unknowns, part.unknowns)] = part.weights
        first += len(part.weights)
    return unknowns, weights


def _proxies(cluster: Cluster, wavenumbers: Wavenumbers, region: int, rng: np.random.Generator, count: int) -> Proxies:
    """Monopoles all around, so that a skeleton holds wherever the points lie."""
    directions = rng.normal(size=(count, len(cluster.centre)))
    remoteness = np.maximum(0, rng.random(count) - _CLOSE_SHARE) / (1 - _CLOSE_SHARE)
    distance = cluster.reach * _FARTHEST_PROXY ** (remoteness**2)
    position = cluster.centre + directions * (distance / np.linalg.norm(directions, axis=1))[:, None]
    sample = rng.integers(len(wavenumbers.importance), size=count)
    poles = Poles(position, np.ones(count), np.zeros_like(position))
    return Proxies(poles, wavenumbers.sigma[sample, region], wavenumbers.importance[sample])
