"""The iterations of a fit, stage by stage, with their record and their checkpoint."""

import math
import sys
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ._checkpoint import Iteration, State, load_state, save_state
from ._data import Traces
from ._levenberg_marquardt import has_converged, is_lost_between_meshes
from ._objective import Objective, Point
from ._predictor import Stage
from ._refinement import refined_forms
from ._unknowns import Vector

_EXPLORING_SHARE = 4  # an early stage gets this many times fewer iterations than the last

# From a point, and its own saved state if there is one, a method yields each new point with the state to resume from.
Method = Callable[[Objective, Stage, Point, list | None], Iterator[tuple[Point, list]]]


class Ending(NamedTuple):
    """How a stage ended."""

    point: Point
    converged: bool
    iterations: int  # in this call, without those before a checkpoint
    first_prediction: Traces


class Descent:
    """It starts from the `checkpoint` file if that exists, and writes to it after each iteration."""

    def __init__(
        self, objective: Objective, method: Method, stages: list[Stage], checkpoint: Path | None, progress: bool
    ) -> None:
        self._objective = objective
        self._method = method
        self._stages = stages
        self._checkpoint = checkpoint
        self._progress = progress
        if checkpoint is not None and checkpoint.exists():
            self.state = load_state(checkpoint, objective)
            self._say(f"Resuming from {checkpoint} after {len(self.state.history)} iterations")
        else:
            x = self._refined(objective.unknowns.start, stages[0])
            x = np.append(x, objective.first_gains(x, stages[0]))
            self.state = State(x=x.tolist(), gain_scale=objective.gains.scale.tolist())

    def run(self, limit: int) -> Ending:
        """The ending of the last stage, which gets `limit` iterations, with the prediction at the very start."""
        first = min(self.state.stage, len(self._stages) - 1)
        ending = self._run_stage(first, limit)
        first_prediction = ending.first_prediction
        for number in range(first + 1, len(self._stages)):
            del ending  # its Jacobian is large
            ending = self._run_stage(number, limit)
        return ending._replace(first_prediction=first_prediction)

    def _run_stage(self, number: int, limit: int) -> Ending:
        objective, state, stage = self._objective, self.state, self._stages[number]
        if number != state.stage:
            state.begin_stage(number, self._refined(np.array(state.x), stage).tolist())
        point = objective(np.array(state.x), stage)
        objective.refusal = ""
        first_prediction = point.prediction
        if state.iteration == 0:
            self._record(point, stage)

        converged = has_converged(objective, point, stage)
        allowed = 0 if converged else self._allowed_iterations(stage, limit)
        iterations = 0
        steps = self._method(objective, stage, point, state.method)
        for point, method_state in islice(steps, allowed):
            iterations += 1
            state.iteration += 1
            state.method = method_state
            self._record(point, stage)
            converged = has_converged(objective, point, stage)
            if converged:
                break
        converged = converged or is_lost_between_meshes(objective, point, stage)
        return Ending(point=point, converged=converged, iterations=iterations, first_prediction=first_prediction)

    def _refined(self, x: Vector, stage: Stage) -> Vector:
        """Free shapes begin each stage from where they are, with more detail."""
        objective = self._objective
        return objective.with_forms(x, refined_forms(objective.unknowns, x, stage)) if objective.unknowns.free else x

    def _allowed_iterations(self, stage: Stage, limit: int) -> int:
        """A resumed fit gets the whole limit again in its last stage, but only what is left in an earlier one."""
        if stage.final:
            return limit
        return max(0, math.ceil(limit / _EXPLORING_SHARE) - self.state.iteration)

    def _record(self, point: Point, stage: Stage) -> None:
        state = self.state
        state.x = point.x.tolist()
        row = Iteration(
            stage=state.stage + 1,
            cutoff=stage.cutoff,
            tolerance=stage.tolerance,
            cost=float(point.cost),
            relative_residual=point.relative_residual,
            values=self._objective.values(point).tolist(),
        )
        state.history.append(row)
        if self._checkpoint is not None:
            save_state(self._checkpoint, state, self._objective)
        band = "all frequencies" if stage.cutoff is None else f"frequencies up to {stage.cutoff:.3g}"
        where = f"Stage {state.stage + 1} of {len(self._stages)} ({band}, tolerance {stage.tolerance:g})"
        self._say(f"{where}, iteration {state.iteration}: residual {point.relative_residual:.3g}")

    def _say(self, text: str) -> None:
        if self._progress:
            print(text, file=sys.stderr, flush=True)
