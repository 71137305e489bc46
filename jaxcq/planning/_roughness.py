"""Signals whose kinks, jumps or noise need a far wider band than their pulse, and what to tell the user."""

from typing import NamedTuple

import numpy as np

from ..cq import Contour

# The band that the tolerance needs, over that of the pulse
_SMOOTH = 1.8  # for a typical smooth pulse
_ROUGH = 4.0  # above it, a recording is probably noisy or cut off
_SEVERE = 25.0  # no smooth signal needs as much
_WIDEST_PULSE = 4  # times the band that holds most of the energy; the tail of a jump reaches far beyond
_FILTER_MARGIN = 1.5  # the suggested filter's passband, over the band of the pulse
_LOCAL = 8.0  # the peak of the high frequencies over their root mean square, above which they have one place


class Roughness(NamedTuple):
    fault: str  # completes "The signal ..."
    pulse_band: float  # the frequency below which nearly all of the energy lies
    needed_band: float

    @classmethod
    def find(
        cls, values: np.ndarray, sizes: np.ndarray, contour: Contour, shift: float, negligible: float
    ) -> "Roughness | None":
        """From a signal's `values` on the contour, delayed by `shift`, and the `sizes` of their coefficients, of
        which a tail that sums to `negligible` may be left out. None for a smooth signal."""
        needed = max(1, int(np.sum(np.cumsum(sizes[::-1]) > negligible)))
        energy = np.maximum(sizes - 3 * np.median(sizes[:needed]), 0) ** 2  # above the noise
        most, nearly_all = np.searchsorted(np.cumsum(energy), np.array([0.9, 0.995]) * energy.sum()) + 2
        own = int(min(nearly_all, _WIDEST_PULSE * most))
        if not energy.any() or needed <= _ROUGH * own:
            return None
        time = _roughest_time(values, contour, np.sqrt(own * needed)) if needed > _SEVERE * own else None
        if time is None:
            return cls("is noisy or cut off abruptly", own / contour.period, needed / contour.period)
        # Nothing finer than the band resolves is meant.
        digits = int(np.floor(np.log10(np.sqrt(own * needed) / contour.period)))
        fault = f"is cut off abruptly, or has a jump or a kink, near t = {round(time - shift, digits) + 0:.10g}"
        return cls(fault, own / contour.period, needed / contour.period)

    @property
    def is_severe(self) -> bool:
        return self.needed_band > _SEVERE * self.pulse_band

    @property
    def remedy(self) -> str:
        return f"To filter it, set max_frequency = {_FILTER_MARGIN * self.pulse_band:.2g} under [solver]."

    def explain(self, source: str, dimension: int) -> str:
        ratio = self.needed_band / (_SMOOTH * self.pulse_band)
        return (
            f"The signal of source '{source}' {self.fault}. Its pulse lies below the frequency {self.pulse_band:.3g}, "
            f"but the tolerance needs all up to {self.needed_band:.3g}: about {ratio:.2g} times the solves, and up to "
            f"{ratio ** (dimension - 1):.2g} times the unknowns. {self.remedy}"
        )


def _roughest_time(values: np.ndarray, contour: Contour, first_term: float) -> float | None:
    """Where the part of the signal above the contour's `first_term` is largest, if it is not spread out."""
    coefficients = np.fft.rfft(values * contour.window())
    high_pass = -np.expm1(-((np.arange(len(coefficients)) / first_term) ** 8))
    fast = np.abs(np.fft.irfft(coefficients * high_pass))
    return float(contour.times[fast.argmax()]) if fast.max() > _LOCAL * np.sqrt(np.mean(fast**2)) else None
