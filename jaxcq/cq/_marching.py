"""Discrete convolutions one step after another. Weights are (step, stage, stage, row, column)."""

import jax
import jax.numpy as jnp
from jax import Array


def _blocks(weights: Array) -> Array:
    steps, stages, _, rows, columns = weights.shape
    return weights.transpose(0, 1, 3, 2, 4).reshape(steps, stages * rows, stages * columns)


def _advance(pending: Array) -> Array:
    return jnp.concatenate([pending[1:], jnp.zeros_like(pending[:1])])


@jax.jit
def convolve(weights: Array, data: Array) -> Array:
    """`y_n = sum_j W_(n-j) g_j` for data (step, stage, column, set)."""
    blocks, sets = _blocks(weights), data.shape[-1]

    def step(pending: Array, given: Array) -> tuple[Array, Array]:
        pending += blocks @ given
        return _advance(pending), pending[0]

    result = jax.lax.scan(step, jnp.zeros((*blocks.shape[:2], sets)), data.reshape(len(data), -1, sets))[1]
    return result.reshape(*data.shape[:2], -1, sets)


@jax.jit
def deconvolve(weights: Array, data: Array) -> Array:
    """The `y` with `sum_j W_(n-j) y_j = g_n`. Only `W_0` is factorised."""
    blocks = _blocks(weights)
    first = jax.scipy.linalg.lu_factor(blocks[0])

    def step(pending: Array, _: None) -> tuple[Array, Array]:
        solution = jax.scipy.linalg.lu_solve(first, pending[0])
        return _advance(pending - blocks @ solution), solution

    return jax.lax.scan(step, data.reshape(len(data), -1, data.shape[-1]), length=len(data))[1].reshape(data.shape)
