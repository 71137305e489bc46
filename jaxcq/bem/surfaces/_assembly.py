"""Integrate once: the moments of every region's operators."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csc_array

from ..._support import Advance, DevicePolicy, groups, in_parallel, slices
from ...geometry.surfaces import Triangles, dot, norm, unit
from ..common import DIRICHLET, PAIR_BLOCKS, Moments, Neighbourhood, Storage
from ._congruence import carried, classify
from ._dofs import SurfaceDofs
from ._integrals import COPLANAR, CURVED, FACTOR_COUNTS, FLAT, JOB_VALUES, Block, pair_integrals
from ._kernel import PanelIndex, Panels
from ._layout import MomentLayout
from ._polynomials import mode_count
from ._refinement import Demand

_LISTED_PAIRS = 400_000  # sorted into jobs at a time
_MOST_LEADERS = 4000  # in a job
_COPLANAR_HEIGHT = 1e-13  # of the largest coordinate


class _Pairs(NamedTuple):
    test: Int[np.ndarray, " pair"]
    trial: Int[np.ndarray, " pair"]
    leader: Int[np.ndarray, " pair"]  # which of its job's leaders each is congruent to
    numbering: Int[np.ndarray, "pair 2"]  # and how: see `Classes`


class _Job(NamedTuple):
    """Pairs of one flatness and of the same two degrees. Only the leaders of the congruence classes are integrated."""

    pairs: _Pairs
    leading_test: Int[np.ndarray, " leader"]
    leading_trial: Int[np.ndarray, " leader"]
    flatness: int
    degrees: tuple[int, int]  # of the Neumann functions


@dataclass(frozen=True, eq=False)
class OperatorForm:
    """The matrices `sign(e) sign(f) [[W, K'], [K, -V]]`, over the pairs of triangles on each region's boundary."""

    dofs: SurfaceDofs
    signs: Int[np.ndarray, "region triangle"]
    layout: MomentLayout
    accuracy: float
    wavenumber: float  # the largest modulus
    terms: int

    def moments(self, storage: Storage, index: PanelIndex, devices: DevicePolicy, advance: Advance) -> Moments:
        """`advance` is told each further fraction of the work that is done."""
        chunks = self.layout.empty_chunks(storage, index, devices)
        weights = chunks.weights.reshape(-1, self.terms)
        functions = mode_count(self.dofs.degree + 1).astype(float)
        all_work = sum(_work(functions, *pairs) for pairs in self._listed_pairs(storage.neighbourhood))
        for job, blocks in in_parallel(self._integrate, self._jobs(storage.neighbourhood)):
            values_each = len(PAIR_BLOCKS) * max(block[:, :, 0].size for block in blocks)
            for some in slices(len(job.pairs.test), JOB_VALUES // values_each):
                pairs = _Pairs(*(values[some] for values in job.pairs))
                for block, of_leaders in enumerate(blocks):
                    slots, values = self._gather(block, of_leaders, pairs, job.degrees)
                    weights[slots] += values
            advance(_work(functions, job.pairs.test, job.pairs.trial) / all_work)
        return chunks.finish(storage.size)

    def _jobs(self, neighbourhood: Neighbourhood) -> Iterator[_Job]:
        """Each pair once, with similar ones side by side so that they share their rules."""
        mesh, degree = self.dofs.elements, self.dofs.degree
        for test, trial in self._listed_pairs(neighbourhood):
            flatness = _flatness(mesh, test, trial)
            apart = norm(mesh.centres[test] - mesh.centres[trial]) / (mesh.radii[test] + mesh.radii[trial])
            for group in groups(degree[test], degree[trial], flatness):
                group = group[np.argsort(apart[group], kind="stable")]
                yield from self._jobs_of_alike(test[group], trial[group], flatness[group[0]])

    def _listed_pairs(
        self, neighbourhood: Neighbourhood
    ) -> Iterator[tuple[Int[np.ndarray, " pair"], Int[np.ndarray, " pair"]]]:
        """The pairs that share a region and add to an entry between near leaves, in batches."""
        triangles = np.flatnonzero(self.layout.cluster >= 0)
        for test, trial in neighbourhood.element_pairs(self.dofs, triangles, np.ones_like(triangles), _LISTED_PAIRS):
            share_region = self.layout.pair_of(test, trial) >= 0
            yield test[share_region], trial[share_region]

    def _jobs_of_alike(
        self, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"], flatness: int
    ) -> Iterator[_Job]:
        """For pairs of one flatness and the same two degrees."""
        degrees = int(self.dofs.degree[test[0]]), int(self.dofs.degree[trial[0]])
        panels = self._panels(test, trial)
        classes = classify(self.dofs.elements, test, trial, panels.lower, panels.upper)
        leaders, rank = np.unique(classes.leader, return_inverse=True)
        arrays = FACTOR_COUNTS[flatness] + 3  # the factors' integrals, and the blocks that are made of them
        values_each = mode_count(degrees[0] + 1) * mode_count(degrees[1] + 1) * self.terms * arrays
        for rows in groups(rank // np.clip(JOB_VALUES // values_each, 1, _MOST_LEADERS)):
            first, last = rank[rows].min(), rank[rows].max()
            own = leaders[first : last + 1]
            pairs = _Pairs(test[rows], trial[rows], leader=rank[rows] - first, numbering=classes.numbering[rows])
            yield _Job(pairs, leading_test=test[own], leading_trial=trial[own], flatness=flatness, degrees=degrees)

    def _panels(self, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]) -> Panels:
        pair = self.layout.pair_of(test, trial)
        return Panels(self.layout.lower[pair], self.layout.upper[pair], self.terms)

    def _integrate(self, job: _Job) -> list[Block]:
        test, trial = job.leading_test, job.leading_trial
        demand = Demand(-np.log(self.accuracy), self.wavenumber, degrees=(job.degrees[0] + 1, job.degrees[1] + 1))
        return pair_integrals(self.dofs, test, trial, job.flatness, demand, self._panels(test, trial))

    def _gather(
        self, block: int, of_leaders: Block, pairs: _Pairs, degrees: tuple[int, int]
    ) -> tuple[Int[np.ndarray, " moment"], Float[np.ndarray, "moment term"]]:
        """The distinct slots of one of the `PAIR_BLOCKS`, and the moments to add to them."""
        layout, flips = self.layout, self.dofs.flips.T
        test, trial = pairs.test, pairs.trial
        _, test_trace, trial_trace = PAIR_BLOCKS[block]
        values = carried(of_leaders, pairs.leader, pairs.numbering, (test_trace, trial_trace), degrees)
        rows, columns = values.shape[:2]

        # If the triangles share two regions, both signs change from one to the other, so either region will do.
        region = np.argmax(layout.regions[layout.cluster[test]] & layout.regions[layout.cluster[trial]], axis=1)
        sign = (self.signs[region, test] * self.signs[region, trial]).astype(float)
        if test_trace == DIRICHLET:
            sign = sign * flips[:rows, None, test]
        if trial_trace == DIRICHLET:
            sign = sign * flips[None, :columns, trial]

        slots = layout.slots(block, test, trial, rows, columns)
        distinct, which = np.unique(slots.ravel(), return_inverse=True)
        adder = csc_array((np.broadcast_to(sign, slots.shape).ravel(), which, np.arange(slots.size + 1)))
        sums = adder @ values.reshape(slots.size, -1)
        kept = slice(1 if distinct[0] < 0 else 0, None)
        return distinct[kept], sums[kept]


def _flatness(
    mesh: Triangles, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]
) -> Int[np.ndarray, " pair"]:
    corners = mesh.corners
    normal = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    height = np.abs(dot(corners[trial] - corners[test, :1], normal[test, None])).max(axis=1)
    is_curved = mesh.sagitta[test] + mesh.sagitta[trial] > 0
    is_coplanar = height <= _COPLANAR_HEIGHT * np.abs(corners).max()
    return np.select([is_curved, is_coplanar], [CURVED, COPLANAR], FLAT)


def _work(
    functions: Float[np.ndarray, " item"], first: Int[np.ndarray, " pair"], second: Int[np.ndarray, " pair"]
) -> float:
    """The number of pairs of functions; an item with itself has half as many."""
    return functions[first] @ (functions[second] * np.where(first == second, 0.5, 1))
