"""From a mesh, and from points, to the steps of their integrals."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import jax
import numpy as np
from jaxtyping import Bool, Complex, Float, Int
from scipy.sparse import csr_array

from ..._support import slices
from ..common import PAIR_BLOCKS, POINT_BLOCKS, SINGLE_SQUARED, TILE, Probes, Storage
from ._cells import Resolution
from ._dofs import RingDofs
from ._kernel import Groups, Waves
from ._pairs import element_pairs, place_pairs
from ._steps import Chunks, Form, Items, chunks_of, in_steps
from ._tables import Piece, rounded_up

Tree = TypeVar("Tree")

_PAIR_NODES, _PLACE_NODES = (32, 64, 128, 256), (16,)  # in a chunk
_STEP_VALUES = 2**15  # nodes times modes times functions, which stay in a CPU's cache
_STEP_NODES = 256, 1024
_PIECE_VALUES = 2**22  # of the potentials of a piece's rings
_PIECE_PAIRS = 2**14  # of its rings and the elements
_POINTS_ON_A_RING = 2  # a slice through the axis has so many
_SAME_RING = 1e-13  # of the coordinates


@dataclass(frozen=True, eq=False)
class RingLayout:
    dofs: RingDofs
    signs: Int[np.ndarray, "region element"]
    wavenumber: Float[np.ndarray, " region"]  # the largest modulus
    digits: float

    def operators(self, storage: Storage, functions: int, is_shared: bool) -> Waves:
        """If the integrals are `shared`, the two regions beside a pair get the same ones. That suits a series only."""
        elements, bounds = self.dofs.elements, self.signs != 0
        pairs = element_pairs(elements, *np.nonzero(np.tril(bounds.T.astype(float) @ bounds)))
        test, trial = pairs.test.number, pairs.trial.number
        sides = elements.regions[test]
        is_in = bounds[sides, test[:, None]] & bounds[sides, trial[:, None]]
        wavenumbers = np.where(is_in, self.wavenumber[sides], 0)
        chunks = chunks_of(
            pairs, self._resolution(wavenumbers.max(axis=1), test, trial), _PAIR_NODES, are_elements=True
        )

        targets = np.full((*sides.shape, len(PAIR_BLOCKS) * self._unknowns.shape[2] ** 2), 2 * storage.size, np.int32)
        for region in np.unique(sides[is_in]).tolist():
            pair, side = np.nonzero(is_in & (sides == region))
            targets[pair, side] = self._stored(storage, region, test[pair], trial[pair])
        signs = self.signs[sides, test[:, None]] * self.signs[sides, trial[:, None]]
        if is_shared:
            chunk, item, wavenumber = np.arange(len(chunks.pair)), chunks.pair, wavenumbers.max(axis=1)[chunks.pair]
            items = Items(sides[:, 0], np.sign(signs.sum(axis=1)).astype(float), targets, None)
        else:
            chunk, side = np.nonzero(is_in[chunks.pair])
            item = 2 * chunks.pair[chunk] + side
            wavenumber = wavenumbers.ravel()[item]
            items = Items(sides.ravel(), signs.ravel().astype(float), targets.reshape(sides.size, 1, -1), None)
        form = self._form(2 * storage.size, functions, chunks)
        return Waves(in_steps(chunks, chunk, item, wavenumber, items, form, self.digits), self._tile_groups(storage))

    def potentials(self, probes: Probes, functions: int) -> Waves | None:
        """The rows of the probes' sums, by harmonic. None if all are zero."""
        row, weight, rows = probes.as_sums
        heard = np.flatnonzero(self._is_heard(probes.regions))
        if not len(heard):
            return None
        places = self.dofs.axis.place(probes.points[heard])
        first, ring = _rings(places, row[heard])
        factors = csr_array((weight[heard], (ring, np.arange(len(heard))))) @ self.dofs.around(probes.points[heard])
        region = np.zeros(rows, int)
        region[row[heard]] = probes.regions[heard]
        return self._of_rings(places[first], row[heard][first], region, factors, functions)

    def pieces(self, probes: Probes, functions: int) -> Iterator[tuple[int, Int[np.ndarray, " point"], Piece]]:
        """Each piece, after its region and its points. All have room for the same number of rings."""
        dofs, hosts = self.dofs, np.unique(probes.regions[self._is_heard(probes.regions)])
        most_elements = np.count_nonzero(self.signs, axis=1).max()
        room = min(_PIECE_VALUES // (dofs.count * dofs.modes * functions), _PIECE_PAIRS // most_elements)
        size = min(rounded_up(room // 2), rounded_up(len(probes.points)))
        for host, region in enumerate(hosts.tolist()):
            own = np.flatnonzero(probes.regions == region)
            places = dofs.axis.place(probes.points[own])
            ring = _rings(places, np.zeros(len(own), int))[1]
            by_ring = np.argsort(ring, kind="stable")
            rank = np.arange(len(own)) - np.searchsorted(ring[by_ring], ring[by_ring])
            # A ring with more points is integrated again.
            is_first = rank % _POINTS_ON_A_RING == 0
            firsts, ring = np.flatnonzero(is_first), np.cumsum(is_first) - 1
            for some in slices(len(firsts), size):
                members = np.flatnonzero((ring >= some.start) & (ring < some.stop))
                points, spare = own[by_ring[members]], _POINTS_ON_A_RING * size - len(members)
                rows = np.arange(some.stop - some.start)
                waves = self._of_rings(places[by_ring[firsts[some]]], rows, np.full(size, region), None, functions)
                harmonics = np.pad(dofs.around(probes.points[points]), ((0, spare), (0, 0)))
                yield (
                    region,
                    points,
                    Piece(waves, np.array(host), np.pad(ring[members] - some.start, (0, spare)), harmonics),
                )

    def _is_heard(self, regions: Int[np.ndarray, " point"]) -> Bool[np.ndarray, " point"]:
        return np.isin(regions, np.nonzero(self.signs)[0])

    def _of_rings(
        self,
        places: Complex[np.ndarray, " ring"],
        row: Int[np.ndarray, " ring"],
        row_region: Int[np.ndarray, " row"],
        factors: Float[np.ndarray, "ring harmonic"] | None,
        functions: int,
    ) -> Waves:
        dofs, size = self.dofs, len(row_region) * self.dofs.count
        pairs = place_pairs(dofs.elements, places, *np.nonzero(self.signs[row_region[row]]))
        ring, element = pairs.test.number, pairs.trial.number
        region = row_region[row[ring]]
        resolution = self._resolution(self.wavenumber[region], element, element)
        chunks = chunks_of(pairs, resolution, _PLACE_NODES, are_elements=False)

        unknowns = np.hstack([self._unknowns[trace, element] for _, trace in POINT_BLOCKS])
        targets = np.where(unknowns < 0, size, row[ring, None] * dofs.count + unknowns)[:, None].astype(np.int32)
        items = Items(
            region, self.signs[region, element].astype(float), targets, None if factors is None else factors[ring]
        )
        form, chunk = self._form(size, functions, chunks), np.arange(len(chunks.pair))
        steps = in_steps(chunks, chunk, chunks.pair, resolution.wavenumber[chunks.pair], items, form, self.digits)
        return Waves(steps, Groups(row_region, np.arange(dofs.count)[None] < dofs.dirichlet_count))

    def _resolution(
        self, wavenumber: Float[np.ndarray, " pair"], test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]
    ) -> Resolution:
        degree = self.dofs.degree + 2
        return Resolution(wavenumber, degree[test], degree[trial], self.dofs.modes, self.digits)

    def _form(self, size: int, functions: int, chunks: Chunks) -> Form:
        nodes = np.clip(rounded_up(_STEP_VALUES // (self.dofs.modes * functions)), *_STEP_NODES)
        return Form(size, self.dofs.modes, self.dofs.highest_degree, int(nodes) // chunks.nodes.weight.shape[1])

    @property
    def _unknowns(self) -> Int[np.ndarray, "trace element function"]:
        return np.stack([self.dofs.dirichlet, np.pad(self.dofs.neumann, ((0, 0), (0, 1)), constant_values=-1)])

    def _stored(
        self, storage: Storage, region: int, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]
    ) -> Int[np.ndarray, "pair entry"]:
        """The terms in `sigma^2` follow all of the others."""
        blocks, unknowns = [], self._unknowns
        for radial, test_trace, trial_trace in PAIR_BLOCKS:
            place = storage.place(region, unknowns[test_trace, test, :, None], unknowns[trial_trace, trial, None])
            blocks.append(np.where(place < 0, 2 * storage.size, place + storage.size * (radial == SINGLE_SQUARED)))
        return np.stack(blocks, axis=1).reshape(len(test), -1)

    def _tile_groups(self, storage: Storage) -> Groups:
        unknowns, region, row, column = storage.runs
        is_dirichlet = unknowns < self.dofs.dirichlet_count
        is_double = (is_dirichlet[row, :, None] != is_dirichlet[column, None]).reshape(-1, TILE**2)
        return Groups(np.tile(region[row], 2), np.vstack([is_double, np.zeros_like(is_double)]))


def padded(piece: Piece, lengths: tuple[int, int, int]) -> Piece:
    """With so many steps, blocks of azimuths and items."""
    steps = piece.waves.steps

    def to(length: int, tables: Tree) -> Tree:
        return jax.tree.map(lambda own: np.pad(own, [(0, length - len(own))] + [(0, 0)] * (own.ndim - 1)), tables)

    nodes, item, blocks = to(lengths[0], (steps.nodes, steps.item, steps.blocks))
    azimuths, items = to(lengths[1], steps.azimuths), to(lengths[2], steps.items)
    longer = dataclasses.replace(steps, nodes=nodes, item=item, blocks=blocks, azimuths=azimuths, items=items)
    return dataclasses.replace(piece, waves=Waves(longer, piece.waves.groups))


def lengths_of(piece: Piece) -> tuple[int, int, int]:
    steps = piece.waves.steps
    return len(steps.item), len(steps.azimuths), len(steps.items.region)


def _rings(
    places: Complex[np.ndarray, " point"], row: Int[np.ndarray, " point"]
) -> tuple[Int[np.ndarray, " ring"], Int[np.ndarray, " point"]]:
    """The first point of each ring, and each point's ring. Points of different rows share none."""
    rounded = np.round(places / (_SAME_RING * np.abs(places).max() + 1e-300))
    _, first, ring = np.unique([row, rounded.real, rounded.imag], axis=1, return_index=True, return_inverse=True)
    return first, ring.ravel()
