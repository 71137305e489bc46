"""The fit: check the request, descend through the stages, and judge the result."""

import os
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from .._support import FitWarning, SceneError, check
from ..model import Padding
from ..scene import Scene
from ._checkpoint import Iteration, checkpoint_file
from ._data import FrequencyData, Observed, TimeData
from ._descent import Descent, Ending, Method
from ._diagnosis import doubts, verdict
from ._estimates import fitted_outlines, fitted_wavelets
from ._levenberg_marquardt import levenberg_marquardt
from ._misfits import LeastSquares, Misfit
from ._objective import Objective
from ._outcome import Fit
from ._parameters import Parameter, listed
from ._penalties import Penalty
from ._predictor import Stage
from ._problem import Setting
from ._search import lacks_regions, with_found_regions
from ._sources import check_sources
from ._uncertainty import Covariance, error_bars

if TYPE_CHECKING:
    import optax

METHODS = "levenberg-marquardt", "lbfgs"
_LEVENBERG_MARQUARDT_ITERATIONS = 60
_OPTAX_ITERATIONS = 300


def fit(
    scene: Scene,
    data: TimeData | FrequencyData,
    parameters: str | Parameter | Sequence[str | Parameter] = "speed",
    *,
    method: "str | optax.GradientTransformation" = "levenberg-marquardt",
    misfit: Misfit | None = None,
    penalties: Sequence[Penalty] = (),
    cutoffs: Sequence[float] | None = None,
    gain: str | None = None,
    delay: str | None = None,
    wavelet: str | None = None,
    tolerance: float | None = None,
    max_iterations: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Fit:
    """Find the materials or shapes with which a scene best explains measurements.

    The fit goes in stages. It first matches the low frequencies with a coarse model, which avoids most local minima,
    and ends with all frequencies at the full tolerance. The model is planned again whenever the values call for it.
    A fit that does not converge, or leaves a value open, says so in its result and with a `FitWarning`.

    Args:
        scene: The scene, whose own values are the starting guess. If it has no region, the fit first looks for some.
        data: The measurements, in time or in frequency.
        parameters: What to vary. A quantity such as "speed" is fitted in every region; a `Parameter` says more.
        method: "levenberg-marquardt", "lbfgs", or any optax optimiser.
        misfit: The loss of each residual. The default is `LeastSquares()`; `Huber` and `Cauchy` resist outliers.
        penalties: `Smoothing` and `TotalVariation` objects, which are added to the misfit.
        cutoffs: Rising frequencies below which the data are fitted first. By default they are chosen from the
            signals. An empty list starts at once on the full problem.
        gain: Also fit an unknown factor on the sources: one that is "shared", or one for "each".
        delay: Likewise an unknown time by which the sources are late, of up to three periods either way.
        wavelet: Likewise their whole signals, within the band of the scene's and three periods of them. In the steady
            state, that is a complex factor at each frequency. It includes a gain and a delay.
        tolerance: The tolerance of the last stage's model. The default is the scene's.
        max_iterations: The most iterations of the last stage. The default is 60 for Levenberg-Marquardt, and 300 for
            the other methods.
        checkpoint: A directory. The state is saved there after each iteration, and the same call resumes from it.
        progress: Report each iteration on standard error.

    Returns:
        The fitted scene and values, with their standard errors.
    """
    misfit = misfit or LeastSquares()
    penalties = check.sequence("penalties", penalties, "penalties")
    if not isinstance(misfit, Misfit) or not all(isinstance(penalty, Penalty) for penalty in penalties):
        raise SceneError(
            "Give 'misfit' as LeastSquares, Huber or Cauchy, and 'penalties' as Smoothing or TotalVariation."
        )
    check_sources(scene, gain, delay, wavelet)
    steps, limit = _method_and_limit(method)
    if max_iterations is not None:
        limit = check.integer("max_iterations", max_iterations, 1, 10**9)
    setting = Setting(
        Observed.of(data, scene), misfit, penalties, cutoffs, gain, delay, wavelet, tolerance, Padding.fresh()
    )
    wanted = listed(parameters)
    if lacks_regions(scene, wanted):
        scene, wanted, setting = with_found_regions(scene, wanted, setting, progress)
    objective, stages = setting.problem(scene, wanted)
    objective.predictor.resolve_echoes(stages[-1].tolerance, has_gain=bool(gain or wavelet), progress=progress)

    path = None
    if checkpoint is not None:
        method_name = method if isinstance(method, str) else "optax"
        path = checkpoint_file(Path(checkpoint), objective, method_name, stages, cutoffs_are_given=cutoffs is not None)
    descent = Descent(objective, steps, stages, path, progress)
    ending = descent.run(limit)
    return _judged(
        objective, ending, stages[-1], verdict(objective, ending, stages[-1], limit, gain), descent.state.history
    )


def _judged(objective: Objective, ending: Ending, stage: Stage, message: str, history: list[Iteration]) -> Fit:
    """With its error bars, and a warning for each doubt."""
    point, observed, names = ending.point, objective.predictor.observed, (*objective.names, *objective.delay_names)
    covariance, scene = Covariance.at(point), objective.unknowns.scene_at(point.x[: objective.unknowns.count])
    bars = error_bars(objective, point, covariance)
    undetermined = tuple(name for name, is_open in zip(names, bars.is_undetermined, strict=True) if is_open)
    for doubt in doubts(objective, ending, stage, message, undetermined):
        warnings.warn(doubt, FitWarning, stacklevel=3)
    return Fit(
        scene=scene,
        names=names,
        values=objective.values(point),
        standard_errors=bars.standard_errors,
        correlations=bars.correlations,
        undetermined=undetermined,
        converged=ending.converged,
        message=message,
        relative_residual=point.relative_residual,
        prediction=point.prediction if observed.in_time else point.prediction.swapaxes(0, 1),
        history=history,
        _observed=observed,
        outlines=fitted_outlines(point, scene, covariance),
        wavelets=fitted_wavelets(point, scene, covariance),
    )


def _method_and_limit(method: "str | optax.GradientTransformation") -> tuple[Method, int]:
    """The method, and its default number of iterations."""
    is_optimiser = hasattr(method, "init") and hasattr(method, "update")
    if not is_optimiser and check.choice("method", method, METHODS) == "levenberg-marquardt":
        return levenberg_marquardt, _LEVENBERG_MARQUARDT_ITERATIONS
    from ._optax_driver import optax_steps  # optax is imported only by the fits that use it

    return partial(optax_steps, method), _OPTAX_ITERATIONS
