"""The transfer function from each source to each receiver: the incident field plus the solved part."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import jax_array
from ..bem._assembly import Form
from ..bem._kernel import PanelIndex, fundamental_solution
from ..bem._moments import Moments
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
    def build(cls, plan: Plan, moments_of: Callable[[Form, PanelIndex], Moments]) -> "Transfer":
        details = plan._details
        scene, layout, fronts = details.request.scene, details.request.scene._layout, details.fronts
        system, panels = None, PanelIndex(details.resolutions)
        if details.dofs.count:
            system = build_system(layout, details.dofs, panels, fronts, details.batch, lambda f: moments_of(f, panels))
        front, path = free_paths(layout.is_plane, layout.sources, layout.receivers, fronts, np)
        return cls(
            system,
            jax_array(layout.is_plane),
            jax_array(layout.source_region, np.int32),
            jax_array(front),
            jax_array(path),
            jax_array(layout.source_region[:, None] == layout.represented),
            jax_array(scene._column("reference_frequency", 1.0)),
        )

    def media(self, materials: Materials, s: Array) -> tuple[Array, Array]:
        """The wavenumbers (frequency, region), and kappa in units of the background's, as the system takes them."""
        sigma = wavenumbers(s, materials.speed, materials.quality, self.reference_frequency, jnp)
        return sigma, materials.density[0] / materials.density

    def __call__(self, materials: Materials, s: Array, advance: Array) -> tuple[Array, Array]:
        """Total and incident (frequency, source, receiver), for unit signals sent earlier by `advance` (source,)."""
        solved = None if self.system is None else sweep(self.system, *self.media(materials, s))
        return self.combine(materials, s, advance, solved)

    def combine(self, materials: Materials, s: Array, advance: Array, solved: Array | None) -> tuple[Array, Array]:
        """The same, given the potentials' part."""
        own, plane = self.media(materials, s)[0][:, self.host, None], self.is_plane[:, None]
        spreading = fundamental_solution(jnp.where(plane, 1, own * self.path))
        incident = jnp.where(plane, jnp.exp(-own * self.path), materials.density[self.host, None] * spreading)
        total = self.direct * incident
        if solved is not None:
            total += jnp.where(plane, 1, materials.density[0]) * solved
        delay = jnp.exp(s[:, None] * advance - own[..., 0] * self.front)[..., None]
        return total * delay, incident * delay


def free_paths(is_plane: Any, sources: Any, receivers: Any, fronts: Any, xp: Any) -> tuple[Any, Any]:
    """The `front` and the `path` of a `Transfer`. A plane wave's entry of `sources` is its unit direction."""
    along = ((receivers - fronts[:, None]) * sources.conj()[:, None]).real
    apart = xp.abs(xp.where(is_plane[:, None], 1, receivers - sources[:, None]))
    return (fronts * sources.conj()).real, xp.where(is_plane[:, None], along, apart)


def select(field: str, total: Array, incident: Array) -> Array:
    return total - incident if field == "scattered" else total if field == "total" else incident
