"""Runge-Kutta schemes, as in section 4 of the paper."""

import math

import numpy as np
from jaxtyping import Complex, Float
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy.special import roots_jacobi

from .._support import JaxcqError, check
from ._scheme import Scheme

MAX_STAGES = 7
_EXACT = 1e-10  # a tableau's identities must hold to this
_ORDER_CONDITION_ERROR = 1e-8  # relative; the conditions hold powers of the tableau, which lose more digits
_MEMORY_DIGITS = 12  # rounding to these makes r(infinity) exactly 0 or +-1 where it should be


class RungeKutta(Scheme):
    """The Runge-Kutta scheme of a Butcher tableau.

    The tableau must be consistent and A-stable, and `a` must be invertible. All three are checked, and the order is
    found from the tableau. The symbol is `delta(z) = (a + z / (1 - z) 1 b^T)^-1`, where `1` is a column of ones.

    Args:
        a: The square matrix that couples the stages.
        b: The weights of the stages.
        c: The times of the stages within a step of length 1. They default to the row sums of `a`.
        name: What messages call the scheme.
    """

    a: Float[np.ndarray, "stage stage"]
    b: Float[np.ndarray, " stage"]

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike | None = None, name: str = "runge-kutta") -> None:
        self.name = name
        self.a, self.b, self.c = _checked_tableau(a, b, c)
        self._readout = np.linalg.solve(self.a.T, self.b)
        self._memory = float(np.round(1 - self._readout.sum(), _MEMORY_DIGITS))
        if not self._is_a_stable():
            raise JaxcqError("The tableau is not A-stable, so waves would grow. Use one such as Radau IIA.")
        self.order = 0
        while self.order < 2 * self.stages and self._meets_order(self.order + 1):
            self.order += 1

    def _is_a_stable(self) -> bool:
        """Whether `r(z) = r(infinity) + b^T a^-1 (I - z a)^-1 1` has no pole on the left, and `|r(i t)| <= 1`."""
        poles_are_on_the_right = np.linalg.eigvals(self.a).real.min() > _EXACT
        if not poles_are_on_the_right or abs(self._memory) > 1 + _EXACT:
            return False
        z = 1j * np.geomspace(1e-4, 1e6, 4000)
        stage_values = np.linalg.solve(np.eye(self.stages) - z[:, None, None] * self.a, np.ones(self.stages))
        stability_function = self._memory + stage_values @ self._readout
        return bool(np.abs(stability_function).max() <= 1 + _EXACT)

    def _meets_order(self, p: int) -> bool:
        """The conditions of order `p` for linear problems: `b^T a^(p-1-k) c^k / k! = 1 / p!` for all `k < p`."""
        terms = [self.b @ np.linalg.matrix_power(self.a, p - 1 - k) @ self.c**k / math.factorial(k) for k in range(p)]
        errors = np.abs(math.factorial(p) * np.array(terms) - 1)
        return bool(errors.max() < _ORDER_CONDITION_ERROR)

    def _inverse_symbol(self, x: Complex[np.ndarray, " point"]) -> Complex[np.ndarray, "point stage stage"]:
        """`a + 1 b^T / (exp(x) - 1)`, since `z / (1 - z) = 1 / (exp(x) - 1)`."""
        return self.a + self.b / np.expm1(x)[:, None, None]


def _checked_tableau(
    a: ArrayLike, b: ArrayLike, c: ArrayLike | None
) -> tuple[Float[np.ndarray, "stage stage"], Float[np.ndarray, " stage"], Float[np.ndarray, " stage"]]:
    malformed = JaxcqError("A tableau needs a square matrix 'a', and 'b' and 'c' of its size, all finite and real.")
    try:
        matrix = np.array(a, float)
        weights = np.array(b, float)
        times = matrix.sum(axis=-1) if c is None else np.array(c, float)
    except (TypeError, ValueError):
        raise malformed from None
    stages = weights.size
    shapes_agree = matrix.shape == (stages, stages) and weights.shape == times.shape == (stages,)
    if not (stages and shapes_agree and all(np.isfinite(array).all() for array in (matrix, weights, times))):
        raise malformed
    if abs(weights.sum() - 1) > _EXACT or np.abs(matrix.sum(axis=1) - times).max() > _EXACT:
        raise JaxcqError("The tableau is not consistent. Make 'b' sum to 1, and each row of 'a' to its 'c'.")
    if np.linalg.cond(matrix) > 1 / _EXACT:
        raise JaxcqError("The tableau's matrix is singular, as with an explicit stage. Use a fully implicit scheme.")
    return matrix, weights, times


def _lagrange_integrals(
    nodes: Float[np.ndarray, " node"], ends: Float[np.ndarray, " end"]
) -> Float[np.ndarray, "end node"]:
    """`int_0^ends[i] l_j(t) dt`, where `l_j` is the Lagrange polynomial that is 1 at `nodes[j]`."""
    vandermonde = legendre.legvander(2 * nodes - 1, len(nodes) - 1)
    lagrange = np.linalg.inv(vandermonde)  # a column of Legendre coefficients for each polynomial
    antiderivatives = legendre.legint(lagrange, lbnd=-1)
    return legendre.legval(2 * ends - 1, antiderivatives).T / 2


def _quadrature_weights(nodes: Float[np.ndarray, " node"]) -> Float[np.ndarray, " node"]:
    """`int_0^1 l_j(t) dt`."""
    return _lagrange_integrals(nodes, np.ones(1))[0]


def _jacobi_nodes(count: int, alpha: int, beta: int) -> Float[np.ndarray, " node"]:
    """The zeros of the Jacobi polynomial `P_count^(alpha, beta)`, moved to (0, 1)."""
    if count == 0:
        return np.zeros(0)
    return (roots_jacobi(count, alpha, beta)[0] + 1) / 2


class RadauIIA(RungeKutta):
    """The Radau IIA scheme, of order `2 stages - 1`. It is stiffly accurate, and is the one that the paper uses.

    Args:
        stages: From 1 to 7.
    """

    def __init__(self, stages: int) -> None:
        stages = check.integer("stages", stages, 1, MAX_STAGES)
        c = np.append(_jacobi_nodes(stages - 1, 1, 0), 1.0)
        a = _lagrange_integrals(c, c)
        super().__init__(a, a[-1], c, f"radau2a-{stages}")


class Gauss(RungeKutta):
    """The Gauss scheme, of order `2 stages`. It damps nothing, so high frequencies cost more to resolve.

    Args:
        stages: From 1 to 7.
    """

    def __init__(self, stages: int) -> None:
        stages = check.integer("stages", stages, 1, MAX_STAGES)
        c = _jacobi_nodes(stages, 0, 0)
        super().__init__(_lagrange_integrals(c, c), _quadrature_weights(c), c, f"gauss-{stages}")


class LobattoIIIC(RungeKutta):
    """The Lobatto IIIC scheme, of order `2 stages - 2`. It is stiffly accurate.

    Args:
        stages: From 2 to 7.
    """

    def __init__(self, stages: int) -> None:
        stages = check.integer("stages", stages, 2, MAX_STAGES)
        c = np.concatenate([[0.0], _jacobi_nodes(stages - 2, 1, 1), [1.0]])
        b = _quadrature_weights(c)
        # The first column is b[0]; the rest makes each row exact for polynomials of degree stages - 2.
        vandermonde = legendre.legvander(2 * c[1:] - 1, stages - 2)
        legendre_at_zero = (-1.0) ** np.arange(stages - 1)
        lagrange_at_zero = np.linalg.solve(vandermonde.T, legendre_at_zero)
        other_columns = _lagrange_integrals(c[1:], c) - b[0] * lagrange_at_zero
        a = np.column_stack([np.full(stages, b[0]), other_columns])
        super().__init__(a, b, c, f"lobatto3c-{stages}")
