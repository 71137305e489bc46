"""Solve the system at many frequencies. Derivatives come from reciprocity and keep no matrix.

With `A X = B` for the sources and `A Z = C` for the receivers, the response `U = C^T X` changes by
`dC^T X + Z^T dB - Z^T dA X`. A region's wavenumber and kappa enter only its own part of `A`, `B` and `C`,
so one derivative of the assembly gives the whole Jacobian.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from .._errors import JaxcqError
from ._system import System


def _kappa_powers(system: System) -> tuple[Array, Array]:
    """The power of its region's kappa that multiplies each matrix entry, and each entry of a probe."""
    tiles, dirichlet = system.tiles, system.is_dirichlet.astype(float)
    in_run = dirichlet[tiles.runs]
    return in_run[tiles.row, :, None] + in_run[tiles.column, None, :] - 1, dirichlet - 1


def _kappa_factors(system: System, kappa: Array) -> tuple[Array, Array]:
    def raised(base: Array, power: Array) -> Array:
        return jnp.where(power > 0, base, jnp.where(power < 0, 1 / base, 1))

    entries, probes = _kappa_powers(system)
    of_tile = kappa[system.tiles.region[system.tiles.row]]
    return raised(of_tile[:, None, None], entries), raised(kappa[system.probe_region][:, None], probes)


def _solve_batch(system: System, kappa: Array, sigma: Array) -> Array:
    factors, sources = _kappa_factors(system, kappa), system.sources

    def solve(assembled: tuple[Array, Array]) -> Array:
        entries, probes = assembled[0] * factors[0], assembled[1] * factors[1]
        return (probes[sources:] @ jnp.linalg.solve(system.tiles.matrix(entries), probes[:sources].T)).T

    return jax.lax.map(solve, system.assemble(sigma))


def _differentiate_batch(system: System, kappa: Array, sigma: Array) -> tuple[Array, Array, Array]:
    factors, powers, sources = _kappa_factors(system, kappa), _kappa_powers(system), system.sources
    owner = system.probe_region == jnp.arange(len(kappa))[:, None]

    def solve(assembled: tuple[tuple[Array, Array], ...]) -> tuple[Array, Array, Array]:
        (entries, probes), slopes = ((a * factors[0], b * factors[1]) for a, b in assembled)
        solution = jnp.linalg.solve(system.tiles.matrix(entries), probes.T)
        x, z = solution[:, :sources], solution[:, sources:]

        def change(d_entries: Array, d_probes: Array) -> Array:
            by_source = owner[:, :sources, None] * (d_probes[:sources] @ z)
            by_receiver = owner[:, None, sources:] * (d_probes[sources:] @ x).T
            return by_source + by_receiver - system.tiles.forms(d_entries, z, x, len(kappa)).swapaxes(1, 2)

        by_kappa = change(entries * powers[0], probes * powers[1]) / kappa[:, None, None]
        return (probes[sources:] @ x).T, change(*slopes), by_kappa

    return jax.lax.map(solve, jax.jvp(system.assemble, (sigma,), (jnp.ones_like(sigma),)))


def in_batches(function: Callable[[Array], Any], sigma: Array, largest: int) -> Any:
    """Apply `function` to equal batches of frequencies; the last is filled up with valid ones."""
    count = len(sigma)
    batches = -(-count // largest)
    size = -(-count // batches)
    padded = jnp.pad(sigma, ((0, batches * size - count), (0, 0)), mode="edge")
    results = jax.lax.map(jax.checkpoint(function), padded.reshape(batches, size, -1))
    return jax.tree.map(lambda values: values.reshape(-1, *values.shape[2:])[:count], results)


@jax.custom_jvp
def sweep(system: System, sigma: Array, kappa: Array) -> Array:
    """The potentials' part of the response (frequency, source, receiver)."""
    return in_batches(partial(_solve_batch, system, kappa), sigma, system.batch)


@partial(sweep.defjvp, symbolic_zeros=True)
def _sweep_jvp(primals: tuple[System, Array, Array], tangents: tuple[Any, Any, Any]) -> tuple[Array, Array]:
    (system, sigma, kappa), (d_system, d_sigma, d_kappa) = primals, tangents
    if not all(isinstance(leaf, SymbolicZero) for leaf in jax.tree.leaves(d_system)):
        raise JaxcqError("A Model's tables cannot be differentiated. Differentiate with respect to its arguments.")
    value, by_sigma, by_kappa = in_batches(partial(_differentiate_batch, system, kappa), sigma, system.batch)
    change = jnp.zeros_like(value)
    if not isinstance(d_sigma, SymbolicZero):
        change += jnp.einsum("flsr,fl->fsr", by_sigma, d_sigma)
    if not isinstance(d_kappa, SymbolicZero):
        change += jnp.einsum("flsr,l->fsr", by_kappa, d_kappa)
    return value, change
