"""What a large residual says about a fit."""

from collections.abc import Sequence

import numpy as np

from ._data import Observed
from ._objective import Point, Stage

POOR_RESIDUAL = 0.5  # above it, a fit explains less than three quarters of the data's energy
_GAIN_HELPS = 0.6  # a gain is suggested if it leaves at most this share of the residual
_OTHER_SCALE = 3.0  # or if the data and the prediction differ in size by this factor


def is_systematic(point: Point, observed: Observed, stage: Stage) -> bool:
    """Whether the residual is large and, in time, runs smoothly from one sample to the next."""
    if not observed.in_time:
        return point.relative_residual > 0.3
    residual = observed.weights * (point.prediction - observed.values)
    smooth = np.sum(residual[:, 1:] * residual[:, :-1]) > 0.5 * np.sum(residual**2)
    return bool(smooth and point.relative_residual > max(0.02, 10 * stage.tolerance))


def gain_advice(predictions: Sequence[np.ndarray], observed: Observed, residual: float, gain: str | None) -> str:
    """A sentence if a freer `gain` would explain the relative `residual`, and otherwise nothing.

    A fit to data of the wrong size bends the materials to make up for it, so `predictions` should hold the start's too.
    """
    data = observed.weights * observed.values
    weighted = [observed.weights * prediction for prediction in predictions]
    freer = {None: ["shared", "each"], "shared": ["each"], "each": []}[gain]
    left = {kind: min(_residual_with_gain(model, data, kind) for model in weighted) for kind in freer}
    helpful = [kind for kind in freer if left[kind] < _GAIN_HELPS * residual]
    if helpful:
        kind = "each" if left["each"] < _GAIN_HELPS * left[helpful[0]] else helpful[0]
        return f"An unknown source strength alone would leave a residual of {left[kind]:.2g}: {_how_to_fit(kind)}."
    ratio = np.linalg.norm(data) / max(float(np.linalg.norm(weighted[-1])), 1e-300)
    if gain is None and not 1 / _OTHER_SCALE < ratio < _OTHER_SCALE:
        return (
            f"The data are {ratio:.2g} times as large as the model's, so check their units. If the sources' strength "
            f"is unknown, {_how_to_fit('shared')}."
        )
    return ""


def _how_to_fit(kind: str) -> str:
    return f'fit it with gain="{kind}" (--gain {kind})'


def _residual_with_gain(model: np.ndarray, data: np.ndarray, kind: str) -> float:
    """`min over g of |g model - data| / |data|`, with one `g` for all sources or one for each."""
    axes = (0, 1, 2) if kind == "shared" else (1, 2)
    energy = np.sum(np.abs(model) ** 2, axis=axes, keepdims=True)
    gains = np.sum(model.conj() * data, axis=axes, keepdims=True) / np.maximum(energy, 1e-300)
    return float(np.linalg.norm(gains * model - data) / np.linalg.norm(data))
