"""Losses of one residual. Residuals are measured in units of the weighted data's root mean square."""

from dataclasses import dataclass

import numpy as np

from .._support import check


@dataclass(frozen=True)
class LeastSquares:
    """`r^2 / 2`."""

    def _evaluate(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The loss, its derivative over `r`, and its second derivative."""
        return r * r / 2, np.ones_like(r), np.ones_like(r)


@dataclass(frozen=True)
class _Robust:
    threshold: float = 0.1

    def __post_init__(self) -> None:
        check.store(self, threshold=check.positive("threshold", self.threshold))


@dataclass(frozen=True)
class Huber(_Robust):
    """Quadratic up to `threshold` and linear beyond it, which limits the pull of outliers."""

    def _evaluate(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        inner = np.minimum(np.abs(r), self.threshold)
        return (
            inner * (np.abs(r) - inner / 2),
            self.threshold / np.maximum(np.abs(r), self.threshold),
            1.0 * (inner < self.threshold),
        )


@dataclass(frozen=True)
class Cauchy(_Robust):
    """`threshold^2 log(1 + (r / threshold)^2) / 2`, which all but ignores gross outliers."""

    def _evaluate(self, r: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        square = (r / self.threshold) ** 2
        return self.threshold**2 * np.log1p(square) / 2, 1 / (1 + square), (1 - square) / (1 + square) ** 2


Misfit = LeastSquares | Huber | Cauchy
