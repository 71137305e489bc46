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

    def __call__(self, transfer: Complex[Array, "frequency signal output"]) -> Float[Array, "signal time output"]:
        """A sum over the few kept frequencies is cheaper than an FFT, and serves any times."""
        terms = (self.weights[..., None] * transfer).reshape(len(self.nodes), -1)

        def at(time: Float[Array, ""]) -> Float[Array, " signal*output"]:
            phase = jnp.exp(self.exponents * time)
            return phase.real @ terms.real - phase.imag @ terms.imag

        by_time = bounded_map(at, self.times, self.nodes.size)
        return by_time.reshape(-1, *transfer.shape[1:]).swapaxes(0, 1)


def bounded_map(
    function: Callable[[Array], Array], values: Shaped[Array, "value ..."], width: int
) -> Shaped[Array, "value ..."]:
    """`vmap`, in pieces if each of many values needs `width` phase factors."""
    if values.size * width <= _PHASES:
        return jax.vmap(function)(values)
    return jax.lax.map(jax.checkpoint(function), values, batch_size=max(1, _PHASES // width))
