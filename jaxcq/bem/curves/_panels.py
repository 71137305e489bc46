"""Panels: the intervals of distance on which the kernel is replaced by a short expansion.

A regular panel `[lower, upper]` carries the Chebyshev polynomials `T_k`. The origin panel `[0, upper]`
carries `T_k(2 x^2 - 1)` and `T_k(2 x^2 - 1) log x`, with `x = r / upper`, half of the terms each.
Panels overlap, so that most pairs of elements fit in one.
"""

from typing import Any

import numpy as np
from scipy.special import gammaln

from ..._support import namespace
from ..common import exactness
from ._polynomials import chebyshev

_LARGEST_ORIGIN_PHASE = 8.0  # beyond it the two halves of the origin panel cancel and lose digits


class Resolution:
    """What it takes to resolve the kernels of some wavenumbers, and of any smaller ones, to `accuracy`."""

    def __init__(self, wavenumbers: np.ndarray, accuracy: float, terms: int, strain: float = 0.0) -> None:
        """`strain` is the fraction by which distances may change after the cells are chosen."""
        self.terms, self._strain = terms, strain
        self._digits = digits = -np.log(accuracy)
        moduli = np.abs(wavenumbers)
        self.largest = float(moduli.max())
        # A kernel matters out to the distance at which it has decayed below the accuracy.
        reach = (digits + 2) / np.maximum(wavenumbers.real, 1e-12 * moduli)
        self._radii = np.geomspace(1, 1e12, 200) / self.largest
        self._envelope = np.max(moduli * np.minimum(1, reach / self._radii[:, None]), axis=1)

        # Interpolation errs by exp(phase (rho - 1/rho) / 2) / rho^terms on any ellipse that avoids r = 0.
        self._clearance = np.geomspace(1e-3, 1e12, 1000)  # lower / half-width
        rho = 1 + self._clearance + np.sqrt(self._clearance * (2 + self._clearance))
        phase = np.maximum.accumulate(2 * (terms * np.log(rho) - digits) / (rho - 1 / rho))
        self._clearance, self._lower_phase = self._clearance[phase > 0], (phase * self._clearance)[phase > 0]

        self._most_leeway = 0.4 * phase[-1] / self.largest  # a fifth of a distant panel

        origin_phase = 2 * np.exp((gammaln(terms + 1) - digits - 2.5) / terms)
        self.origin = min(origin_phase, _LARGEST_ORIGIN_PHASE) / self.largest

    def wavenumber(self, r: np.ndarray) -> np.ndarray:
        """The largest modulus that still matters at distance `r`."""
        return np.interp(r, self._radii, self._envelope)

    def leeway(self, r: np.ndarray) -> np.ndarray:
        """By how much the distance `r` may change and stay in its cell's panel."""
        return np.minimum(self._strain * r, self._most_leeway)

    def upper(self, lower: np.ndarray) -> np.ndarray:
        clearance = np.interp(self.wavenumber(lower) * lower, self._lower_phase, self._clearance)
        return np.where(lower == 0, self.origin, lower * (1 + 2 / clearance))

    def panel(self, nearest: np.ndarray, farthest: np.ndarray) -> np.ndarray:
        """The lower end of a panel that holds each range of distances, or NaN if none does."""
        nearest = np.maximum(nearest - self.leeway(nearest), 1e-6 * self.origin)
        farthest = farthest + self.leeway(farthest)
        step = self.origin * 2 ** np.floor(
            np.log2(np.minimum(nearest, (self.upper(nearest) - nearest) / 3) / self.origin)
        )
        lower = np.floor(nearest / step) * step
        return np.where(farthest <= self.origin, 0.0, np.where(farthest <= self.upper(lower), lower, np.nan))

    def exactness(self, ellipse: np.ndarray, phase: np.ndarray) -> np.ndarray:
        return exactness(ellipse, phase, self._digits)


def panel_basis(r: Any, lower: Any, upper: Any, log_shift: Any, terms: int) -> Any:
    """The functions of each distance's panel, on a new first axis. `log_shift` is added to the logarithm.

    NumPy arrays must hold one kind of panel; traced ones may hold both.
    """
    xp, origin, x = namespace(r), lower == 0, r / upper
    along = (2 * r - (lower + upper)) / (upper - lower)
    if xp is np and not np.any(origin):
        return chebyshev(along, terms)
    plain = chebyshev(xp.where(origin, 2 * x * x - 1, along), terms // 2 if xp is np else terms)
    logged = plain[: terms // 2] * (xp.log(x) + log_shift)
    return xp.concatenate([plain[: terms // 2], logged if xp is np else xp.where(origin, logged, plain[terms // 2 :])])
