"""Receivers that are too many for a probe each. They are read out of the Cauchy data, a few at a time."""

from typing import Protocol

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import even_batches, inner
from ..bem import PointFields, outgoing_wave
from ._probes import InterfaceReceivers, PlaneWaves
from ._ring_waves import RingWaves

_DIRECTIONS = 128  # in a step
_NODES = 256

Data = Complex[Array, "datum column"]
Fields = Complex[Array, "receiver column"]


class Readout(Protocol):
    """A pytree. A datum is one region's Cauchy datum for one unknown: `psi`, or `phi / kappa`."""

    @property
    def datum_unknown(self) -> Int[Array, " datum"]: ...

    @property
    def datum_region(self) -> Int[Array, " datum"]: ...

    @property
    def region(self) -> Int[Array, " receiver"]:
        """The only one on whose wavenumber each field depends."""

    def __call__(self, sigma: Complex[Array, " region"], data: Data) -> Fields:
        """What the receivers' probes would give. JAX can transpose it."""


class PointReadout(eqx.Module):
    """The `Readout` of a scene's receivers."""

    fields: PointFields
    on_interfaces: InterfaceReceivers
    region: Int[Array, " receiver"]

    @property
    def datum_unknown(self) -> Int[Array, " datum"]:
        return jnp.concatenate([self.fields.datum_unknown, self.on_interfaces.unknown])

    @property
    def datum_region(self) -> Int[Array, " datum"]:
        """All regions share the Dirichlet trace."""
        return jnp.pad(self.fields.datum_region, (0, len(self.on_interfaces.unknown)))

    def __call__(self, sigma: Complex[Array, " region"], data: Data) -> Fields:
        count, (receiver, _, value) = len(self.fields.datum_unknown), self.on_interfaces
        return self.fields(sigma, data[:count]).at[receiver].add(value[:, None] * data[count:])


class FarReadout(eqx.Module):
    """The `Readout` of receivers at infinity: `int (phi - sigma n . direction psi) exp(sigma direction . y) dy`.

    `y` is measured from the reference point.
    """

    boundary: PlaneWaves  # only its rule is used
    directions: Float[Array, "receiver dimension"]
    reference_point: Float[Array, " dimension"]
    unknowns: int = eqx.field(static=True)

    @property
    def datum_unknown(self) -> Int[Array, " datum"]:
        return jnp.arange(self.unknowns)

    @property
    def datum_region(self) -> Int[Array, " datum"]:
        return jnp.zeros(self.unknowns, int)

    @property
    def region(self) -> Int[Array, " receiver"]:
        return jnp.zeros(len(self.directions), int)

    def __call__(self, sigma: Complex[Array, " region"], data: Data) -> Fields:
        nodes, strengths = self._in_steps(data)

        @jax.checkpoint
        def of_directions(directions: Float[Array, "direction dimension"]) -> Complex[Array, "direction column"]:
            @jax.checkpoint
            def of_nodes(some: Array, own: Array) -> Array:
                return jnp.tensordot(outgoing_wave(sigma[0], -jnp.asarray(inner(directions[:, None], some))), own, 1)

            zero = jnp.zeros((len(directions), *strengths.shape[2:]), complex)
            sums, _ = jax.lax.scan(lambda total, step: (total + of_nodes(*step), None), zero, (nodes, strengths))
            return sums[:, 0] - sigma[0] * jnp.sum(directions[..., None] * sums[:, 1:], axis=1)

        batches = even_batches(len(self.directions), _DIRECTIONS)
        return jax.lax.map(of_directions, self.directions[batches]).reshape(batches.size, -1)[: len(self.directions)]

    def _in_steps(
        self, data: Data
    ) -> tuple[Float[Array, "step node dimension"], Complex[Array, "step node dimension+1 column"]]:
        """The nodes, and at each the weighted `phi` and `n psi`. Padding has no strength."""
        rule, dimension = self.boundary, self.directions.shape[1]
        own = rule.signs[..., None] * data.at[rule.unknowns].get(mode="fill", fill_value=0)
        psi, phi = jnp.einsum("tqf,tefc->teqc", rule.functions, own)[:, :, :, None]
        strengths = jnp.concatenate([rule.neumann_weight[..., None, None] * phi, rule.normals[..., None] * psi], axis=2)
        steps = even_batches(rule.neumann_weight.size, _NODES)
        padding = (0, steps.size - rule.neumann_weight.size), (0, 0), (0, 0)
        strengths = jnp.pad(strengths.reshape(-1, *strengths.shape[2:]), padding)
        nodes = rule.points.reshape(-1, dimension)[steps] - self.reference_point
        return nodes, strengths.reshape(*steps.shape, *strengths.shape[1:])


class _RingFarReadout(FarReadout):
    """The probes of a few directions at a time cost less than the Cauchy data all round the rings would."""

    boundary: RingWaves

    def __call__(self, sigma: Complex[Array, " region"], data: Data) -> Fields:
        @jax.checkpoint
        def of_direction(direction: Float[Array, " dimension"]) -> Complex[Array, " column"]:
            return self.boundary.probe_of(sigma[0], -direction, self.reference_point) @ data

        return jax.lax.map(of_direction, self.directions, batch_size=self.boundary.waves_at_a_time)


def far_readout(
    boundary: PlaneWaves,
    directions: Float[Array, "receiver dimension"],
    reference_point: Float[Array, " dimension"],
    unknowns: int,
) -> Readout:
    if isinstance(boundary, RingWaves):
        return _RingFarReadout(boundary, directions, reference_point, unknowns)
    return FarReadout(boundary, directions, reference_point, unknowns)
