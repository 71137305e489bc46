"""What is to be integrated: the operators of every region, or the potentials at given points.

A form lists its pairs in jobs of bounded size, names the integrals over their cells, and says to which entry each
of those belongs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Int, Real

from ..._support import slices
from ...geometry.curves import as_complex
from ..common import PAIR_BLOCKS, POINT_BLOCKS, NearPairs, Probes, Storage
from ._cells import Cells, first_cells, squares
from ._dofs import CurveDofs
from ._integrals import pair_integrals, point_integrals
from ._pairs import Pairs, point_pairs
from ._panels import Resolution
from ._refinement import refine

_JOB_ENTRIES = 400_000  # matrix entries whose integrals are held at a time
_JOB_PAIRS = 10_000  # likewise of chosen points and elements
_POINT_DEGREE = -1

IndexPairs = tuple[Int[np.ndarray, " pair"], Int[np.ndarray, " pair"]]


def function_count(degree: Int[np.ndarray, " element"]) -> Int[np.ndarray, " element"]:
    """Of both traces together."""
    return 2 * degree + 3


class Job(NamedTuple):
    """A bounded share of one region's integrals."""

    region: int
    pairs: Pairs[np.ndarray]
    cells: Cells[np.ndarray]
    degrees: Int[np.ndarray, "pair 2"]  # of the Neumann functions; -1 for a point
    share: float  # of all the work; that for points counts as none

    def refined_cells(self, resolution: Resolution) -> Cells[np.ndarray]:
        """With rules for the Dirichlet functions, which have one degree more."""
        return refine(self.pairs, self.cells, resolution, self.degrees + 1)


class Entries(NamedTuple):
    """Where the integrals over some cells go."""

    sign: Real[np.ndarray, " cell"]  # times the weight of a point in its row
    blocks: list[tuple[int, Int[np.ndarray, "cell ..."]]]  # each one's radial function and targets, -1 for none


class OperatorForm:
    """The matrices `sign(e) sign(f) [[W, K'], [K, -V]]`, over the pairs of elements on each region's boundary."""

    integrals = staticmethod(pair_integrals)

    def __init__(self, dofs: CurveDofs, signs: Int[np.ndarray, "region element"], storage: Storage) -> None:
        self.dofs = dofs
        self.signs = signs
        self.size = storage.size
        self._storage = storage

    def jobs(self) -> Iterator[Job]:
        degree = self.dofs.degree
        functions = function_count(degree)
        batches = [(region, *batch) for region in range(len(self.signs)) for batch in self._pair_batches(region)]
        works = [functions[test] @ (functions[trial] * np.where(test == trial, 0.5, 1)) for _, test, trial in batches]
        all_work = sum(works)
        for (region, test, trial), work in zip(batches, works, strict=True):
            pairs, cells = first_cells(self.dofs.elements, test, trial)
            degrees = degree[np.stack([pairs.test.number, pairs.trial.number], axis=1)]
            yield Job(region, pairs, cells, degrees, share=work / all_work)

    def _pair_batches(self, region: int) -> Iterator[IndexPairs]:
        """Each unordered pair once, the higher degree first, in batches of bounded work."""
        members = np.flatnonzero(self.signs[region])
        members = members[np.argsort(self.dofs.degree[members], kind="stable")]
        functions = function_count(self.dofs.degree[members])
        return self._storage.neighbourhood.element_pairs(self.dofs, members, functions, _JOB_ENTRIES)

    def entries(self, region: int, pairs: Pairs[np.ndarray], degrees: tuple[int, int]) -> Entries:
        test, trial = pairs.test.number.ravel(), pairs.trial.number.ravel()
        blocks = []
        for radial, test_trace, trial_trace in PAIR_BLOCKS:
            rows = self.dofs.on(test_trace, test, degrees[0])
            columns = self.dofs.on(trial_trace, trial, degrees[1])
            blocks.append((radial, self._storage.place(region, rows[:, :, None], columns[:, None, :])))
        return Entries(self.signs[region, test] * self.signs[region, trial], blocks)


class PointForm:
    """The rows `sign [-D, S]` of shape (point, unknown), each over the boundary of the point's region.

    A point of region -1 gets a row of zeros.
    """

    integrals = staticmethod(point_integrals)

    def __init__(self, dofs: CurveDofs, signs: Int[np.ndarray, "region element"], probes: Probes) -> None:
        self.dofs = dofs
        self.signs = signs
        self.points = as_complex(probes.points)
        self.regions = probes.regions
        self._sums = probes.as_sums
        self.size = self._sums.rows * dofs.count

    def candidates(self, region: int) -> Iterator[IndexPairs]:
        """The pairs of a point and an element, in batches."""
        inside = np.flatnonzero(self.regions == region)
        boundary = np.flatnonzero(self.signs[region])
        if not len(boundary):
            return
        entries_each = 4 * len(self.dofs.of(boundary)) + 1  # a pair has several cells
        for some in slices(len(inside), _JOB_ENTRIES // entries_each):
            point, element = np.meshgrid(inside[some], boundary)
            yield point.ravel(), element.ravel()

    def jobs(self) -> Iterator[Job]:
        for region in range(len(self.signs)):
            for point, element in self.candidates(region):
                pairs = point_pairs(self.dofs.elements, self.points, point, element)
                trial_degree = self.dofs.degree[pairs.trial.number]
                degrees = np.stack([np.full(len(trial_degree), _POINT_DEGREE), trial_degree], axis=1)
                yield Job(region, pairs, squares(np.arange(len(degrees))), degrees, share=0.0)

    def entries(self, region: int, pairs: Pairs[np.ndarray], degrees: tuple[int, int]) -> Entries:
        point, element = pairs.test.number.ravel(), pairs.trial.number.ravel()
        blocks = [
            (radial, self.entry(point[:, None], self.dofs.on(trace, element, degrees[1])))
            for radial, trace in POINT_BLOCKS
        ]
        return Entries(self.signs[region, element] * self._sums.weight[point], blocks)

    def entry(
        self, point: Int[np.ndarray, "*#entry"], unknown: Int[np.ndarray, "*#entry"]
    ) -> Int[np.ndarray, "*entry"]:
        return np.where(unknown < 0, -1, self._sums.row[point] * self.dofs.count + unknown)


class NearForm(PointForm):
    """The same for chosen pairs only."""

    def __init__(self, dofs: CurveDofs, signs: Int[np.ndarray, "region element"], pairs: NearPairs) -> None:
        super().__init__(dofs, signs, pairs.probes)
        self._pairs, self.size = pairs, pairs.size
        self._by_point = np.argsort(pairs.point, kind="stable")  # so that a job adds up what shares an entry

    def candidates(self, region: int) -> Iterator[IndexPairs]:
        point, element = self._pairs.point, self._pairs.element
        own = self._by_point[self.regions[point[self._by_point]] == region]
        for some in slices(len(own), _JOB_PAIRS):
            yield point[own[some]], element[own[some]]

    def entry(
        self, point: Int[np.ndarray, "*#entry"], unknown: Int[np.ndarray, "*#entry"]
    ) -> Int[np.ndarray, "*entry"]:
        return self._pairs.entry(point, unknown)


Form = OperatorForm | PointForm
