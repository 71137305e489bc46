"""Sample one signal finely enough to know its spectrum."""

import dataclasses
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.special import erfcinv

from .._support import AccuracyWarning, PlanError, SceneError
from ..calibration import SHARES, SPECTRUM
from ..cq import Contour
from ..scene import Signal
from ._roughness import Roughness

MOST_SAMPLES = 2**22
_FEWEST_SAMPLES = 64
_FIRST_SAMPLES = 2**15  # of a signal that does not know its own rate
_SILENCE = 1e-200


class SilentError(SceneError):
    """The record ends before a signal begins."""


class Resolved(NamedTuple):
    level: float  # the signal's peak, as far as it reaches a receiver within the record
    rate: float  # samples per unit time
    sizes: Float[np.ndarray, " term"]  # of the Fourier coefficients, over the level
    heard: float  # about when it is first heard at a receiver
    overshoot: float  # its whole peak, over the level
    roughness: Roughness | None


def sample(
    signals: Sequence[Signal], shifts: Float[np.ndarray, " source"], contour: Contour
) -> Float[np.ndarray, "source sample"]:
    """Each signal, delayed by its shift, at the contour's times."""
    return np.array([signal(contour.times - shift) for signal, shift in zip(signals, shifts, strict=True)])


def first_rate(signal: Signal, period: float) -> float:
    return signal._rate() or _FIRST_SAMPLES / period


def sample_count(duration: float, rate: float) -> int:
    """The next power of two."""
    return int(2 ** np.ceil(np.log2(max(duration * rate, _FEWEST_SAMPLES))))


def taper_steepness(tolerance: float) -> float:
    """The `x` with `erfc(x) = share tolerance`, so that the taper changes the record by no more."""
    return float(erfcinv(SHARES.taper * tolerance))


def filter_edge(spare: float, tolerance: float) -> float:
    """`2 sqrt(-2 log(share tolerance)) / spare`: the narrowest roll-off whose ringing dies out in the `spare` part of
    the period."""
    return float(2 * np.sqrt(-2 * np.log(SHARES.aliasing * tolerance)) / spare)


def damping_for(period: float, tolerance: float, overshoot: float = 1.0) -> float:
    """The damping with `overshoot exp(-damping period) = share tolerance`: so much wraps around from later."""
    return -np.log(SHARES.aliasing * tolerance / overshoot) / period


def loudest_of_arrays(
    signals: Sequence[Signal],
    shifts: Float[np.ndarray, " channel"],
    owner: Int[np.ndarray, " channel"],
    start: float,
    end: float,
) -> Float[np.ndarray, " channel"]:
    """For each channel of a source that has several, about the largest value of any of them in the record; else 0."""
    peaks = np.zeros(owner.max() + 1)
    for k in np.flatnonzero(np.bincount(owner)[owner] > 1).tolist():
        count = min(MOST_SAMPLES, sample_count(end - start, first_rate(signals[k], end - start)))
        peaks[owner[k]] = np.fmax(peaks[owner[k]], np.abs(signals[k](np.linspace(start, end, count) - shifts[k])).max())
    return peaks[owner]


def resolve(
    name: str,
    signal: Signal,
    shift: float,
    travel: float,
    start: float,
    end: float,
    tolerance: float,
    least_level: float = 0.0,
) -> Resolved:
    """Sample ever faster until the upper half of the spectrum is negligible.

    The signal is delayed by `shift`, and then takes the time `travel` to its first receiver. One that is added to
    louder ones is measured against their `least_level`.
    """
    period = 2 * (end - start)
    samples = sample_count(period, first_rate(signal, period))
    roughness = None
    while samples <= MOST_SAMPLES:
        contour = Contour(start, end, period, damping=0.0, samples=samples)
        values = sample([signal], np.array([shift]), contour)
        magnitudes = np.abs(values[0])
        peak = magnitudes.max(initial=least_level)
        _require_audible(name, signal, magnitudes, peak, tolerance)
        seen = magnitudes[contour.times <= end - travel].max(initial=least_level)
        level = max(seen, SPECTRUM.weakest * peak)

        tapered = dataclasses.replace(contour, taper=taper_steepness(tolerance * level / peak))
        sizes = tapered.sizes(values / level)
        roughness = Roughness.find(values[0], sizes, tapered, shift, SHARES.tail * tolerance) if sizes.any() else None
        upper_half = sizes[samples // 4 :].sum()
        if upper_half <= SPECTRUM.resolved_tail * SHARES.tail * tolerance:
            if seen < level:
                warnings.warn(
                    f"The record ends before the wave of source '{name}' reaches a receiver, so the error "
                    "is small beside the wave but not beside its traces. Raise [time] 'end'.",
                    AccuracyWarning,
                    stacklevel=2,
                )
            first_audible = np.argmax(magnitudes >= SPECTRUM.weakest * peak)
            return Resolved(
                level=level,
                rate=samples / period,
                sizes=sizes,
                heard=contour.times[first_audible] + travel,
                overshoot=peak / level,
                roughness=roughness,
            )
        if samples > SPECTRUM.hopeless_samples and upper_half > SPECTRUM.hopeless_tail * tolerance:
            break
        samples *= 2
    raise PlanError(_why_unresolved(name, signal, period, roughness))


def _require_audible(
    name: str, signal: Signal, magnitudes: Float[np.ndarray, " sample"], peak: float, tolerance: float
) -> None:
    if not np.all(np.isfinite(magnitudes)):
        raise SceneError(f"The signal of source '{name}' is not finite at all times. Mend its function.")
    # A signal starts where it is negligible, so one that hardly grows from there has not begun.
    hardly_grows = signal._rate() and magnitudes[0] > SHARES.tail * tolerance * peak
    if peak < _SILENCE or hardly_grows:
        raise SilentError(
            f"The signal of source '{name}' is zero, or has hardly begun, throughout the record. Check its "
            "'delay' and 'amplitude' against [time] 'end'."
        )


def _why_unresolved(name: str, signal: Signal, period: float, roughness: Roughness | None) -> str:
    """`period` is twice the record."""
    samples = signal._rate() * period
    if samples > MOST_SAMPLES / 2:
        return (
            f"The signal of source '{name}' varies too fast for a record of length {period / 2:.6g}: it needs "
            f"{samples:.2g} samples. Check the units of its frequency and delay, and of [time] 'end'."
        )
    fault = "has a jump or a kink" if roughness is None else roughness.fault
    remedy = "To filter it, set 'max_frequency' under [solver]." if roughness is None else roughness.remedy
    return (
        f"The signal of source '{name}' {fault}, so its spectrum does not fall below the tolerance. Smooth it, or "
        f"loosen the tolerance. {remedy}"
    )
