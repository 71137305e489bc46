"""Nested clusters of items, for searches that visit few of them. A whole level is handled at a time."""

from collections.abc import Callable, Iterator

import numpy as np

from ..._support import slices

_PAIRS_AT_A_TIME = 2**14

Pairs = tuple[np.ndarray, np.ndarray]
OnClusters = Callable[[int, np.ndarray, np.ndarray], np.ndarray]  # of a level, some queries, and a cluster for each
OnItems = Callable[[np.ndarray, np.ndarray], np.ndarray]  # of some queries, and an item for each


class Hierarchy:
    """Level 0 is one cluster of all items. Each further level halves every cluster across its widest extent, until
    level `depth` holds single items. Cluster `k` has the children `2k` and `2k + 1`.

    `places` is (item, coordinate). The item with the highest of the `weights` leads its cluster, and is tried first.
    """

    def __init__(self, places: np.ndarray, weights: np.ndarray) -> None:
        self.order = positions = np.arange(len(places))  # the items, such that each cluster's are consecutive
        self.depth = max(len(places) - 1, 0).bit_length()
        for level in range(self.depth):
            extent = self.reduce(np.maximum, places, level) - self.reduce(np.minimum, places, level)
            cluster = positions // self.size(level)
            along = places[self.order, extent.argmax(axis=1)[cluster]]
            self.order = self.order[np.lexsort((along, cluster))]
        by_weight = np.argsort(weights, kind="stable")
        rank = np.argsort(by_weight)
        self.leaders = [by_weight[self.reduce(np.maximum, rank, level)] for level in self.levels]

    @property
    def levels(self) -> range:
        return range(self.depth + 1)

    def size(self, level: int) -> int:
        """The number of items in each cluster of a level, except perhaps its last."""
        return 1 << (self.depth - level)

    def cluster_of(self, level: int) -> np.ndarray:
        """The cluster that holds each item."""
        found = np.empty_like(self.order)
        found[self.order] = np.arange(len(found)) // self.size(level)
        return found

    def reduce(self, operation: np.ufunc, values: np.ndarray, level: int) -> np.ndarray:
        """From the items' values (item, ...) to the clusters' (cluster, ...)."""
        return operation.reduceat(values[self.order], np.arange(0, len(self.order), self.size(level)))

    def ranges(self, values: np.ndarray) -> list[Pairs]:
        """For each level, the lowest and the highest value in each cluster."""
        return [(self.reduce(np.minimum, values, k), self.reduce(np.maximum, values, k)) for k in self.levels]

    def search(self, queries: int, matters: OnClusters) -> Iterator[Pairs]:
        """Batches of the pairs of a query and an item all of whose clusters matter to that query."""

        def children(level: int, query: np.ndarray, cluster: np.ndarray) -> Pairs:
            query, child = query.repeat(2), (2 * cluster[:, None] + [0, 1]).ravel()
            exists = child * self.size(level + 1) < len(self.order)
            return query[exists], child[exists]

        for query, leaf in self._descend((np.arange(queries), np.zeros(queries, int)), children, matters):
            yield query, self.order[leaf]

    def pairs(self, matters: OnClusters) -> Iterator[Pairs]:
        """Batches of the pairs of distinct items, each once, whose clusters matter to each other on every level."""

        def children(level: int, first: np.ndarray, second: np.ndarray) -> Pairs:
            first, second = (2 * first[:, None] + [0, 0, 1, 1]).ravel(), (2 * second[:, None] + [0, 1, 0, 1]).ravel()
            exists = (first <= second) & (second * self.size(level + 1) < len(self.order))
            return first[exists], second[exists]

        for first, second in self._descend((np.zeros(1, int), np.zeros(1, int)), children, matters):
            yield self.order[first[first != second]], self.order[second[first != second]]

    def largest(self, value: OnItems, bound: OnClusters, known: np.ndarray) -> np.ndarray:
        """For each query, the largest `value` of any item, by branch and bound.

        `bound` is at least the value of every item in a cluster. `known` (query, ...) holds values that are reached
        already; the higher they are, the shorter the search.
        """
        found = np.array(known, float)

        def promising(level: int, query: np.ndarray, cluster: np.ndarray) -> np.ndarray:
            highest, columns = bound(level, query, cluster), tuple(range(1, found.ndim))
            hopeful = np.any(highest > found[query], axis=columns)
            tried = query[hopeful]  # in order, so that each query's values are consecutive
            firsts = np.flatnonzero(np.diff(tried, prepend=-1))
            reached = np.maximum.reduceat(value(tried, self.leaders[level][cluster[hopeful]]), firsts)
            found[tried[firsts]] = np.maximum(found[tried[firsts]], reached)
            return np.any(highest > found[query], axis=columns)

        for _ in self.search(len(found), promising):
            pass  # the last level has tried each remaining item
        return found

    def _descend(
        self, roots: Pairs, children: Callable[[int, np.ndarray, np.ndarray], Pairs], matters: OnClusters
    ) -> Iterator[Pairs]:
        """Depth first among batches, so that the memory is bounded however many pairs matter."""

        def below(level: int, first: np.ndarray, second: np.ndarray) -> Iterator[Pairs]:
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
