"""The fit: stages from low frequencies on a coarse model to all frequencies at the full tolerance."""

import dataclasses
import os
import sys
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from .._support import AccuracyWarning, DataError, FitWarning, SceneError, check
from ..planning import Discretisation, Request, SilentError, discretise
from ..scene import Scene
from ._checkpoint import State, checkpoint_file, load_state, save_state
from ._data import FrequencyData, Observed, TimeData
from ._diagnosis import POOR_RESIDUAL, gain_advice, is_systematic
from ._levenberg_marquardt import has_converged, levenberg_marquardt
from ._misfits import LeastSquares, Misfit
from ._objective import Objective, Point, Stage
from ._outcome import Fit
from ._parameters import Parameter, Unknowns
from ._penalties import Penalty
from ._predictor import Predictor
from ._uncertainty import covariance, undetermined

METHODS = "levenberg-marquardt", "lbfgs"
_CONVERGED = "The fit converged."
_COARSE = 1e-2
_LEAST_PASSED = 0.002  # a default cutoff must pass this much of the signals
_EXPLORING_SHARE = 4  # an early stage gets this many times fewer iterations than the last


def fit(
    scene: Scene,
    data: TimeData | FrequencyData,
    parameters: str | Parameter | Sequence[str | Parameter] = "speed",
    *,
    method: Any = "levenberg-marquardt",
    misfit: Misfit | None = None,
    penalties: Sequence[Penalty] = (),
    cutoffs: Sequence[float] | None = None,
    gain: str | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Fit:
    """Fit `parameters` to `data`, starting from the scene's values. The model is planned again as needed.

    Args:
        parameters: quantities such as "speed", fitted in every region, or `Parameter` objects.
        method: "levenberg-marquardt", "lbfgs", or any optax optimiser.
        misfit: default `LeastSquares()`.
        penalties: `Smoothing` and `TotalVariation` objects.
        cutoffs: rising frequencies below which the data are fitted first, to avoid local minima.
            Default: chosen from the signals. An empty list starts at once on the full problem.
        gain: fit an unknown factor on the sources, "shared" or one for "each".
        tolerance: of the last stage's model. Default: the scene's.
        max_iterations: of the last stage. Default: 60 for Levenberg-Marquardt, otherwise 300.
        checkpoint: a directory. The state is saved there after each iteration, and the same call resumes.
        progress: report each iteration on standard error.

    A fit that does not converge, or leaves a value open, says so in its result and with a `FitWarning`.
    """
    misfit, penalties = misfit or LeastSquares(), check.sequence("penalties", penalties, "penalties")
    if not isinstance(misfit, Misfit) or not all(isinstance(penalty, Penalty) for penalty in penalties):
        raise SceneError(
            "Give 'misfit' as LeastSquares, Huber or Cauchy, and 'penalties' as Smoothing or TotalVariation."
        )
    gain = None if gain is None else check.choice("gain", gain, ["shared", "each"])
    steps, default_iterations = _method(method)
    limit = check.integer("max_iterations", default_iterations if max_iterations is None else max_iterations, 1, 10**9)
    objective = Objective(
        Predictor(scene, Unknowns.of(scene, parameters), Observed.of(data, scene)), misfit, penalties, gain
    )
    stages = _stages(objective.predictor, tolerance, cutoffs)

    path = None
    if checkpoint is not None:
        losses = [[type(part).__name__, *dataclasses.astuple(part)] for part in (misfit, *penalties)]
        asked = None if cutoffs is None else [stage.cutoff for stage in stages]
        settings = [method if isinstance(method, str) else "optax", losses, stages[-1].tolerance, asked]
        path = checkpoint_file(Path(checkpoint), objective, settings)
    if path is not None and path.exists():
        state = load_state(path, len(objective.names))
        objective.gain_scale = np.array(state.gain_scale)
        _say(progress, f"Resuming from {path} after {len(state.history)} iterations")
    else:
        state = State(objective.start(stages[0]).tolist(), objective.gain_scale.tolist())

    def record(point: Point, stage: Stage) -> None:
        state.x, values = point.x.tolist(), objective.values(point.x)[0].tolist()
        row = {
            "stage": state.stage + 1,
            "cutoff": stage.cutoff,
            "tolerance": stage.tolerance,
            "cost": float(point.cost),
        }
        state.history.append(row | {"relative_residual": point.relative_residual, "values": values})
        if path is not None:
            save_state(path, state)
        band = "all frequencies" if stage.cutoff is None else f"frequencies up to {stage.cutoff:.3g}"
        where = f"Stage {state.stage + 1} of {len(stages)} ({band}, tolerance {stage.tolerance:g})"
        _say(progress, f"{where}, iteration {state.iteration}: residual {point.relative_residual:.3g}")

    first_predictions = []  # of each stage
    for number in range(min(state.stage, len(stages) - 1), len(stages)):
        stage = stages[number]
        if number != state.stage:
            state.stage, state.iteration, state.method = number, 0, None
        point, objective.refusal = objective(np.array(state.x), stage), ""
        first_predictions.append(point.prediction)
        if state.iteration == 0:
            record(point, stage)
        allowed = limit if stage.final else max(0, -(-limit // _EXPLORING_SHARE) - state.iteration)
        converged, taken = has_converged(objective, point, stage), 0
        for reached, state.method in islice(steps(objective, stage, point, state.method), 0 if converged else allowed):  # noqa: B020
            point, taken, state.iteration = reached, taken + 1, state.iteration + 1
            record(point, stage)
            if converged := has_converged(objective, point, stage):
                break

    if converged and point.relative_residual > POOR_RESIDUAL:
        message = "The fit converged, but to a scene that explains little of the data."
    elif converged:
        message = _CONVERGED
    elif taken == limit:
        message = f"The fit did not converge in {limit} iterations. Allow more, or start nearer to the answer."
    else:
        message = f"The fit did not converge: no further step helps. {objective.refusal or 'Try a tighter tolerance.'}"
    observed = objective.predictor.observed
    if point.relative_residual > POOR_RESIDUAL or is_systematic(point, observed, stages[-1]):
        advice = gain_advice([first_predictions[0], point.prediction], observed, point.relative_residual, gain)
        message = f"{message} {advice}".strip()
    return _conclude(objective, point, stages[-1], state, converged, message)


def _say(shown: bool, text: str) -> None:
    if shown:
        print(text, file=sys.stderr, flush=True)


def _method(method: Any) -> tuple[Callable[..., Any], int]:
    if (
        not (hasattr(method, "init") and hasattr(method, "update"))
        and check.choice("method", method, METHODS) == METHODS[0]
    ):
        return levenberg_marquardt, 60
    from ._optax_driver import optax_steps

    return partial(optax_steps, method), 300


def _final_plan(predictor: Predictor, tolerance: float | None) -> Discretisation:
    """The last stage's plan at the starting values, made first so that a hopeless fit is refused at once."""
    observed = predictor.observed
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)  # the models themselves warn
            final = discretise(Request.of(predictor.scene, tolerance, **predictor.options()))
    except SilentError:
        if not observed.in_time or observed.axis[-1] >= predictor.scene.time.end:
            raise
        final = None
    last = np.where(observed.weights.any(axis=2), observed.axis.real, -np.inf).max(axis=1)
    if final is None or (observed.in_time and np.all(last < final.spectrum.heard)):
        raise DataError(
            f"The data have no usable samples: they end at t = {last.max():g}, before any wave reaches a "
            "receiver. Check the units of the times."
        )
    return final


def _stages(predictor: Predictor, tolerance: float | None, cutoffs: Sequence[float] | None) -> list[Stage]:
    observed, final = predictor.observed, _final_plan(predictor, tolerance)
    if cutoffs is not None:
        chosen = [check.positive("cutoffs", cutoff) for cutoff in check.sequence("cutoffs", cutoffs, "frequencies")]
        if chosen != sorted(chosen):
            raise SceneError(f"'cutoffs' is {chosen}; give rising frequencies.")
        if not chosen:
            return [Stage(final.request.tolerance, None, True)]
    elif observed.in_time:
        spectrum = final.spectrum
        candidates = spectrum.typical * np.array([1 / 8, 1 / 4, 1 / 2, 1])
        passed = np.exp(-0.5 * (spectrum.frequencies / candidates[:, None]) ** 2) @ spectrum.weights
        chosen = (candidates[passed >= _LEAST_PASSED * spectrum.weights.sum()] / (2 * np.pi)).tolist()
    else:
        low, high = np.abs(observed.axis).min() / (2 * np.pi), np.abs(observed.axis).max() / (2 * np.pi)
        chosen = [float(low * 2**k) for k in range(-1, 12) if 4 * low * 2**k < high][-4:]
    coarse = max(_COARSE, final.request.tolerance)
    stages = [Stage(coarse, cutoff, False) for cutoff in chosen]
    return [
        *stages,
        *[Stage(coarse, None, False)] * (coarse > final.request.tolerance),
        Stage(final.request.tolerance, None, True),
    ]


def _conclude(objective: Objective, point: Point, stage: Stage, state: State, converged: bool, message: str) -> Fit:
    observed, names = objective.predictor.observed, np.array(objective.names)
    (values, slopes), spread = objective.values(point.x), covariance(point, objective.misfit, stage.tolerance)
    deviations, open_ = np.sqrt(np.diag(spread)), undetermined(point, objective.misfit, stage.tolerance)
    errors = np.where(open_ & (np.diag(point.penalty_hessian) == 0), np.inf, deviations * np.abs(slopes))
    correlations = spread / np.maximum(np.outer(deviations, deviations), 1e-300)
    np.fill_diagonal(correlations, 1)

    doubts = [] if message == _CONVERGED else [message]
    if open_.any():
        doubts.append(f"The data do not determine: {', '.join(names[open_])}. Fix or tie them, or add other data.")
    margin = 2e-3 * np.minimum(objective.upper - objective.lower, 1)
    if np.any(at_bound := np.minimum(point.x - objective.lower, objective.upper - point.x) < margin):
        doubts.append(f"At a bound, where standard errors do not hold: {', '.join(names[at_bound])}.")
    if converged and is_systematic(point, observed, stage):
        doubts.append(
            f"The residual is {point.relative_residual:.2g} of the data and does not look like noise. The fit may be "
            "in a local minimum, or the scene may be wrong; the standard errors are then too small."
        )
    for doubt in doubts:
        warnings.warn(doubt, FitWarning, stacklevel=3)
    return Fit(
        objective.predictor.scene_at(point.x[: objective.own]),
        objective.names,
        values,
        errors,
        correlations,
        tuple(names[open_].tolist()),
        converged,
        message,
        point.relative_residual,
        point.prediction if observed.in_time else point.prediction.swapaxes(0, 1),
        state.history,
        observed,
    )
