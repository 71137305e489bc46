"""Losses of one residual. Residuals are measured in units of the weighted data's root mean square."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .._support import check


class Loss(NamedTuple):
    """A loss `rho` at each residual `r`."""

    value: Float[np.ndarray, " sample"]
    weight: Float[np.ndarray, " sample"]  # rho'(r) / r, as in iteratively reweighted least squares
    curvature: Float[np.ndarray, " sample"]  # rho''(r)


@dataclass(frozen=True)
class LeastSquares:
    """The loss `r^2 / 2` of each residual `r`. It is the best choice for Gaussian noise."""

    def _evaluate(self, r: Float[np.ndarray, " sample"]) -> Loss:
        return Loss(value=r * r / 2, weight=np.ones_like(r), curvature=np.ones_like(r))


@dataclass(frozen=True)
class _Robust:
    threshold: float = 0.1

    def __post_init__(self) -> None:
        check.store(self, threshold=check.positive("threshold", self.threshold))


@dataclass(frozen=True)
class Huber(_Robust):
    """A loss that limits the pull of outliers.

    For a residual `r` it is `r^2 / 2` up to the threshold, and `threshold (|r| - threshold / 2)` beyond it.

    Attributes:
        threshold: Where the loss turns linear, as a share of the root mean square of the weighted data.
    """

    def _evaluate(self, r: Float[np.ndarray, " sample"]) -> Loss:
        size = np.abs(r)
        clipped = np.minimum(size, self.threshold)
        return Loss(
            value=clipped * (size - clipped / 2),
            weight=self.threshold / np.maximum(size, self.threshold),
            curvature=np.where(size < self.threshold, 1.0, 0.0),
        )


@dataclass(frozen=True)
class Cauchy(_Robust):
    """A loss that all but ignores gross outliers: `threshold^2 log(1 + (r / threshold)^2) / 2` for a residual `r`.

    Attributes:
        threshold: The residual that pulls hardest, as a share of the root mean square of the weighted data.
    """

    def _evaluate(self, r: Float[np.ndarray, " sample"]) -> Loss:
        square = (r / self.threshold) ** 2
        return Loss(
            value=self.threshold**2 * np.log1p(square) / 2,
            weight=1 / (1 + square),
            curvature=(1 - square) / (1 + square) ** 2,
        )


Misfit = LeastSquares | Huber | Cauchy
