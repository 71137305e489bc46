"""What the sources' signals ask of a plan: when they begin, and how strong they are at each frequency."""

import dataclasses
import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import erfc, erfcinv

from .._support import AccuracyWarning, CostWarning, PlanError, SceneError
from ..cq import Contour
from ..scene import Function, Samples, Signal
from ._request import Request
from ._roughness import Roughness

MOST_SAMPLES = 2**22
_BINS = 48
_WEAKEST = 1e-3  # a record that sees less of a signal than this is not planned relative to its own size
_PASSBAND_LEVEL = 0.05  # single frequencies meet the tolerance up to where the spectrum falls to this
ALIASING = 0.05  # share of the tolerance for what wraps around from later periods
_ROOM_BEFORE_ONSET = 0.1  # of the time from the onset to the end, when a long silence is skipped
_TAIL_SHARE = 0.03  # of the tolerance, for the frequencies that are left out


class SilentError(SceneError):
    """The record ends before a signal begins."""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Each signal is delayed by its `shift`, and measured against the `level` that reaches a receiver."""

    signals: list[Signal]
    shifts: np.ndarray
    levels: np.ndarray
    start: float
    end: float
    rate: float  # samples per unit time that resolve every signal
    frequencies: np.ndarray  # (bin,) angular; the last is the edge of the band
    weights: np.ndarray  # (bin,) the sum of the moduli of the Fourier coefficients in each bin
    passband: float  # the angular frequency up to which single frequencies must meet the tolerance
    heard: np.ndarray  # (source,) about when each signal is first heard at a receiver
    overshoot: float  # how much stronger than its level a signal may become after the record
    roughness: str  # names a signal that needs a far wider band than its pulse, and the remedy; or empty
    low_pass: Contour | None = None  # set if the plan is for any signal that passes this contour's filter

    def sample(self, contour: Contour) -> np.ndarray:
        return _sample(self.signals, self.shifts, contour) / self.levels[:, None]

    @property
    def typical(self) -> float:
        """The root mean square angular frequency."""
        return float(np.sqrt(self.weights @ self.frequencies**2 / self.weights.sum()))


def filter_edge(spare: float, tolerance: float) -> float:
    """The narrowest roll-off whose ringing dies out in the `spare` part of the period."""
    return float(2 * np.sqrt(-2 * np.log(ALIASING * tolerance)) / spare)


class _Resolved(NamedTuple):
    level: float
    rate: float
    sizes: np.ndarray  # of the Fourier coefficients, over the level
    heard: float
    overshoot: float
    roughness: Roughness | None


def taper_steepness(tolerance: float) -> float:
    return float(erfcinv(0.01 * tolerance))


def sample_count(duration: float, rate: float) -> int:
    return int(2 ** np.ceil(np.log2(max(duration * rate, 64))))


def _sample(signals: list[Signal], shifts: np.ndarray, contour: Contour) -> np.ndarray:
    return np.array([signal(contour.times - shift) for signal, shift in zip(signals, shifts, strict=True)])


def analyse(request: Request, shifts: np.ndarray, arrivals: np.ndarray) -> Spectrum:
    """`arrivals` (source,) is the time that each signal takes to reach its first receiver."""
    scene, end, tolerance = request.scene, request.end, request.tolerance
    signals = [source.signal for source in scene.sources]
    # With a filter any samples may be passed later, so the plan begins before the first of them.
    loudest = [g._full() if isinstance(g, Samples) and request.max_frequency else g for g in signals]
    onsets = [signal._onset(end - shift, end) + shift for signal, shift in zip(loudest, shifts, strict=True)]
    start = _start(min(onsets), shifts.min(), request.times)
    if request.max_frequency is not None:
        return _flat(signals, shifts, start, end, 2 * np.pi * request.max_frequency, tolerance)
    found = [
        _resolve(name, signal, shift, arrival - shift, start, end, tolerance)
        for name, signal, shift, arrival in zip(scene.source_names, signals, shifts, arrivals, strict=True)
    ]
    levels, rates, sizes, heard, overshoots, roughnesses = zip(*found, strict=True)
    widest, explanation = 0.0, ""
    for name, signal, roughness in zip(scene.source_names, signals, roughnesses, strict=True):
        if roughness is None or not (roughness.is_severe or isinstance(signal, Samples)):
            continue
        if isinstance(signal, Samples | Function):  # the manual states the cost of the others
            warnings.warn(roughness.explain(name, scene.dimension), CostWarning, stacklevel=4)
        if roughness.needed_band > widest:
            widest, explanation = roughness.needed_band, roughness.explain(name, scene.dimension)
    envelope = np.zeros(max(len(size) for size in sizes))
    for size in sizes:
        envelope[: len(size)] = np.maximum(envelope[: len(size)], size)
    count = max(2, int(np.sum(np.cumsum(envelope[::-1]) > _TAIL_SHARE * tolerance)))
    width = -(-count // _BINS)
    firsts = np.arange(0, count, width)
    frequencies = np.pi * np.maximum(firsts + width - 1, 0.5) / (end - start)
    weights = np.add.reduceat(envelope[:count], firsts)
    passband = float(frequencies[weights >= _PASSBAND_LEVEL * weights.max()].max())
    return Spectrum(
        signals,
        shifts,
        np.array(levels),
        start,
        end,
        max(rates),
        frequencies,
        weights,
        passband,
        np.array(heard),
        max(overshoots),
        explanation,
    )


def _start(onset: float, shift: float, times: np.ndarray) -> float:
    """When the solver starts, given the first onset and the least shift of any signal. Before it all is silent.

    That is at 0 on the signals' own clocks, which leaves room for other signals, unless most of the record is silent.
    """
    end, start = times[-1], min(0.0, times[0])
    if 0 < shift < end:
        start += shift
    if 0 < end - onset < onset - start:
        start = onset - _ROOM_BEFORE_ONSET * (end - onset)
    return float(min(start, onset))


def _flat(
    signals: list[Signal], shifts: np.ndarray, start: float, end: float, passband: float, tolerance: float
) -> Spectrum:
    """The spectrum of a low-pass filter that leaves everything below `passband` unchanged."""
    period = (end - start) * (2 if tolerance > 1e-7 else 3)
    roll_off = filter_edge(period - (end - start), tolerance)
    cutoff = passband + roll_off * erfcinv(_TAIL_SHARE * tolerance)
    rate = max(cutoff + 8 * roll_off, *(signal._rate() or 2**15 / period for signal in signals))
    if rate * period > MOST_SAMPLES:
        raise PlanError(
            f"The record needs {rate * period:.2g} samples. Check the units of 'max_frequency' and of the signals."
        )
    damping = -np.log(ALIASING * tolerance) / period
    contour = Contour(start, end, period, damping, sample_count(period, rate), cutoff=cutoff, roll_off=roll_off)
    frequencies = np.linspace(0, 2 * cutoff - passband, _BINS + 1)[1:]
    gains = erfc((frequencies - cutoff) / roll_off)
    levels = np.ones(len(signals))
    return Spectrum(
        signals,
        shifts,
        levels,
        start,
        end,
        rate,
        frequencies,
        gains / gains.sum(),
        passband,
        start * levels,
        1.0,
        "",
        contour,
    )


def _resolve(
    name: str, signal: Signal, shift: float, travel: float, start: float, end: float, tolerance: float
) -> _Resolved:
    """Sample ever faster until the spectrum is resolved."""
    period = 2 * (end - start)
    samples, roughness = sample_count(period, signal._rate() or 2**15 / period), None
    while samples <= MOST_SAMPLES:
        contour = Contour(start, end, period, 0.0, samples)
        values = _sample([signal], np.array([shift]), contour)
        if not np.all(np.isfinite(values)):
            raise SceneError(f"The signal of source '{name}' is not finite at all times. Mend its function.")
        peak = np.abs(values).max()
        # A signal starts where it is negligible, so one that hardly grows from there has not begun.
        if peak < 1e-200 or (signal._rate() and abs(values[0, 0]) > _TAIL_SHARE * tolerance * peak):
            raise SilentError(
                f"The signal of source '{name}' is zero, or has hardly begun, throughout the record. Check its "
                "'delay' and 'amplitude' against [time] 'end'."
            )
        seen = np.abs(values[0, contour.times <= end - travel]).max(initial=0)
        level = max(seen, _WEAKEST * peak)
        tapered = dataclasses.replace(contour, taper=taper_steepness(tolerance * level / peak))
        sizes = tapered.sizes(values / level)
        roughness = Roughness.find(values[0], sizes, tapered, shift, _TAIL_SHARE * tolerance)
        if sizes[samples // 4 :].sum() <= 0.3 * _TAIL_SHARE * tolerance:
            if seen < level:
                warnings.warn(
                    f"The record ends before the wave of source '{name}' reaches a receiver, so the error "
                    "is small beside the wave but not beside its traces. Raise [time] 'end'.",
                    AccuracyWarning,
                    stacklevel=2,
                )
            heard = contour.times[np.argmax(np.abs(values[0]) >= _WEAKEST * peak)] + travel
            return _Resolved(level, samples / period, sizes, heard, peak / level, roughness)
        if samples > 2**16 and sizes[samples // 4 :].sum() > 1e3 * tolerance:
            break
        samples *= 2
    if signal._rate() * period > MOST_SAMPLES / 2:
        raise PlanError(
            f"The signal of source '{name}' varies too fast for a record of length {end - start:.6g}: it needs "
            f"{signal._rate() * period:.2g} samples. Check the units of its frequency and delay, and of [time] 'end'."
        )
    fault = "has a jump or a kink" if roughness is None else roughness.fault
    remedy = "To filter it, set 'max_frequency' under [solver]." if roughness is None else roughness.remedy
    raise PlanError(
        f"The signal of source '{name}' {fault}, so its spectrum does not fall below the tolerance. Smooth it, or "
        f"loosen the tolerance. {remedy}"
    )
