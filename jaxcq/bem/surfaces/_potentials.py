"""The potentials at points: as moments to keep, or applied at once to known Cauchy data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from ..._support import DevicePolicy, groups, in_parallel, slices
from ...geometry.surfaces import norm
from ..common import POINT_BLOCKS, RADIAL_FUNCTIONS, MomentCollector, Moments, Probes
from ._dofs import SurfaceDofs
from ._integrals import JOB_VALUES, point_integrals
from ._kernel import PanelIndex, Panels, coefficients
from ._polynomials import mode_count
from ._refinement import Demand

_FURTHER_ACCURACY = 30  # no test function averages out the errors at a point
_MOST_PAIRS = 10_000  # in a job


class _Job(NamedTuple):
    """Pairs of a point in one region and a triangle of one degree on its boundary."""

    region: int
    degree: int
    point: Int[np.ndarray, " pair"]
    triangle: Int[np.ndarray, " pair"]


@dataclass(frozen=True, eq=False)
class PointForm:
    """The rows `sign [-D, S]` of shape (point, unknown), each over the boundary of the point's region.

    A point of region -1 gets a row of zeros.
    """

    dofs: SurfaceDofs
    signs: Int[np.ndarray, "region triangle"]
    probes: Probes
    accuracy: float
    wavenumber: float  # the largest modulus
    panel_width: float
    terms: int

    def moments(self, index: PanelIndex, devices: DevicePolicy) -> Moments:
        unknowns = self.dofs.count
        collector = MomentCollector(len(self.probes.points) * unknowns, self.terms, devices)
        for job, (panels, blocks) in in_parallel(self._integrate, self._jobs()):
            distinct, which = panels.distinct()
            numbers = [index.number(job.region, *ends) for ends in zip(distinct.lower, distinct.upper, strict=True)]
            first_rows = RADIAL_FUNCTIONS * np.array(numbers)[which, None]
            for (radial, trace), block in zip(POINT_BLOCKS, blocks, strict=True):
                unknown = self.dofs.on(trace, job.triangle, job.degree)
                targets = np.where(unknown < 0, -1, job.point[:, None] * unknowns + unknown)
                collector.add(first_rows + radial, targets, block.swapaxes(1, 2))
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
        for job, values in in_parallel(of_job, self._jobs()):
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
        panels, blocks = self._integrate(job)
        distinct, which = panels.distinct()
        tables = coefficients(distinct.nodes(), sigma, np)
        found = np.zeros((len(job.point), columns), complex)
        for rows in groups(job.triangle, which):
            triangle, panel = job.triangle[rows[0]], which[rows[0]]
            for (radial, trace), block in zip(POINT_BLOCKS, blocks, strict=True):
                unknown = self.dofs.on(trace, triangle, job.degree)
                strengths = np.where(unknown[:, None, None] >= 0, cauchy_data[:, unknown].swapaxes(0, 1), 0)
                right = (tables[panel, radial, :, None, :, None] * strengths).reshape(-1, columns)
                real_right = np.ascontiguousarray(right).view(float)  # the moments are real, so the product can be
                found[rows] += (block[rows].reshape(len(rows), -1) @ real_right).view(complex)
        return found

    def _jobs(self) -> Iterator[_Job]:
        regions = self.probes.regions
        for region in np.unique(regions[regions >= 0]).tolist():
            inside = np.flatnonzero(regions == region)
            boundary = np.flatnonzero(self.signs[region])
            for group in groups(self.dofs.degree[boundary]):
                triangles = boundary[group]
                degree = int(self.dofs.degree[triangles[0]])
                values_each = 4 * self.terms * mode_count(degree + 1)
                for some in slices(len(inside) * len(triangles), min(JOB_VALUES // values_each, _MOST_PAIRS)):
                    triangle, point = np.divmod(np.arange(some.start, some.stop), len(inside))
                    yield _Job(region, degree, inside[point], triangles[triangle])

    def _integrate(self, job: _Job) -> tuple[Panels, list[Float[np.ndarray, "pair term _function"]]]:
        """Each pair's panel, and the blocks that `POINT_BLOCKS` lists, with their signs."""
        mesh, points = self.dofs.elements, self.probes.points
        # The panels overlap by the widest triangle, so that each pair fits in one.
        step = self.panel_width - 2 * mesh.radii.max()
        nearest = np.maximum(norm(points[job.point] - mesh.centres[job.triangle]) - mesh.radii[job.triangle], 0)
        lower = step * np.floor(nearest / step)
        panels = Panels(lower, lower + self.panel_width, self.terms)

        digits = -np.log(self.accuracy / _FURTHER_ACCURACY)
        demand = Demand(digits, self.wavenumber, degrees=(0, job.degree + 1))
        single, double = point_integrals(self.dofs, points, job.point, job.triangle, demand, panels)
        sign = self.signs[job.region, job.triangle, None, None]
        flips = self.dofs.flips[job.triangle, None, : double.shape[2]]
        return panels, [sign * single, sign * flips * double]
