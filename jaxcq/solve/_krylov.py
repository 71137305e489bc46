"""The generalised conjugate residual method: a form of GMRES that lets the preconditioner be inexact."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from ._dense import Columns

DIRECTIONS = 64  # the latest are kept
MOST_STEPS = 400
_STALLING = 0.9  # a step stalls if it leaves more than this share of the residual

Operator = Callable[[Columns], Columns]


class Iterated(NamedTuple):
    solution: Columns  # NaN where the target was not reached
    steps: Int[Array, ""]


class _State(NamedTuple):
    solution: Columns
    residual: Columns
    seed: Columns  # of the next direction; its norm is 1, which is within the range of single precision
    directions: Complex[Array, "direction unknown load"]
    images: Complex[Array, "direction unknown load"]  # of the directions under the matrix; they are orthonormal
    steps: Int[Array, ""]


def minimise_residual(multiply: Operator, precondition: Operator, loads: Columns, target: Float[Array, ""]) -> Iterated:
    """Solve `A x = b` for each load, until `|b - A x| <= target |b|`.

    Each step takes the direction `z = M^-1 r`, makes `A z` orthogonal to those of earlier steps, and moves along `z`
    as far as lowers the residual `r`. After a step that stalls, `r` would give the same direction again, so the latest
    `A z` takes its place, as in Arnoldi's method.
    """
    size = _norms(loads)

    def is_open(state: _State) -> Bool[Array, " load"]:
        return _norms(state.residual) > target

    def step(state: _State) -> _State:
        direction = precondition(state.seed)
        image = multiply(direction)

        def orthogonalise(k: Array, pair: tuple[Columns, Columns]) -> tuple[Columns, Columns]:
            overlap = jnp.sum(state.images[k].conj() * pair[1], axis=0)
            return pair[0] - overlap * state.directions[k], pair[1] - overlap * state.images[k]

        direction, image = jax.lax.fori_loop(0, jnp.minimum(state.steps, DIRECTIONS), orthogonalise, (direction, image))
        unit = _inverse(_norms(image))
        direction, image = unit * direction, unit * image
        length = jnp.sum(image.conj() * state.residual, axis=0)
        residual = state.residual - length * image
        has_stalled = _norms(residual) > _STALLING * _norms(state.residual)
        oldest = state.steps % DIRECTIONS
        return _State(
            solution=state.solution + length * direction,
            residual=residual,
            seed=jnp.where(has_stalled, image, residual * _inverse(_norms(residual))),
            directions=state.directions.at[oldest].set(direction),
            images=state.images.at[oldest].set(image),
            steps=state.steps + 1,
        )

    none_yet = jnp.zeros((DIRECTIONS, *loads.shape), loads.dtype)
    unit_loads = loads * _inverse(size)
    start = _State(jnp.zeros_like(loads), unit_loads, unit_loads, none_yet, none_yet, jnp.array(0))
    end = jax.lax.while_loop(lambda state: is_open(state).any() & (state.steps < MOST_STEPS), step, start)
    return Iterated(jnp.where(_norms(end.residual) <= target, size * end.solution, jnp.nan), end.steps)


def _norms(columns: Columns) -> Float[Array, " load"]:
    return jnp.sqrt(jnp.sum(columns.real**2 + columns.imag**2, axis=0))


def _inverse(norms: Float[Array, " load"]) -> Float[Array, " load"]:
    """A load may be zero."""
    return 1 / jnp.where(norms > 0, norms, 1)
