"""Dense complex symmetric solves. Large ones are factorised in single precision and refined to double."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

_SMALLEST_REFINED = 5000  # unknowns; below it the refinement costs a CPU as much as it saves
_UNKNOWNS_PER_COLUMN = 200  # with more right-hand sides it does too
_MOST_STEPS = 10
_CONVERGED, _ACCEPTED = 2e-15, 2e-14  # residuals over solutions; a factorisation in double leaves about these
_FLOOR = 1e-12  # far below single precision, it keeps decayed entries from underflowing, which is slow


def solve_dense(matrix: Array, loads: Array) -> Array:
    if len(matrix) < max(_SMALLEST_REFINED, _UNKNOWNS_PER_COLUMN * loads.shape[1]):
        return jnp.linalg.solve(matrix, loads)
    return solve_refined(matrix, loads)


def solve_refined(matrix: Array, loads: Array) -> Array:
    """As accurate as a solve in double precision, to which it falls back if the refinement stalls."""
    fixed = jax.lax.stop_gradient(matrix)
    scale = jnp.abs(jnp.diag(fixed))[:, None] ** -0.5
    lu, _, order = jax.lax.linalg.lu((scale * fixed * scale.T + _FLOOR * (1 + 1j)).astype(jnp.complex64))
    by_columns = lu.T  # the loop keeps it as the factorisation left it, and copies nothing

    def approximately(right: Array) -> Array:
        halfway = jax.lax.linalg.triangular_solve(
            by_columns.T, right[order], left_side=True, lower=True, unit_diagonal=True
        )
        return jax.lax.linalg.triangular_solve(by_columns.T, halfway, left_side=True)

    def size(columns: Array) -> Array:
        return jnp.maximum(jnp.abs(columns).max(axis=0), 1e-300)

    def solve(_: Any, right: Array) -> Array:
        def improve(state: tuple[Array, ...]) -> tuple[Array, ...]:
            solution, residual, error, _, step = state
            unit = size(residual)
            solution += scale * unit * approximately((residual / unit).astype(jnp.complex64))
            residual = scale * (right - fixed @ solution)
            return solution, residual, jnp.max(jnp.abs(residual).max(axis=0) / size(solution / scale)), error, step + 1

        def gaining(state: tuple[Array, ...]) -> Array:
            _, _, error, before, step = state
            return (error > _CONVERGED) & (error < before / 4) & (step < _MOST_STEPS)

        start: Any = jnp.zeros_like(right), scale * right, jnp.array(1e300), jnp.array(jnp.inf), jnp.array(0)
        solution, _, error, _, _ = jax.lax.while_loop(gaining, improve, start)

        # A loop of at most one turn, since under vmap a condition would always run both of its branches.
        # The matrix depends on the loop's state, or the compiler might factorise it beforehand.
        def again(state: tuple[Array, Array]) -> tuple[Array, Array]:
            return jnp.array(False), jnp.linalg.solve(jnp.where(state[0], fixed, 0), right)

        return jax.lax.while_loop(lambda state: state[0], again, (~(error <= _ACCEPTED), solution))[1]

    return jax.lax.custom_linear_solve(lambda x: matrix @ x, loads, solve, symmetric=True)
