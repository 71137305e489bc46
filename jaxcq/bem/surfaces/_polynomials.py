"""Polynomials and Gauss rules on the reference triangle, whose area is 1/2.

Bases are ordered by degree, so that each contains the lower ones. Barycentric coordinates are on the first axis.
"""

from functools import cache
from typing import Any

import numpy as np
from scipy.special import eval_jacobi, roots_sh_jacobi


def size(degree: Any) -> Any:
    """The dimension of the polynomials of a degree."""
    return (degree + 1) * (degree + 2) // 2


@cache
def jacobi_rule(order: int, at_zero: int = 0, at_one: int = 0) -> tuple[np.ndarray, np.ndarray]:
    """A rule for `int f` on [0, 1] that is exact if `f` is `x^at_zero (1 - x)^at_one` times degree < 2 order."""
    x, w = roots_sh_jacobi(order, at_zero + at_one + 1, at_zero + 1)
    return x, w / (x**at_zero * (1 - x) ** at_one)


@cache
def triangle_rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Points (3, order^2) and weights, exact below the degree 2 order."""
    (s, w_s), (t, w_t) = jacobi_rule(order, 1), jacobi_rule(order)
    points = np.stack([np.repeat(1 - s, order), np.outer(s, 1 - t).ravel(), np.outer(s, t).ravel()])
    return points, np.outer(s * w_s, w_t).ravel()


def modes(at: np.ndarray, degree: int) -> np.ndarray:
    """Dubiner's orthonormal polynomials, on the first axis. They are the Neumann shape functions."""
    found = np.empty((size(degree), *at.shape[1:]))
    odd, even, z = at[1] - at[0], (at[0] + at[1]) ** 2, 2 * at[2] - 1

    def row(i: int, j: int) -> np.ndarray:
        return found[size(i + j - 1) + i]

    def scale(i: int, j: int) -> float:
        return (2 * (2 * i + 1) * (i + j + 1)) ** 0.5

    found[0] = scale(0, 0)
    for i in range(degree + 1):
        if i:  # Legendre's recurrence, made homogeneous
            np.multiply((2 * i - 1) / i * scale(i, 0) / scale(i - 1, 0) * odd, row(i - 1, 0), out=row(i, 0))
        if i > 1:
            row(i, 0)[:] -= (i - 1) / i * scale(i, 0) / scale(i - 2, 0) * even * row(i - 2, 0)
        for j in range(1, degree - i + 1):  # Jacobi's, with the exponents (2 i + 1, 0)
            a, n = 2 * i + 1, 2 * j + 2 * i + 1
            lead = scale(i, j) / (2 * j * (j + a) * (n - 2))
            factor = lead * (n - 1) / scale(i, j - 1)
            np.multiply(factor * n * (n - 2) * z + factor * a * a, row(i, j - 1), out=row(i, j))
            if j > 1:
                row(i, j)[:] -= lead * 2 * (j + a - 1) * (j - 1) * n / scale(i, j - 2) * row(i, j - 2)
    return found


def _conforming(at: np.ndarray, degree: int) -> np.ndarray:
    """The three hats, then for each further degree one function for each side and the interior's."""
    found, inner = list(at), modes(at, max(degree - 3, 0))
    for k in range(2, degree + 1):
        for a, b in ((0, 1), (1, 2), (2, 0)):
            total = at[a] + at[b]
            found.append(at[a] * at[b] * total ** (k - 2) * eval_jacobi(k - 2, 1, 1, (at[b] - at[a]) / total))
        found += list(at.prod(axis=0) * inner[size(k - 4) : size(k - 3)]) if k > 2 else []
    return np.array(found)


@cache
def dirichlet_maps(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The Dirichlet shape functions in terms of the modes: values (function, mode of `degree + 1`), and
    derivatives by the second and third barycentric coordinate (2, function, mode of `degree`).

    A side's function of odd degree changes sign with the side's direction.
    """
    at, w = triangle_rule(degree + 2)
    values = (_conforming(at, degree + 1) * w) @ modes(at, degree + 1).T
    # Green's formula moves a derivative of one mode on to the sides, where a lower mode has no interior term.
    t, w_t = jacobi_rule(degree + 2)
    sides = [modes(np.roll([0 * t, 1 - t, t], k, axis=0), degree + 1) for k in range(3)]
    products = [(side * w_t) @ side.T for side in sides]
    level = np.repeat(np.arange(degree + 2), np.arange(1, degree + 3))
    slopes = np.stack([(products[0] - products[k]) * (level[:, None] > level) for k in (1, 2)])[..., : size(degree)]
    values /= np.where(level > 1, level**2 * np.linalg.norm(values, axis=1), 1)[:, None]  # alike on all three sides
    return values, values @ slopes


def shape_functions(at: np.ndarray, degree: int) -> tuple[np.ndarray, np.ndarray]:
    """The Neumann and the Dirichlet shape functions, on a last axis."""
    basis = np.moveaxis(modes(at, degree + 1), 0, -1)
    return basis[..., : size(degree)], basis @ dirichlet_maps(degree)[0].T
