"""Integrate once: the moments of every region's operators and of the potentials at given points."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support import Advance, DevicePolicy, groups, join, slices, unreported
from ...geometry.curves import CurveElements
from ..common import PAIR_BLOCKS, POINT_BLOCKS, RADIAL_FUNCTIONS, MomentCollector, Moments, Storage
from . import _cells
from ._cells import Cells
from ._dofs import CurveDofs
from ._integrals import Batch, Nodes, pair_integrals, point_integrals
from ._kernel import PanelIndex
from ._pairs import Pairs, element_pairs, point_pairs

_PAIR_ENTRIES = 400_000  # matrix entries whose integrals are held at a time
_BATCH_VALUES = 400_000  # panel function values computed at a time


class Job(NamedTuple):
    """A bounded share of one region's integrals."""

    region: int
    pairs: Pairs
    cells: Cells
    degrees: np.ndarray  # (pair, 2) of the Neumann functions; -1 for a point
    share: float  # of all the work; that for points counts as none


class OperatorForm:
    """The matrices `sign(e) sign(f) [[W, K^T], [K, -V]]`, for `signs` of shape (region, element)."""

    integrals = staticmethod(pair_integrals)

    def __init__(self, dofs: CurveDofs, signs: np.ndarray, storage: Storage) -> None:
        self.dofs, self.signs, self._storage, self.size = dofs, signs, storage, storage.size

    def jobs(self) -> Iterator[Job]:
        degree = self.dofs.degree
        functions = 2 * degree + 3
        total = np.sum((np.abs(self.signs) @ functions) ** 2) / 2
        for region, sign in enumerate(self.signs):
            for e, f in _pair_batches(np.flatnonzero(sign), degree):
                pairs, cells = _first_cells(self.dofs.elements, e, f)
                degrees = degree[np.stack([pairs.test.index, pairs.trial.index], axis=1)]
                yield Job(region, pairs, cells, degrees, np.sum(functions[e] * functions[f] / (1 + (e == f))) / total)

    def entries(
        self, region: int, test: np.ndarray, trial: np.ndarray, degrees: tuple[int, int]
    ) -> tuple[np.ndarray, list[tuple[int, np.ndarray]]]:
        """Each cell's sign, and each block's kernel and targets."""
        rows, columns = (
            [self.dofs.on(trace, e, p) for trace in range(2)] for e, p in zip((test, trial), degrees, strict=True)
        )
        blocks = [
            (kind, self._storage.place(region, rows[a][:, :, None], columns[b][:, None, :]))
            for kind, a, b in PAIR_BLOCKS
        ]
        return self.signs[region, test] * self.signs[region, trial], blocks


class PointForm:
    """The rows `sign [-D, S]` of shape (point, unknown), each over the boundary of the point's region.

    A point of region -1 gets a row of zeros.
    """

    integrals = staticmethod(point_integrals)

    def __init__(self, dofs: CurveDofs, signs: np.ndarray, points: np.ndarray, regions: np.ndarray) -> None:
        self.dofs, self.signs, self.points, self.regions = dofs, signs, points, regions
        self.size = len(points) * dofs.count

    def candidates(self, region: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The pairs of a point and an element, in batches."""
        inside, members = np.flatnonzero(self.regions == region), np.flatnonzero(self.signs[region])
        count = len(inside) if len(members) else 0
        for some in slices(count, _PAIR_ENTRIES // (4 * len(self.dofs.of(members)) + 1)):
            p, f = np.meshgrid(inside[some], members)
            yield p.ravel(), f.ravel()

    def jobs(self) -> Iterator[Job]:
        for region in range(len(self.signs)):
            for p, f in self.candidates(region):
                pairs = point_pairs(self.dofs.elements, self.points, p, f)
                degrees = np.stack(np.broadcast_arrays(-1, self.dofs.degree[pairs.trial.index]), axis=1)
                yield Job(region, pairs, _cells.squares(np.arange(len(degrees))), degrees, 0.0)

    def entries(
        self, region: int, test: np.ndarray, trial: np.ndarray, degrees: tuple[int, int]
    ) -> tuple[np.ndarray, list[tuple[int, np.ndarray]]]:
        blocks = []
        for kind, trace in POINT_BLOCKS:
            j = self.dofs.on(trace, trial, degrees[1])
            blocks.append((kind, np.where(j < 0, -1, test[:, None] * self.dofs.count + j)))
        return self.signs[region, trial], blocks


Form = OperatorForm | PointForm


def integrate(form: Form, panels: PanelIndex, devices: DevicePolicy, advance: Advance = unreported) -> Moments:
    """`advance` is told each further fraction of the work that is done."""
    collector = MomentCollector(form.size, panels.terms, devices)
    for job in form.jobs():
        resolution = panels.resolutions[job.region]
        cells = _cells.refine(job.pairs, job.cells, resolution, job.degrees + 1)
        upper, degrees = resolution.upper(cells.lower), job.degrees[cells.pair]
        rows = RADIAL_FUNCTIONS * panels.number(job.region, cells.lower)
        for group in groups(*cells.orders.T, *degrees.T, cells.lower == 0):
            (in_u, in_v), degree = cells.orders[group[0]], tuple(degrees[group[0]])
            for some in slices(len(group), _BATCH_VALUES // (panels.terms * in_u * in_v)):
                chosen = group[some]
                pairs = job.pairs.take((cells.pair[chosen], None, None))
                batch = Batch(pairs, cells.take(chosen), upper[chosen], Nodes.gauss(in_u), Nodes.gauss(in_v))
                sign, blocks = form.entries(job.region, pairs.test.index.ravel(), pairs.trial.index.ravel(), degree)
                for (kind, targets), block in zip(blocks, form.integrals(batch, degree, panels.terms), strict=True):
                    values = sign[:, None] * block.reshape(len(sign), -1)
                    collector.add(rows[chosen, None] + kind, targets.reshape(len(sign), -1), values)
        collector.flush()
        advance(job.share)
    return collector.finish()


def _pair_batches(members: np.ndarray, degree: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each unordered pair once, the higher degree first, in batches of bounded work."""
    members = members[np.argsort(degree[members], kind="stable")]
    sizes = 2 * degree[members] + 3
    for rows in groups(np.cumsum(sizes * np.cumsum(sizes)) // _PAIR_ENTRIES):
        row, column = np.nonzero(rows[:, None] >= np.arange(len(members)))
        yield members[rows[row]], members[column]


def _first_cells(elements: CurveElements, e: np.ndarray, f: np.ndarray) -> tuple[Pairs, Cells]:
    same = e == f
    meet = np.any(elements.nodes[e, :, None] == elements.nodes[f, None, :], axis=(1, 2))
    adjacent = meet & ~same
    pairs = element_pairs(elements, np.concatenate([e, f[adjacent]]), np.concatenate([f, e[adjacent]]))
    both_ways = np.concatenate([np.flatnonzero(adjacent), np.arange(len(e), len(pairs.gap))])
    parts = [
        _cells.identical(np.flatnonzero(same)),
        _cells.touching(pairs, both_ways),
        _cells.separate(pairs, np.flatnonzero(~meet)),
    ]
    return pairs, join(parts)
