"""The probes of plane waves on a body of revolution."""

import math

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from .._support import jax_array
from ..bem import AnyIntegration, exactness, harmonics_at, modes_of_harmonics, outgoing_wave
from ..scene import Layout
from ._probes import PlaneWaves

_MOST_PROBE_VALUES = 2**21  # of a far field
_VALUES_AT_A_TIME = 2**17


class RingWaves(PlaneWaves):
    """The rule is that of the meridian. Round each ring the trapezoidal rule gives the modes, which are Bessel's."""

    origin: Float[Array, " 3"]  # of the axis
    frame: Float[Array, "3 3"]
    azimuths: int = eqx.field(static=True)  # on half a ring
    modes: int = eqx.field(static=True)
    count: int = eqx.field(static=True)  # the unknowns of one harmonic

    @property
    def most_probes(self) -> int:
        return _MOST_PROBE_VALUES // (2 * self.modes * self.count)

    @property
    def waves_at_a_time(self) -> int:
        return max(1, _VALUES_AT_A_TIME // (self.neumann_weight.size * self.azimuths))

    def add_to(
        self, probes: Complex[Array, "frequency probe unknown"], sigma: Complex[Array, " frequency"]
    ) -> Complex[Array, "frequency probe unknown"]:
        if not (self.probe.size and self.neumann_weight.size):
            return probes

        def at_one_frequency(own: Array) -> Array:
            waves = self.directions, self.reference_points
            return jax.lax.map(lambda wave: self.probe_of(own, *wave), waves, batch_size=self.waves_at_a_time)

        return probes.at[:, self.probe].add(jax.lax.map(at_one_frequency, sigma))

    def probe_of(
        self, sigma: Complex[Array, ""], direction: Float[Array, " 3"], reference_point: Float[Array, " 3"]
    ) -> Complex[Array, " unknown"]:
        """The azimuth `phi` counts from that of the direction."""
        x, y, along = self.frame @ direction
        phi = np.pi * (np.arange(self.azimuths) + 0.5) / self.azimuths
        across = jnp.hypot(x, y) * np.cos(phi)

        def projected(vectors: Float[Array, "element node 3"]) -> Float[Array, "element node azimuth"]:
            local = vectors @ self.frame.T
            return local[..., :1] * across + local[..., 2:] * along

        wave = outgoing_wave(sigma, projected(self.points - self.origin) + (self.origin - reference_point) @ direction)
        integrands = jnp.stack([sigma * projected(self.normals) * wave, self.neumann_weight[..., None] * wave])
        transform = 2 * np.pi / self.azimuths * np.cos(np.outer(phi, np.arange(self.modes)))
        integrals = self.signs[..., None] * jnp.einsum("teqa,tqf,am->tefm", integrands, self.functions, transform)
        by_mode = jnp.zeros((self.count, self.modes), complex).at[self.unknowns].add(integrals, mode="drop")
        around = harmonics_at(jnp.arctan2(y, x)[None], self.modes)
        return (by_mode[:, modes_of_harmonics(self.modes)] * around).T.ravel()


def plane_waves(
    layout: Layout, integration: AnyIntegration, reference_points: Float[np.ndarray, "emitter dimension"]
) -> PlaneWaves:
    """Of the kind that suits the layout."""
    waves, axis, dofs = PlaneWaves.build(layout, integration, reference_points), layout.axis, integration.dofs
    if axis is None:
        return waves
    phase = 2 * np.abs(integration.wavenumbers[:, 0]).max() * axis.place(np.asarray(waves.points)).real.max(initial=0)
    bandwidth = exactness(np.array([np.inf]), np.array([phase]), -np.log(integration.accuracy))[0]
    azimuths = math.ceil((bandwidth + dofs.modes) / 2) + 1
    origin, frame = jax_array(axis.origin), jax_array(axis.frame)
    return RingWaves(**vars(waves), origin=origin, frame=frame, azimuths=azimuths, modes=dofs.modes, count=dofs.count)
