"""One forward run from a scene to a result."""

import contextlib
import dataclasses
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from ._arrays import even_batches
from ._errors import AccuracyWarning, PlanError, SceneError
from ._progress import reporting, stage
from .io._result import Result
from .model._forward import Forward
from .model._plan import Plan, make_plan
from .model._request import Request
from .model._snapshots import plan_snapshots, take_snapshots
from .model._transfer import Transfer
from .scene._grid import Grid
from .scene._scene import Scene
from .scene._settings import Solver
from .scene._signals import Function, Samples
from .solve._devices import gather

_FINER = {2: 0.01, 3: 0.1}  # by dimension
_FINEST = 1e-11
_SHADOW = 0.1  # a total field below this fraction of the incident one uses up the plan's margin


def simulate(
    scene: Scene,
    tolerance: float | None = None,
    *,
    snapshots: Grid | bool = False,
    verify: bool = False,
    progress: bool = False,
    devices: Any = None,
) -> Result:
    """Plan, integrate and solve once, with the scene's own materials.

    If all of a source's receivers turn out to lie in deep shadow, the run is repeated more finely, so
    that the tolerance holds beside their small traces. `verify` solves again without any override and
    with a hundredth of the tolerance (in 3D, a tenth), and stores the difference as `Result.estimated_error`.
    `snapshots`, a `Grid` or True for the default one, adds the field on a grid, to the same tolerance.
    `progress` reports on standard error. `devices` is as in `Model`.
    """
    with reporting(progress):
        *_, result = growing_results(scene, tolerance, snapshots, verify, progress, devices)
    return result


def growing_results(
    scene: Scene, tolerance: float | None, snapshots: Grid | bool, verify: bool, progress: bool, devices: Any
) -> Iterator[Result]:
    """The steps of `simulate`: a result with the traces, then with their error, then with snapshots, as asked."""
    request = Request.of(scene, tolerance, devices=devices).for_one_run()
    tolerance, plan = request.tolerance, make_plan(request)
    for note in plan.notes if progress else ():
        print(f"note: {note}", file=sys.stderr)
    check_plan = _finer(plan) if verify else None  # refused now if it does not fit in memory
    if not isinstance(snapshots, Grid | bool):
        raise SceneError(f"'snapshots' is {snapshots!r}; give True or a Grid(frames, pixels).")
    grid = Grid() if snapshots is True else snapshots
    grid_plan = plan_snapshots(request, grid) if grid else None
    total, incident = _solve(plan, "", progress)

    if (tighter := _plan_for_shadow(plan, total, incident)) is not None:
        plan = tighter
        check_plan = _finer(plan) if verify else None
        total, incident = _solve(plan, " for weak traces", progress)

    discretisation = {key: getattr(plan, key) for key in ("elements", "unknowns", "scheme", "substeps", "solves")}
    result = Result(_storable(plan, tolerance), total, incident, None, discretisation)
    yield result

    if check_plan is not None:
        result = dataclasses.replace(result, estimated_error=_estimate_error(total, check_plan, tolerance, progress))
        yield result

    if grid and grid_plan:
        yield dataclasses.replace(result, snapshots=take_snapshots(grid_plan, grid, progress))


def _estimate_error(total: np.ndarray, finer_plan: Plan, tolerance: float, progress: bool) -> np.ndarray:
    """(source,): the difference from a finer solve, over that solve's peak."""
    finer = _solve(finer_plan, " to verify", progress)[0]
    error = _peaks(total - finer) / np.maximum(_peaks(finer), 1e-300)
    if error.max() > tolerance:
        message = (
            f"The error is about {error.max():.1e}, above the tolerance {tolerance:g}. "
            "Remove any override, or ask for a tighter tolerance."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    return error


def _peaks(traces: np.ndarray) -> np.ndarray:
    return np.abs(traces).max(axis=(1, 2))


def _plan_for_shadow(plan: Plan, total: np.ndarray, incident: np.ndarray) -> Plan | None:
    """A finer plan, if a source's traces are too weak for this one and the finer one can be afforded."""
    shadow = np.min(_peaks(total) / np.maximum(_peaks(incident), 1e-300), where=_peaks(total) > 0, initial=1)
    shadow = gather([shadow], plan._details.request.mesh).min()  # processes may differ in the last digits
    if shadow >= _SHADOW:
        return None
    wanted = plan.tolerance * shadow / (2 * _SHADOW)
    if wanted >= max(_FINEST, 1e-4 * plan.tolerance):
        with contextlib.suppress(PlanError):
            return make_plan(dataclasses.replace(plan._details.request, tolerance=wanted))
    message = (
        f"A source's traces are only {shadow:.1g} of its incident field, so their error may exceed the tolerance. "
        "Move a receiver to where the wave arrives, or raise [time] 'end'."
    )
    warnings.warn(message, AccuracyWarning, stacklevel=4)
    return None


def _finer(plan: Plan) -> Plan:
    request = plan._details.request
    scene = request.scene.replace(solver=Solver(memory_limit=request.scene.solver.memory_limit))
    tolerance = max(_FINER[scene.dimension] * plan.tolerance, _FINEST)
    return make_plan(dataclasses.replace(request, scene=scene, tolerance=tolerance))


def _solve(plan: Plan, purpose: str, progress: bool) -> tuple[np.ndarray, np.ndarray]:
    """The model's own computation, one batch of frequencies at a time so that progress can be shown."""
    with stage(f"Integrating {plan.unknowns} unknowns{purpose}", progress) as advance:
        forward = Forward.build(plan, advance)
    transfer, synthesis, shifts = forward.transfer, forward.synthesis, forward.drive.shifts
    materials, nodes = plan._details.request.scene.materials, plan._details.time.nodes
    largest = plan._details.batch if plan._details.request.mesh is None else len(nodes)  # devices batch their shares
    batches, parts = even_batches(len(nodes), largest), []
    with stage(f"Solving {len(nodes)} frequencies{purpose}", progress) as advance:
        for batch in nodes[batches]:
            parts.append(np.concatenate(jax.jit(Transfer.__call__)(transfer, materials, batch, shifts), axis=2))
            advance(1 / len(batches))
        both = np.asarray(jax.jit(type(synthesis).__call__)(synthesis, np.concatenate(parts)[: len(nodes)]))
    total, incident = np.split(both, 2, axis=2)
    return total, incident


def _storable(plan: Plan, tolerance: float) -> Scene:
    """The scene as it was run, with samples in place of any signal that is a Python function."""
    scene, spectrum = plan._details.request.scene, plan._details.spectrum
    sources = list(scene.sources)
    for k, source in enumerate(sources):
        if isinstance(source.signal, Function):
            interval = min(0.25 * np.pi / spectrum.frequencies[-1], (scene.time.end - spectrum.start) / 256)
            times = np.arange(spectrum.start, 2 * scene.time.end - spectrum.start, interval) - spectrum.shifts[k]
            sources[k] = dataclasses.replace(source, signal=Samples(source.signal(times), interval, times[0]))
    return scene.replace(sources=sources, solver=dataclasses.replace(scene.solver, tolerance=tolerance))
