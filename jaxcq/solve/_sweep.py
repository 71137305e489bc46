"""Solve the system at many frequencies. Derivatives come from reciprocity and keep no matrix.

With `A X = B` for the emitters and `A Z = C` for the receivers, the response `U = C^T X` changes by

    dU = dC^T X + Z^T dB - Z^T dA X.

A region's wavenumber and kappa enter only its own part of `A`, `B` and `C`, so one derivative of the assembly gives the
whole Jacobian.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero
from jaxtyping import Complex, Float

from .._support import even_batches
from ..bem import DistantCoupling
from ._matrices import entry_powers
from ._system import Assembled, System

Wavenumbers = Complex[Array, "frequency region"]
Kappa = Float[Array, " region"]
Common = TypeVar("Common")
Each = TypeVar("Each")
Outcome = TypeVar("Outcome")


class _Linearised(NamedTuple):
    response: Complex[Array, "frequency emitter receiver"]
    by_sigma: Complex[Array, "frequency region emitter receiver"]
    by_kappa: Complex[Array, "frequency region emitter receiver"]
    solutions: Complex[Array, "frequency unknown probe"] | None  # `[X, Z]`, if they are needed again


@jax.custom_jvp
def sweep(system: System, sigma: Wavenumbers, kappa: Kappa) -> Complex[Array, "frequency emitter receiver"]:
    """`U = C^T A^-1 B`: the potentials' part of the response."""
    return _in_batches(lambda *given: _solve_batch(*given)[0], system, kappa, sigma)


def source_solutions(system: System, sigma: Wavenumbers, kappa: Kappa) -> Complex[Array, "frequency unknown emitter"]:
    """`X = A^-1 B`: the Cauchy data."""
    return _in_batches(lambda *given: _solve_batch(*given)[1], system, kappa, sigma)


@partial(sweep.defjvp, symbolic_zeros=True)
def _sweep_jvp(primals: tuple[System, Array, Array], tangents: tuple[System, Array, Array]) -> tuple[Array, Array]:
    """The change is linear in the tangents, so JAX transposes it for a gradient, with no further solve."""
    system, sigma, kappa = primals
    d_system, d_sigma, d_kappa = jax.tree.map(lambda d: None if isinstance(d, SymbolicZero) else d, tangents)
    d_system = eqx.filter(d_system, eqx.is_inexact_array)
    moves = bool(jax.tree.leaves(d_system))
    linearised = _in_batches(partial(_linearise_batch, keep_solutions=moves), system, kappa, sigma)

    change = jnp.zeros_like(linearised.response)
    if d_sigma is not None:
        change += jnp.einsum("flsr,fl->fsr", linearised.by_sigma, d_sigma)
    if d_kappa is not None:
        change += jnp.einsum("flsr,l->fsr", linearised.by_kappa, d_kappa)
    if linearised.solutions is not None:
        change += _in_batches(_change_with_tables, system, (d_system, kappa), (sigma, linearised.solutions))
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
    """An entry that holds `kappa^p` changes with kappa by `p / kappa` times itself."""
    factors, emitters, regions = system.kappa_factors(kappa), system.emitters, len(kappa)
    powers = Assembled(entry_powers(system.matrices.tiles, system.is_dirichlet), system.is_dirichlet - 1.0)

    def solve(own_sigma: Array, value_and_slope: tuple[Assembled, Assembled]) -> _Linearised:
        assembled, slope = (part.times(factors) for part in value_and_slope)
        solutions = system.solve(assembled.entries, own_sigma, kappa, assembled.probes.T)
        by_sigma = _change(system, regions, slope, solutions)
        by_kappa = _change(system, regions, assembled.times(powers), solutions) / kappa[:, None, None]
        if system.matrices.distant is not None:
            of_sigma, of_kappa = _distant_slopes(system.matrices.distant, own_sigma, kappa, solutions, emitters)
            by_sigma, by_kappa = by_sigma - of_sigma, by_kappa - of_kappa
        response = (assembled.probes[emitters:] @ solutions[:, :emitters]).T
        return _Linearised(response, by_sigma, by_kappa, solutions if keep_solutions else None)

    values_and_slopes = jax.jvp(system.assemble, (sigma,), (jnp.ones_like(sigma),))
    return jax.lax.map(lambda own: solve(*own), (sigma, values_and_slopes))


def _distant_slopes(
    distant: DistantCoupling,
    sigma: Complex[Array, " region"],
    kappa: Kappa,
    solutions: Complex[Array, "unknown probe"],
    emitters: int,
) -> tuple[Complex[Array, "region emitter receiver"], Complex[Array, "region emitter receiver"]]:
    """`Z^T dA X` for the distant entries, by each region's wavenumber and by its kappa."""
    x, z = distant.by_leaf(solutions[:, :emitters]), distant.by_leaf(solutions[:, emitters:])

    def forms(sigma: Array, kappa: Array) -> Array:
        return distant.at(sigma, kappa).forms(z, x, len(kappa)).swapaxes(1, 2)

    _, by_sigma = jax.jvp(lambda changed: forms(changed, kappa), (sigma,), (jnp.ones_like(sigma),))
    _, by_kappa = jax.jvp(lambda changed: forms(sigma, changed), (kappa,), (jnp.ones_like(kappa),))
    return by_sigma, by_kappa


def _change_with_tables(system: System, common: tuple[System, Kappa], batch: tuple[Wavenumbers, Array]) -> Array:
    """`dU` for a change of the system's tables, which is how geometry enters. Tables that do not change are None."""
    (d_system, kappa), (sigma, solutions) = common, batch
    changing = jax.tree.map(
        lambda d, table: None if d is None else table, d_system, system, is_leaf=lambda d: d is None
    )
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


def _in_batches(
    function: Callable[[System, Common, Each], Outcome], system: System, common: Common, each: Each
) -> Outcome:
    """Apply `function(system, common, batch)` to equal batches of the frequencies in `each`, on the system's devices.

    The last batch is filled up with valid ones.
    """

    def on_one_device(shared: tuple[System, Common], each: Each) -> Outcome:
        count = len(jax.tree.leaves(each)[0])
        padded = even_batches(count, system.batch)
        batches = jax.tree.map(lambda values: values[padded], each)
        results = jax.lax.map(jax.checkpoint(partial(function, *shared)), batches)
        return jax.tree.map(lambda values: values.reshape(-1, *values.shape[2:])[:count], results)

    return system.devices.share_out(on_one_device, (system, common), each)
