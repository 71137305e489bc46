"""Polynomials and Gauss rules on the reference triangle, whose area is 1/2.

Bases are ordered by degree, so that each contains the lower ones. Barycentric coordinates are on the first axis.
"""

from functools import cache
from typing import TypeVar

import numpy as np
from jaxtyping import Float, Int
from scipy.special import eval_jacobi, roots_sh_jacobi

from ..._support import is_traced
from ..common import Tensor

Degree = TypeVar("Degree", int, np.ndarray)


def mode_count(degree: Degree) -> Degree:
    """The dimension of the polynomials of a degree."""
    return (degree + 1) * (degree + 2) // 2


@cache
def jacobi_rule(
    order: int, at_zero: int = 0, at_one: int = 0
) -> tuple[Float[np.ndarray, " order"], Float[np.ndarray, " order"]]:
    """A rule for `int f` on [0, 1] that is exact if `f` is `x^at_zero (1 - x)^at_one` times degree < 2 order."""
    x, weights = roots_sh_jacobi(order, at_zero + at_one + 1, at_zero + 1)
    return x, weights / (x**at_zero * (1 - x) ** at_one)


@cache
def triangle_rule(order: int) -> tuple[Float[np.ndarray, "3 point"], Float[np.ndarray, " point"]]:
    """`order^2` points `(1 - s, s (1 - t), s t)` and their weights, exact below the degree `2 order`."""
    s, weight_s = jacobi_rule(order, at_zero=1)
    t, weight_t = jacobi_rule(order)
    points = np.stack([np.repeat(1 - s, order), np.outer(s, 1 - t).ravel(), np.outer(s, t).ravel()])
    return points, np.outer(s * weight_s, weight_t).ravel()


def modes(at: Float[Tensor, " 3 *point"], degree: int) -> Float[Tensor, " mode *point"]:
    """Dubiner's orthonormal polynomials. They are the Neumann shape functions.

    With the barycentric coordinates `l`, Legendre's `P_i` and Jacobi's `P_j^(2 i + 1, 0)`, the mode `(i, j)` is

        sqrt(2 (2 i + 1) (i + j + 1))  (l0 + l1)^i P_i((l1 - l0) / (l0 + l1))  P_j^(2 i + 1, 0)(2 l2 - 1)
    """
    difference, squared_sum, z = at[1] - at[0], (at[0] + at[1]) ** 2, 2 * at[2] - 1
    if is_traced(at):
        # All modes take their steps side by side. That is more arithmetic, but far less to compile.
        last, last_but_one = _mode_scale(0, 0) + 0 * z[None], 0 * z[None]
        for a, b, c, d, e in _steps_by_mode(degree).reshape(degree, 5, mode_count(degree), *(1,) * z.ndim):
            last, last_but_one = (a * difference + b * z + c) * last - (d * squared_sum + e) * last_but_one, last
        return last
    found = np.empty((mode_count(degree), *at.shape[1:]))
    found[0] = _mode_scale(0, 0)
    for i, j in _mode_indices(degree)[1:]:
        a, b, c, d, e = _step(i, j)
        before_last, before, own = ([0] + [mode_count(k + m - 1) + k for k, m in _path(i, j)])[-3:]
        np.multiply(b * z + c if j else a * difference, found[before], out=found[own])
        if d or e:
            found[own] -= (e if j else d * squared_sum) * found[before_last]
    return found  # type: ignore[return-value]


def _mode_indices(degree: int) -> list[tuple[int, int]]:
    return [(i, total - i) for total in range(degree + 1) for i in range(total + 1)]


def _path(i: int, j: int) -> list[tuple[int, int]]:
    """The modes through which the recurrences lead to `(i, j)`: Legendre's in `i`, and then Jacobi's in `j`."""
    return [(min(k, i), max(0, k - i)) for k in range(i + j + 1)]


def _mode_scale(i: int, j: int) -> float:
    return (2 * (2 * i + 1) * (i + j + 1)) ** 0.5


@cache
def _step(i: int, j: int) -> tuple[float, float, float, float, float]:
    """A mode is `a (l1 - l0) + b (2 l2 - 1) + c` times the last on its path, less `d (l0 + l1)^2 + e` times the last
    but one."""
    before_last, before, own = ([1.0] + [_mode_scale(*each) for each in _path(i, j)])[-3:]
    if j == 0:
        return (2 * i - 1) / i * own / before, 0, 0, (i - 1) / i * own / before_last, 0
    alpha = 2 * i + 1
    n = 2 * j + alpha
    lead = own / (2 * j * (j + alpha) * (n - 2))
    of_last = lead * (n - 1) / before
    return 0, of_last * n * (n - 2), of_last * alpha * alpha, 0, lead * 2 * (j + alpha - 1) * (j - 1) * n / before_last


def _steps_by_mode(degree: int) -> Float[np.ndarray, "step 5 mode"]:
    """A mode of a lower degree stands still at first."""
    stand_still = 0, 0, 1, 0, 0
    steps = [
        [stand_still] * (degree - i - j) + [_step(*each) for each in _path(i, j)[1:]] for i, j in _mode_indices(degree)
    ]
    return np.array(steps, float).reshape(mode_count(degree), degree, 5).transpose(1, 2, 0)


def _conforming(at: Float[np.ndarray, "3 point"], degree: int) -> Float[np.ndarray, "function point"]:
    """The three hats, then for each further degree `k` one function for each side, and the interior's.

    That of the side from `a` to `b` is `la lb (la + lb)^(k - 2) P_(k-2)^(1, 1)((lb - la) / (la + lb))`. Those of the
    interior are `l0 l1 l2` times the modes of the degree `k - 3`.
    """
    found = list(at)
    inner_modes = modes(at, max(degree - 3, 0))
    for k in range(2, degree + 1):
        for a, b in ((0, 1), (1, 2), (2, 0)):
            total = at[a] + at[b]
            found.append(at[a] * at[b] * total ** (k - 2) * eval_jacobi(k - 2, 1, 1, (at[b] - at[a]) / total))
        if k > 2:
            found.extend(at.prod(axis=0) * inner_modes[mode_count(k - 4) : mode_count(k - 3)])
    return np.array(found)


@cache
def dirichlet_maps(
    degree: int,
) -> tuple[Float[np.ndarray, "function mode"], Float[np.ndarray, "2 function lower_mode"]]:
    """The Dirichlet shape functions in terms of the modes of `degree + 1`, and their derivatives by the second and the
    third barycentric coordinate in terms of the modes of `degree`.

    A side's function of odd degree changes sign with the side's direction.
    """
    at, weights = triangle_rule(degree + 2)
    values = (_conforming(at, degree + 1) * weights) @ modes(at, degree + 1).T
    level = _mode_degrees(degree + 1)
    # All but the hats are scaled by their norms, which are alike on all three sides.
    values /= np.where(level > 1, level**2 * np.linalg.norm(values, axis=1), 1)[:, None]
    return values, values @ _mode_derivatives(degree)


def _mode_degrees(degree: int) -> Int[np.ndarray, " mode"]:
    return np.repeat(np.arange(degree + 1), np.arange(1, degree + 2))


def _mode_derivatives(degree: int) -> Float[np.ndarray, "2 mode lower_mode"]:
    """The derivatives of the modes of `degree + 1`, in terms of those of `degree`.

    By Green's formula, `int p' q` is an integral of `p q` over the sides, less `int p q'`. The last vanishes if `q`
    has a lower degree than `p`; and otherwise `int p' q` does.
    """
    t, weights = jacobi_rule(degree + 2)
    on_sides = [modes(np.roll([np.zeros_like(t), 1 - t, t], k, axis=0), degree + 1) for k in range(3)]
    over_sides = [(values * weights) @ values.T for values in on_sides]
    level = _mode_degrees(degree + 1)
    is_lower = level[:, None] > level
    return np.stack([(over_sides[0] - over_sides[k]) * is_lower for k in (1, 2)])[..., : mode_count(degree)]


def shape_functions(
    at: Float[np.ndarray, " 3 *point"], degree: int
) -> tuple[Float[np.ndarray, "*point neumann_function"], Float[np.ndarray, "*point dirichlet_function"]]:
    """The Neumann and the Dirichlet shape functions."""
    basis = np.moveaxis(modes(at, degree + 1), 0, -1)
    dirichlet_values, _ = dirichlet_maps(degree)
    return basis[..., : mode_count(degree)], basis @ dirichlet_values.T
