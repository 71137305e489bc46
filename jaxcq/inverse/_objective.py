"""The function that a fit minimises: the mean loss of the residuals, plus the penalties.

    cost(x) = mean(rho(r)) + penalties(x),    r = F w (gain prediction(x) - data) / rms(F w data),

where `w` are the data's weights and `F` is the stage's low-pass filter. The unknowns `x` are the scene's, followed by
the real and any imaginary parts of the gains.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Inexact

from .._support import DataError, JaxcqError
from ._data import Traces
from ._misfits import Misfit
from ._parameters import Vector
from ._penalties import Neighbours, Penalty
from ._predictor import Linearisation, Predictor


class Stage(NamedTuple):
    """One of the problems that a fit solves in turn."""

    tolerance: float  # of the model
    cutoff: float | None  # of the low-pass filter, as a frequency; None for all frequencies
    final: bool


class Point(NamedTuple):
    """The objective at `x`, with its gradient and Gauss-Newton Hessian."""

    x: Vector
    cost: float
    gradient: Vector
    hessian: Float[np.ndarray, "unknown unknown"]
    penalty_hessian: Float[np.ndarray, "unknown unknown"]  # the penalties' part of it
    residual: Float[np.ndarray, " sample"]  # over the root mean square of the weighted data
    jacobian: Float[np.ndarray, "sample unknown"]  # of the residual
    prediction: Traces

    @property
    def relative_residual(self) -> float:
        return float(np.sqrt(np.mean(self.residual**2)))


class _Quadratic(NamedTuple):
    cost: float
    gradient: Vector
    hessian: Float[np.ndarray, "unknown unknown"]


class Objective:
    """`gain` is None, "shared" or "each"."""

    def __init__(self, predictor: Predictor, misfit: Misfit, penalties: Sequence[Penalty], gain: str | None) -> None:
        self.predictor = predictor
        self.misfit = misfit
        self.penalties = penalties
        self.refusal = ""  # why the last point that could not be evaluated was refused
        self._neighbours = Neighbours.of(predictor.scene) if penalties else None
        self._has_gain = gain is not None
        gain_names, self._gain_basis = _gains(predictor.scene.source_names, gain, predictor.observed.in_time)
        self.gain_scale = np.ones(len(gain_names))  # makes the gains' unknowns of order one

        unknowns = predictor.unknowns
        self.names = (*unknowns.names, *gain_names)
        self.scene_count = len(unknowns.names)  # how many of the unknowns are the scene's
        self.lower = np.append(unknowns.lower, np.full(len(gain_names), -np.inf))
        self.upper = np.append(unknowns.upper, np.full(len(gain_names), np.inf))

    def start(self, stage: Stage) -> Vector:
        """The scene's values, and gains that match the data's size and their phase at low frequency."""
        x = self.predictor.unknowns.start
        if not self._has_gain:
            return x
        data = self.predictor.observed.values
        prediction = self.predictor(x, stage.tolerance, exploring=not stage.final).prediction

        def products(a: Traces, b: Traces, cutoff: float | None) -> Inexact[np.ndarray, " gain"]:
            """The weighted inner product, over the sources that each gain acts on."""
            by_source = np.sum(self._weigh(a, cutoff).conj() * self._weigh(b, cutoff), axis=(1, 2))
            return by_source @ np.abs(self._gain_basis)

        predicted_energy = products(prediction, prediction, None).real
        measured_energy = products(data, data, None).real
        both_are_heard = predicted_energy * measured_energy > 0
        ratio = np.divide(measured_energy, predicted_energy, out=np.ones_like(predicted_energy), where=both_are_heard)
        self.gain_scale = np.sqrt(ratio)
        phase = np.exp(1j * np.angle(products(prediction, data, stage.cutoff)))
        is_imaginary_part = np.any(self._gain_basis.imag, axis=0)
        return np.append(x, np.where(is_imaginary_part, phase.imag, phase.real))

    def values(self, x: Vector) -> Vector:
        """The unknowns in the user's units."""
        of_scene, of_gains = np.split(x, [self.scene_count])
        return np.append(self.predictor.unknowns.map.values(of_scene), self.gain_scale * of_gains)

    def slopes(self, x: Vector) -> Vector:
        """The derivative of each of the `values` by its own unknown."""
        return np.append(self.predictor.unknowns.map.slopes(x[: self.scene_count]), self.gain_scale)

    def attempt(self, x: Vector, stage: Stage) -> Point | None:
        """None if `x` makes no valid scene, or none that can be planned."""
        try:
            return self(x, stage)
        except JaxcqError as error:
            self.refusal = str(error)
            return None

    def __call__(self, x: Vector, stage: Stage) -> Point:
        """With `W = diag(rho'(r) / r) / samples`, the misfit has the gradient `J^T W r` and the Hessian `J^T W J`."""
        observed = self.predictor.observed
        prediction, prediction_jacobian = self._predict(x, stage)
        is_used = self._weigh(np.ones_like(observed.weights), stage.cutoff) > 0

        def samples(values: Inexact[np.ndarray, "source axis receiver *rest"]) -> Float[np.ndarray, " sample *rest"]:
            chosen = self._weigh(values, stage.cutoff)[is_used]
            return chosen if observed.in_time else np.concatenate([chosen.real, chosen.imag])

        data_size = np.sqrt(np.mean(samples(observed.values) ** 2))
        if not data_size > 0:
            raise DataError(f"The data hold nothing below the cutoff {stage.cutoff:g}. Raise it.")
        residual = samples(prediction - observed.values) / data_size
        jacobian = samples(prediction_jacobian) / data_size
        loss = self.misfit._evaluate(residual)
        weighted_transpose = jacobian.T * loss.weight / len(residual)
        penalty = self._penalise(x)
        return Point(
            x=x,
            cost=loss.value.mean() + penalty.cost,
            gradient=weighted_transpose @ residual + penalty.gradient,
            hessian=weighted_transpose @ jacobian + penalty.hessian,
            penalty_hessian=penalty.hessian,
            residual=residual,
            jacobian=jacobian,
            prediction=prediction,
        )

    def _predict(self, x: Vector, stage: Stage) -> Linearisation:
        """The scene's prediction times the gains."""
        of_scene, of_gains = np.split(x, [self.scene_count])
        plain = self.predictor(of_scene, stage.tolerance, exploring=not stage.final)
        if not self._has_gain:
            return plain
        gain_slopes = (self._gain_basis * self.gain_scale)[:, None, None]
        gain = gain_slopes @ of_gains
        by_scene = gain[..., None] * plain.jacobian
        by_gains = gain_slopes * plain.prediction[..., None]
        return Linearisation(gain * plain.prediction, np.concatenate([by_scene, by_gains], axis=3))

    def _weigh(
        self, values: Inexact[np.ndarray, "source axis receiver *rest"], cutoff: float | None
    ) -> Inexact[np.ndarray, "source filtered receiver *rest"]:
        """`F w values`."""
        observed = self.predictor.observed
        weighted = (observed.weights.T * values.T).T
        if cutoff is None:
            return weighted
        axis_first = weighted.swapaxes(0, 1)
        filtered = observed.low_pass(cutoff) @ axis_first.reshape(len(axis_first), -1)
        return filtered.reshape(-1, *axis_first.shape[1:]).swapaxes(0, 1)

    def _penalise(self, x: Vector) -> _Quadratic:
        """The sum of `weight sum_part share rho(log(value_left / value_right))` over the penalties."""
        cost = 0.0
        gradient = np.zeros(len(x))
        hessian = np.zeros((len(x), len(x)))
        to_arrays = self.predictor.unknowns.map
        of_scene = slice(self.scene_count)
        for penalty in self.penalties:
            assert self._neighbours is not None
            left, right = self._neighbours.regions.T
            share = penalty.weight * self._neighbours.shares
            values = to_arrays.arrays(x[of_scene])[penalty.quantity]
            log_jacobian = to_arrays.spread[penalty.quantity] * to_arrays.slopes(x[of_scene]) / values[:, None]
            jump = np.log(values[left] / values[right])
            jump_jacobian = log_jacobian[left] - log_jacobian[right]
            loss, weight = penalty._evaluate(jump)
            cost += share @ loss
            gradient[of_scene] += jump_jacobian.T @ (share * weight * jump)
            hessian[of_scene, of_scene] += jump_jacobian.T * (share * weight) @ jump_jacobian
        return _Quadratic(cost, gradient, hessian)


def _gains(
    sources: Sequence[str], gain: str | None, are_real: bool
) -> tuple[list[str], Inexact[np.ndarray, "source gain"]]:
    """The names of the gains' real unknowns, and the matrix that takes their values to each source's gain."""
    if gain == "each":
        names = [f"gain of {source}" for source in sources]
        basis = np.eye(len(sources))
    else:
        names = [] if gain is None else ["gain"]
        basis = np.ones((len(sources), len(names)))
    if are_real:
        return names, basis
    return [f"{name} ({part})" for part in ("real", "imaginary") for name in names], np.hstack([basis, 1j * basis])
