"""Polynomial bases and Gauss rules on [0, 1]."""

from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.polynomial import legendre

from ..._support import is_traced, namespace


@cache
def gauss(order: int) -> tuple[np.ndarray, np.ndarray]:
    x, w = legendre.leggauss(order)
    return (x + 1) / 2, w / 2


@cache
def log_correction(order: int) -> np.ndarray:
    """Added to `log x` at the Gauss nodes, it makes the rule exact for `log x` times degree < order."""
    x, _ = gauss(order)
    k = np.arange(1, order)
    integrals = np.concatenate([[-1.0], (-1.0) ** (k + 1) / (k * (k + 1))])  # of log x P_k(2x - 1)
    return legendre.legval(2 * x - 1, (2 * np.arange(order) + 1) * integrals) - np.log(x)


def _three_term(x: Any, a: np.ndarray, b: np.ndarray) -> Any:
    """`p_0 = 1`, `p_1 = x` and `p_(k+2) = a_k x p_(k+1) - b_k p_k`, on a new first axis."""
    if is_traced(x):  # a loop, because an unrolled recurrence is slow to compile

        def step(last: tuple[Any, Any], factors: Any) -> tuple[tuple[Any, Any], Any]:
            return (last[1], factors[0] * x * last[1] - factors[1] * last[0]), last[0]

        return jax.lax.scan(step, (jnp.ones_like(x), x), np.pad(np.stack([a, b], axis=1), ((0, 2), (0, 0))))[1]
    rows = np.empty((len(a) + 2, *np.shape(x)))
    rows[0], rows[1] = 1, x
    for k in range(len(a)):
        np.multiply(a[k] * x, rows[k + 1], out=rows[k + 2])
        rows[k + 2] -= rows[k] if b[k] == 1 else b[k] * rows[k]
    return rows


def chebyshev(x: Any, count: int) -> Any:
    """`T_0 .. T_(count-1)` on a new first axis."""
    return _three_term(x, np.full(count - 2, 2.0), np.ones(count - 2))


def shape_functions(s: Any, degree: int) -> tuple[Any, Any]:
    """An element's Neumann and Dirichlet shape functions at `s`, on a new last axis.

    Neumann: the orthonormal Legendre polynomials up to `degree`. Dirichlet: `1 - s`, `s`, and the
    integrals of the Neumann functions from the second on. Their derivatives are therefore Neumann
    functions, as `derivative_map` lists them.
    """
    xp, k = namespace(s), np.arange(1, degree + 1)
    p = xp.moveaxis(_three_term(2 * s - 1, (2 * k + 1) / (k + 1), k / (k + 1)), 0, -1)
    norms = np.sqrt(2 * np.arange(degree + 1) + 1)
    bubbles = (p[..., 2:] - p[..., :-2]) / (2 * norms[1:])
    return p[..., :-1] * norms, xp.concatenate([1 - s[..., None], s[..., None], bubbles], axis=-1)


def derivative_map(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """For each Dirichlet shape function, the Neumann function that is its derivative, and the sign."""
    return np.array([0, *range(degree + 1)]), np.array([-1.0] + [1.0] * (degree + 1))
