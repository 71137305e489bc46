"""From a transfer function at the kept frequencies to traces in time."""

from collections.abc import Callable

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import Array

_PHASES = 2**20  # phase factors held at a time


class Synthesis(eqx.Module):
    nodes: Array  # (frequency,) where the transfer function is needed
    exponents: Array  # (frequency,) the `s_l` of the contour that each node belongs to
    weights: Array  # (frequency, signal): coefficient times share
    times: Array  # (time,) measured from the contour's start

    def __call__(self, transfer: Array) -> Array:
        """From (frequency, signal, output) to (signal, time, output).

        A sum over the few kept frequencies is cheaper than an FFT, and serves any times.
        """
        terms = (self.weights[..., None] * transfer).reshape(len(self.nodes), -1)

        def at(time: Array) -> Array:
            phase = jnp.exp(self.exponents * time)
            return phase.real @ terms.real - phase.imag @ terms.imag

        return bounded_map(at, self.times, self.nodes.size).reshape(-1, *transfer.shape[1:]).swapaxes(0, 1)


def bounded_map(function: Callable[[Array], Array], values: Array, width: int) -> Array:
    """`vmap`, in pieces if each of many values needs `width` phase factors."""
    if values.size * width <= _PHASES:
        return jax.vmap(function)(values)
    return jax.lax.map(jax.checkpoint(function), values, batch_size=max(1, _PHASES // width))
