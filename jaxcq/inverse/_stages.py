"""The stages of a fit: from low frequencies on a coarse model to all frequencies at the full tolerance."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .._support import AccuracyWarning, CostWarning, DataError, SceneError, check
from ..planning import Plan, SilentError, discretise, plan_of, summarise
from ..scene import layout_of, record_of
from ._predictor import Predictor, Stage

_COARSE_TOLERANCE = 1e-2
_CUTOFF_SHARES = 1 / 8, 1 / 4, 1 / 2, 1  # the default cutoffs in time, as shares of the signals' typical frequency
_LEAST_PASSED = 0.002  # each must pass this much of the signals
_MOST_CUTOFFS = 4  # by default, in frequency
_TOP_RATIO = 4  # there, each stays this many times below the highest frequency
_TOP_RATIO_FOR_SHAPES = 2  # an outline must follow the rising frequencies more closely

_DEAR_EFFORT = 40.0  # LU units, from which the early stages get models of their own band
_LEFT_OUT = 0.01  # of what passes a stage's filter, by such a model
_WORTH_A_BAND = 0.6  # the share of the whole band's work that it may take
_DETAIL = 1.3  # the frequency that sets the detail of free shapes, over the typical one that passes


class Survey(NamedTuple):
    """The plan of the last stage at the start, and the spectrum of the signals or of the data."""

    plan: Plan
    frequencies: Float[np.ndarray, " bin"]  # angular
    weights: Float[np.ndarray, " bin"]

    @classmethod
    def of(cls, predictor: Predictor, tolerance: float | None) -> "Survey":
        """That stage is planned to refuse a hopeless fit at once."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # the models themselves warn
            if predictor.observed.in_time:
                return cls._in_time(predictor, tolerance)
            frequencies = np.sort(np.abs(predictor.observed.axis))
            return cls(plan_of(predictor.request(predictor.scene, tolerance)), frequencies, np.ones(len(frequencies)))

    @classmethod
    def _in_time(cls, predictor: Predictor, tolerance: float | None) -> "Survey":
        observed = predictor.observed
        try:
            final = discretise(predictor.request(predictor.scene, tolerance))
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
        return cls(summarise(final), final.spectrum.frequencies, final.spectrum.weights)

    def passed(self, cutoff: float | None) -> Float[np.ndarray, " bin"]:
        """By a stage's filter."""
        return self.weights * np.exp(-0.5 * (self.frequencies / (2 * np.pi * (cutoff or np.inf))) ** 2) + 1e-300

    def typical(self, cutoff: float | None = None) -> float:
        """The root mean square angular frequency of what passes."""
        return float(np.sqrt(np.average(self.frequencies**2, weights=self.passed(cutoff))))


def choose_stages(predictor: Predictor, survey: Survey, cutoffs: Sequence[float] | None) -> list[Stage]:
    def stage(tolerance: float, cutoff: float | None, final: bool = False) -> Stage:
        detail = _DETAIL * survey.typical(cutoff) / (2 * np.pi)
        whole = Stage(tolerance, cutoff, final, detail, is_dear=predictor.is_large or survey.plan.effort > _DEAR_EFFORT)
        return _in_its_band(predictor, survey, whole) if whole.is_dear and cutoff else whole

    last = stage(survey.plan.tolerance, None, final=True)
    chosen = (
        usual_cutoffs(survey, predictor.observed.in_time, predictor.plans_each_shape)
        if cutoffs is None
        else _checked_cutoffs(cutoffs)
    )
    if cutoffs is not None and not chosen:
        return [last]
    coarse = max(_COARSE_TOLERANCE, last.tolerance)
    stages = [stage(coarse, cutoff) for cutoff in chosen]
    return [*stages, *[stage(coarse, None)] * (coarse > last.tolerance), last]


def _in_its_band(predictor: Predictor, survey: Survey, whole: Stage) -> Stage:
    """Unless that saves too little, since the stages of the whole band share their model."""
    below = np.cumsum(survey.passed(whole.cutoff))
    band = (1 + 1e-9) * survey.frequencies[np.searchsorted(below, (1 - _LEFT_OUT) * below[-1])] / (2 * np.pi)
    if predictor.scene.solver.max_frequency or layout_of(predictor.scene).emitter_blobs:
        return whole
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        warnings.simplefilter("ignore", CostWarning)
        plan = plan_of(predictor.request(predictor.scene, whole.tolerance, band))
    work, of_whole = (own.solves * own.unknowns**2 for own in (plan, survey.plan))
    return whole._replace(band=band) if work < _WORTH_A_BAND * of_whole or not predictor.observed.in_time else whole


def _checked_cutoffs(cutoffs: Sequence[float]) -> list[float]:
    checked = [check.positive("cutoffs", cutoff) for cutoff in check.sequence("cutoffs", cutoffs, "frequencies")]
    if checked != sorted(checked):
        raise SceneError(f"'cutoffs' is {checked}; give rising frequencies.")
    return checked


def usual_cutoffs(survey: Survey, in_time: bool, for_shapes: bool) -> list[float]:
    """In time, those octaves whose filter passes enough of the signals.

    In frequency, the last few of the octaves that rise from half the lowest measured frequency.
    """
    if in_time:
        candidates = survey.typical() * np.array(_CUTOFF_SHARES) / (2 * np.pi)
        return [own for own in candidates.tolist() if survey.passed(own).sum() >= _LEAST_PASSED * survey.weights.sum()]
    frequencies = survey.frequencies / (2 * np.pi)
    octaves = frequencies.min() * 2.0 ** np.arange(-1, 12)
    return octaves[(_TOP_RATIO_FOR_SHAPES if for_shapes else _TOP_RATIO) * octaves < frequencies.max()][
        -_MOST_CUTOFFS:
    ].tolist()
