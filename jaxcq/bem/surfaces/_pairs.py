"""The pairs of triangles that add to the entries which are kept."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array

from ..._support import groups
from ...geometry.surfaces import dot, norm, unit
from ._dofs import SurfaceDofs
from ._integrands import COPLANAR, CURVED, FLAT, PairIntegrand
from ._layout import MomentLayout
from ._polynomials import mode_count

_LISTED_PAIRS = 600_000  # sorted into jobs at a time
_COUNTED_TRIANGLES = 48  # whose partners stand for those of all
_COUNTED_PAIRS = 20_000  # that are chosen from those
_COPLANAR_HEIGHT = 1e-13  # of the largest coordinate


class Batch(NamedTuple):
    """Pairs with one integrand. They are sorted by their distance, so that those side by side have like rules."""

    integrand: PairIntegrand
    element: Int[np.ndarray, "pair 2"]
    repeats: float  # for how many pairs each stands

    @property
    def pairs(self) -> float:
        return self.repeats * len(self.element)


@dataclass(frozen=True, eq=False)
class PairList:
    """Each pair comes once, with the triangle of the higher degree as the test triangle."""

    dofs: SurfaceDofs
    signs: Int[np.ndarray, "region triangle"]
    layout: MomentLayout

    @cached_property
    def _triangles(self) -> Int[np.ndarray, " used"]:
        """Those that bound a region, cluster by cluster."""
        used = np.flatnonzero(self.layout.cluster >= 0)
        return used[np.argsort(self.layout.cluster[used], kind="stable")]

    def batches(self) -> Iterator[Batch]:
        equal_work = np.ones_like(self._triangles)
        for listed in self.layout.neighbourhood.element_pairs(self.dofs, self._triangles, equal_work, _LISTED_PAIRS):
            yield from self._sorted(self._sharing_a_region(*listed), repeats=1)

    @cached_property
    def samples(self) -> dict[PairIntegrand, Batch]:
        """Pairs that stand for all. A rare integrand may be missing."""
        return {batch.integrand: batch for batch in self._sorted(*self._sample)}

    def typical(self, batch: Batch) -> Batch:
        """What stands best for all pairs with the integrand of a batch."""
        return max(batch, self.samples.get(batch.integrand, batch), key=lambda each: each.pairs)

    def share(self, element: Int[np.ndarray, "pair 2"]) -> float:
        """About the fraction of the work that some pairs take."""
        return self._function_pairs(element) / max(1, self._all_function_pairs)

    def _function_pairs(self, element: Int[np.ndarray, "pair 2"]) -> float:
        return float(np.vdot(*mode_count(self.dofs.degree[element.T] + 1)))

    @cached_property
    def _all_function_pairs(self) -> float:
        element, repeats = self._sample
        return repeats * self._function_pairs(element)

    def signs_of(self, element: Int[np.ndarray, "pair 2"]) -> Float[np.ndarray, " pair"]:
        """`sign(e) sign(f)`. If the triangles share two regions, both signs change from one to the other."""
        test, trial = element.T
        region = self.layout.first_region[self.layout.pair_of(test, trial)]
        return (self.signs[region, test] * self.signs[region, trial]).astype(float)

    @cached_property
    def _sample(self) -> tuple[Int[np.ndarray, "pair 2"], float]:
        """The pairs, and for how many each stands."""
        triangles = self._triangles
        random = np.random.default_rng(0)
        rows = random.permutation(len(triangles))[:_COUNTED_TRIANGLES]
        leaves = self.layout.neighbourhood.leaves_of(self.dofs, triangles)
        row, column = (leaves[rows] @ csr_array(self.layout.neighbourhood.are_near) @ leaves.T).nonzero()
        kept = random.choice(len(row), min(len(row), _COUNTED_PAIRS), replace=False)
        repeats = len(triangles) / len(rows) * len(row) / max(1, len(kept)) / 2
        return self._sharing_a_region(triangles[rows[row[kept]]], triangles[column[kept]]), repeats

    def _sharing_a_region(
        self, first: Int[np.ndarray, " listed"], second: Int[np.ndarray, " listed"]
    ) -> Int[np.ndarray, "pair 2"]:
        is_second_higher = self.dofs.degree[second] > self.dofs.degree[first]
        element = np.stack([np.where(is_second_higher, second, first), np.where(is_second_higher, first, second)], 1)
        return element.compress(self.layout.pair_of(first, second) >= 0, axis=0)

    def _sorted(self, element: Int[np.ndarray, "pair 2"], repeats: float) -> Iterator[Batch]:
        mesh, degree = self.dofs.elements, self.dofs.degree
        test, trial = element.T
        offset = mesh.centres.take(trial, axis=0) - mesh.centres.take(test, axis=0)
        flatness = self._flatness(test, trial, offset)
        apart = norm(offset) / (mesh.radii[test] + mesh.radii[trial])
        rung = (8 * np.log1p(apart)).astype(np.int16)  # short integers are quick to sort
        for rows in groups(*(key.astype(np.int8) for key in (degree[test], degree[trial], flatness))):
            first = rows[0]
            integrand = PairIntegrand(int(flatness[first]), (int(degree[test[first]]), int(degree[trial[first]])))
            yield Batch(integrand, element.take(rows[np.argsort(rung[rows], kind="stable")], axis=0), repeats)

    @cached_property
    def _normals(self) -> Float[np.ndarray, "triangle 3"]:
        corners = self.dofs.elements.corners
        return unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))

    def _flatness(
        self, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"], offset: Float[np.ndarray, "pair 3"]
    ) -> Int[np.ndarray, " pair"]:
        """`offset` is that of the centres, which rules out most pairs as coplanar."""
        mesh = self.dofs.elements
        normal, most_height = self._normals.take(test, axis=0), _COPLANAR_HEIGHT * np.abs(mesh.corners).max()
        flatness = np.where(mesh.sagitta[test] + mesh.sagitta[trial] > 0, CURVED, FLAT)
        rows = np.flatnonzero((flatness == FLAT) & (np.abs(dot(offset, normal)) <= most_height))
        heights = dot(mesh.corners[trial[rows]] - mesh.corners[test[rows], :1], normal[rows, None])
        flatness[rows[np.abs(heights).max(axis=1) <= most_height]] = COPLANAR
        return flatness
