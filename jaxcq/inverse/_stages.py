"""The stages of a fit: from low frequencies on a coarse model to all frequencies at the full tolerance."""

import warnings
from collections.abc import Sequence

import numpy as np

from .._support import AccuracyWarning, DataError, SceneError, check
from ..planning import Discretisation, Request, SilentError, discretise, plan
from ..scene import record_of
from ._data import Observed
from ._objective import Stage
from ._predictor import Predictor

_COARSE_TOLERANCE = 1e-2
_CUTOFF_SHARES = 1 / 8, 1 / 4, 1 / 2, 1  # the default cutoffs in time, as shares of the signals' typical frequency
_LEAST_PASSED = 0.002  # each must pass this much of the signals
_MOST_CUTOFFS = 4  # by default, in frequency
_TOP_RATIO = 4  # there, each stays this many times below the highest frequency


def choose_stages(predictor: Predictor, tolerance: float | None, cutoffs: Sequence[float] | None) -> list[Stage]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the models themselves warn
        final_tolerance, usual_cutoffs = (_in_time if predictor.observed.in_time else _steady)(predictor, tolerance)
    last = Stage(tolerance=final_tolerance, cutoff=None, final=True)
    chosen = usual_cutoffs if cutoffs is None else _checked_cutoffs(cutoffs)
    if cutoffs is not None and not chosen:
        return [last]
    coarse = max(_COARSE_TOLERANCE, last.tolerance)
    stages = [Stage(tolerance=coarse, cutoff=cutoff, final=False) for cutoff in chosen]
    if coarse > last.tolerance:
        stages.append(Stage(tolerance=coarse, cutoff=None, final=False))
    return [*stages, last]


def _steady(predictor: Predictor, tolerance: float | None) -> tuple[float, list[float]]:
    """As `_in_time`."""
    return plan(predictor.scene, tolerance, **predictor.options()).tolerance, _cutoffs_for_frequencies(
        predictor.observed
    )


def _in_time(predictor: Predictor, tolerance: float | None) -> tuple[float, list[float]]:
    """The last stage's tolerance, and the usual cutoffs. That stage is planned to refuse a hopeless fit at once."""
    observed = predictor.observed
    try:
        final = discretise(Request.of(predictor.scene, tolerance, **predictor.options()))
    except SilentError:
        if observed.axis[-1] >= record_of(predictor.scene).end:
            raise
        final = None
    is_measured = observed.weights.any(axis=2)
    last_times = np.where(is_measured, observed.axis.real, -np.inf).max(axis=1)  # of each source
    if final is None or np.all(last_times[final.layout.channel_owner] < final.spectrum.heard):
        raise DataError(
            f"The data have no usable samples: they end at t = {last_times.max():g}, before any wave reaches a "
            "receiver. Check the units of the times."
        )
    return final.request.tolerance, _cutoffs_for_signals(final)


def _checked_cutoffs(cutoffs: Sequence[float]) -> list[float]:
    checked = [check.positive("cutoffs", cutoff) for cutoff in check.sequence("cutoffs", cutoffs, "frequencies")]
    if checked != sorted(checked):
        raise SceneError(f"'cutoffs' is {checked}; give rising frequencies.")
    return checked


def _cutoffs_for_signals(final_plan: Discretisation) -> list[float]:
    """Those octaves whose Gaussian filter passes enough of the signals' spectrum, which is in angular frequency."""
    spectrum = final_plan.spectrum
    candidates = spectrum.typical * np.array(_CUTOFF_SHARES)
    filters = np.exp(-0.5 * (spectrum.frequencies / candidates[:, None]) ** 2)
    passes_enough = filters @ spectrum.weights >= _LEAST_PASSED * spectrum.weights.sum()
    return (candidates[passes_enough] / (2 * np.pi)).tolist()


def _cutoffs_for_frequencies(observed: Observed) -> list[float]:
    """The last few of the octaves that rise from half the lowest measured frequency."""
    frequencies = np.abs(observed.axis) / (2 * np.pi)
    octaves = frequencies.min() * 2.0 ** np.arange(-1, 12)
    low_enough = octaves[_TOP_RATIO * octaves < frequencies.max()]
    return low_enough[-_MOST_CUTOFFS:].tolist()
