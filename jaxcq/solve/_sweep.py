"""Solve the system at many frequencies. Derivatives come from reciprocity and keep no matrix.

With `A X = B` for the emitters and `A Z = C` for the receivers, the response `U = C^T X` changes by

    dU = dC^T X + Z^T dB - Z^T dA X.

A region's wavenumber and kappa enter only its own part of `A`, `B` and `C`, so one derivative of the assembly gives the
whole Jacobian. That takes a solve for each receiver, so many receivers are read out instead: see `_reading`.
"""

from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Complex, Float

from ..bem import DistantBlocks
from ._batches import as_a_whole, in_batches, tables_that_change, with_room_for_slopes
from ._products import kappa_powers
from ._reading import read_batch, read_out
from ._system import Assembled, System

Wavenumbers = Complex[Array, "frequency region"]
Kappa = Float[Array, " region"]


class _Linearised(NamedTuple):
    response: Complex[Array, "frequency emitter receiver"]
    by_sigma: Complex[Array, "frequency region emitter receiver"]
    by_kappa: Complex[Array, "frequency region emitter receiver"]
    solutions: Complex[Array, "frequency unknown probe"] | None  # `[X, Z]`, if they are needed again


def sweep(system: System, sigma: Wavenumbers, kappa: Kappa) -> Complex[Array, "frequency emitter receiver"]:
    """`U = C^T A^-1 B`: the potentials' part of the response."""
    return (_with_probes if system.readout is None else read_out)(system, sigma, kappa)


def sweep_with_solutions(
    system: System, sigma: Wavenumbers, kappa: Kappa
) -> tuple[Complex[Array, "frequency emitter receiver"], Complex[Array, "frequency unknown emitter"]]:
    """And the Cauchy data `X = A^-1 B`. These have no derivatives."""
    return in_batches(_solve_batch if system.readout is None else read_batch, system, kappa, sigma)


@jax.custom_jvp
def _with_probes(system: System, sigma: Wavenumbers, kappa: Kappa) -> Complex[Array, "frequency emitter receiver"]:
    return in_batches(lambda *batch: _solve_batch(*batch)[0], system, kappa, sigma)


@partial(_with_probes.defjvp, symbolic_zeros=True)
def _sweep_jvp(primals: tuple[System, Array, Array], tangents: tuple[System, Array, Array]) -> tuple[Array, Array]:
    """The change is linear in the tangents, so JAX transposes it for a gradient, with no further solve."""
    system, sigma, kappa = with_room_for_slopes(primals[0]), *primals[1:]
    d_system, d_sigma, d_kappa = jax.tree.map(lambda d: None if isinstance(d, SymbolicZero) else d, tangents)
    d_system = eqx.filter(d_system, eqx.is_inexact_array)
    moves = bool(jax.tree.leaves(d_system))
    linearised = as_a_whole(partial(in_batches, partial(_linearise_batch, keep_solutions=moves)))(system, kappa, sigma)

    change = jnp.zeros_like(linearised.response)
    if d_sigma is not None:
        change += jnp.einsum("flsr,fl->fsr", linearised.by_sigma, d_sigma)
    if d_kappa is not None:
        change += jnp.einsum("flsr,l->fsr", linearised.by_kappa, d_kappa)
    if linearised.solutions is not None:
        change += in_batches(_change_with_tables, system, (d_system, kappa), (sigma, linearised.solutions))
    return linearised.response, change


def _solve_batch(system: System, kappa: Kappa, sigma: Wavenumbers) -> tuple[Array, Array]:
    """`U` and `X`."""
    factors, emitters = system.kappa_factors(kappa), system.emitters

    def solve(own_sigma: Array, assembled: Assembled) -> tuple[Array, Array]:
        entries, probes = assembled.times(factors)
        solution = system.solve(entries, own_sigma, kappa, probes[:emitters].T)
        return (probes[emitters:] @ solution).T, solution

    return jax.lax.map(lambda own: solve(*own), (sigma, system.assemble(sigma)))


def _linearise_batch(system: System, kappa: Kappa, sigma: Wavenumbers, keep_solutions: bool) -> _Linearised:
    factors, emitters, regions = system.kappa_factors(kappa), system.emitters, len(kappa)
    powers = kappa_powers(system)

    def solve(own_sigma: Array, value_and_slope: tuple[Assembled, Assembled]) -> _Linearised:
        assembled, slope = (part.times(factors) for part in value_and_slope)
        tables = system.matrices.distant
        distant = None if tables is None else tables.with_slope(own_sigma, kappa)
        solutions = system.solve(
            assembled.entries, own_sigma, kappa, assembled.probes.T, distant[0] if distant else None
        )
        by_sigma = _change(system, regions, slope, solutions)
        by_kappa = _change(system, regions, assembled.times(powers), solutions) / kappa[:, None, None]
        if distant is not None:
            of_sigma, of_kappa = _distant_slopes(*distant, kappa, solutions, emitters)
            by_sigma, by_kappa = by_sigma - of_sigma, by_kappa - of_kappa
        response = (assembled.probes[emitters:] @ solutions[:, :emitters]).T
        return _Linearised(response, by_sigma, by_kappa, solutions if keep_solutions else None)

    values_and_slopes = jax.jvp(system.assemble, (sigma,), (jnp.ones_like(sigma),))
    return jax.lax.map(lambda own: solve(*own), (sigma, values_and_slopes))


def _distant_slopes(
    distant: DistantBlocks,
    slope: DistantBlocks,
    kappa: Kappa,
    solutions: Complex[Array, "unknown probe"],
    emitters: int,
) -> tuple[Complex[Array, "region emitter receiver"], Complex[Array, "region emitter receiver"]]:
    """`Z^T dA X` for the distant entries, by each region's wavenumber and by its kappa."""
    x, z = map(distant.tables.by_leaf, (solutions[:, :emitters], solutions[:, emitters:]))

    def forms(blocks: DistantBlocks) -> Array:
        return blocks.forms(z, x, len(kappa)).swapaxes(1, 2)

    _, by_kappa = jax.jvp(lambda changed: forms(distant.with_kappa(changed)), (kappa,), (jnp.ones_like(kappa),))
    return forms(slope), by_kappa


def _change_with_tables(system: System, common: tuple[System, Kappa], batch: tuple[Wavenumbers, Array]) -> Array:
    """`dU` for a change of the system's tables, which is how geometry enters. Tables that do not change are None."""
    (d_system, kappa), (sigma, solutions) = common, batch
    changing = tables_that_change(system, d_system)
    _, slope = jax.jvp(lambda tables: eqx.combine(tables, system).assemble(sigma), (changing,), (d_system,))
    by_region = jax.vmap(partial(_change, system, len(kappa)))(slope.times(system.kappa_factors(kappa)), solutions)
    return by_region.sum(axis=1)


def _change(
    system: System, regions: int, slope: Assembled, solutions: Complex[Array, "unknown probe"]
) -> Complex[Array, "region emitter receiver"]:
    """Each region's part of `dC^T X + Z^T dB - Z^T dA X`."""
    emitters, lies_in = system.emitters, system.probe_region == jnp.arange(regions)[:, None]
    x, z = solutions[:, :emitters], solutions[:, emitters:]
    of_emitters = lies_in[:, :emitters, None] * (slope.probes[:emitters] @ z)
    of_receivers = lies_in[:, None, emitters:] * (slope.probes[emitters:] @ x).T
    of_matrix = system.matrices.tiles.forms(slope.entries, z, x, regions).swapaxes(1, 2)
    return of_emitters + of_receivers - of_matrix
