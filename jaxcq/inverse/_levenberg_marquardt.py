"""Levenberg-Marquardt with bounds, and the test of convergence that every method shares."""

from collections.abc import Iterator

import numpy as np

from ._objective import Objective, Point, Stage

_LONGEST_STEP = 0.4
_FIRST_DAMPING = 1e-3
_EXPLORING_STEP, _EXPLORING_GAIN = 3e-3, 1e-3
_FINAL_GAIN = 1e-3  # of one sample's share of the cost: the step is then far below a standard error


def _step(objective: Objective, point: Point, damping: float) -> np.ndarray:
    """Minimise the damped quadratic model; an unknown that would cross a bound is held there."""
    matrix = point.hessian + (damping * np.diag(point.hessian).max() + 1e-300) * np.eye(len(point.x))
    low, high = objective.lower - point.x, objective.upper - point.x
    free = ~((low >= 0) & (point.gradient > 0) | (high <= 0) & (point.gradient < 0))
    step = np.zeros(len(point.x))
    while True:
        step[free] = 0
        step[free] = np.linalg.solve(matrix[np.ix_(free, free)], -(point.gradient + matrix @ step)[free])
        crossing = (step < low) | (step > high)
        if not crossing.any():
            return step
        step, free = np.clip(step, low, high), free & ~crossing


def _gain(point: Point, step: np.ndarray) -> float:
    return float(-step @ (point.gradient + point.hessian @ step / 2))


def _resolution(stage: Stage) -> float:
    return max(stage.tolerance / 10, 1e-9) if stage.final else _EXPLORING_STEP


def has_converged(objective: Objective, point: Point, stage: Stage) -> bool:
    """Whether a Gauss-Newton step would hardly move the unknowns, or hardly lower the cost."""
    step = _step(objective, point, max(stage.tolerance**2 / 100, 1e-14))
    worthwhile = _FINAL_GAIN / len(point.residual) if stage.final else _EXPLORING_GAIN
    return bool(np.abs(step).max() < _resolution(stage) or 0 <= _gain(point, step) <= worthwhile * point.cost)


def levenberg_marquardt(
    objective: Objective, stage: Stage, point: Point, state: list | None
) -> Iterator[tuple[Point, list]]:
    """Yield each better point with the state to resume from. It ends when no step helps."""
    damping = state[0] if state else _FIRST_DAMPING
    while True:
        while np.abs(step := _step(objective, point, damping)).max() > _LONGEST_STEP:
            damping *= 2
        trial = objective.attempt(np.clip(point.x + step, objective.lower, objective.upper), stage)
        if trial is not None and trial.cost < point.cost:
            agreement = (point.cost - trial.cost) / max(_gain(point, step), 1e-300)
            damping = max(1e-14, damping * (0.1 if agreement > 0.75 else 1 if agreement > 0.25 else 2))
            point = trial
            yield point, [damping]
        elif np.abs(step).max() < _resolution(stage) / 10:
            return
        else:
            while np.abs(_step(objective, point, damping)).max() > np.abs(step).max() / 3:
                damping *= 2
