"""Runge-Kutta schemes."""

import itertools
import math

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike
from scipy.special import roots_jacobi

from .._support import JaxcqError, check
from ._scheme import Scheme

MAX_STAGES = 7
_EXACT = 1e-10


class RungeKutta(Scheme):
    """The scheme of a Butcher tableau, which must be consistent and A-stable, with `a` invertible.

    `c` defaults to the row sums of `a`. The symbol is `delta(z) = (a + z / (1 - z) 1 b^T)^-1`.
    """

    def __init__(self, a: ArrayLike, b: ArrayLike, c: ArrayLike | None = None, name: str = "runge-kutta") -> None:
        try:
            self.a, self.b, self.name = np.array(a, float), np.array(b, float), name
            self.c = self.a.sum(axis=-1) if c is None else np.array(c, float)
            valid = self.b.ndim == 1 and self.a.shape == self.b.shape * 2 and self.c.shape == self.b.shape
        except (TypeError, ValueError):
            valid = False
        if not (valid and self.b.size and all(np.all(np.isfinite(part)) for part in (self.a, self.b, self.c))):
            raise JaxcqError("A tableau needs a square matrix 'a', and 'b' and 'c' of its size, all finite and real.")
        if abs(self.b.sum() - 1) > _EXACT or np.abs(self.a.sum(axis=1) - self.c).max() > _EXACT:
            raise JaxcqError("The tableau is not consistent. Make 'b' sum to 1, and each row of 'a' to its 'c'.")
        if np.linalg.cond(self.a) > 1 / _EXACT:
            raise JaxcqError(
                "The tableau's matrix is singular, as with an explicit stage. Use a fully implicit scheme."
            )
        self._readout = np.linalg.solve(self.a.T, self.b)
        self._memory = float(np.round(1 - self._readout.sum(), 12))
        self._require_a_stable()
        self.order = next(p for p in itertools.count() if p == 2 * self.stages or not self._meets_order(p + 1))

    def _require_a_stable(self) -> None:
        """The stability function must have no pole on the left, and modulus at most 1 on the imaginary axis."""
        stable = np.linalg.eigvals(self.a).real.min() > _EXACT and abs(self._memory) <= 1 + _EXACT
        if stable:
            z = 1j * np.geomspace(1e-4, 1e6, 4000)
            stages = np.linalg.solve(np.eye(self.stages) - z[:, None, None] * self.a, np.ones(self.stages))
            stable = np.abs(self._memory + stages @ self._readout).max() <= 1 + _EXACT
        if not stable:
            raise JaxcqError("The tableau is not A-stable, so waves would grow. Use one such as Radau IIA.")

    def _meets_order(self, p: int) -> bool:
        terms = [self.b @ np.linalg.matrix_power(self.a, p - 1 - k) @ self.c**k / math.factorial(k) for k in range(p)]
        return bool(np.abs(math.factorial(p) * np.array(terms) - 1).max() < 1e-8)

    def _inverse_symbol(self, x: np.ndarray) -> np.ndarray:
        return self.a + self.b / np.expm1(x)[:, None, None]


def _integrals(nodes: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Entry (i, j) integrates Lagrange polynomial j of `nodes` from 0 to `ends[i]`."""
    lagrange = np.linalg.inv(legendre.legvander(2 * nodes - 1, len(nodes) - 1))
    return legendre.legval(2 * ends - 1, legendre.legint(lagrange, lbnd=-1)).T / 2


def _inner_nodes(count: int, alpha: int, beta: int) -> np.ndarray:
    return (roots_jacobi(count, alpha, beta)[0] + 1) / 2 if count else np.zeros(0)


class RadauIIA(RungeKutta):
    """1 to 7 stages, of order `2 stages - 1`, stiffly accurate."""

    def __init__(self, stages: int) -> None:
        c = np.append(_inner_nodes(check.integer("stages", stages, 1, MAX_STAGES) - 1, 1, 0), 1.0)
        a = _integrals(c, c)
        super().__init__(a, a[-1], c, f"radau2a-{len(c)}")


class Gauss(RungeKutta):
    """1 to 7 stages, of order `2 stages`. It damps nothing, so high frequencies cost more to resolve."""

    def __init__(self, stages: int) -> None:
        c = _inner_nodes(check.integer("stages", stages, 1, MAX_STAGES), 0, 0)
        super().__init__(_integrals(c, c), _integrals(c, np.ones(1))[0], c, f"gauss-{len(c)}")


class LobattoIIIC(RungeKutta):
    """2 to 7 stages, of order `2 stages - 2`, stiffly accurate."""

    def __init__(self, stages: int) -> None:
        c = np.concatenate([[0.0], _inner_nodes(check.integer("stages", stages, 2, MAX_STAGES) - 2, 1, 1), [1.0]])
        b = _integrals(c, np.ones(1))[0]
        # The first column is b[0]; the rest makes each row exact for polynomials of degree stages - 2.
        at_zero = np.linalg.solve(legendre.legvander(2 * c[1:] - 1, len(c) - 2).T, (-1.0) ** np.arange(len(c) - 1))
        a = np.column_stack([np.full(len(c), b[0]), _integrals(c[1:], c) - b[0] * at_zero])
        super().__init__(a, b, c, f"lobatto3c-{len(c)}")
