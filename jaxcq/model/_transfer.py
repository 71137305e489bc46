"""The transfer function from each source to each receiver: the incident field plus the solved part."""

from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import inner, jax_array, modulus
from ..bem._kernel import fundamental_solution
from ..scene._materials import Materials, wavenumbers
from ..solve._sweep import sweep
from ..solve._system import System
from ._plan import Plan

FIELDS = "total", "scattered", "incident"


class Transfer(eqx.Module):
    system: System | None  # None if there is nothing to scatter
    is_plane: Array  # (emitter,)
    host: Array  # (emitter,) region
    front: Array  # (emitter,) how far along its direction a plane wave's reference point lies
    path: Array  # (emitter, receiver) from the source or the reference point
    direct: Array  # (emitter, receiver): whether the potentials leave out the incident field
    reference_frequency: Array  # (region,)
    arrays: tuple[Array, Array, Array] | None  # each emitter's source, delay and weight; None if they are the sources
    dimension: int = eqx.field(static=True)
    sources: int = eqx.field(static=True)

    @classmethod
    def build(cls, plan: Plan, system: System | None) -> "Transfer":
        details = plan._details
        scene, layout, fronts = details.request.scene, details.request.scene._layout, details.fronts
        front, path = free_paths(layout.is_plane, layout.sources, layout.receivers, fronts, np)
        return cls(
            system,
            jax_array(layout.is_plane),
            jax_array(layout.source_region, np.int32),
            jax_array(front),
            jax_array(path),
            jax_array(layout.source_region[:, None] == layout.represented),
            jax_array(scene._column("reference_frequency", 1.0)),
            jax.tree.map(jax_array, (layout.owner, layout.delays, layout.weights)) if layout.has_arrays else None,
            scene.dimension,
            len(scene.sources),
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
        r = jnp.where(plane, 1, self.path)
        spreading = fundamental_solution(own * r) if self.dimension == 2 else jnp.exp(-own * r) / (4 * np.pi * r)
        incident = jnp.where(plane, jnp.exp(-own * self.path), materials.density[self.host, None] * spreading)
        total = self.direct * incident
        if solved is not None:
            total += jnp.where(plane, 1, materials.density[0]) * solved
        return self._fire(total, s, advance, own[..., 0]), self._fire(incident, s, advance, own[..., 0])

    def _fire(self, values: Array, s: Array, advance: Array, own: Array) -> Array:
        """From (frequency, emitter, output) to sources, undoing the plane waves' reference points."""
        if self.arrays is None:
            return values * jnp.exp(s[:, None] * advance - own * self.front)[..., None]
        owner, delay, weight = self.arrays
        values = values * (weight * jnp.exp(s[:, None] * (advance[owner] - delay) - own * self.front))[..., None]
        return jnp.zeros((len(s), self.sources, values.shape[2]), complex).at[:, owner].add(values)

    def far_field(self, materials: Materials, s: Array, directions: Array) -> Array:
        """The scattered field's pattern (frequency, source, direction), as `Model.far_field` defines it."""
        sigma, kappa = self.media(materials, s)
        if self.system is None:
            return jnp.zeros((len(s), self.sources, len(directions)), complex)
        front = self.system.planes.points.mean(axis=(0, 1))
        solved = sweep(self.system.listening_far(directions, front), sigma, kappa)
        outside = sigma[:, :1, None]
        spreading = 1 / jnp.sqrt(8 * np.pi * outside) if self.dimension == 2 else 1 / (4 * np.pi)
        pattern = solved * jnp.exp(outside * inner(directions, front)) * spreading
        pattern *= jnp.where(self.is_plane[:, None], 1, materials.density[0])
        return self._fire(pattern, s, jnp.zeros(self.sources), sigma[:, :1])


def free_paths(is_plane: Any, sources: Any, receivers: Any, fronts: Any, xp: Any) -> tuple[Any, Any]:
    """The `front` and the `path` of a `Transfer`. A plane wave's entry of `sources` is its unit direction."""
    along, offsets = inner(receivers - fronts[:, None], sources[:, None]), receivers - sources[:, None]
    apart = modulus(xp.where(is_plane.reshape(-1, *[1] * (offsets.ndim - 1)), 1, offsets))
    return inner(fronts, sources), xp.where(is_plane[:, None], along, apart)


def select(field: str, total: Array, incident: Array) -> Array:
    return total - incident if field == "scattered" else total if field == "total" else incident
