"""Polynomial bases and Gauss rules on [0, 1]."""

from functools import cache
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int
from numpy.polynomial import legendre

from ..._support import Values, is_traced, namespace
from ..common import Tensor


@cache
def gauss(order: int) -> tuple[Float[np.ndarray, " order"], Float[np.ndarray, " order"]]:
    """The nodes and weights of the Gauss-Legendre rule."""
    x, w = legendre.leggauss(order)
    return (x + 1) / 2, w / 2


@cache
def log_correction(order: int) -> Float[np.ndarray, " order"]:
    """Added to `log x` at the Gauss nodes, it makes the rule exact for `log x` times any degree below `order`.

    It replaces the logarithm by its Legendre series up to that degree, whose coefficients follow from
    `int log x P_k(2 x - 1) dx = (-1)^(k + 1) / (k (k + 1))`, and -1 for `k = 0`.
    """
    x, _ = gauss(order)
    k = np.arange(1, order)
    integrals = np.concatenate([[-1.0], (-1.0) ** (k + 1) / (k * (k + 1))])
    series = legendre.legval(2 * x - 1, (2 * np.arange(order) + 1) * integrals)
    return series - np.log(x)


def _three_term(
    x: Float[Values, "*point"], a: Float[np.ndarray, " step"], b: Float[np.ndarray, " step"]
) -> Float[Values, " step+2 *point"]:
    """`p_0 = 1`, `p_1 = x` and `p_(k+2) = a_k x p_(k+1) - b_k p_k`."""
    if is_traced(x):
        return _three_term_loop(cast(Array, x), a, b)
    rows = np.empty((len(a) + 2, *np.shape(x)))
    rows[0] = 1
    rows[1] = x
    for k in range(len(a)):
        np.multiply(a[k] * x, rows[k + 1], out=rows[k + 2])
        rows[k + 2] -= rows[k] if b[k] == 1 else b[k] * rows[k]
    return rows


def _three_term_loop(
    x: Float[Array, "*point"], a: Float[np.ndarray, " step"], b: Float[np.ndarray, " step"]
) -> Float[Array, " step+2 *point"]:
    """An unrolled recurrence would be slow to compile."""

    def step(last_two: tuple[Array, Array], factors: Values) -> tuple[tuple[Array, Array], Array]:
        previous, current = last_two
        following = factors[0] * x * current - factors[1] * previous
        return (current, following), previous

    factors = np.pad(np.stack([a, b], axis=1), ((0, 2), (0, 0)))  # two more steps bring out the last two polynomials
    return jax.lax.scan(step, (jnp.ones_like(x), x), factors)[1]


def chebyshev(x: Float[Values, "*point"], count: int) -> Float[Values, " count *point"]:
    """`T_0 .. T_(count-1)`, from `T_(k+2) = 2 x T_(k+1) - T_k`."""
    return _three_term(x, np.full(count - 2, 2.0), np.ones(count - 2))


def shape_functions(
    s: Float[Tensor, "*point"], degree: int
) -> tuple[Float[Tensor, "*point degree+1"], Float[Tensor, "*point degree+2"]]:
    """An element's Neumann and Dirichlet shape functions at `s`.

    The Neumann functions are the orthonormal Legendre polynomials `sqrt(2 k + 1) P_k(2 s - 1)` up to `degree`. The
    Dirichlet functions are the hats `1 - s` and `s`, and then the bubbles `(P_(k+1) - P_(k-1)) / (2 sqrt(2 k + 1))`.
    A bubble is the integral of a Neumann function, so all derivatives are Neumann functions: see `derivative_map`.
    """
    xp = namespace(s)
    k = np.arange(1, degree + 1)
    p = xp.moveaxis(_three_term(2 * s - 1, (2 * k + 1) / (k + 1), k / (k + 1)), 0, -1)
    norms = np.sqrt(2 * np.arange(degree + 1) + 1)
    bubbles = (p[..., 2:] - p[..., :-2]) / (2 * norms[1:])
    neumann = p[..., :-1] * norms
    dirichlet = xp.concatenate([1 - s[..., None], s[..., None], bubbles], axis=-1)
    return neumann, dirichlet


def derivative_map(degree: int) -> tuple[Int[np.ndarray, " degree+2"], Float[np.ndarray, " degree+2"]]:
    """For each Dirichlet shape function, the Neumann function that is its derivative, and the sign."""
    functions = np.array([0, *range(degree + 1)])
    signs = np.array([-1.0] + [1.0] * (degree + 1))
    return functions, signs
