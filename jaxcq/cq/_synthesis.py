"""From a transfer function at the kept frequencies to traces in time."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float, Shaped

_PHASES = 2**20  # phase factors held at a time


class Synthesis(eqx.Module):
    """`u(t) = Re sum_f weights[f] H(nodes[f]) exp(exponents[f] t)`, for each signal."""

    nodes: Complex[Array, " frequency"]  # where the transfer function is needed
    exponents: Complex[Array, " frequency"]  # the `s_l` of the contour that each node belongs to
    weights: Complex[Array, "frequency signal"]  # coefficient times share
    times: Float[Array, " time"]  # measured from the contour's start
    mixing: Float[Array, "sum signal"] | None = None  # if given, these sums of the signals' traces take their place
    mirror: Complex[Array, "frequency sum"] | None = None  # factors on further terms, whose exponents are negated

    def __call__(self, transfer: Complex[Array, "frequency signal output"]) -> Float[Array, "signal time output"]:
        """A sum over the few kept frequencies is cheaper than an FFT, and serves any times."""
        weighted, exponents = self.terms(transfer)
        terms = weighted.reshape(len(exponents), -1)

        def at(time: Float[Array, ""]) -> Float[Array, " signal*output"]:
            phase = jnp.exp(exponents * time)
            return phase.real @ terms.real - phase.imag @ terms.imag

        by_time = bounded_map(at, self.times, self.nodes.size)
        return by_time.reshape(-1, *weighted.shape[1:]).swapaxes(0, 1)

    def terms(
        self, transfer: Complex[Array, "frequency signal output"]
    ) -> tuple[Complex[Array, "term sum output"], Complex[Array, " term"]]:
        """What multiplies each exponential, and its exponent."""
        weighted = self.weights[..., None] * transfer
        return self.with_mirror(weighted if self.mixing is None else self.mixing @ weighted)

    def with_mirror(
        self, terms: Complex[Array, "frequency sum output"]
    ) -> tuple[Complex[Array, "term sum output"], Complex[Array, " term"]]:
        """All terms, and their exponents. The further ones make some of the sums even in time."""
        if self.mirror is None:
            return terms, self.exponents
        return jnp.concatenate([terms, self.mirror[..., None] * terms]), jnp.concatenate(
            [self.exponents, -self.exponents]
        )


def bounded_map(
    function: Callable[[Array], Array], values: Shaped[Array, "value ..."], width: int
) -> Shaped[Array, "value ..."]:
    """`vmap`, in pieces if each of many values needs `width` phase factors."""
    if values.size * width <= _PHASES:
        return jax.vmap(function)(values)
    return jax.lax.map(jax.checkpoint(function), values, batch_size=max(1, _PHASES // width))
