"""The residual of a scene's prediction, as the waves that its receivers send back. Data in time become spectra."""

import dataclasses
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Complex, Float

from .._support import DataError, PlanError
from ..cq import Synthesis
from ..model import RoundTrip, for_a_round_trip, synthesis_of
from ..planning import BandPlan, Discretisation, Request, discretise, plan_steady_model
from ..scene import InitialPressure, Scene
from ._data import Observed, Traces

_TONES = 16  # that stand for the spectrum of a pulse

_synthesise = jax.jit(Synthesis.__call__)


class Tones(NamedTuple):
    """A change `dH` of the response has about the energy `sum squared_weights |signals dH|^2`, over the data's."""

    s: Complex[np.ndarray, " tone"]
    signals: Complex[np.ndarray, "#tone #emitter"]
    squared_weights: Float[np.ndarray, "tone source receiver"]


class Experiment(NamedTuple):
    """A change `dH` of the response changes the misfit by `Re sum sent_back signals dH`."""

    trip: RoundTrip
    signals: Complex[np.ndarray, "#frequency #emitter"]
    sent_back: Complex[np.ndarray, "frequency source receiver"]
    tones: Tones
    amplification: float = 1.0  # of a rounding error, as the damping is undone


class _Misfit:
    """`|F w (prediction - data)|^2 / (2 |F w data|^2)`."""

    def __init__(self, observed: Observed, cutoff: float | None) -> None:
        self._observed, self._cutoff = observed, cutoff
        self._low_pass = None if cutoff is None else observed.low_pass(cutoff)
        filtered = self._filtered(observed.values)
        self.samples = len(filtered)  # along the axis, after the low pass
        self.energy = float(np.sum(np.abs(filtered) ** 2))
        if not self.energy > 0:
            raise DataError(f"The data hold nothing below the cutoff {cutoff:g}. Raise it.")

    def gradient(self, prediction: Traces) -> Traces:
        """`w F^T F w (prediction - data) / energy`."""
        weights = self._observed.weights
        residual = self._filtered(prediction - self._observed.values)
        spread = residual if self._low_pass is None else self._low_pass.T @ residual
        return np.asarray(weights * spread.reshape(len(spread), len(weights), -1).swapaxes(0, 1) / self.energy)

    def squared_gains(self, s: Complex[np.ndarray, " tone"]) -> Float[np.ndarray, " tone"]:
        """Of the low pass."""
        return np.exp(-((np.abs(s) / (2 * np.pi * (self._cutoff or np.inf))) ** 2))

    def _filtered(self, values: Traces) -> np.ndarray:
        """`F w values`, with a column for each trace."""
        columns = (self._observed.weights * values).swapaxes(0, 1).reshape(values.shape[1], -1)
        return columns if self._low_pass is None else np.asarray(self._low_pass @ columns)


def experiment_for(
    scene: Scene,
    observed: Observed,
    points: Float[np.ndarray, "point dimension"],
    tolerance: float | None,
    cutoff: float | None,
    progress: bool,
) -> Experiment:
    """Plan for waves at the `points`, and predict the data."""
    for source in (own for own in scene.sources if isinstance(own, InitialPressure)):
        raise PlanError(
            f"Source '{source.name}' is an initial pressure, with which no image of scatterers is made. Use plane "
            "waves, point sources, transducers or arrays."
        )
    misfit = _Misfit(observed, cutoff)
    if observed.in_time:
        request = Request.of(scene, tolerance, times=observed.axis).for_one_run().without_room()
        return _in_time(discretise(for_a_round_trip(request, points)), observed, misfit, progress)
    request = Request.steady(scene, tolerance).at(observed.axis, 0.0)
    return _steady(for_a_round_trip(request, points), observed, misfit, progress)


def _steady(request: Request, observed: Observed, misfit: _Misfit, progress: bool) -> Experiment:
    plan, s, unit_signals = plan_steady_model(request), observed.axis, np.ones((1, 1), complex)
    plan.mesh.warn_if_out_of_reach(request.tolerance)
    band = BandPlan(plan.mesh, plan.system, slice(0, len(s)), np.ones(len(s), complex))
    trip = RoundTrip.build(band, plan.reference_points, s, None, progress)
    gradient = misfit.gradient(trip.response(observed.field).swapaxes(0, 1))
    squared_weights = misfit.squared_gains(s)[:, None, None] * observed.weights.swapaxes(0, 1) ** 2 / misfit.energy
    return Experiment(trip, unit_signals, gradient.conj().swapaxes(0, 1), Tones(s, unit_signals, squared_weights))


def _in_time(plan: Discretisation, observed: Observed, misfit: _Misfit, progress: bool) -> Experiment:
    """A trace is `Re sum weights H exp(exponents t)`, and the gradient goes through the transpose of that sum."""
    (band,), time, synthesis = plan.bands, plan.time, synthesis_of(plan)
    trip = RoundTrip.build(band, plan.timing.reference_points, time.nodes, plan.spectrum.shifts, progress)
    gradient = misfit.gradient(np.asarray(_synthesise(synthesis, trip.response(observed.field))))
    phases = np.exp(np.outer(synthesis.exponents, synthesis.times))
    sent_back = (phases.real @ gradient + 1j * (phases.imag @ gradient)).swapaxes(0, 1)
    signals, tones = time.weights[:, plan.layout.channel], _tones(plan, observed, misfit)
    return Experiment(trip, signals, sent_back, tones, time.contour.amplification)


def _tones(plan: Discretisation, observed: Observed, misfit: _Misfit) -> Tones:
    """Parseval's sum over the undamped spectrum, sampled at even steps of an echo's energy.

    It takes each echo to lie within the record, and each trace's weights to be the same at all times.
    """
    contour, spectrum = dataclasses.replace(plan.time.contour, damping=0.0), plan.spectrum
    terms = np.arange(1, max(1, plan.time.index.max()) + 1)
    s, coefficients = contour.s[terms], contour.coefficients(spectrum.sample(contour))[:, terms]
    importance = np.sum(np.abs(coefficients) ** 2, axis=0) * np.abs(s) ** 2 * misfit.squared_gains(s) + 1e-300
    importance /= importance.sum()
    chosen = np.searchsorted(np.cumsum(importance), (np.arange(_TONES) + 0.5) / _TONES)

    rate = misfit.samples / (np.ptp(observed.axis) or contour.period)
    of_tones = rate * contour.period / 2 * misfit.squared_gains(s[chosen]) / (_TONES * importance[chosen])
    of_traces = np.sum(observed.weights**2, axis=1) / np.maximum(1, np.count_nonzero(observed.weights, axis=1))
    signals = (coefficients[:, chosen].T * spectrum.levels)[:, plan.layout.channel]
    return Tones(s[chosen], signals, of_tones[:, None, None] * of_traces / misfit.energy)
