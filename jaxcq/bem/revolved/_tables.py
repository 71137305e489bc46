"""The operators and the potentials of all harmonics, as functions of the wavenumbers."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from ..._support import Values
from ..common import TILE, modes_of_harmonics
from ._kernel import Series, Sigma, Waves


class WavenumbersAsGiven(eqx.Module):
    """The `Kernel`. Each table of rings expands the waves by itself, if at all."""

    def __call__(self, sigma: Sigma) -> Sigma:
        return sigma


class RingOperators(eqx.Module):
    """The stored entries of each harmonic in turn. The later half of the groups holds the terms in `sigma^2`."""

    entries: Waves | Series

    def contract(self, sigma: Sigma) -> Complex[Array, "frequency entry"]:
        plain, squared = jnp.split(self.entries(sigma), 2, axis=2)
        by_mode = plain + sigma[:, None, self.entries.groups.region[: plain.shape[2]], None] ** 2 * squared
        assert by_mode.shape[3] == TILE**2
        return by_mode[:, modes_of_harmonics(by_mode.shape[1])].reshape(len(sigma), -1)


class RingPotentials(eqx.Module):
    """Rows over the unknowns of each harmonic in turn. Those beyond the `kept` entries are zero."""

    entries: Waves | Series | None
    kept: int = eqx.field(static=True)
    size: int = eqx.field(static=True)

    def contract(self, sigma: Sigma) -> Complex[Array, "frequency entry"]:
        if self.entries is None:
            return jnp.zeros((len(sigma), self.size), complex)
        rows = self.entries(sigma).swapaxes(1, 2).reshape(len(sigma), -1)
        return jnp.pad(rows[:, : self.kept], ((0, 0), (0, self.size - self.kept)))

    def first(self, kept: int, size: int) -> "RingPotentials":
        return RingPotentials(self.entries, kept, size)


class Piece(eqx.Module):
    """Some rings with their potentials by mode, and the points on them."""

    waves: Waves
    host: Int[Values, ""]  # which of the regions' Cauchy data they hear
    ring: Int[Values, " point"]
    harmonics: Float[Values, "point harmonic"]  # their values there

    def fields(
        self, potentials: Complex[Array, "mode ring unknown"], data: Complex[Array, "host harmonic unknown column"]
    ) -> Complex[Array, "point column"]:
        modes = len(potentials)
        own = data[self.host]
        with_cosine = potentials @ own[:modes]
        by_harmonic = jnp.concatenate([with_cosine, potentials[1:] @ own[modes:]]) if modes > 1 else with_cosine
        return jnp.einsum("ph,hpc->pc", self.harmonics, by_harmonic[:, self.ring])


class RingFields(eqx.Module):
    """The fields at very many points, a piece at a time. A datum is as for a `Treecode`."""

    pieces: Piece  # stacked
    slot: Int[Array, " point"]  # among those of all pieces; out of range for a point that hears nothing
    datum_unknown: Int[Array, " datum"]
    datum_region: Int[Array, " datum"]

    def __call__(self, sigma: Complex[Array, " region"], data: Complex[Array, "datum column"]) -> Array:
        unknowns, harmonics = self.pieces.waves.groups.is_double.shape[-1], self.pieces.harmonics.shape[-1]
        by_host = data.reshape(-1, harmonics, unknowns, data.shape[1])
        of_piece = jax.checkpoint(lambda piece: piece.fields(piece.waves(sigma[None])[0], by_host))
        fields = jax.lax.map(of_piece, self.pieces).reshape(-1, data.shape[1])
        return fields.at[self.slot].get(mode="fill", fill_value=0)


@jax.jit(static_argnames="terms")
def fields_of_piece(
    piece: Piece, sigma: Sigma, data: Complex[Array, "frequency harmonic unknown column"], reach: Array, terms: int
) -> Complex[Array, "frequency point column"]:
    """With no `terms`, the waves are integrated at each frequency."""
    waves = piece.waves
    entries = Series.of(waves.steps, waves.groups, reach, terms) if terms else waves
    return jax.lax.map(lambda own: piece.fields(entries(own[0][None])[0], own[1][None]), (sigma, data))


series_of = jax.jit(Series.of, static_argnames="terms")


def rounded_up(count: int) -> int:
    """To one of few sizes, so that compiled programs are reused."""
    return int(2 ** np.ceil(np.log2(max(count, 1))))
