"""The solved field at some frequencies, kept so that it can be evaluated anywhere without another solve."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from ..bem import MOST_POINTS, CauchyData, Rule, Spread, SpreadCollector
from ..kinds import FieldSample, GeometryKind, SurfaceSample
from ..planning import Request, SystemPlan
from ..scene import Materials
from ..solve import sweep_with_solutions
from ._system import transducer_accuracy
from ._transfer import Shifts, Transfer

_SPECTRAL_VALUES = 1e7  # frequencies times sources times points, held at a time
_PAIRS = 2e6  # of an emitter and a point, likewise


@jax.jit
def solve_for_field(
    transfer: Transfer, materials: Materials, s: Array, drive: Complex[Array, "frequency emitter"]
) -> tuple[Complex[Array, "frequency emitter receiver"], Complex[Array, "frequency unknown source"]]:
    """The potentials' part at the receivers, and each source's Cauchy data if its emitters have this `drive`."""
    assert transfer.system is not None
    solved, solutions = sweep_with_solutions(transfer.system, *transfer.media(materials, s))
    driven = (drive * transfer.load_scale(materials))[:, None] * solutions
    if transfer.firing is None:
        return solved, driven
    return solved, jnp.zeros((*driven.shape[:2], transfer.sources), complex).at[..., transfer.firing.owner].add(driven)


@jax.jit
def wavenumbers_and_strengths(
    transfer: Transfer, materials: Materials, s: Array, shifts: Shifts
) -> tuple[Array, Array]:
    return transfer.media(materials, s)[0], transfer.strengths(materials, s, shifts)


@dataclass(frozen=True, eq=False)
class Field:
    """With the scene's own materials."""

    request: Request
    plan: SystemPlan
    reference_points: Float[np.ndarray, "emitter dimension"]
    sigma: Complex[np.ndarray, "frequency region"]
    drive: Complex[np.ndarray, "frequency emitter"]  # the strength of each, times that of its signal
    solutions: Complex[np.ndarray, "frequency unknown source"] | None  # None if nothing scatters

    @property
    def points_at_a_time(self) -> int:
        sources, emitters = len(self.request.scene.sources), len(self.request.layout.emitters)
        return int(min(MOST_POINTS, _SPECTRAL_VALUES / (len(self.sigma) * sources), _PAIRS / emitters))

    def at(self, points: Float[np.ndarray, "point dimension"]) -> Complex[np.ndarray, "frequency source point"]:
        """The total field. It is NaN on a point source."""
        layout = self.request.layout
        on_emitter, on_point = np.nonzero(layout.lie_on_emitters(points))
        if self.solutions is None:
            total = self._direct(points, layout.fluid_at(points))
        else:
            sample = self.potentials(points)
            total = self._direct(sample.points, sample.regions) + sample.values.swapaxes(1, 2)
        total[:, layout.owner[on_emitter], on_point] = np.nan
        return total

    def potentials(self, points: Float[np.ndarray, "point dimension"]) -> FieldSample:
        """The part of the field that the interfaces send, if there are any."""
        request = self.request
        return request.kind.sample_field(request.layout, self.plan.integration, self._cauchy_data, self.sigma, points)

    def on_the_interfaces(self) -> SurfaceSample | None:
        if self.solutions is None:
            return None
        return self.request.kind.sample_surface(self.plan.integration.dofs, self.solutions)

    @property
    def _density(self) -> Float[np.ndarray, " region"]:
        return np.asarray(self.request.scene.materials.density)

    @property
    def _cauchy_data(self) -> CauchyData:
        """Each region's `[psi, phi / kappa]`."""
        assert self.solutions is not None
        dofs = self.plan.integration.dofs
        scale = np.where(dofs.is_dirichlet, 1, self._density[:, None] / self._density[0])
        return CauchyData(self.solutions[:, None], scale)

    def _direct(
        self, points: Float[np.ndarray, "point dimension"], regions: Int[np.ndarray, " point"]
    ) -> Complex[np.ndarray, "frequency source point"]:
        """Each emitter's incident field at the points in its own region. An array's are summed as they are made."""
        request, layout = self.request, self.request.layout
        shape = len(self.sigma), len(request.scene.sources), len(points)
        collector = SpreadCollector(shape[1] * shape[2], transducer_accuracy(request, self.plan), request.devices)
        is_heard = (layout.emitter_region[:, None] == regions) & ~layout.lie_on_emitters(points)
        if not is_heard.any():
            return np.zeros(shape, complex)
        for emitter in np.flatnonzero(is_heard.any(axis=1)).tolist():
            heard, place = np.flatnonzero(is_heard[emitter]), layout.emitters[emitter]
            is_plane = bool(layout.is_plane[emitter])
            if emitter in layout.emitter_shapes:
                distances = collector.to_points(layout.emitter_shapes[emitter], points[heard])
            elif (blobs := layout.emitter_blobs.get(emitter)) is not None:
                distances = collector.from_blobs(Rule(blobs.points, blobs.weights), blobs.width, points[heard])
            elif is_plane:
                distances = collector.of_paths((points[heard] - self.reference_points[emitter]) @ place, is_plane)
            else:
                distances = collector.of_paths(np.linalg.norm(points[heard] - place, axis=1), is_plane)
            collector.add(
                distances, layout.owner[emitter] * len(points) + heard, np.full(len(heard), emitter), is_plane
            )
        factors = self.drive * np.where(layout.is_plane, 1, self._density[layout.emitter_region])
        sums = _driven(collector.finish(), self.sigma[:, layout.emitter_region], factors, request.kind)
        return np.array(sums).reshape(shape)


@jax.jit(static_argnums=3)
def _driven(spread: Spread, sigma: Array, factors: Array, kind: GeometryKind) -> Array:
    return spread(sigma, kind.point_field, factors)
