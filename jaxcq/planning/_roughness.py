"""Signals whose kinks, jumps or noise need a far wider band than their pulse, and what to tell the user."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..calibration import ROUGHNESS
from ..cq import Contour

_HIGH_PASS_ORDER = 8  # of the filter that isolates a kink


class Roughness(NamedTuple):
    fault: str  # completes "The signal ..."
    pulse_band: float  # the frequency below which nearly all of the energy lies
    needed_band: float

    @classmethod
    def find(
        cls,
        values: Float[np.ndarray, " sample"],
        sizes: Float[np.ndarray, " term"],
        contour: Contour,
        shift: float,
        negligible: float,
    ) -> "Roughness | None":
        """From a signal's `values` on the contour, delayed by `shift`, and the `sizes` of their coefficients, of
        which a tail that sums to `negligible` may be left out. None for a smooth signal."""
        needed = max(1, terms_needed(sizes, negligible))
        own = _terms_of_pulse(sizes, needed)
        if own is None or needed <= ROUGHNESS.rough * own:
            return None
        fault = "is noisy or cut off abruptly"
        if needed > ROUGHNESS.severe * own:
            between = np.sqrt(own * needed)
            time = _roughest_time(values, contour, between)
            if time is not None:
                digits = int(np.floor(np.log10(between / contour.period)))  # as fine as that band resolves
                rounded = round(time - shift, digits) + 0  # the sum turns -0 into 0
                fault = f"is cut off abruptly, or has a jump or a kink, near t = {rounded:.10g}"
        return cls(fault, pulse_band=own / contour.period, needed_band=needed / contour.period)

    @property
    def is_severe(self) -> bool:
        return self.needed_band > ROUGHNESS.severe * self.pulse_band

    @property
    def remedy(self) -> str:
        return f"To filter it, set max_frequency = {ROUGHNESS.filter_margin * self.pulse_band:.2g} under [solver]."

    def explain(self, source: str, dimension: int) -> str:
        ratio = self.needed_band / (ROUGHNESS.smooth * self.pulse_band)
        return (
            f"The signal of source '{source}' {self.fault}. Its pulse lies below the frequency {self.pulse_band:.3g}, "
            f"but the tolerance needs all up to {self.needed_band:.3g}: about {ratio:.2g} times the solves, and up to "
            f"{ratio ** (dimension - 1):.2g} times the unknowns. {self.remedy}"
        )


def terms_needed(sizes: Float[np.ndarray, " term"], negligible: float) -> int:
    """How many of the first terms leave a tail that sums to no more than `negligible`."""
    tails = np.cumsum(sizes[::-1])
    return int(np.count_nonzero(tails > negligible))


def _terms_of_pulse(sizes: Float[np.ndarray, " term"], needed: int) -> int | None:
    """How many of the first terms hold nearly all of the energy above the noise. None if all is noise."""
    noise = ROUGHNESS.noise_floor * np.median(sizes[:needed])
    energy = np.maximum(sizes - noise, 0) ** 2
    if not energy.any():
        return None
    shares = np.array([ROUGHNESS.most_energy, ROUGHNESS.nearly_all_energy])
    most, nearly_all = np.searchsorted(np.cumsum(energy), shares * energy.sum()) + 2  # a count, with one to spare
    return int(min(nearly_all, ROUGHNESS.widest_pulse * most))


def _roughest_time(values: Float[np.ndarray, " sample"], contour: Contour, first_term: float) -> float | None:
    """Where the part of the signal above the contour's `first_term` is largest, if it is not spread out."""
    coefficients = np.fft.rfft(values * contour.window())
    high_pass = -np.expm1(-((np.arange(len(coefficients)) / first_term) ** _HIGH_PASS_ORDER))
    fast = np.abs(np.fft.irfft(coefficients * high_pass))
    is_local = fast.max() > ROUGHNESS.local_peak * np.sqrt(np.mean(fast**2))
    return float(contour.times[fast.argmax()]) if is_local else None
