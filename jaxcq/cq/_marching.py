"""Discrete convolutions one step after another, as the paper describes them in section 4.1."""

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Float


def _as_matrices(weights: Float[Array, "step stage stage row column"]) -> Float[Array, "step stage*row stage*column"]:
    steps, stages, _, rows, columns = weights.shape
    return weights.transpose(0, 1, 3, 2, 4).reshape(steps, stages * rows, stages * columns)


def _advance(pending: Float[Array, "step entry set"]) -> Float[Array, "step entry set"]:
    """Drop the present step from what is pending for it and for the later ones."""
    return jnp.concatenate([pending[1:], jnp.zeros_like(pending[:1])])


@jax.jit
def convolve(
    weights: Float[Array, "step stage stage row column"], data: Float[Array, "step stage column set"]
) -> Float[Array, "step stage row set"]:
    """`y_n = sum_j W_(n-j) g_j`."""
    matrices = _as_matrices(weights)
    steps, stages, _, sets = data.shape

    def step(pending: Array, given: Array) -> tuple[Array, Array]:
        pending += matrices @ given
        return _advance(pending), pending[0]

    nothing_pending = jnp.zeros((*matrices.shape[:2], sets))
    _, result = jax.lax.scan(step, nothing_pending, data.reshape(steps, -1, sets))
    return result.reshape(steps, stages, -1, sets)


@jax.jit
def deconvolve(
    weights: Float[Array, "step stage stage row row"], data: Float[Array, "step stage row set"]
) -> Float[Array, "step stage row set"]:
    """The `y` with `sum_j W_(n-j) y_j = g_n`. Only `W_0` is factorised."""
    matrices = _as_matrices(weights)
    steps, _, _, sets = data.shape
    first_factors = jax.scipy.linalg.lu_factor(matrices[0])

    def step(pending: Array, _: None) -> tuple[Array, Array]:
        solution = jax.scipy.linalg.lu_solve(first_factors, pending[0])
        return _advance(pending - matrices @ solution), solution

    _, result = jax.lax.scan(step, data.reshape(steps, -1, sets), length=steps)
    return result.reshape(data.shape)
