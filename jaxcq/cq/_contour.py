"""The contour of the all-at-once transform, and the signals' coefficients on it.

A signal is damped by `exp(-damping t)` and expanded over one period, so that

    g(t) = Re sum_l coefficients[l] exp(s_l (t - start)),    s_l = damping + 2 pi i l / period.

In the usual notation the period is `L k` and `exp(-damping k)` is the radius `rho`. The stage samples
of each term are known exactly, so the work does not depend on the number of steps.
"""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Complex, Float, Inexact
from scipy.special import erf, erfc

_NOISE = 2e-14  # of a sampled signal, relative to its values


@dataclass(frozen=True)
class Contour:
    start: float
    end: float  # of the record; the period reaches beyond it
    period: float
    damping: float
    samples: int
    taper: float = 0.0  # steepness of the window that ends the signal after the record; 0 for none
    cutoff: float = np.inf  # angular frequency of a low-pass filter
    roll_off: float = 1.0  # width of the filter's edge

    @property
    def times(self) -> Float[np.ndarray, " sample"]:
        return self.start + self.period * np.arange(self.samples) / self.samples

    @property
    def s(self) -> Complex[np.ndarray, " point"]:
        """The points `s_l` with `Im s >= 0`. The others are their conjugates."""
        return self.damping + 2j * np.pi * np.arange(self.samples // 2) / self.period

    @property
    def amplification(self) -> float:
        """`rho^-N`: the growth, by the end of the record, of an error that is not analytic in `s`."""
        return float(np.exp(self.damping * (self.end - self.start)))

    def window(self) -> Float[np.ndarray, " sample"]:
        """The damping times the taper, `exp(-damping (t - start)) erfc(taper (2 x - 1)) / 2`.

        Here `x` runs from 0 at the end of the record to 1 at the end of the period. By causality the taper leaves the
        record unchanged.
        """
        window = np.exp(-self.damping * (self.times - self.start))
        if self.taper:
            beyond = (self.times - self.end) / (self.start + self.period - self.end)
            window *= erfc(self.taper * (2 * beyond - 1)) / 2
        return window

    def gain(self) -> Inexact[np.ndarray, " point"]:
        """The low-pass filter `(erf((cutoff - omega) / roll_off) + erf((cutoff + omega) / roll_off)) / 2`.

        It is taken at `omega = -i s`. It is analytic, so its error is not amplified.
        """
        if np.isinf(self.cutoff):
            return np.ones(self.samples // 2)
        omega = -1j * self.s
        return (erf((self.cutoff - omega) / self.roll_off) + erf((self.cutoff + omega) / self.roll_off)) / 2

    def scale(self) -> Inexact[np.ndarray, " point"]:
        """What turns the discrete Fourier transform of the windowed samples into coefficients."""
        multiplicity = np.where(np.arange(self.samples // 2) == 0, 1, 2)  # a point stands for its conjugate too
        return multiplicity * self.gain() / self.samples

    def coefficients(self, values: Float[np.ndarray, "*signal sample"]) -> Complex[np.ndarray, "*signal point"]:
        """`scale[l] sum_n window[n] values[n] exp(-2 pi i l n / samples)`, for values at `times`."""
        spectrum = np.fft.rfft(values * self.window())
        return spectrum[..., : self.samples // 2] * self.scale()

    def sizes(self, values: Float[np.ndarray, "signal sample"]) -> Float[np.ndarray, " point"]:
        """At each point, the largest modulus of any signal's coefficient, rounding noise left out."""
        noise = _NOISE * np.linalg.norm(values * self.window(), axis=-1, keepdims=True) / self.samples
        sizes = np.abs(self.coefficients(values))
        return np.where(sizes > noise, sizes, 0).max(axis=0)


def keep_largest(sizes: Float[np.ndarray, "*term"], budget: float) -> Bool[np.ndarray, "*term"]:
    """Mark what is left when the smallest sizes, summing to at most `budget`, are skipped."""
    smallest_first = np.argsort(sizes, axis=None)
    kept = np.zeros(sizes.size, bool)
    kept[smallest_first] = np.cumsum(sizes.ravel()[smallest_first]) > budget
    return kept.reshape(sizes.shape)
