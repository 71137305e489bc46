"""Integrate once: the moments of every region's operators, and of the potentials at given points."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jax import Array
from scipy.sparse import csc_array

from ..._support import Advance, DevicePolicy, groups, in_parallel, slices, unreported
from ...geometry.surfaces import dot, norm, unit
from ..common import (
    DIRICHLET,
    PAIR_BLOCKS,
    POINT_BLOCKS,
    RADIAL_FUNCTIONS,
    WIDTH,
    Chunks,
    Integrals,
    MomentCollector,
    Moments,
    Probes,
    Storage,
)
from ._blocks import Blocks
from ._cells import Demand
from ._congruence import carried, classify
from ._dofs import SurfaceDofs
from ._fields import sample_fields
from ._integrals import COPLANAR, CURVED, FACTORS, FLAT, Panels, pair_integrals, point_integrals
from ._kernel import PanelList, SurfaceKernel, term_count
from ._polynomials import size

_LISTED_PAIRS = 400_000  # sorted into jobs at a time
_JOB_VALUES = 2_500_000  # integrals that one job holds
_WORK_BYTES = 2.5e8


class _Job(NamedTuple):
    """Pairs of one kind and of the same two degrees. Only the leaders of their congruence classes are integrated."""

    test: np.ndarray
    trial: np.ndarray
    leader: np.ndarray
    order: np.ndarray
    leaders: tuple[np.ndarray, np.ndarray]
    kind: int


@dataclass(frozen=True, eq=False)
class SurfaceIntegration:
    """How the integrals on a mesh of triangles are to be done. `wavenumbers` is (frequency, region)."""

    dofs: SurfaceDofs
    signs: np.ndarray  # (region, triangle)
    wavenumbers: np.ndarray
    accuracy: float
    devices: DevicePolicy

    @cached_property
    def _used(self) -> np.ndarray:
        return self.wavenumbers[:, self.signs.any(axis=1)]

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks.smallest(self.dofs, self.signs, self._used, self.accuracy)

    @cached_property
    def terms(self) -> int:
        return term_count(self._used, self._blocks.width, self.accuracy)

    def _demand(self, test_degree: int, trial_degree: int) -> Demand:
        """A degree of -1 stands for a point, whose errors nothing averages out."""
        accuracy = self.accuracy / (30 if test_degree < 0 else 1)
        return Demand(-np.log(accuracy), np.abs(self._used).max(), (int(test_degree) + 1, int(trial_degree) + 1))

    def moment_bytes(self, points: np.ndarray) -> float:
        """`points` counts the points in each region."""
        functions = np.abs(self.signs) @ (size(self.dofs.degree) + size(self.dofs.degree + 1))
        return float((WIDTH * self._blocks.chunks.sum() + points @ functions) * (8 * self.terms + 8) + _WORK_BYTES)

    def integrate(self, storage: Storage | None, probes: Probes | None, advance: Advance = unreported) -> Integrals:
        panels = PanelList(self.terms)
        operators = Moments.empty() if storage is None else self._operators(storage, panels, advance)
        potentials = Moments.empty() if probes is None else self._potentials(*probes, panels)
        return Integrals(panels.kernel(), potentials, operators)

    def kernel_from(self, arrays: Sequence[Array]) -> SurfaceKernel:
        return SurfaceKernel(*arrays[:2])

    def _operators(self, storage: Storage, panels: PanelList, advance: Advance) -> Moments:
        """The matrices `sign(e) sign(f) [[W, K^T], [K, -V]]`. `advance` is told each further fraction that is done."""
        blocks = self._blocks
        chunks = Chunks(int(blocks.chunks.sum()), self.terms, self.devices, int(blocks.chunks[: blocks.doubled].sum()))
        for block, (a, b) in enumerate(zip(blocks.first, blocks.second, strict=True)):
            regions = np.flatnonzero(blocks.regions[a] & blocks.regions[b]).tolist()
            for part, (kind, _, _) in enumerate(PAIR_BLOCKS):
                unknowns, start = blocks.entries(block, part), blocks.starts[block, part]
                for use, region in enumerate(regions):
                    row = RADIAL_FUNCTIONS * panels.number(region, blocks.lower[block], blocks.upper[block]) + kind
                    chunks.direct(use, start, row, storage.place(region, *unknowns))
        functions = size(self.dofs.degree + 1).astype(float)
        by_cluster = np.array([functions[members].sum() for members in blocks.members])
        total = by_cluster[blocks.first] @ (by_cluster[blocks.second] / (1 + (blocks.first == blocks.second)))
        weights = chunks.weights.reshape(-1, self.terms)
        for job, integrals in in_parallel(self._integrate, self._pair_jobs()):
            for some in slices(len(job.test), _JOB_VALUES // (5 * integrals[1][:, :, 0].size)):
                pairs = _Job(job.test[some], job.trial[some], job.leader[some], job.order[some], job.leaders, job.kind)
                for part, of_leaders in enumerate(integrals):
                    slots, values = self._gather(part, of_leaders, pairs)
                    weights[slots] += values
            advance(functions[job.test] @ (functions[job.trial] / (1 + (job.test == job.trial))) / total)
        return chunks.finish(storage.size)

    def _pair_jobs(self) -> Iterator[_Job]:
        """Each pair once, with similar ones side by side."""
        blocks, mesh, degree = self._blocks, self.dofs.elements, self.dofs.degree
        order = np.concatenate(blocks.members)
        cluster, corners = blocks.cluster[order], mesh.corners
        normal = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
        for some in slices(len(order), _LISTED_PAIRS // len(order)):
            earlier = np.arange(some.start, some.stop)[:, None] >= np.arange(len(order))
            i, j = np.nonzero(earlier & (blocks.index[cluster[some, None], cluster] >= 0))
            e, f = order[some][i], order[j]
            heights = np.abs(dot(corners[f] - corners[e, :1], normal[e, None])).max(axis=1)
            level = heights <= 1e-13 * np.abs(corners).max()
            kind = np.where(mesh.sagitta[e] + mesh.sagitta[f] > 0, CURVED, np.where(level, COPLANAR, FLAT))
            apart = norm(mesh.centres[e] - mesh.centres[f]) / (mesh.radii[e] + mesh.radii[f])
            block = blocks.index[blocks.cluster[e], blocks.cluster[f]]
            for group in groups(degree[e], degree[f], kind):
                group, k = group[np.argsort(apart[group], kind="stable")], group[0]
                each = size(degree[e[k]] + 1) * size(degree[f[k]] + 1) * self.terms * (FACTORS[kind[k]] + 3)
                test, trial, own = e[group], f[group], block[group]
                leader, relabelled = classify(mesh, test, trial, blocks.lower[own], blocks.upper[own])
                leaders, rank = np.unique(leader, return_inverse=True)
                for rows in groups(rank // np.clip(_JOB_VALUES // each, 1, 4000)):
                    first, last = rank[rows].min(), rank[rows].max() + 1
                    chosen = test[leaders[first:last]], trial[leaders[first:last]]
                    yield _Job(test[rows], trial[rows], rank[rows] - first, relabelled[rows], chosen, kind[k])

    def _integrate(self, job: _Job) -> list[np.ndarray]:
        (test, trial), blocks, degree = job.leaders, self._blocks, self.dofs.degree
        block = blocks.index[blocks.cluster[test], blocks.cluster[trial]]
        panels = Panels(blocks.lower[block], blocks.upper[block], self.terms)
        return pair_integrals(self.dofs, test, trial, job.kind, self._demand(degree[test[0]], degree[trial[0]]), panels)

    def _gather(self, part: int, integrals: np.ndarray, job: _Job) -> tuple[np.ndarray, np.ndarray]:
        """Distinct slots of one part of the blocks, and the moments to add to them."""
        test, trial, blocks, dofs, traces = job.test, job.trial, self._blocks, self.dofs, PAIR_BLOCKS[part][1:]
        values = carried(integrals, job.leader, job.order, traces, (dofs.degree[test[0]], dofs.degree[trial[0]]))
        region = np.argmax(blocks.regions[blocks.cluster[test]] & blocks.regions[blocks.cluster[trial]], axis=1)
        sign, slots = (
            self.signs[region, test] * self.signs[region, trial],
            blocks.slots(part, test, trial, values.shape),
        )
        if traces[0] == DIRICHLET:
            sign = sign * dofs.flips.T[: values.shape[0], None, test]
        if traces[1] == DIRICHLET:
            sign = sign * dofs.flips.T[None, : values.shape[1], trial]
        distinct, which = np.unique(slots.ravel(), return_inverse=True)
        adder = csc_array((np.broadcast_to(1.0 * sign, slots.shape).ravel(), which, np.arange(slots.size + 1)))
        return distinct[distinct >= 0], (adder @ values.reshape(slots.size, -1))[int(distinct[0] < 0) :]

    def point_jobs(self, regions: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """A region, and pairs of one of its points and a triangle of one degree. Region -1 has none."""
        for region in np.unique(regions[regions >= 0]).tolist():
            inside, members = np.flatnonzero(regions == region), np.flatnonzero(self.signs[region])
            for group in groups(self.dofs.degree[members]):
                each = 4 * self.terms * size(self.dofs.degree[members[group[0]]] + 1)
                for some in slices(len(inside) * len(group), min(_JOB_VALUES // each, 10_000)):
                    f, p = np.divmod(np.arange(some.start, some.stop), len(inside))
                    yield region, inside[p], members[group[f]]

    def point_job(self, points: np.ndarray, job: tuple[int, np.ndarray, np.ndarray]) -> tuple[Panels, list[np.ndarray]]:
        """Each pair's panel, and the blocks (pair, term, function) of `sign [S, -D]`."""
        (region, p, f), mesh, width = job, self.dofs.elements, self._blocks.width
        step = width - 2 * mesh.radii.max()
        lower = step * np.floor(np.maximum(norm(points[p] - mesh.centres[f]) - mesh.radii[f], 0) / step)
        panels, demand = Panels(lower, lower + width, self.terms), self._demand(-1, self.dofs.degree[f[0]])
        single, double = point_integrals(self.dofs, points, p, f, demand, panels)
        sign = self.signs[region, f, None, None]
        return panels, [sign * single, sign * self.dofs.flips[f, None, : double.shape[2]] * double]

    def _potentials(self, points: np.ndarray, regions: np.ndarray, panels: PanelList) -> Moments:
        """The rows `sign [-D, S]` of shape (point, unknown), each over the boundary of the point's region."""
        dofs = self.dofs
        collector = MomentCollector(len(points) * dofs.count, self.terms, self.devices)
        jobs = self.point_jobs(regions)
        for (region, p, f), (own, values) in in_parallel(lambda job: self.point_job(points, job), jobs):
            _, first, which = np.unique(own.lower, return_index=True, return_inverse=True)
            rows = (
                RADIAL_FUNCTIONS
                * np.array([panels.number(region, own.lower[k], own.upper[k]) for k in first])[which, None]
            )
            for (kind, trace), block in zip(POINT_BLOCKS, values, strict=True):
                j = dofs.on(trace, f, dofs.degree[f[0]])
                collector.add(rows + kind, np.where(j < 0, -1, p[:, None] * dofs.count + j), block.swapaxes(1, 2))
        return collector.finish()

    def potentials_of(self, cauchy_data: np.ndarray, sigma: np.ndarray, probes: Probes) -> np.ndarray:
        return sample_fields(self, *probes, sigma, cauchy_data)
