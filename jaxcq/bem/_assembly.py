"""Integrate once: the moments of every region's operators and of the potentials at given points."""

from collections.abc import Callable, Iterator

import numpy as np

from .._arrays import groups, slices
from ..geometry._mesh import Elements
from . import _cells
from ._cells import Cells
from ._integrals import PAIR_BLOCKS, POINT_BLOCKS, Rule, pair_integrals, point_integrals
from ._kernel import KINDS, PanelIndex
from ._moments import MomentCollector, Moments
from ._pairs import Pairs, element_pairs, point_pairs
from ._panels import Resolution
from ._spaces import Dofs
from ._tiles import TILE, Tiles, position, tile_count

_PAIR_ENTRIES = 400_000  # matrix entries whose integrals are held at a time
_BATCH_VALUES = 400_000  # panel function values computed at a time


def operator_moments(
    dofs: Dofs, signs: np.ndarray, panels: PanelIndex, advance: Callable[[float], None] = lambda _: None
) -> tuple[Moments, Tiles]:
    """The matrices `sign(e) sign(f) [[W, K^T], [K, -V]]` for `signs` of shape (region, element).

    `advance` is told each further fraction of the work that is done.
    """
    own = [dofs.of(np.flatnonzero(row)) for row in signs]
    starts = TILE**2 * np.cumsum([0] + [tile_count(len(unknowns)) for unknowns in own])
    collector = MomentCollector(int(starts[-1]), panels.terms)
    total = np.sum((np.abs(signs) @ (2 * dofs.degree + 3)) ** 2) / 2
    for region, sign in enumerate(signs):
        local = np.full(dofs.count + 1, -1)
        local[own[region]] = np.arange(len(own[region]))
        numbers = local[dofs.dirichlet], local[dofs.neumann]
        for e, f in _pair_chunks(np.flatnonzero(sign), dofs.degree):
            pairs, cells = _first_cells(dofs.elements, e, f)
            degrees = dofs.degree[np.stack([pairs.test.index, pairs.trial.index], axis=1)]
            for part, batch, upper, rule in _batches(pairs, cells, degrees, degrees + 1, panels.resolutions[region]):
                test, trial = part.test.index.ravel(), part.trial.index.ravel()
                rows = KINDS * panels.number(region, batch.lower)[:, None, None]
                product = (sign[test] * sign[trial])[:, None, None, None]
                for (kind, a, b), block in zip(PAIR_BLOCKS, pair_integrals(part, batch, upper, rule), strict=True):
                    i, j = numbers[a][test, : block.shape[1], None], numbers[b][trial, None, : block.shape[2]]
                    targets = np.where((i < 0) | (j < 0), -1, starts[region] + position(i, j))
                    collector.add(rows + kind, targets, product * block)
            collector.flush()
            advance(np.sum((2 * dofs.degree[e] + 3) * (2 * dofs.degree[f] + 3) / (1 + (e == f))) / total)
    return collector.finish(), Tiles.cover(own, dofs.count)


def point_moments(
    dofs: Dofs, signs: np.ndarray, panels: PanelIndex, points: np.ndarray, regions: np.ndarray
) -> Moments:
    """The rows `sign [-D, S]` of shape (point, unknown), each over the boundary of the point's region.

    A point of region -1 gets a row of zeros.
    """
    collector = MomentCollector(len(points) * dofs.count, panels.terms)
    numbers = dofs.dirichlet, dofs.neumann
    for region, sign in enumerate(signs):
        inside, members = np.flatnonzero(regions == region), np.flatnonzero(sign)
        if len(members) == 0:
            continue
        for some in slices(len(inside), _PAIR_ENTRIES // (4 * len(dofs.of(members)) + 1)):
            p, f = (index.ravel() for index in np.meshgrid(inside[some], members))
            pairs = point_pairs(dofs.elements, points, p, f)
            cells = _cells.squares(np.arange(len(pairs.gap)))
            degrees = dofs.degree[pairs.trial.index, None] * [0, 1]
            for part, batch, upper, rule in _batches(
                pairs, cells, degrees, degrees + np.array([0, 1]), panels.resolutions[region]
            ):
                point, trial = part.test.index[:, 0], part.trial.index.ravel()
                rows = KINDS * panels.number(region, batch.lower)[:, None]
                for (kind, trace), block in zip(POINT_BLOCKS, point_integrals(part, batch, upper, rule), strict=True):
                    j = numbers[trace][trial, : block.shape[1]]
                    targets = np.where(j < 0, -1, point * dofs.count + j)
                    collector.add(rows + kind, targets, sign[trial, None, None] * block)
            collector.flush()
    return collector.finish()


def _pair_chunks(members: np.ndarray, degree: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each unordered pair once, the higher degree first, in chunks of bounded work."""
    members = members[np.argsort(degree[members], kind="stable")]
    sizes = 2 * degree[members] + 3
    for rows in groups(np.cumsum(sizes * np.cumsum(sizes)) // _PAIR_ENTRIES):
        row, column = np.nonzero(rows[:, None] >= np.arange(len(members)))
        yield members[rows[row]], members[column]


def _first_cells(elements: Elements, e: np.ndarray, f: np.ndarray) -> tuple[Pairs, Cells]:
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
    return pairs, _cells.join(parts)


def _batches(
    pairs: Pairs, cells: Cells, degrees: np.ndarray, exactness: np.ndarray, resolution: Resolution
) -> Iterator[tuple[Pairs, Cells, np.ndarray, Rule]]:
    cells = _cells.refine(pairs, cells, resolution, exactness)
    upper, degrees, origin = resolution.upper(cells.lower), degrees[cells.pair], cells.lower == 0
    for group in groups(*cells.orders.T, *degrees.T, origin):
        first = group[0]
        rule = Rule(tuple(cells.orders[first]), tuple(degrees[first]), origin[first], resolution.terms)
        for some in slices(len(group), _BATCH_VALUES // (rule.terms * rule.orders[0] * rule.orders[1])):
            batch = cells.take(group[some])
            yield pairs.take((batch.pair, None, None)), batch, upper[group[some]], rule
