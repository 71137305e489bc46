"""Solve the system at many frequencies. Derivatives come from reciprocity and keep no matrix.

With `A X = B` for the sources and `A Z = C` for the receivers, the response `U = C^T X` changes by
`dC^T X + Z^T dB - Z^T dA X`. A region's wavenumber and kappa enter only its own part of `A`, `B` and `C`,
so one derivative of the assembly gives the whole Jacobian.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero

from .._support import even_batches
from ..bem import Tiles
from ._system import System


def _entry_powers(tiles: Tiles, is_dirichlet: Array) -> Array:
    """The power of its region's kappa that multiplies each matrix entry: 1 in W, 0 in K and -1 in V."""
    in_run = is_dirichlet.astype(float)[tiles.runs]
    return in_run[tiles.row, :, None] + in_run[tiles.column, None, :] - 1


def kappa_factors(tiles: Tiles, is_dirichlet: Array, kappa: Array) -> Array:
    power, base = _entry_powers(tiles, is_dirichlet), kappa[tiles.region[tiles.row], None, None]
    return jnp.where(power > 0, base, jnp.where(power < 0, 1 / base, 1))


def _kappa_factors(system: System, kappa: Array) -> tuple[Array, Array]:
    """Of the matrix entries, and of the probes."""
    probes = jnp.where(system.is_dirichlet, 1, 1 / kappa[system.probe_region, None])
    return kappa_factors(system.tiles, system.is_dirichlet, kappa), probes


def _solve_batch(system: System, kappa: Array, sigma: Array) -> tuple[Array, Array]:
    """The response, and the sources' solutions."""
    factors, sources = _kappa_factors(system, kappa), system.sources

    def solve(assembled: tuple[Array, Array]) -> tuple[Array, Array]:
        entries, probes = assembled[0] * factors[0], assembled[1] * factors[1]
        solution = system.elimination.solve(entries, probes[:sources].T)
        return (probes[sources:] @ solution).T, solution

    return jax.lax.map(solve, system.assemble(sigma))


def _change(system: System, regions: int, d_entries: Array, d_probes: Array, solution: Array) -> Array:
    """Each region's part (region, source, receiver) of `dC^T X + Z^T dB - Z^T dA X`."""
    sources, owner = system.sources, system.probe_region == jnp.arange(regions)[:, None]
    x, z = solution[:, :sources], solution[:, sources:]
    by_source = owner[:, :sources, None] * (d_probes[:sources] @ z)
    by_receiver = owner[:, None, sources:] * (d_probes[sources:] @ x).T
    return by_source + by_receiver - system.tiles.forms(d_entries, z, x, regions).swapaxes(1, 2)


def _differentiate_batch(system: System, kappa: Array, sigma: Array) -> tuple[Array, ...]:
    """The response, its derivatives by each region's sigma and kappa, and the solutions `[X, Z]`."""
    factors, sources = _kappa_factors(system, kappa), system.sources
    powers = _entry_powers(system.tiles, system.is_dirichlet), system.is_dirichlet - 1.0

    def solve(assembled: tuple[tuple[Array, Array], ...]) -> tuple[Array, ...]:
        (entries, probes), slopes = ((a * factors[0], b * factors[1]) for a, b in assembled)
        solution = system.elimination.solve(entries, probes.T)
        by_sigma = _change(system, len(kappa), *slopes, solution)
        by_kappa = _change(system, len(kappa), entries * powers[0], probes * powers[1], solution)
        return (probes[sources:] @ solution[:, :sources]).T, by_sigma, by_kappa / kappa[:, None, None], solution

    return jax.lax.map(solve, jax.jvp(system.assemble, (sigma,), (jnp.ones_like(sigma),)))


def _reshape_batch(system: System, d_system: System, kappa: Array, batch: tuple[Array, Array]) -> Array:
    """The response's change with the tables, which is how geometry enters. `d_system` has None for no change."""
    (sigma, solutions), factors = batch, _kappa_factors(system, kappa)
    changing = jax.tree.map(lambda d, x: None if d is None else x, d_system, system, is_leaf=lambda d: d is None)
    _, (d_entries, d_probes) = jax.jvp(lambda part: eqx.combine(part, system).assemble(sigma), (changing,), (d_system,))
    parts = jax.vmap(partial(_change, system, len(kappa)))(d_entries * factors[0], d_probes * factors[1], solutions)
    return parts.sum(axis=1)


def _in_batches(function: Callable[..., Any], common: tuple[Any, ...], inputs: Any) -> Any:
    """Apply `function(*common, batch)` to equal batches of frequencies, on the devices of the system `common[0]`.

    The last batch is filled up with valid ones.
    """

    def on_one_device(common: tuple[Any, ...], inputs: Any) -> Any:
        count = len(jax.tree.leaves(inputs)[0])
        padded = even_batches(count, common[0].batch)
        batches = jax.tree.map(lambda values: values[padded], inputs)
        results = jax.lax.map(jax.checkpoint(partial(function, *common)), batches)
        return jax.tree.map(lambda values: values.reshape(-1, *values.shape[2:])[:count], results)

    return common[0].devices.share_out(on_one_device, common, inputs)


def source_solutions(system: System, sigma: Array, kappa: Array) -> Array:
    """The traces (frequency, unknown, source)."""
    return _in_batches(lambda *given: _solve_batch(*given)[1], (system, kappa), sigma)


@jax.custom_jvp
def sweep(system: System, sigma: Array, kappa: Array) -> Array:
    """The potentials' part of the response (frequency, source, receiver)."""
    return _in_batches(lambda *given: _solve_batch(*given)[0], (system, kappa), sigma)


@partial(sweep.defjvp, symbolic_zeros=True)
def _sweep_jvp(primals: tuple[System, Array, Array], tangents: tuple[Any, Any, Any]) -> tuple[Array, Array]:
    system, sigma, kappa = primals
    d_system, d_sigma, d_kappa = jax.tree.map(lambda d: None if isinstance(d, SymbolicZero) else d, tangents)
    d_system = eqx.filter(d_system, eqx.is_inexact_array)
    moves = bool(jax.tree.leaves(d_system))
    value, by_sigma, by_kappa, *solutions = _in_batches(
        lambda *given: _differentiate_batch(*given)[: 3 + moves], (system, kappa), sigma
    )
    change = jnp.zeros_like(value)
    if d_sigma is not None:
        change += jnp.einsum("flsr,fl->fsr", by_sigma, d_sigma)
    if d_kappa is not None:
        change += jnp.einsum("flsr,l->fsr", by_kappa, d_kappa)
    if moves:
        change += _in_batches(_reshape_batch, (system, d_system, kappa), (sigma, *solutions))
    return value, change
