"""Panels: the intervals of distance on which the kernel is replaced by a short expansion.

A regular panel `[lower, upper]` carries the Chebyshev polynomials `T_k`. The origin panel `[0, upper]`
carries `T_k(2 x^2 - 1)` and `T_k(2 x^2 - 1) log x`, with `x = r / upper`, half of the terms each.
Panels overlap, so that most pairs of elements fit in one.
"""

import numpy as np
from jaxtyping import Complex, Float
from scipy.special import gammaln

from ..._support import Values, namespace
from ..common import exactness
from ._polynomials import chebyshev

_LARGEST_ORIGIN_PHASE = 8.0  # beyond it the two halves of the origin panel cancel and lose digits
_DECAY_MARGIN = 2  # in e-folds, like the digits
_ORIGIN_MARGIN = 2.5
_LEAST_DISTANCE = 1e-6  # of the origin panel, for the lower end of a regular one


class Resolution:
    """What it takes to resolve the kernels of some wavenumbers, and of any smaller ones, to `accuracy`.

    `strain` is the fraction by which distances may change after the cells are chosen. A panel's clearance is its lower
    end over its half-width.
    """

    def __init__(
        self, wavenumbers: Complex[np.ndarray, " frequency"], accuracy: float, terms: int, strain: float = 0.0
    ) -> None:
        self.terms = terms
        self._strain = strain
        self._digits = digits = -np.log(accuracy)
        moduli = np.abs(wavenumbers)
        self.largest = float(moduli.max())

        # A kernel matters out to the distance at which it has decayed below the accuracy.
        reach = (digits + _DECAY_MARGIN) / np.maximum(wavenumbers.real, 1e-12 * moduli)
        self._radii = np.geomspace(1, 1e12, 200) / self.largest
        self._envelope = np.max(moduli * np.minimum(1, reach / self._radii[:, None]), axis=1)

        self._clearance, half_phase = _regular_panels(terms, digits)
        self._lower_phase = half_phase * self._clearance  # the wavenumber times the lower end
        self._most_leeway = 0.4 * half_phase[-1] / self.largest  # a fifth of a distant panel

        # The origin panel ends where the first term that it lacks, about (phase / 2)^terms / terms!, is small enough.
        origin_phase = 2 * np.exp((gammaln(terms + 1) - digits - _ORIGIN_MARGIN) / terms)
        self.origin = min(origin_phase, _LARGEST_ORIGIN_PHASE) / self.largest

    def wavenumber(self, r: Float[np.ndarray, "*n"]) -> Float[np.ndarray, "*n"]:
        """The largest modulus that still matters at distance `r`."""
        return np.interp(r, self._radii, self._envelope)

    def leeway(self, r: Float[np.ndarray, "*n"]) -> Float[np.ndarray, "*n"]:
        """By how much the distance `r` may change and stay in its cell's panel."""
        return np.minimum(self._strain * r, self._most_leeway)

    def upper(self, lower: Float[np.ndarray, "*n"]) -> Float[np.ndarray, "*n"]:
        """The upper end of the widest accurate panel that starts at `lower`."""
        clearance = np.interp(self.wavenumber(lower) * lower, self._lower_phase, self._clearance)
        return np.where(lower == 0, self.origin, lower * (1 + 2 / clearance))

    def panel(self, nearest: Float[np.ndarray, " n"], farthest: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
        """The lower end of a panel that holds each range of distances, or NaN if none does."""
        nearest = np.maximum(nearest - self.leeway(nearest), _LEAST_DISTANCE * self.origin)
        farthest = farthest + self.leeway(farthest)
        # Lower ends lie on a binary grid, at most a third of a panel apart, so that many ranges share each panel.
        longest_step = np.minimum(nearest, (self.upper(nearest) - nearest) / 3)
        step = self.origin * 2 ** np.floor(np.log2(longest_step / self.origin))
        lower = np.floor(nearest / step) * step
        regular = np.where(farthest <= self.upper(lower), lower, np.nan)
        return np.where(farthest <= self.origin, 0.0, regular)

    def exactness(self, ellipse: Float[np.ndarray, " n"], phase: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
        return exactness(ellipse, phase, self._digits)


def _regular_panels(terms: int, digits: float) -> tuple[Float[np.ndarray, " n"], Float[np.ndarray, " n"]]:
    """A table of rising clearances, and of the phase that half of a panel may span at each.

    Interpolation errs by `exp(phase (rho - 1 / rho) / 2) / rho^terms`, for any Bernstein ellipse `rho` that avoids the
    singularity at `r = 0`.
    """
    clearance = np.geomspace(1e-3, 1e12, 1000)
    rho = 1 + clearance + np.sqrt(clearance * (2 + clearance))
    phase_on_ellipse = 2 * (terms * np.log(rho) - digits) / (rho - 1 / rho)
    phase = np.maximum.accumulate(phase_on_ellipse)  # a smaller ellipse may be the better one
    return clearance[phase > 0], phase[phase > 0]


def panel_basis(
    r: Float[Values, "*n"],
    lower: Float[Values, "*#n"],
    upper: Float[Values, "*#n"],
    log_shift: Float[Values, "*#n"] | float,
    terms: int,
) -> Float[Values, " term *n"]:
    """The functions of each distance's panel. `log_shift` is added to the logarithm.

    NumPy arrays must hold either origin panels or regular ones; traced arrays may hold both.
    """
    xp = namespace(r)
    half = terms // 2
    at_origin = lower == 0
    x = r / upper
    along = (2 * r - (lower + upper)) / (upper - lower)
    if xp is np and not np.any(at_origin):
        return chebyshev(along, terms)
    plain = chebyshev(xp.where(at_origin, 2 * x * x - 1, along), half if xp is np else terms)
    second_half = plain[:half] * (xp.log(x) + log_shift)
    if xp is not np:
        second_half = xp.where(at_origin, second_half, plain[half:])
    return xp.concatenate([plain[:half], second_half])
