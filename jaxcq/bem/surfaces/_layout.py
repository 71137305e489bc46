"""Where the operators' moments are stored.

A group is the unknowns of one trace that lie in one leaf and live on one cluster. Two groups have a dense block of
moments if their leaves are near and their clusters share a region; a group with itself has the lower triangle. Two
Dirichlet groups have two blocks, one for each term of W.

The blocks of one pair of clusters and one radial function share a row of the kernel's coefficients, so they follow each
other in the same chunks. Two clusters of one interface serve both of its regions with the same moments. Small clusters
need few terms, and large ones repeat few unknowns along their borders.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array

from ..._support import DevicePolicy, Values, namespace
from ...geometry.surfaces import norm
from ..common import (
    DIRICHLET,
    DOUBLE,
    NEUMANN,
    PAIR_BLOCKS,
    RADIAL_FUNCTIONS,
    SINGLE,
    SINGLE_SQUARED,
    WIDTH,
    Chunks,
    Neighbourhood,
    Storage,
    chunks_for,
)
from ._clusters import Cluster, Clustering
from ._dofs import SurfaceDofs
from ._kernel import PanelIndex

_LEAST_PANEL_WIDTH = 2.5  # in radii of the widest triangle, which must fit in a panel with room to spare


class _Groups(NamedTuple):
    """They are sorted by cluster."""

    cluster: Int[np.ndarray, " group"]
    leaf: Int[np.ndarray, " group"]
    trace: Int[np.ndarray, " group"]
    size: Int[np.ndarray, " group"]
    unknowns: Int[np.ndarray, " member"]  # of one group after another
    # For each shape function, the Dirichlet ones first: its group or -1, and the place of its unknown in that group
    of_function: Int[np.ndarray, "triangle function"]
    place: Int[np.ndarray, "triangle function"]


def _groups(dofs: SurfaceDofs, cluster: Int[np.ndarray, " triangle"], neighbourhood: Neighbourhood) -> _Groups:
    numbers = np.hstack([dofs.dirichlet, dofs.neumann])
    triangle, function = np.nonzero((numbers >= 0) & (cluster[:, None] >= 0))
    unknown = numbers[triangle, function]
    trace = np.where(unknown < dofs.dirichlet_count, DIRICHLET, NEUMANN)
    shape = cluster.max() + 1, len(neighbourhood.are_near), 2
    key = np.ravel_multi_index((cluster[triangle], neighbourhood.leaf[unknown], trace), shape)
    members, member = np.unique(key * dofs.count + unknown, return_inverse=True)
    keys, first, group, size = np.unique(members // dofs.count, True, True, True)
    of_function, place = np.full((2, *numbers.shape), -1)
    of_function[triangle, function] = group[member]
    place[triangle, function] = member - first[group[member]]
    group_cluster, leaf, group_trace = np.unravel_index(keys, shape)
    return _Groups(group_cluster, leaf, group_trace, size, members % dofs.count, of_function, place)


class SlotTables(NamedTuple):
    """What compiled code needs to find a moment."""

    group: Sequence[Int[Values, "triangle _function"]]  # for each trace, as in `_Groups`
    place: Sequence[Int[Values, "triangle _function"]]
    size: Int[Values, " group"]
    couple: Int[Values, "group+1 group+1"]
    starts: Int[Values, "radial couple+1"]  # the first slot of each block

    def __call__(
        self, block: int, element: Int[Values, "pair 2"], rows: int, columns: int
    ) -> Int[Values, "pair rows columns"]:
        """In one block, the slot of each test function with each trial function on pairs of triangles; -1 for none."""
        xp = namespace(self, element)
        radial, test_trace, trial_trace = PAIR_BLOCKS[block]
        test, trial = element.T
        p, i = (by_trace[test_trace][test, :rows, None] for by_trace in (self.group, self.place))
        q, j = (by_trace[trial_trace][trial, None, :columns] for by_trace in (self.group, self.place))
        high, low = xp.maximum(i, j), xp.minimum(i, j)
        in_rectangle = xp.where(p > q, i * self.size[q] + j, j * self.size[p] + i)
        within = xp.where(p == q, high * (high + 1) // 2 + low, in_rectangle)
        couple = self.couple[p, q]
        return xp.where(couple < 0, -1, self.starts[radial][couple] + within)


class MomentLayout:
    """A pair is two clusters, and a couple is two groups. In both, the later one comes first."""

    cluster: Int[np.ndarray, " triangle"]  # -1 if it bounds no region
    lower: Float[np.ndarray, " pair"]  # of its panel
    upper: Float[np.ndarray, " pair"]
    panel_width: float  # at least that of the widest
    chunk_count: int

    def __init__(
        self, dofs: SurfaceDofs, clustering: Clustering, clusters: list[Cluster], neighbourhood: Neighbourhood
    ) -> None:
        self._dofs = dofs
        self.neighbourhood = neighbourhood
        self.cluster = np.full(len(dofs.degree), -1)
        for number, cluster in enumerate(clusters):
            self.cluster[cluster.members] = number
        self.regions = clustering.bounds[:, [cluster.members[0] for cluster in clusters]].T
        self._groups = _groups(dofs, self.cluster, neighbourhood)
        self._pair_up(neighbourhood)
        self._choose_panels(clusters, clustering.diameter, neighbourhood)
        self._lay_out()

    def _pair_up(self, neighbourhood: Neighbourhood) -> None:
        """The pairs that serve two regions come first, and the couples are sorted by pair."""
        groups, clusters = self._groups, len(self.regions)
        count = len(groups.leaf)
        in_leaf = csr_array(
            (np.ones(count, bool), (np.arange(count), groups.leaf)), (count, len(neighbourhood.are_near))
        )
        first, second = (in_leaf @ csr_array(neighbourhood.are_near) @ in_leaf.T).nonzero()
        shared_regions = (self.regions.astype(float) @ self.regions.T).astype(int)
        uses = shared_regions[groups.cluster[first], groups.cluster[second]]
        kept = np.flatnonzero((first >= second) & (uses > 0))
        key = ((2 - uses[kept]) * clusters + groups.cluster[first[kept]]) * clusters + groups.cluster[second[kept]]
        order = np.argsort(key, kind="stable")
        self._couples = first[kept[order]], second[kept[order]]
        keys, self._first_couple, self._pair = np.unique(key[order], return_index=True, return_inverse=True)
        is_single, *self._pairs = np.unravel_index(keys, (2, clusters, clusters))
        self._doubled = int(np.sum(is_single == 0))

    def _choose_panels(self, clusters: list[Cluster], diameter: float, neighbourhood: Neighbourhood) -> None:
        centres = np.array([cluster.centre for cluster in clusters])
        radii = np.array([cluster.radius for cluster in clusters])
        a, b = self._pairs
        apart, reach = norm(centres[a] - centres[b]), radii[a] + radii[b]
        self.lower = np.maximum(apart - reach, 0)
        self.upper = np.minimum(apart + reach, diameter)
        if not neighbourhood.is_whole:
            self.upper = np.minimum(self.upper, np.maximum.reduceat(self._farthest(), self._first_couple))
        widest = float(np.max(self.upper - self.lower, initial=0))
        self.panel_width = max(widest, _LEAST_PANEL_WIDTH * self._dofs.elements.radii.max())

    def _farthest(self) -> Float[np.ndarray, " couple"]:
        """A bound on the distances between the triangles on which two groups live."""
        mesh, of_function = self._dofs.elements, self._groups.of_function
        triangle, function = np.nonzero(of_function >= 0)
        group, triangle = np.divmod(np.unique(of_function[triangle, function] * len(mesh) + triangle), len(mesh))
        firsts = np.flatnonzero(np.diff(group, prepend=-1))
        x = mesh.centres[triangle]
        centres = (np.minimum.reduceat(x, firsts) + np.maximum.reduceat(x, firsts)) / 2
        radii = np.maximum.reduceat(norm(x - centres[group]) + mesh.radii[triangle], firsts)
        p, q = self._couples
        return norm(centres[p] - centres[q]) + radii[p] + radii[q]

    def _lay_out(self) -> None:
        p, q = self._couples
        size, trace = self._groups.size, self._groups.trace
        entries = np.where(p == q, size[p] * (size[p] + 1) // 2, size[p] * size[q])
        self._sizes = np.zeros((len(p), RADIAL_FUNCTIONS), int)
        self._sizes[:, SINGLE] = entries * (trace[p] == trace[q])
        self._sizes[:, SINGLE_SQUARED] = entries * ((trace[p] == DIRICHLET) & (trace[q] == DIRICHLET))
        self._sizes[:, DOUBLE] = entries * (trace[p] != trace[q])
        chunks = chunks_for(np.add.reduceat(self._sizes, self._first_couple))
        self.chunk_count = int(chunks.sum())
        self._chunks = chunks
        first_slots = WIDTH * (np.cumsum(chunks).reshape(chunks.shape) - chunks)
        before = np.cumsum(self._sizes, axis=0) - self._sizes
        self._starts = (first_slots - before[self._first_couple])[self._pair] + before

    @cached_property
    def _pair_numbers(self) -> Int[np.ndarray, "cluster cluster"]:
        return _symmetric_numbers(len(self.regions), *self._pairs)

    @cached_property
    def first_region(self) -> Int[np.ndarray, " pair"]:
        """Of those that each pair serves."""
        a, b = self._pairs
        return np.argmax(self.regions[a] & self.regions[b], axis=1)

    def pair_of(self, test: Int[np.ndarray, "*#n"], trial: Int[np.ndarray, "*#n"]) -> Int[np.ndarray, "*n"]:
        """The pair of clusters that holds two triangles; -1 for none."""
        return self._pair_numbers[self.cluster[test], self.cluster[trial]]

    def slot_tables(self) -> SlotTables:
        groups, split = self._groups, [self._dofs.dirichlet.shape[1]]
        return SlotTables(
            group=np.hsplit(groups.of_function, split),
            place=np.hsplit(groups.place, split),
            size=groups.size,
            couple=_symmetric_numbers(len(groups.size), *self._couples),
            starts=np.vstack([self._starts, np.zeros(RADIAL_FUNCTIONS, int)]).T.copy(),
        )

    def empty_chunks(self, storage: Storage, index: PanelIndex, devices: DevicePolicy) -> Chunks:
        """With their rows and their targets, and weights of zero."""
        chunks = Chunks(self.chunk_count, index.basis.terms, devices, int(self._chunks[: self._doubled].sum()))
        couples_by_pair = np.split(np.arange(len(self._pair)), self._first_couple[1:])
        for pair, (a, b) in enumerate(zip(*self._pairs, strict=True)):
            for use, region in enumerate(np.flatnonzero(self.regions[a] & self.regions[b]).tolist()):
                panel = index.number(region, self.lower[pair], self.upper[pair])
                for couple in couples_by_pair[pair]:
                    targets = storage.place(region, *self._unknowns(couple)).ravel()
                    for radial in np.flatnonzero(self._sizes[couple]).tolist():
                        chunks.direct(use, self._starts[couple, radial], RADIAL_FUNCTIONS * panel + radial, targets)
        return chunks

    @cached_property
    def _unknowns_by_group(self) -> list[Int[np.ndarray, " _member"]]:
        return np.split(self._groups.unknowns, np.cumsum(self._groups.size)[:-1])

    def _unknowns(self, couple: int) -> tuple[Int[np.ndarray, "*#moment"], Int[np.ndarray, "*#moment"]]:
        """The two unknowns of each moment in a block, in the order of their slots."""
        p, q = (groups[couple] for groups in self._couples)
        rows, columns = self._unknowns_by_group[p], self._unknowns_by_group[q]
        if p != q:
            return rows[:, None], columns
        i, j = np.tril_indices(len(rows))
        return rows[i], rows[j]


def _symmetric_numbers(
    count: int, first: Int[np.ndarray, " n"], second: Int[np.ndarray, " n"]
) -> Int[np.ndarray, "count+1 count+1"]:
    """The number of each two items in a list, in either order; -1 if they are not listed, or if one of them is -1."""
    found = np.full((count + 1, count + 1), -1, np.int32)
    found[first, second] = found[second, first] = np.arange(len(first))
    return found
