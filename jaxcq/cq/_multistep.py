"""The A-stable linear multistep schemes. Each has one "stage", at the end of the step.

They take the data to vanish at t = 0.
"""

import numpy as np

from .._support import check
from ._scheme import Scheme


class _Multistep(Scheme):
    c, _readout, _memory = np.ones(1), np.ones(1), 0.0


class BDF(_Multistep):
    """The backward difference formula of order 1 or 2: `delta(z) = sum_j (1 - z)^j / j`."""

    def __init__(self, order: int) -> None:
        self.order = check.integer("order", order, 1, 2)
        self.name = f"bdf{self.order}"

    def _inverse_symbol(self, x: np.ndarray) -> np.ndarray:
        return 1 / sum((-np.expm1(-x[:, None, None])) ** j / j for j in range(1, self.order + 1))  # type: ignore[return-value]


class Trapezoidal(_Multistep):
    """The trapezoidal rule: `delta(z) = 2 (1 - z) / (1 + z)`."""

    name, order = "trapezoidal", 2

    def _inverse_symbol(self, x: np.ndarray) -> np.ndarray:
        return 0.5 / np.tanh(x[:, None, None] / 2)
