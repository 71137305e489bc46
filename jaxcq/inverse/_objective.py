"""The function that a fit minimises: the mean loss of the residuals, plus the penalties.

Its unknowns are the scene's, followed by the real and any imaginary parts of the gains.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._support import DataError, JaxcqError
from ._misfits import Misfit
from ._penalties import Penalty, neighbours
from ._predictor import Predictor


class Stage(NamedTuple):
    tolerance: float
    cutoff: float | None
    final: bool


class Point(NamedTuple):
    """The objective at `x`, with its gradient and Gauss-Newton Hessian."""

    x: np.ndarray
    cost: float
    gradient: np.ndarray
    hessian: np.ndarray
    penalty_hessian: np.ndarray
    residual: np.ndarray  # (sample,) over the root mean square of the weighted data
    jacobian: np.ndarray  # (sample, unknown)
    prediction: np.ndarray

    @property
    def relative_residual(self) -> float:
        return float(np.sqrt(np.mean(self.residual**2)))


class Objective:
    def __init__(self, predictor: Predictor, misfit: Misfit, penalties: Sequence[Penalty], gain: str | None) -> None:
        self.predictor, self.misfit, self.penalties = predictor, misfit, penalties
        self._neighbours = neighbours(predictor.scene) if penalties else None
        self.refusal = ""  # why the last point that could not be evaluated was refused
        unknowns, scene = predictor.unknowns, predictor.scene
        sources = len(scene.sources)
        labels = {None: [], "shared": ["gain"], "each": [f"gain of {name}" for name in scene.source_names]}[gain]
        # A source's gain is `_members @ values`.
        self._members = np.eye(sources) if gain == "each" else np.ones((sources, len(labels)))
        self._has_gain = gain is not None
        if not predictor.observed.in_time:
            self._members = np.hstack([self._members, 1j * self._members])
            labels = [f"{label} ({part})" for part in ("real", "imaginary") for label in labels]
        self.names, self.own = (*unknowns.names, *labels), len(unknowns.names)
        self.gain_scale = np.ones(len(labels))
        self.lower = np.append(unknowns.lower, np.full(len(labels), -np.inf))
        self.upper = np.append(unknowns.upper, np.full(len(labels), np.inf))

    def start(self, stage: Stage) -> np.ndarray:
        """The scene's values, and gains that match the data's size and their phase at low frequency."""
        x = self.predictor.unknowns.start
        if not self._has_gain:
            return x
        observed, prediction = self.predictor.observed, self.predictor(x, stage.tolerance, not stage.final)[0]
        members = np.abs(self._members)

        def products(a: np.ndarray, b: np.ndarray, cutoff: float | None) -> np.ndarray:
            return np.sum(self._weigh(a, cutoff).conj() * self._weigh(b, cutoff), axis=(1, 2)) @ members

        ours, theirs = (products(values, values, None).real for values in (prediction, observed.values))
        self.gain_scale = np.sqrt(np.divide(theirs, ours, out=np.ones_like(ours), where=ours * theirs > 0))
        phase = np.exp(1j * np.angle(products(prediction, observed.values, stage.cutoff)))
        return np.append(x, np.where(np.any(self._members.imag, axis=0), phase.imag, phase.real))

    def values(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns in the user's units, and the derivatives of those by `x`."""
        to_arrays, own = self.predictor.unknowns.map, x[: self.own]
        return np.append(to_arrays.values(own), self.gain_scale * x[self.own :]), np.append(
            to_arrays.slopes(own), self.gain_scale
        )

    def attempt(self, x: np.ndarray, stage: Stage) -> Point | None:
        """None if `x` makes no valid scene, or none that can be planned."""
        try:
            return self(x, stage)
        except JaxcqError as error:
            self.refusal = str(error)
            return None

    def __call__(self, x: np.ndarray, stage: Stage) -> Point:
        observed = self.predictor.observed
        prediction, jacobian = self.predictor(x[: self.own], stage.tolerance, not stage.final)
        if self._has_gain:
            by_gain = (self._members * self.gain_scale)[:, None, None]
            gain = by_gain @ x[self.own :]
            jacobian = np.concatenate([gain[..., None] * jacobian, by_gain * prediction[..., None]], axis=3)
            prediction = gain * prediction

        used = self._weigh(np.ones_like(observed.weights), stage.cutoff) > 0

        def samples(values: np.ndarray) -> np.ndarray:
            chosen = self._weigh(values, stage.cutoff)[used]
            return chosen if observed.in_time else np.concatenate([chosen.real, chosen.imag])

        size = np.sqrt(np.mean(samples(observed.values) ** 2))
        if not size > 0:
            raise DataError(f"The data hold nothing below the cutoff {stage.cutoff:g}. Raise it.")
        residual, jacobian = samples(prediction - observed.values) / size, samples(jacobian) / size
        loss, weight, _ = self.misfit._evaluate(residual)
        weighted = jacobian.T * weight / len(residual)
        cost, gradient, hessian = self._penalise(x)
        total = loss.mean() + cost, weighted @ residual + gradient, weighted @ jacobian + hessian
        return Point(x, *total, hessian, residual, jacobian, prediction)

    def _weigh(self, values: np.ndarray, cutoff: float | None) -> np.ndarray:
        observed = self.predictor.observed
        weighted = (observed.weights.T * values.T).T
        if cutoff is None:
            return weighted
        along = weighted.swapaxes(0, 1)
        return (observed.low_pass(cutoff) @ along.reshape(len(along), -1)).reshape(-1, *along.shape[1:]).swapaxes(0, 1)

    def _penalise(self, x: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        cost, gradient, hessian = 0.0, np.zeros(len(x)), np.zeros((len(x), len(x)))
        to_arrays, own = self.predictor.unknowns.map, slice(self.own)
        for penalty in self.penalties:
            assert self._neighbours is not None
            (left, right), share = self._neighbours[0].T, penalty.weight * self._neighbours[1]
            values = to_arrays.arrays(x[own])[penalty.quantity]
            by_x = to_arrays.spread[penalty.quantity] * to_arrays.slopes(x[own]) / values[:, None]
            jump, slope = np.log(values[left] / values[right]), by_x[left] - by_x[right]
            loss, weight = penalty._evaluate(jump)
            cost += share @ loss
            gradient[own] += slope.T @ (share * weight * jump)
            hessian[own, own] += slope.T * (share * weight) @ slope
        return cost, gradient, hessian
