"""The transfer function from each source to each receiver: the incident field plus the solved part."""

from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import jax_array
from ..bem._kernel import PanelIndex, fundamental_solution
from ..scene._materials import Materials, wavenumbers
from ..solve._sweep import sweep
from ..solve._system import System, build_system
from ._plan import Plan

FIELDS = "total", "scattered", "incident"


class Transfer(eqx.Module):
    system: System | None  # None if there is nothing to scatter
    is_plane: Array  # (source,)
    host: Array  # (source,) region
    front: Array  # (source,) how far along its direction a plane wave's reference point lies
    path: Array  # (source, receiver) from the source or the reference point
    direct: Array  # (source, receiver): whether the potentials leave out the incident field
    reference_frequency: Array  # (region,)

    @classmethod
    def build(cls, plan: Plan, advance: Callable[[float], None]) -> "Transfer":
        details = plan._details
        scene, layout, fronts = details.request.scene, details.request.scene._layout, details.fronts
        system = None
        if details.dofs.count:
            system = build_system(layout, details.dofs, PanelIndex(details.resolutions), fronts, details.batch, advance)
        sources, plane = layout.sources[:, None], layout.is_plane[:, None]
        along = ((layout.receivers - fronts[:, None]) * sources.conj()).real
        return cls(
            system,
            jax_array(layout.is_plane),
            jax_array(layout.source_region, np.int32),
            jax_array((fronts * layout.sources.conj()).real),
            jax_array(np.where(plane, along, np.abs(layout.receivers - sources))),
            jax_array(layout.source_region[:, None] == layout.represented),
            jax_array(scene._column("reference_frequency", 1.0)),
        )

    def __call__(self, materials: Materials, s: Array, advance: Array) -> tuple[Array, Array]:
        """Total and incident (frequency, source, receiver), for unit signals sent earlier by `advance` (source,)."""
        sigma = wavenumbers(s, materials.speed, materials.quality, self.reference_frequency, jnp)
        own, plane = sigma[:, self.host, None], self.is_plane[:, None]
        spreading = fundamental_solution(jnp.where(plane, 1, own * self.path))
        incident = jnp.where(plane, jnp.exp(-own * self.path), materials.density[self.host, None] * spreading)
        total = self.direct * incident
        if self.system is not None:
            # The system is solved in units of the background's density.
            solved = sweep(self.system, sigma, materials.density[0] / materials.density)
            total += jnp.where(plane, 1, materials.density[0]) * solved
        delay = jnp.exp(s[:, None] * advance - own[..., 0] * self.front)[..., None]
        return total * delay, incident * delay


def select(field: str, total: Array, incident: Array) -> Array:
    return total - incident if field == "scattered" else total if field == "total" else incident
