"""The moments of the potentials at points."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import DevicePolicy, groups, in_parallel, slices
from ...geometry.surfaces import norm
from ..common import POINT_BLOCKS, RADIAL_FUNCTIONS, MomentCollector, Moments, NearPairs, Probes
from ._cutting import Cutter
from ._dofs import SurfaceDofs
from ._integrands import MeshTables, Places, PointIntegrand
from ._kernel import PanelIndex, Panels, RadialBasis
from ._polynomials import dirichlet_maps, mode_count
from ._quadrature import SAMPLED_PAIRS, Quadrature

FURTHER_ACCURACY = 30  # no test function averages out the errors at a point


class _Share(NamedTuple):
    """Pairs of a point in one region and a triangle on its boundary. The two arrays broadcast."""

    region: int
    points: Int[np.ndarray, "1 column"]
    triangles: Int[np.ndarray, " row #column"]

    @property
    def pairs(self) -> int:
        return self.points.size * len(self.triangles)

    def take(self, pair: Int[np.ndarray, " chosen"]) -> tuple[Int[np.ndarray, " chosen"], Int[np.ndarray, " chosen"]]:
        """The points and the triangles of some pairs, which are numbered triangle by triangle."""
        points, triangles = np.broadcast_arrays(self.points, self.triangles)
        place = np.divmod(pair, self.points.size)
        return points[place], triangles[place]


class _Job(NamedTuple):
    """Pairs of a point in one region and a triangle of one degree on its boundary."""

    quadrature: Quadrature
    region: int
    degree: int
    point: Int[np.ndarray, " pair"]
    triangle: Int[np.ndarray, " pair"]


class _Integrated(NamedTuple):
    panels: Panels  # the distinct ones
    panel: Int[np.ndarray, " pair"]
    blocks: list[Float[np.ndarray, "pair _function term"]]  # those that `POINT_BLOCKS` lists, with their signs


@dataclass(frozen=True, eq=False)
class PointForm:
    """The rows `sign [-D, S]` of shape (point, unknown), each over the boundary of the point's region.

    A point of region -1 gets a row of zeros.
    """

    dofs: SurfaceDofs
    signs: Int[np.ndarray, "region triangle"]
    probes: Probes
    cutter: Cutter
    basis: RadialBasis
    panel_width: float
    near: NearPairs | None = None  # if given, only these pairs are integrated, and they number the entries

    def moments(self, index: PanelIndex, devices: DevicePolicy) -> Moments:
        unknowns, near, sums = self.dofs.count, self.near, self.probes.as_sums
        collector = MomentCollector(sums.rows * unknowns if near is None else near.size, self.basis.terms, devices)
        for job, (panels, panel, blocks) in in_parallel(self._integrate, self._jobs()):
            numbers = [index.number(job.region, *ends) for ends in zip(*panels, strict=True)]
            first_rows = RADIAL_FUNCTIONS * np.array(numbers)[panel, None]
            for (radial, trace), block in zip(POINT_BLOCKS, blocks, strict=True):
                point, unknown = job.point[:, None], self.dofs.on(trace, job.triangle, job.degree)
                in_sums = np.where(unknown < 0, -1, sums.row[point] * unknowns + unknown)
                targets = near.entry(point, unknown) if near else in_sums
                collector.add(first_rows + radial, targets, sums.weight[point, None] * block)
        return collector.finish()

    def _jobs(self) -> Iterator[_Job]:
        is_curved = self.dofs.elements.sagitta > 0
        mesh = MeshTables.of(self.dofs)
        for alike in groups(self.dofs.degree, is_curved):
            integrand = PointIntegrand(bool(is_curved[alike[0]]), int(self.dofs.degree[alike[0]]))
            shares = self._shares(alike)
            quadrature = self._compiled_if_it_pays(Quadrature(integrand, mesh, self.basis), shares)
            for share in shares:
                for some in slices(share.pairs, quadrature.capacity):
                    yield _Job(
                        quadrature, share.region, integrand.degree, *share.take(np.arange(some.start, some.stop))
                    )

    def _shares(self, triangles: Int[np.ndarray, " own"]) -> list[_Share]:
        regions = self.probes.regions
        if self.near is None:
            by_region = [(int(regions[own[0]]), own) for own in groups(regions) if regions[own[0]] >= 0]
            return [_Share(k, own[None], triangles[self.signs[k, triangles] != 0, None]) for k, own in by_region]
        chosen = np.isin(self.near.element, triangles)
        point, triangle = self.near.point[chosen], self.near.element[chosen]
        return [
            _Share(int(regions[point[own[0]]]), point[None, own], triangle[None, own]) for own in groups(regions[point])
        ]

    def _compiled_if_it_pays(self, quadrature: Quadrature, shares: list[_Share]) -> Quadrature:
        """The largest share stands for all."""
        pairs = sum(share.pairs for share in shares)
        if pairs < SAMPLED_PAIRS:
            return quadrature
        largest = max(shares, key=lambda share: share.pairs)
        sample = largest.take(np.random.default_rng(0).integers(largest.pairs, size=SAMPLED_PAIRS))
        if not quadrature.is_worth_compiling(pairs * self.cutter.typical_seconds(quadrature, np.transpose(sample))):
            return quadrature
        return quadrature.compiled_for(self.cutter.cells(*sample), pairs / SAMPLED_PAIRS)

    def _integrate(self, job: _Job) -> _Integrated:
        mesh, points = self.dofs.elements, self.probes.points.take(job.point, axis=0)
        # The panels overlap by the widest triangle, so that each pair fits in one.
        step = self.panel_width - 2 * mesh.radii.max()
        nearest = np.maximum(norm(points - mesh.centres.take(job.triangle, axis=0)) - mesh.radii[job.triangle], 0)
        lower = step * np.floor(nearest / step)
        places = Places(Panels(lower, lower + self.panel_width), points)
        integrals = np.asarray(job.quadrature(self.cutter.cells(job.point, job.triangle), places))[: len(points)]

        single, double = np.split(integrals, [mode_count(job.degree)], axis=1)
        dirichlet, _ = dirichlet_maps(job.degree)
        sign = self.signs[job.region, job.triangle, None, None]
        flips = self.dofs.flips[job.triangle, : len(dirichlet), None]
        distinct, panel = np.unique(lower, return_inverse=True)
        return _Integrated(
            Panels(distinct, distinct + self.panel_width), panel, [sign * single, sign * flips * dirichlet @ double]
        )
