"""Polynomial bases and Gauss rules on [0, 1]."""

from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from .._arrays import namespace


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


def chebyshev(x: Any, count: int) -> Any:
    """`T_0 .. T_(count-1)` on a new first axis."""
    xp, twice = namespace(x), 2 * x
    rows = [xp.ones_like(x), x]
    for _ in range(count - 2):
        rows.append(twice * rows[-1] - rows[-2])
    return xp.stack(rows[:count])


def shape_functions(s: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """An element's Neumann and Dirichlet shape functions at `s`, on a new last axis.

    Neumann: the orthonormal Legendre polynomials up to `degree`. Dirichlet: `1 - s`, `s`, and the
    integrals of the Neumann functions from the second on. Their derivatives are therefore Neumann
    functions, as `derivative_map` lists them.
    """
    p = legendre.legvander(2 * s - 1, degree + 1)
    norms = np.sqrt(2 * np.arange(degree + 1) + 1)
    bubbles = (p[..., 2:] - p[..., :-2]) / (2 * norms[1:])
    return p[..., :-1] * norms, np.concatenate([1 - s[..., None], s[..., None], bubbles], axis=-1)


def derivative_map(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """For each Dirichlet shape function, the Neumann function that is its derivative, and the sign."""
    return np.array([0, *range(degree + 1)]), np.array([-1.0] + [1.0] * (degree + 1))
