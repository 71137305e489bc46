"""Levenberg-Marquardt with bounds and gaps, and the test of convergence that every method shares."""

from collections.abc import Iterator

import numpy as np

from ._constraints import constrained_step
from ._objective import Objective, Point
from ._predictor import Stage
from ._unknowns import Vector

_LONGEST_STEP = 0.4
_FIRST_DAMPING = 1e-3
_LEAST_DAMPING = 1e-14
_RETREAT = 3  # after a failure, the next step is this many times shorter
_TINY = 1e-300  # keeps divisors from zero

# A stage has converged once the step is shorter than its resolution, or the decrease that it promises is small.
_EXPLORING_RESOLUTION = 3e-3
_FINEST_RESOLUTION = 1e-9
_EXPLORING_DECREASE = 1e-3  # of the cost
_BANDED_DECREASE = 1e-2  # likewise for the rough model of a band, whose own error is then most of the cost
_FINAL_DECREASE = 1e-3  # of one sample's share of the cost: the step is then far below a standard error
_NOISE_MARGIN = 1.5
_MESH_NOISE = 0.02  # of the tolerance: about the change of the prediction from one shape's mesh to the next


def levenberg_marquardt(
    objective: Objective, stage: Stage, point: Point, saved: list | None
) -> Iterator[tuple[Point, list]]:
    """Yield each better point with the state to resume from. It ends when no step helps."""
    damping = saved[0] if saved else _FIRST_DAMPING
    longest = _LONGEST_STEP
    while True:
        damping = damping if stage.final else _above_the_noise(objective, point, damping)
        step = _step(objective, point, damping)
        while _length(step) > longest:
            damping *= 2
            step = _step(objective, point, damping)
        trial = objective.attempt(np.clip(point.x + step, objective.lower, objective.upper), stage)
        if trial is not None and trial.cost < point.cost:
            agreement = (point.cost - trial.cost) / max(_promised_decrease(point, step), _TINY)
            damping = max(_LEAST_DAMPING, damping * _damping_factor(agreement))
            longest = _LONGEST_STEP
            point = trial
            yield point, [damping]
        elif _length(step) < _resolution(stage) / 10 or (trial and is_lost_between_meshes(objective, point, stage)):
            return
        else:
            longest = _length(step) / _RETREAT


def has_converged(objective: Objective, point: Point, stage: Stage) -> bool:
    """Whether a Gauss-Newton step would hardly move the unknowns, or hardly lower the cost."""
    step = _gauss_newton_step(objective, point, stage)
    worthwhile = _FINAL_DECREASE / point.samples if stage.final else _EXPLORING_DECREASE
    if stage.band is not None and objective.predictor.observed.in_time:
        worthwhile = _BANDED_DECREASE
    hardly_moves = _length(step) < _resolution(stage)
    hardly_helps = 0 <= _promised_decrease(point, step) <= worthwhile * point.cost
    is_noise = not stage.final and 0 <= _promised_decrease(point, step) <= _noise_decrease(point, step)
    is_unheard = (
        objective.predictor.plans_each_shape and step @ point.hessian @ step < (_MESH_NOISE * stage.tolerance) ** 2
    )
    return bool(hardly_moves or hardly_helps or is_noise or is_unheard)


def is_lost_between_meshes(objective: Objective, point: Point, stage: Stage) -> bool:
    """Whether all that a step could still gain is less than the cost changes from one shape's mesh to the next."""
    promised = _promised_decrease(point, _gauss_newton_step(objective, point, stage))
    noise = _MESH_NOISE * stage.tolerance * (point.relative_residual + stage.tolerance)
    return objective.predictor.plans_each_shape and promised <= noise


def _noise_decrease(point: Point, step: Vector) -> float:
    """What a step would promise even at the truth, since each unknown can fit about one sample of the noise."""
    return _NOISE_MARGIN * len(point.x) / point.samples * max(0.0, point.cost - _promised_decrease(point, step))


def _above_the_noise(objective: Objective, point: Point, damping: float) -> float:
    """The most damping that gives up no more than noise. An early stage must not invent fine detail."""
    step = _step(objective, point, damping)
    promised = _promised_decrease(point, step)
    least = max(promised - _noise_decrease(point, step), promised / 2)
    while least > 0 and _promised_decrease(point, _step(objective, point, _RETREAT * damping)) >= least:
        damping *= _RETREAT
    return damping


def _gauss_newton_step(objective: Objective, point: Point, stage: Stage) -> Vector:
    """The damping hides the directions in which the model's own error could account for the whole Jacobian."""
    return _step(objective, point, damping=max(stage.tolerance**2 / 100, _LEAST_DAMPING))


def _step(objective: Objective, point: Point, damping: float) -> Vector:
    """Solve `(H + damping max(diag H) I) step = -gradient`, as far as the bounds and the gaps allow."""
    shift = damping * np.diag(point.hessian).max(initial=0) + _TINY
    matrix = point.hessian + shift * np.eye(len(point.x))
    return constrained_step(matrix, point.gradient, objective.lower - point.x, objective.upper - point.x, point.gaps)


def _length(step: Vector) -> float:
    return np.abs(step).max(initial=0)


def _promised_decrease(point: Point, step: Vector) -> float:
    """`-step . (gradient + H step / 2)`, by the quadratic model."""
    return float(-step @ (point.gradient + point.hessian @ step / 2))


def _damping_factor(agreement: float) -> float:
    """Trust the quadratic model further if the cost fell by most of what it promised, and less if by little of it."""
    if agreement > 0.75:
        return 0.1
    return 1 if agreement > 0.25 else 2


def _resolution(stage: Stage) -> float:
    return max(stage.tolerance / 10, _FINEST_RESOLUTION) if stage.final else _EXPLORING_RESOLUTION
