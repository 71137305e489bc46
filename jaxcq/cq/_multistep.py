"""The A-stable linear multistep schemes. Each has one "stage", at the end of the step.

They take the data to vanish at t = 0.
"""

import numpy as np
from jaxtyping import Complex

from .._support import check
from ._scheme import Scheme


class _Multistep(Scheme):
    c = np.ones(1)
    _readout = np.ones(1)
    _memory = 0.0


class BDF(_Multistep):
    """The backward difference formula, whose symbol is `delta(z) = sum_j (1 - z)^j / j` for `j` from 1 to the order.

    Args:
        order: 1 or 2. The formulas of higher order are not A-stable.
    """

    def __init__(self, order: int) -> None:
        self.order = check.integer("order", order, 1, 2)
        self.name = f"bdf{self.order}"

    def _inverse_symbol(self, x: Complex[np.ndarray, " point"]) -> Complex[np.ndarray, "point 1 1"]:
        difference = -np.expm1(-x[:, None, None])  # 1 - z
        terms = [difference**j / j for j in range(1, self.order + 1)]
        return 1 / np.sum(terms, axis=0)


class Trapezoidal(_Multistep):
    """The trapezoidal rule, of order 2, whose symbol is `delta(z) = 2 (1 - z) / (1 + z)`."""

    name = "trapezoidal"
    order = 2

    def _inverse_symbol(self, x: Complex[np.ndarray, " point"]) -> Complex[np.ndarray, "point 1 1"]:
        return 0.5 / np.tanh(x[:, None, None] / 2)
