"""The total field on a grid, and on the interfaces where a grid cannot show them."""

import dataclasses
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import jax_array, slices, stage
from ..bem import MOST_POINTS, CauchyData, Integration
from ..cq import Synthesis
from ..planning import BandPlan, Discretisation, Request, discretise
from ..scene import Grid, Materials, Pixels, Snapshots, SurfaceTraces, record_of
from ..solve import Budget, source_solutions
from ._forward import synthesis_of
from ._once import integrated, solving, which_band
from ._transfer import Transfer, direct_paths

_SAMPLER_BYTES = 1.5e9
_SPECTRAL_VALUES = 2e7  # frequencies times emitters times points, held at a time


def plan_snapshots(request: Request, grid: Grid) -> Discretisation:
    scene, layout = request.scene, request.layout
    pixels = Pixels.of(grid, layout)
    times, window = np.linspace(0, record_of(scene).end, grid.frames), pixels.corners()
    # The field on the interfaces is shown on one mesh, which all frequencies must then share.
    band_count = 1 if request.kind.surface_points(1) else request.band_count
    discretisation = discretise(dataclasses.replace(request, times=times, window=window, band_count=band_count))
    # Each pixel is held twice, and so are both traces at each point of the interfaces.
    values = 2 * len(pixels.x) * len(pixels.y) + 4 * request.kind.surface_points(len(discretisation.dofs.elements))
    need = discretisation.need.plus(host=8.0 * len(scene.sources) * grid.frames * values, both=_SAMPLER_BYTES)
    budget = Budget.find(scene.solver.memory_limit, request.devices)
    budget.admit(need, "the snapshots", "Ask for fewer frames or pixels.")
    return discretisation


def take_snapshots(discretisation: Discretisation, grid: Grid, progress: bool) -> Snapshots:
    pixels = Pixels.of(grid, discretisation.layout)
    points = pixels.points()
    total, surface = np.zeros((len(discretisation.scene.sources), grid.frames, len(points))), None
    for band in discretisation.bands:
        solution = _Solution.of(discretisation, band, progress)
        at_a_time = min(MOST_POINTS, int(_SPECTRAL_VALUES / (len(band.gains) * len(discretisation.layout.emitters))))
        with stage(f"Evaluating {len(points)} pixels{which_band(discretisation, band)}", progress) as advance:
            for some in slices(len(points), at_a_time):
                total[..., some] += solution.field_at(points[some])
                advance((some.stop - some.start) / len(points))
        surface = solution.on_the_interfaces()
    pictures = total.reshape(*total.shape[:2], len(pixels.y), len(pixels.x))
    return Snapshots(discretisation.request.times, pixels.x, pixels.y, pictures, pixels.slice, surface)


@dataclass(frozen=True, eq=False)
class _Solution:
    """The Cauchy data at one band's frequencies, and what turns their potentials into its part of the field in time."""

    discretisation: Discretisation
    integration: Integration
    transfer: Transfer  # without its system, whose moments are no longer needed
    synthesis: Synthesis
    sigma: Complex[np.ndarray, "frequency region"]
    cauchy_data: CauchyData | None  # None if nothing scatters

    @classmethod
    def of(cls, discretisation: Discretisation, band: BandPlan, progress: bool) -> "_Solution":
        purpose = f"{which_band(discretisation, band)} for snapshots"
        whole, own = synthesis_of(discretisation), band.nodes
        synthesis = Synthesis(
            whole.nodes[own], whole.exponents[own], whole.weights[own] * band.gains[:, None], whole.times
        )
        transfer = integrated(band.request, band.system, discretisation.timing.reference_points, purpose, progress)
        with stage(solving(len(band.gains), purpose), progress):
            solved = _solve(transfer, discretisation.scene.materials, synthesis.nodes)
            sigma, cauchy_data = transfer.converged(jax.tree.map(np.asarray, solved))
        lean = dataclasses.replace(transfer, system=None)
        return cls(discretisation, band.system.integration, lean, synthesis, sigma, cauchy_data)

    def field_at(self, points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, "source frame point"]:
        layout, kind = self.discretisation.layout, self.discretisation.request.kind
        if self.cauchy_data is None:
            return self._in_time(points, layout.fluid_at(points), None)
        sample = kind.sample_field(layout, self.integration, self.cauchy_data, self.sigma, points)
        return self._in_time(*sample)

    def on_the_interfaces(self) -> SurfaceTraces | None:
        if self.cauchy_data is None:
            return None
        solution = np.asarray(self.cauchy_data.values)[:, 0]
        sample = self.discretisation.request.kind.sample_surface(self.integration.dofs, solution)
        if sample is None:
            return None
        nowhere = np.full(len(sample.points), -1)  # the traces are those of the total field
        total, flux = (self._in_time(sample.points, nowhere, trace) for trace in (sample.dirichlet, sample.neumann))
        density = self.discretisation.scene.background.density  # kappa was in units of its inverse
        return SurfaceTraces(sample.points, sample.triangles, sample.regions, total, flux / density)

    def _in_time(
        self,
        points: Float[np.ndarray, "point dimension"],
        regions: Int[np.ndarray, " point"],
        potentials: Complex[np.ndarray, "frequency point emitter"] | None,
    ) -> Float[np.ndarray, "source frame point"]:
        """Add each emitter's incident field at the points in its own region, and sum over the frequencies."""
        layout, reference_points = self.discretisation.layout, self.discretisation.timing.reference_points
        transfer = dataclasses.replace(
            self.transfer,
            path=jax_array(direct_paths(layout.is_plane, layout.emitters, points, reference_points)),
            direct=jax_array(layout.emitter_region[:, None] == regions),
        )
        solved = None if potentials is None else potentials.swapaxes(1, 2)
        materials, shifts = self.discretisation.scene.materials, self.discretisation.spectrum.shifts
        return np.asarray(_synthesise(transfer, self.synthesis, materials, shifts, solved))


@jax.jit
def _solve(transfer: Transfer, materials: Materials, s: Array) -> tuple[Array, CauchyData | None]:
    """The wavenumbers, and each region's Cauchy data `[psi, phi / kappa]`."""
    sigma, kappa = transfer.media(materials, s)
    if transfer.system is None:
        return sigma, None
    scale = jnp.where(transfer.system.is_dirichlet, 1, 1 / kappa[:, None])
    return sigma, CauchyData(source_solutions(transfer.system, sigma, kappa)[:, None], scale)


@jax.jit
def _synthesise(
    transfer: Transfer, synthesis: Synthesis, materials: Materials, shifts: Array, solved: Array | None
) -> Array:
    return synthesis(transfer.combine(materials, synthesis.nodes, shifts, solved)[0])
