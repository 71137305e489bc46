"""Nested clusters of items, for searches that visit few of them. A whole level is handled at a time."""

from collections.abc import Callable, Iterator

import numpy as np
from jaxtyping import Bool, Float, Int, Shaped

from ..._support import slices

_PAIRS_AT_A_TIME = 2**14

Indices = Int[np.ndarray, " pair"]
PairMask = Bool[np.ndarray, " pair"]
Pairs = tuple[Indices, Indices]
OnClusters = Callable[[int, Indices, Indices], Shaped[np.ndarray, "pair ..."]]  # of a level, queries and clusters
OnItems = Callable[[Indices, Indices], Float[np.ndarray, "pair ..."]]  # of queries and items


class Hierarchy:
    """A binary cluster tree.

    Level 0 is one cluster of all items. Each further level halves every cluster across its widest extent, until
    level `depth` holds single items. Cluster `k` has the children `2k` and `2k + 1`. The item with the highest of the
    `weights` leads its cluster, and is tried first.
    """

    def __init__(self, places: Float[np.ndarray, "item coordinate"], weights: Float[np.ndarray, " item"]) -> None:
        positions = np.arange(len(places))
        self.order = positions  # the items, such that each cluster's are consecutive
        self.depth = max(len(places) - 1, 0).bit_length()
        for level in range(self.depth):
            extent = self.reduce(np.maximum, places, level) - self.reduce(np.minimum, places, level)
            widest_axis = extent.argmax(axis=1)
            cluster = positions // self.size(level)
            along = places[self.order, widest_axis[cluster]]
            self.order = self.order[np.lexsort((along, cluster))]
        by_weight = np.argsort(weights, kind="stable")
        rank = np.argsort(by_weight)
        self.leaders = [by_weight[self.reduce(np.maximum, rank, level)] for level in self.levels]

    @property
    def levels(self) -> range:
        return range(self.depth + 1)

    def size(self, level: int) -> int:
        """The number of items in each cluster of a level, except perhaps its last."""
        return 2 ** (self.depth - level)

    def cluster_of(self, level: int) -> Int[np.ndarray, " item"]:
        """The cluster that holds each item."""
        found = np.empty_like(self.order)
        found[self.order] = np.arange(len(found)) // self.size(level)
        return found

    def reduce(
        self, operation: np.ufunc, values: Shaped[np.ndarray, " item *value"], level: int
    ) -> Shaped[np.ndarray, " cluster *value"]:
        """Combine the values of the items in each cluster of a level."""
        starts = np.arange(0, len(self.order), self.size(level))
        return operation.reduceat(values[self.order], starts)

    def ranges(
        self, values: Shaped[np.ndarray, " item *value"]
    ) -> list[tuple[Shaped[np.ndarray, " _cluster *value"], Shaped[np.ndarray, " _cluster *value"]]]:
        """For each level, the lowest and the highest value in each cluster."""
        return [(self.reduce(np.minimum, values, k), self.reduce(np.maximum, values, k)) for k in self.levels]

    def search(self, queries: int, matters: OnClusters) -> Iterator[Pairs]:
        """Batches of the pairs of a query and an item all of whose clusters matter to that query."""

        def children(level: int, query: Indices, cluster: Indices) -> Pairs:
            child = (2 * cluster[:, None] + [0, 1]).ravel()
            exists = self._exists(level + 1, child)
            return query.repeat(2)[exists], child[exists]

        roots = np.arange(queries), np.zeros(queries, int)
        for query, leaf in self._descend(roots, children, matters):
            yield query, self.order[leaf]

    def pairs(self, matters: OnClusters) -> Iterator[Pairs]:
        """Batches of the pairs of distinct items, each once, whose clusters matter to each other on every level."""

        def children(level: int, first: Indices, second: Indices) -> Pairs:
            first = (2 * first[:, None] + [0, 0, 1, 1]).ravel()
            second = (2 * second[:, None] + [0, 1, 0, 1]).ravel()
            wanted = (first <= second) & self._exists(level + 1, second)
            return first[wanted], second[wanted]

        root = np.zeros(1, int)
        for first, second in self._descend((root, root), children, matters):
            distinct = first != second
            yield self.order[first[distinct]], self.order[second[distinct]]

    def largest(
        self, value: OnItems, bound: OnClusters, known: Float[np.ndarray, " query *value"]
    ) -> Float[np.ndarray, " query *value"]:
        """For each query, the largest `value` of any item, by branch and bound.

        `bound` is at least the value of every item in a cluster. `known` holds values that are reached already; the
        higher they are, the shorter the search.
        """
        best = np.array(known, float)
        value_axes = tuple(range(1, best.ndim))

        def promising(level: int, query: Indices, cluster: Indices) -> PairMask:
            highest = bound(level, query, cluster)
            hopeful = np.any(highest > best[query], axis=value_axes)
            tried = query[hopeful]  # in order, so that each query's values are consecutive
            leaders = self.leaders[level][cluster[hopeful]]
            firsts = np.flatnonzero(np.diff(tried, prepend=-1))
            reached = np.maximum.reduceat(value(tried, leaders), firsts)
            best[tried[firsts]] = np.maximum(best[tried[firsts]], reached)
            return np.any(highest > best[query], axis=value_axes)

        for _ in self.search(len(best), promising):
            pass  # the last level has tried each remaining item
        return best

    def _exists(self, level: int, cluster: Indices) -> PairMask:
        return cluster * self.size(level) < len(self.order)

    def _descend(
        self, roots: Pairs, children: Callable[[int, Indices, Indices], Pairs], matters: OnClusters
    ) -> Iterator[Pairs]:
        """Depth first among batches, so that the memory is bounded however many pairs matter."""

        def below(level: int, first: Indices, second: Indices) -> Iterator[Pairs]:
            for some in slices(len(first), _PAIRS_AT_A_TIME):
                kept = matters(level, first[some], second[some])
                pairs = first[some][kept], second[some][kept]
                if level == self.depth:
                    yield pairs
                else:
                    yield from below(level + 1, *children(level, *pairs))

        return below(0, *roots) if len(self.order) else iter(())


def gathered(batches: Iterator[Pairs]) -> Pairs:
    """All pairs of a search, sorted."""
    first, second = np.hstack([np.zeros((2, 0), int), *batches])
    order = np.lexsort((second, first))
    return first[order], second[order]
