"""Solve for the emitters, and with the same factorisation for waves that the receivers send back.

The response is `U = C^T A^-1 B` and `A` is symmetric, so receivers that send with the strengths `a` load it by `C a`.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex

from ._batches import in_batches
from ._dense import Columns
from ._reading import _read
from ._sweep import Kappa, Wavenumbers
from ._system import Assembled, System


class BothWays(NamedTuple):
    response: Complex[Array, "frequency emitter receiver"]
    sent: Complex[Array, "frequency unknown emitter"]  # `A^-1 B`
    sent_back: Complex[Array, "frequency unknown set"]  # `A^-1 C a`


def sweep_both_ways(
    system: System, sigma: Wavenumbers, kappa: Kappa, strengths: Complex[Array, "frequency set receiver"]
) -> BothWays:
    """It has no derivatives."""
    return in_batches(_solve_batch, system, kappa, (sigma, strengths))


def _solve_batch(system: System, kappa: Kappa, batch: tuple[Wavenumbers, Array]) -> BothWays:
    factors, emitters = system.kappa_factors(kappa), system.emitters

    def solve(sigma: Array, strengths: Array, assembled: Assembled) -> BothWays:
        entries, probes = assembled.times(factors)

        def by_probes(solution: Columns) -> Array:
            return (probes[emitters:] @ solution).T

        read = by_probes if system.readout is None else partial(_read, system, kappa, sigma)
        _, read_transposed = jax.vjp(read, jnp.zeros((probes.shape[1], len(strengths)), complex))
        loads = jnp.concatenate([probes[:emitters].T, *read_transposed(strengths)], axis=1)
        sent, sent_back = jnp.split(system.solve(entries, sigma, kappa, loads), [emitters], axis=1)
        return BothWays(read(sent), sent, sent_back)

    return jax.lax.map(lambda own: solve(*own), (*batch, system.assemble(batch[0])))
