"""Dense complex symmetric solves. Large ones are factorised in single precision and refined to double."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float, Int

_SMALLEST_REFINED = 5000  # unknowns; below it the refinement costs a CPU as much as it saves
_UNKNOWNS_PER_COLUMN = 200  # with more right-hand sides it does too
_MOST_STEPS = 10
_CONVERGED, _ACCEPTED = 2e-15, 2e-14  # residuals over solutions; a factorisation in double leaves about these
_FLOOR = 1e-12  # far below single precision, it keeps decayed entries from underflowing, which is slow
_LEAST_GAIN = 4  # the factor by which a step must lower the error for another to be tried

Matrix = Complex[Array, "unknown unknown"]
Columns = Complex[Array, "unknown load"]


class _Refinement(NamedTuple):
    solution: Columns
    residual: Columns  # of the scaled system
    error: Float[Array, ""]  # the largest residual over its solution
    previous_error: Float[Array, ""]
    steps: Int[Array, ""]


class SingleFactors(NamedTuple):
    """The LU factors, in single precision, of a matrix whose entries are of order 1 at most."""

    by_columns: Matrix  # a loop keeps them as the factorisation left them, and copies nothing
    order: Int[Array, " unknown"]

    @classmethod
    def of(cls, matrix: Matrix) -> "SingleFactors":
        lu, _, order = jax.lax.linalg.lu(in_single_precision(matrix))
        return cls(lu.T, order)

    def solve(self, right: Columns) -> Columns:
        lu = self.by_columns.T
        halfway = jax.lax.linalg.triangular_solve(lu, right[self.order], left_side=True, lower=True, unit_diagonal=True)
        return jax.lax.linalg.triangular_solve(lu, halfway, left_side=True)


def in_single_precision(matrix: Matrix) -> Matrix:
    return (matrix + _FLOOR * (1 + 1j)).astype(jnp.complex64)


def solve_dense(matrix: Matrix, loads: Columns) -> Columns:
    if len(matrix) < max(_SMALLEST_REFINED, _UNKNOWNS_PER_COLUMN * loads.shape[1]):
        return jnp.linalg.solve(matrix, loads)
    return solve_refined(matrix, loads)


def solve_refined(matrix: Matrix, loads: Columns) -> Columns:
    """Iterative refinement, `x += (LU)^-1 (b - A x)`, with the LU factors of the scaled matrix in single precision.

    It is as accurate as a solve in double precision, to which it falls back if the refinement stalls.
    """
    fixed = jax.lax.stop_gradient(matrix)
    scale = jnp.abs(jnp.diag(fixed))[:, None] ** -0.5
    approximately = SingleFactors.of(scale * fixed * scale.T).solve

    def size(columns: Array) -> Array:
        return jnp.maximum(jnp.abs(columns).max(axis=0), 1e-300)

    def solve(_product: object, right: Columns) -> Columns:
        def improve(state: _Refinement) -> _Refinement:
            unit = size(state.residual)  # keeps the residual in the range of single precision
            solution = state.solution + scale * unit * approximately((state.residual / unit).astype(jnp.complex64))
            residual = scale * (right - fixed @ solution)
            error = jnp.max(jnp.abs(residual).max(axis=0) / size(solution / scale))
            return _Refinement(solution, residual, error, state.error, state.steps + 1)

        def is_gaining(state: _Refinement) -> Array:
            has_gained = state.error < state.previous_error / _LEAST_GAIN
            return (state.error > _CONVERGED) & has_gained & (state.steps < _MOST_STEPS)

        start = _Refinement(jnp.zeros_like(right), scale * right, jnp.array(1e300), jnp.array(jnp.inf), jnp.array(0))
        solution, _, error, _, _ = jax.lax.while_loop(is_gaining, improve, start)

        # A loop of at most one turn, since under vmap a condition would always run both of its branches.
        # The matrix depends on the loop's state, or the compiler might factorise it beforehand.
        def again(state: tuple[Array, Array]) -> tuple[Array, Array]:
            return jnp.array(False), jnp.linalg.solve(jnp.where(state[0], fixed, 0), right)

        return jax.lax.while_loop(lambda state: state[0], again, (~(error <= _ACCEPTED), solution))[1]

    return jax.lax.custom_linear_solve(lambda x: matrix @ x, loads, solve, symmetric=True)
