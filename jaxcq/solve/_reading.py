"""The response and its derivatives, if the receivers are read out. No system is solved for a receiver.

With `A X = B` and the readout `U = C^T X`, the response changes by

    dU = dC^T X + C^T A^-1 (dB - dA X).

That is one further solve for each emitter and each tangent. JAX transposes it for a gradient, which then takes one
adjoint solve for each emitter, however many regions and receivers there are.
"""

import dataclasses
from functools import partial

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Complex, Float

from ._batches import as_a_whole, in_batches, tables_that_change
from ._dense import Columns
from ._elimination import Entries
from ._products import distant_products, distant_slopes, kappa_powers, near_products, summed
from ._system import Assembled, System

Sigma = Complex[Array, " region"]
Kappa = Float[Array, " region"]
Response = Complex[Array, "emitter receiver"]


@jax.custom_jvp
def read_out(
    system: System, sigma: Complex[Array, "frequency region"], kappa: Kappa
) -> Complex[Array, "frequency emitter receiver"]:
    """`U = C^T A^-1 B`."""
    return in_batches(lambda *batch: read_batch(*batch)[0], system, kappa, sigma)


def read_batch(system: System, kappa: Kappa, sigma: Complex[Array, "frequency region"]) -> tuple[Array, Array]:
    """`U` and `X`."""
    solutions = system.solutions(sigma, kappa)
    return jax.lax.map(lambda own: _read(system, kappa, *own), (sigma, solutions)), solutions


@partial(read_out.defjvp, symbolic_zeros=True)
def _read_out_jvp(primals: tuple[System, Array, Array], tangents: tuple[System, Array, Array]) -> tuple[Array, Array]:
    system, sigma, kappa = primals
    assert system.readout is not None
    d_system = jax.tree.map(lambda d: None if isinstance(d, SymbolicZero) else d, tangents[0])
    d_system = eqx.filter(d_system, eqx.is_inexact_array)
    d_sigma, d_kappa = (jnp.zeros(d.shape, d.dtype) if isinstance(d, SymbolicZero) else d for d in tangents[1:])

    solutions, response, slope = as_a_whole(partial(in_batches, _linearise_batch))(system, kappa, sigma)
    with_solutions = in_batches(_change_of_batch, system, (d_system, kappa, d_kappa), (sigma, d_sigma, solutions))
    return response, slope * d_sigma[:, None, system.readout.region] + with_solutions


def _data(system: System, kappa: Kappa, solution: Columns) -> Complex[Array, "datum emitter"]:
    assert system.readout is not None
    unknown, region = system.readout.datum_unknown, system.readout.datum_region
    return jnp.where(system.is_dirichlet[unknown], 1, 1 / kappa[region])[:, None] * solution[unknown]


def _read(system: System, kappa: Kappa, sigma: Sigma, solution: Columns) -> Response:
    assert system.readout is not None
    return system.readout(sigma, _data(system, kappa, solution)).T


def _linearise_batch(system: System, kappa: Kappa, sigma: Array) -> tuple[Array, Array, Array]:
    """`X`, `U`, and the slope of each receiver's `C^T X` by the wavenumber of its own region."""

    def with_slope(own_sigma: Sigma, solution: Columns) -> tuple[Response, Response]:
        return jax.jvp(lambda s: _read(system, kappa, s, solution), (own_sigma,), (jnp.ones_like(own_sigma),))

    solutions = system.solutions(sigma, kappa)
    response, slope = jax.lax.map(lambda own: with_slope(*own), (sigma, solutions))
    return solutions, response, slope


def _change_of_batch(system: System, common: tuple[System, Kappa, Kappa], batch: tuple[Array, Array, Array]) -> Array:
    """All of `dU` but the readout's own change with the wavenumbers."""
    (d_system, kappa, d_kappa), (sigma, d_sigma, solutions) = common, batch
    factors, readout = system.kappa_factors(kappa), system.readout
    assert readout is not None
    moves = bool(jax.tree.leaves(d_system))
    tables = tables_that_change(system, d_system)

    @jax.checkpoint
    def change(sigma: Sigma, d_sigma: Sigma, x: Columns, value: Assembled, slope: Assembled, moved: Assembled) -> Array:
        assembled = value.times(factors)
        loads = _load_change(system, assembled, slope.times(factors), (sigma, kappa), (d_sigma, d_kappa), x)
        if moves:
            entries, probes = moved.times(factors)
            loads += probes.T - summed(system, near_products(system, entries, x))
        d_x = _solve_linear(system, assembled.entries, sigma, kappa, loads)
        _, d_data = jax.jvp(partial(_data, system), (kappa, x), (d_kappa, d_x))
        found = readout(sigma, d_data).T
        if moves:
            found += jax.jvp(lambda own: _read(eqx.combine(own, system), kappa, sigma, x), (tables,), (d_system,))[1]
        return found

    values, slopes = jax.jvp(system.assemble, (sigma,), (jnp.ones_like(sigma),))
    moved = jax.jvp(lambda own: eqx.combine(own, system).assemble(sigma), (tables,), (d_system,))[1] if moves else None
    return jax.lax.map(lambda own: change(*own), (sigma, d_sigma, solutions, values, slopes, moved))


def _load_change(
    system: System,
    assembled: Assembled,
    slope: Assembled,
    media: tuple[Sigma, Kappa],
    tangents: tuple[Sigma, Kappa],
    x: Columns,
) -> Columns:
    """`dB - dA X`. Each region's products are made once, and then scaled by its tangents."""
    (sigma, kappa), (d_sigma, d_kappa) = media, tangents
    changes, loads = (d_sigma, d_kappa / kappa), jnp.zeros_like(x)
    for (entries, probes), change in zip((slope, assembled.times(kappa_powers(system))), changes, strict=True):
        loads += probes.T * change[system.probe_region] - summed(system, near_products(system, entries, x), change)
    if (tables := system.matrices.distant) is not None and tables.levels:
        for products, change in zip(distant_slopes(*tables.with_slope(sigma, kappa), kappa, x), changes, strict=True):
            loads -= summed(system, products, change)
    return loads


def _solve_linear(system: System, entries: Entries, sigma: Sigma, kappa: Kappa, loads: Columns) -> Columns:
    """`A^-1 loads`, as a symmetric linear map that JAX can transpose."""

    def multiply(x: Columns) -> Columns:
        product = summed(system, near_products(system, entries, x))
        if (tables := system.matrices.distant) is not None and tables.levels:
            product += summed(system, distant_products(tables.at(sigma, kappa), x))
        return product

    solver = jax.lax.stop_gradient((dataclasses.replace(system, readout=None), entries, sigma, kappa))
    return jax.lax.custom_linear_solve(multiply, loads, lambda _, right: _solve(solver, right), symmetric=True)


_Solver = tuple[System, Entries, Sigma, Kappa]


@jax.custom_batching.custom_vmap
def _solve(solver: _Solver, loads: Columns) -> Columns:
    return System.solve(*solver, loads)


@_solve.def_vmap
def _solve_many(size: int, are_batched: tuple[_Solver, bool], solver: _Solver, loads: Array) -> tuple[Array, bool]:
    """Tangents are further columns for one factorisation. Different systems are solved in turn."""
    of_solver, of_loads = are_batched
    loads = loads if of_loads else jnp.broadcast_to(loads, (size, *loads.shape))
    if any(jax.tree.leaves(of_solver)):
        own, shared = eqx.partition(solver, of_solver)
        return jax.lax.map(lambda one: _solve(eqx.combine(one[0], shared), one[1]), (own, loads)), True
    _, unknowns, columns = loads.shape
    solutions = _solve(solver, loads.swapaxes(0, 1).reshape(unknowns, size * columns))
    return solutions.reshape(unknowns, size, columns).swapaxes(0, 1), True
