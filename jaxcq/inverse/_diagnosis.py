"""What to tell the user about a finished fit, and what a large residual says about it."""

from collections.abc import Iterator, Sequence

import numpy as np

from ._data import Observed, Traces
from ._descent import Ending
from ._objective import Objective, Point
from ._predictor import Stage

_CONVERGED = "The fit converged."
_POOR_RESIDUAL = 0.5  # above it, a fit explains less than three quarters of the data's energy
_AT_A_BOUND = 2e-3  # an unknown this near to a bound is at it; between close bounds, this share of their distance
_TINY = 1e-300  # keeps divisors from zero

# A residual is systematic if it is larger than these and, in time, neighbouring samples are correlated.
_LARGE_IN_FREQUENCY = 0.3
_LARGE_IN_TIME = 0.02
_LARGE_IN_TOLERANCES = 10
_CORRELATED = 0.5

_GAIN_HELPS = 0.6  # a gain is suggested if it leaves at most this share of the residual
_OTHER_SCALE = 3.0  # or if the data and the prediction differ in size by this factor
_FREER_GAINS = {None: ["shared", "each"], "shared": ["each"], "each": []}


def verdict(objective: Objective, ending: Ending, stage: Stage, limit: int, gain: str | None) -> str:
    """How the fit ended, and what might help."""
    point = ending.point
    is_poor = point.relative_residual > _POOR_RESIDUAL
    if ending.converged and is_poor:
        message = "The fit converged, but to a scene that explains little of the data."
    elif ending.converged:
        message = _CONVERGED
    elif ending.iterations == limit:
        message = f"The fit did not converge in {limit} iterations. Allow more, or start nearer to the answer."
    else:
        message = f"The fit did not converge: no further step helps. {objective.refusal or 'Try a tighter tolerance.'}"
    observed = objective.predictor.observed
    has_wavelets = objective.eliminated is not None and not objective.delay_names
    if (is_poor or _is_systematic(point, observed, stage)) and not has_wavelets:
        advice = _gain_advice([ending.first_prediction, point.prediction], observed, point.relative_residual, gain)
        return f"{message} {advice}".strip()
    return message


def doubts(
    objective: Objective, ending: Ending, stage: Stage, message: str, undetermined: Sequence[str]
) -> Iterator[str]:
    """Each reason not to trust the fit. `message` is the verdict."""
    point = ending.point
    if message != _CONVERGED:
        yield message
    if undetermined:
        yield f"The data do not determine: {', '.join(undetermined)}. Fix or tie them, or add other data."
    room = np.minimum(point.x - objective.lower, objective.upper - point.x)
    is_at_bound = (room < _AT_A_BOUND * np.minimum(objective.upper - objective.lower, 1))[objective.named]
    if objective.eliminated is not None and objective.delay_names:
        is_at_bound = np.append(is_at_bound, np.abs(point.comparison.coefficients) >= objective.eliminated.reach)
    if is_at_bound.any():
        names = np.array([*objective.names, *objective.delay_names])[is_at_bound]
        yield f"At a bound, where standard errors do not hold: {', '.join(names)}."
    if ending.converged and _is_systematic(point, objective.predictor.observed, stage):
        yield (
            f"The residual is {point.relative_residual:.2g} of the data and does not look like noise. The fit may be "
            "in a local minimum, or the scene may be wrong; the standard errors are then too small."
            + " If a source's timing or signal is in doubt, fit its 'delay' or its 'wavelet'."
            * (objective.eliminated is None)
        )


def _is_systematic(point: Point, observed: Observed, stage: Stage) -> bool:
    """Whether the residual is large and, in time, runs smoothly from one sample to the next."""
    if not observed.in_time:
        return point.relative_residual > _LARGE_IN_FREQUENCY
    residual = observed.weights * (point.prediction - observed.values)
    is_smooth = np.sum(residual[:, 1:] * residual[:, :-1]) > _CORRELATED * np.sum(residual**2)
    is_large = point.relative_residual > max(_LARGE_IN_TIME, _LARGE_IN_TOLERANCES * stage.tolerance)
    return bool(is_smooth and is_large)


def _gain_advice(predictions: Sequence[Traces], observed: Observed, residual: float, gain: str | None) -> str:
    """A sentence if a freer `gain` would explain the relative `residual`, and otherwise nothing.

    A fit to data of the wrong size bends the materials to make up for it, so `predictions` should hold the start's too.
    """
    data = observed.weights * observed.values
    models = [observed.weights * prediction for prediction in predictions]
    left_by = {freer: min(_residual_with_gain(model, data, freer) for model in models) for freer in _FREER_GAINS[gain]}
    helpful = [freer for freer, left in left_by.items() if left < _GAIN_HELPS * residual]
    if helpful:
        simplest = helpful[0]
        best = "each" if left_by["each"] < _GAIN_HELPS * left_by[simplest] else simplest
        return f"An unknown source strength alone would leave a residual of {left_by[best]:.2g}: {_how_to_fit(best)}."
    ratio = np.linalg.norm(data) / max(float(np.linalg.norm(models[-1])), _TINY)
    if gain is None and not 1 / _OTHER_SCALE < ratio < _OTHER_SCALE:
        return (
            f"The data are {ratio:.2g} times as large as the model's, so check their units. If the sources' strength "
            f"is unknown, {_how_to_fit('shared')}."
        )
    return ""


def _how_to_fit(gain: str) -> str:
    return f'fit it with gain="{gain}" (--gain {gain})'


def _residual_with_gain(model: Traces, data: Traces, gain: str) -> float:
    """`min over g of |g model - data| / |data|`, with one `g` for all sources or one for each."""
    axes = (0, 1, 2) if gain == "shared" else (1, 2)
    energy = np.sum(np.abs(model) ** 2, axis=axes, keepdims=True)
    best_gains = np.sum(model.conj() * data, axis=axes, keepdims=True) / np.maximum(energy, _TINY)
    return float(np.linalg.norm(best_gains * model - data) / np.linalg.norm(data))
