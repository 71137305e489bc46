"""The potentials at points: as moments to keep, or applied at once to known Cauchy data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from ..._support import DevicePolicy, groups, slices
from ...geometry.surfaces import norm
from ..common import POINT_BLOCKS, RADIAL_FUNCTIONS, MomentCollector, Moments, Probes
from ._cutting import Cutter
from ._dofs import SurfaceDofs
from ._integrands import MeshTables, Places, PointIntegrand
from ._kernel import PanelIndex, Panels, RadialBasis
from ._polynomials import dirichlet_maps, mode_count
from ._quadrature import SAMPLED_PAIRS, Quadrature, on_all_cores

FURTHER_ACCURACY = 30  # no test function averages out the errors at a point


class _Share(NamedTuple):
    """The points in one region, and some triangles on its boundary."""

    region: int
    points: Int[np.ndarray, " point"]
    triangles: Int[np.ndarray, " triangle"]

    @property
    def pairs(self) -> int:
        return len(self.points) * len(self.triangles)

    def take(self, pair: Int[np.ndarray, " chosen"]) -> tuple[Int[np.ndarray, " chosen"], Int[np.ndarray, " chosen"]]:
        """The points and the triangles of some pairs, which are numbered triangle by triangle."""
        triangle, point = np.divmod(pair, len(self.points))
        return self.points[point], self.triangles[triangle]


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

    def moments(self, index: PanelIndex, devices: DevicePolicy) -> Moments:
        unknowns = self.dofs.count
        collector = MomentCollector(len(self.probes.points) * unknowns, self.basis.terms, devices)
        for job, (panels, panel, blocks) in on_all_cores(self._integrate, self._jobs()):
            numbers = [index.number(job.region, *ends) for ends in zip(*panels, strict=True)]
            first_rows = RADIAL_FUNCTIONS * np.array(numbers)[panel, None]
            for (radial, trace), block in zip(POINT_BLOCKS, blocks, strict=True):
                unknown = self.dofs.on(trace, job.triangle, job.degree)
                targets = np.where(unknown < 0, -1, job.point[:, None] * unknowns + unknown)
                collector.add(first_rows + radial, targets, block)
        return collector.finish()

    def apply(
        self,
        sigma: Complex[np.ndarray, "frequency region"],
        cauchy_data: Complex[np.ndarray, "frequency region unknown set"],
    ) -> Complex[np.ndarray, "frequency point set"]:
        """`sign (S phi - D psi)`. Each pair's moments are used at once and not kept, so the points may be very many."""
        frequencies, _, _, sets = cauchy_data.shape

        def of_job(job: _Job) -> Complex[np.ndarray, "pair column"]:
            return self._apply_pairs(job, sigma[:, job.region], cauchy_data[:, job.region])

        total = np.zeros((len(self.probes.points), frequencies * sets), complex)
        for job, values in on_all_cores(of_job, self._jobs()):
            np.add.at(total, job.point, values)
        return total.reshape(-1, frequencies, sets).swapaxes(0, 1)

    def _apply_pairs(
        self,
        job: _Job,
        sigma: Complex[np.ndarray, " frequency"],
        cauchy_data: Complex[np.ndarray, "frequency unknown set"],
    ) -> Complex[np.ndarray, "pair column"]:
        """A column is a frequency and a set. Pairs that share a triangle and a panel make one matrix product."""
        columns = len(sigma) * cauchy_data.shape[-1]
        panels, which, blocks = self._integrate(job)
        tables = self.basis.coefficients(panels, sigma[None, None])
        found = np.zeros((len(job.point), columns), complex)
        for rows in groups(job.triangle, which):
            triangle, panel = job.triangle[rows[0]], which[rows[0]]
            for (radial, trace), block in zip(POINT_BLOCKS, blocks, strict=True):
                unknown = self.dofs.on(trace, triangle, job.degree)
                strengths = np.where(unknown[:, None, None] >= 0, cauchy_data[:, unknown].swapaxes(0, 1), 0)
                right = (tables[panel, radial, :, :, None] * strengths[:, None]).reshape(-1, columns)
                real_right = np.ascontiguousarray(right).view(float)  # the moments are real, so the product can be
                found[rows] += (block[rows].reshape(len(rows), -1) @ real_right).view(complex)
        return found

    def _jobs(self) -> Iterator[_Job]:
        regions, is_curved = self.probes.regions, self.dofs.elements.sagitta > 0
        points_by_region = {int(regions[own[0]]): own for own in groups(regions) if regions[own[0]] >= 0}
        mesh = MeshTables.of(self.dofs)
        for alike in groups(self.dofs.degree, is_curved):
            integrand = PointIntegrand(bool(is_curved[alike[0]]), int(self.dofs.degree[alike[0]]))
            shares = [
                _Share(region, points, alike[self.signs[region, alike] != 0])
                for region, points in points_by_region.items()
            ]
            quadrature = self._compiled_if_it_pays(Quadrature(integrand, mesh, self.basis), shares)
            for share in shares:
                for some in slices(share.pairs, quadrature.capacity):
                    yield _Job(
                        quadrature, share.region, integrand.degree, *share.take(np.arange(some.start, some.stop))
                    )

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
