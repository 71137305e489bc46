"""What the sources' signals ask of a plan: when they begin, and how strong they are at each frequency."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float
from scipy.special import erfc, erfcinv

from .._support import CostWarning, PlanError
from ..calibration import ROOM, SHARES, SPECTRUM
from ..cq import Contour
from ..scene import Function, Samples, Scene, Signal
from ._request import Request
from ._roughness import terms_needed
from ._sampling import (
    MOST_SAMPLES,
    Resolved,
    damping_for,
    filter_edge,
    first_rate,
    loudest_of_arrays,
    resolve,
    sample,
    sample_count,
)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Each signal is delayed by its `shift`, and measured against the `level` that reaches a receiver."""

    signals: list[Signal]
    shifts: Float[np.ndarray, " channel"]
    levels: Float[np.ndarray, " channel"]
    start: float
    end: float
    rate: float  # samples per unit time that resolve every signal
    frequencies: Float[np.ndarray, " bin"]  # angular; the last is the edge of the band
    weights: Float[np.ndarray, " bin"]  # the sum of the moduli of the Fourier coefficients in each bin
    passband: float  # the angular frequency up to which single frequencies must meet the tolerance
    heard: Float[np.ndarray, " channel"]  # about when each signal is first heard at a receiver
    overshoot: float  # how much stronger than its level a signal may become after the record
    roughness: str  # names a signal that needs a far wider band than its pulse, and the remedy; or empty
    low_pass: Contour | None = None  # set if the plan is for any signal that passes this contour's filter

    def sample(self, contour: Contour) -> Float[np.ndarray, "channel sample"]:
        return sample(self.signals, self.shifts, contour) / self.levels[:, None]

    @property
    def typical(self) -> float:
        """The root mean square angular frequency."""
        return float(np.sqrt(self.weights @ self.frequencies**2 / self.weights.sum()))

    @property
    def tail(self) -> float:
        """The angular frequency of the bin with which the spectrum's weak top begins."""
        below = np.cumsum(self.weights)
        return float(self.frequencies[np.searchsorted(below, (1 - ROOM.tail_share) * below[-1])])

    def between(self, low: float, high: float) -> tuple[Float[np.ndarray, " bin"], Float[np.ndarray, " bin"]]:
        """The frequencies and the weights of the bins that reach into this range, or else of the last bin."""
        first, last = np.minimum(np.searchsorted(self.frequencies, [low, high]), len(self.frequencies) - 1)
        return np.minimum(self.frequencies[first : last + 1], high), self.weights[first : last + 1]


def analyse(
    request: Request, shifts: Float[np.ndarray, " channel"], arrivals: Float[np.ndarray, " channel"]
) -> Spectrum:
    """`arrivals` is the time that each signal takes to reach its first receiver."""
    scene = request.scene
    signals = list(scene.signals)
    start = _start(_first_onset(request, signals, shifts), shifts.min(), request.times)
    if request.max_frequency is not None:
        return _flat(signals, shifts, start, request.end, 2 * np.pi * request.max_frequency, request.tolerance)

    names = [scene.source_names[k] for k in request.layout.channel_owner]
    loudest = loudest_of_arrays(signals, shifts, request.layout.channel_owner, start, request.end)
    resolved = [
        resolve(name, signal, shift, arrival - shift, start, request.end, request.tolerance, least_level)
        for name, signal, shift, arrival, least_level in zip(names, signals, shifts, arrivals, loudest, strict=True)
    ]
    frequencies, weights = _binned(resolved, request.end - start, request.tolerance)
    return Spectrum(
        signals=signals,
        shifts=shifts,
        levels=np.array([one.level for one in resolved]),
        start=start,
        end=request.end,
        rate=max(one.rate for one in resolved),
        frequencies=frequencies,
        weights=weights,
        passband=float(frequencies[weights >= SPECTRUM.passband_level * weights.max()].max()),
        heard=np.array([one.heard for one in resolved]),
        overshoot=max(one.overshoot for one in resolved),
        roughness=_warn_of_roughness(scene, names, resolved),
    )


def _first_onset(request: Request, signals: list[Signal], shifts: Float[np.ndarray, " channel"]) -> float:
    onsets = []
    for signal, shift in zip(signals, shifts, strict=True):
        if isinstance(signal, Samples) and request.max_frequency:
            signal = signal._full()  # with a filter any samples may be passed later, even in place of silent ones
        onsets.append(signal._onset(request.end - shift, request.end) + shift)
    return min(onsets)


def _start(onset: float, shift: float, times: Float[np.ndarray, " time"]) -> float:
    """When the solver starts, given the first onset and the least shift of any signal. Before it all is silent.

    That is at 0 on the signals' own clocks, which leaves room for other signals, unless most of the record is silent.
    """
    end = times[-1]
    start = min(0.0, times[0])
    if 0 < shift < end:
        start += shift
    if 0 < end - onset < onset - start:
        start = onset - SPECTRUM.room_before_onset * (end - onset)
    return float(min(start, onset))


def _binned(
    resolved: list[Resolved], duration: float, tolerance: float
) -> tuple[Float[np.ndarray, " bin"], Float[np.ndarray, " bin"]]:
    """The top frequency and the weight of each bin of the envelope of all spectra, without its negligible tail.

    The signals were sampled over twice the record's `duration`, so term `n` has the frequency `pi n / duration`.
    """
    envelope = np.zeros(max(len(one.sizes) for one in resolved))
    for one in resolved:
        own_terms = slice(len(one.sizes))
        envelope[own_terms] = np.maximum(envelope[own_terms], one.sizes)
    count = max(2, terms_needed(envelope, SHARES.tail * tolerance))
    width = math.ceil(count / SPECTRUM.bins)
    firsts = np.arange(0, count, width)
    tops = np.maximum(firsts + width - 1, 0.5)  # no bin has the frequency zero
    return np.pi * tops / duration, np.add.reduceat(envelope[:count], firsts)


def _warn_of_roughness(scene: Scene, names: list[str], resolved: list[Resolved]) -> str:
    """Warn of each rough signal that the user supplied, and return the explanation of the one with the widest band."""
    widest_band = 0.0
    of_widest = ""
    warned: set[str] = set()
    for name, signal, one in zip(names, scene.signals, resolved, strict=True):
        roughness = one.roughness
        if roughness is None or not (roughness.is_severe or isinstance(signal, Samples)):
            continue
        explanation = roughness.explain(name, scene.dimension)
        if isinstance(signal, Samples | Function) and name not in warned:  # the manual states the cost of the others
            warned.add(name)
            warnings.warn(explanation, CostWarning, stacklevel=5)
        if roughness.needed_band > widest_band:
            widest_band = roughness.needed_band
            of_widest = explanation
    return of_widest


def _flat(
    signals: list[Signal],
    shifts: Float[np.ndarray, " channel"],
    start: float,
    end: float,
    passband: float,
    tolerance: float,
) -> Spectrum:
    """The spectrum `erfc((frequency - cutoff) / roll_off)` of a filter that leaves all below `passband` unchanged."""
    duration = end - start
    is_tight = tolerance <= SPECTRUM.tight_tolerance
    period = duration * (SPECTRUM.tight_filter_periods if is_tight else SPECTRUM.filter_periods)
    roll_off = filter_edge(period - duration, tolerance)
    cutoff = passband + roll_off * erfcinv(SHARES.tail * tolerance)
    rate = max(cutoff + SPECTRUM.filter_reach * roll_off, *(first_rate(signal, period) for signal in signals))
    if rate * period > MOST_SAMPLES:
        raise PlanError(
            f"The record needs {rate * period:.2g} samples. Check the units of 'max_frequency' and of the signals."
        )
    damping = damping_for(period, tolerance)
    contour = Contour(start, end, period, damping, sample_count(period, rate), cutoff=cutoff, roll_off=roll_off)

    stopband = 2 * cutoff - passband
    frequencies = np.linspace(0, stopband, SPECTRUM.bins + 1)[1:]
    gains = erfc((frequencies - cutoff) / roll_off)
    return Spectrum(
        signals=signals,
        shifts=shifts,
        levels=np.ones(len(signals)),
        start=start,
        end=end,
        rate=rate,
        frequencies=frequencies,
        weights=gains / gains.sum(),
        passband=passband,
        heard=np.full(len(signals), start),
        overshoot=1.0,
        roughness="",
        low_pass=contour,
    )
