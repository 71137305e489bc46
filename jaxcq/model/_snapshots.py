"""The total field on a grid, and on the interfaces where a grid cannot show them."""

import dataclasses
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import Advance, jax_array, slices, stage
from ..bem import MOST_POINTS
from ..cq import Synthesis
from ..planning import Discretisation, Request, discretise
from ..scene import Grid, Materials, Pixels, Snapshots, SurfaceTraces
from ..solve import Budget, source_solutions
from ._forward import Forward
from ._transfer import Transfer, direct_paths

_SAMPLER_BYTES = 1.5e9
_SPECTRAL_VALUES = 2e7  # frequencies times emitters times points, held at a time


def plan_snapshots(request: Request, grid: Grid) -> Discretisation:
    scene, layout = request.scene, request.layout
    pixels = Pixels.of(grid, layout)
    times, window = np.linspace(0, scene.time.end, grid.frames), pixels.corners()
    discretisation = discretise(dataclasses.replace(request, times=times, window=window))
    # Each pixel is held twice, and so are both traces at each point of the interfaces.
    values = 2 * len(pixels.x) * len(pixels.y) + 4 * request.kind.surface_points(len(discretisation.dofs.elements))
    need = discretisation.system.need.plus(host=8.0 * len(scene.sources) * grid.frames * values, both=_SAMPLER_BYTES)
    budget = Budget.find(scene.solver.memory_limit, request.devices)
    budget.admit(need, "the snapshots", "Ask for fewer frames or pixels.")
    return discretisation


def take_snapshots(discretisation: Discretisation, grid: Grid, progress: bool) -> Snapshots:
    layout, solves = discretisation.layout, len(discretisation.time.nodes)
    title = f"Solving {solves} frequencies with {discretisation.dofs.count} unknowns for snapshots"
    with stage(title, progress) as advance:
        solution = _Solution.of(discretisation, advance)

    pixels = Pixels.of(grid, layout)
    points = pixels.points()
    total = np.zeros((len(discretisation.scene.sources), grid.frames, len(points)))
    at_a_time = min(MOST_POINTS, int(_SPECTRAL_VALUES / (solves * len(layout.emitters))))
    with stage(f"Evaluating {len(points)} pixels", progress) as advance:
        for some in slices(len(points), at_a_time):
            total[..., some] = solution.field_at(points[some])
            advance((some.stop - some.start) / len(points))
    pictures = total.reshape(*total.shape[:2], len(pixels.y), len(pixels.x))
    times = discretisation.request.times
    return Snapshots(times, pixels.x, pixels.y, pictures, pixels.slice, solution.on_the_interfaces())


@dataclass(frozen=True, eq=False)
class _Solution:
    """The Cauchy data at all frequencies, and what turns their potentials into the total field in time."""

    discretisation: Discretisation
    forward: Forward  # without its system, whose moments are no longer needed
    sigma: Complex[np.ndarray, "frequency region"]
    cauchy_data: Complex[np.ndarray, "frequency region unknown emitter"] | None  # None if nothing scatters

    @classmethod
    def of(cls, discretisation: Discretisation, advance: Advance) -> "_Solution":
        forward = Forward.build(discretisation, lambda fraction: advance(fraction / 2))
        solved = _solve(forward.transfer, discretisation.scene.materials, forward.synthesis.nodes)
        lean = dataclasses.replace(forward, transfer=dataclasses.replace(forward.transfer, system=None))
        return cls(discretisation, lean, *jax.tree.map(np.asarray, solved))

    def field_at(self, points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, "source frame point"]:
        layout, kind = self.discretisation.layout, self.discretisation.request.kind
        if self.cauchy_data is None:
            return self._in_time(points, layout.fluid_at(points), None)
        sample = kind.sample_field(layout, self.discretisation.system.integration, self.cauchy_data, self.sigma, points)
        return self._in_time(*sample)

    def on_the_interfaces(self) -> SurfaceTraces | None:
        if self.cauchy_data is None:
            return None
        sample = self.discretisation.request.kind.sample_surface(self.discretisation.dofs, self.cauchy_data[:, 0])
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
            self.forward.transfer,
            path=jax_array(direct_paths(layout.is_plane, layout.emitters, points, reference_points)),
            direct=jax_array(layout.emitter_region[:, None] == regions),
        )
        solved = None if potentials is None else potentials.swapaxes(1, 2)
        materials, shifts = self.discretisation.scene.materials, self.forward.excitation.shifts
        return np.asarray(_synthesise(transfer, self.forward.synthesis, materials, shifts, solved))


@jax.jit
def _solve(transfer: Transfer, materials: Materials, s: Array) -> tuple[Array, Array | None]:
    """The wavenumbers, and each region's Cauchy data `[psi, phi / kappa]` (frequency, region, unknown, emitter)."""
    sigma, kappa = transfer.media(materials, s)
    if transfer.system is None:
        return sigma, None
    scale = jnp.where(transfer.system.is_dirichlet, 1, 1 / kappa[:, None])
    return sigma, scale[..., None] * source_solutions(transfer.system, sigma, kappa)[:, None]


@jax.jit
def _synthesise(
    transfer: Transfer, synthesis: Synthesis, materials: Materials, shifts: Array, solved: Array | None
) -> Array:
    return synthesis(transfer.combine(materials, synthesis.nodes, shifts, solved)[0])
