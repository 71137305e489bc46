"""One forward run from a scene to a result."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator

import numpy as np

from .._support import AccuracyWarning, Devices, PlanError, SceneError, reporting
from ..calibration import SHARES
from ..model import plan_snapshots, take_snapshots, traces_once
from ..planning import FINEST_TOLERANCE, Discretisation, Request, discretise, summarise
from ..scene import Function, Grid, Samples, Scene, record_of
from ._checks import measured_error, shadow_depth, show_notes
from ._result import Result


def simulate(
    scene: Scene,
    tolerance: float | None = None,
    *,
    snapshots: Grid | bool = False,
    verify: bool = False,
    progress: bool = False,
    devices: Devices = None,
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
    scene: Scene, tolerance: float | None, snapshots: Grid | bool, verify: bool, progress: bool, devices: Devices
) -> Iterator[Result]:
    """The steps of `simulate`: a result with the traces, then with their error, then with snapshots, as asked."""
    request = Request.of(scene, tolerance, devices=devices).for_one_run()
    chosen = discretise(request)
    show_notes(chosen.notes, progress)
    # All that was asked for is planned before any work, so that what does not fit in memory is refused at once.
    finer = discretise(chosen.request.for_verifying()) if verify else None
    if not isinstance(snapshots, Grid | bool):
        raise SceneError(f"'snapshots' is {snapshots!r}; give True or a Grid(frames, pixels).")
    grid = Grid() if snapshots is True else snapshots
    for_grid = plan_snapshots(request, grid) if grid else None

    total, incident = traces_once(chosen, "", progress)
    if (for_shadow := _plan_for_shadow(request, total, incident)) is not None:
        chosen = for_shadow
        finer = discretise(chosen.request.for_verifying()) if verify else None
        total, incident = traces_once(chosen, " for weak traces", progress)
    plan = summarise(chosen)
    sizes = {key: getattr(plan, key) for key in ("elements", "unknowns", "scheme", "substeps", "solves")}
    result = Result(_storable(chosen, request.tolerance), total, incident, None, sizes)
    yield result

    if finer is not None:
        error = _estimate_error(total, finer, request.tolerance, progress)
        result = dataclasses.replace(result, estimated_error=error)
        yield result

    if grid and for_grid:
        yield dataclasses.replace(result, snapshots=take_snapshots(for_grid, grid, progress))


def _estimate_error(total: np.ndarray, finer_plan: Discretisation, tolerance: float, progress: bool) -> np.ndarray:
    """(source,): the difference from a finer solve, over that solve's peak."""
    finer, _ = traces_once(finer_plan, " to verify", progress)
    return measured_error(total, finer, tolerance, axis=(1, 2))


def _plan_for_shadow(request: Request, total: np.ndarray, incident: np.ndarray) -> Discretisation | None:
    """A finer plan, if a source's traces are too weak for this one and the finer one can be afforded."""
    shadow = shadow_depth(total, incident, axis=(1, 2)).min()
    shadow = request.devices.gather([shadow]).min()  # processes may differ in the last digits
    if shadow >= SHARES.shadow:
        return None
    wanted = request.tolerance * shadow / (2 * SHARES.shadow)
    if wanted >= max(FINEST_TOLERANCE, 1e-4 * request.tolerance):
        with contextlib.suppress(PlanError):
            return discretise(dataclasses.replace(request, tolerance=wanted))
    message = (
        f"A source's traces are only {shadow:.1g} of its incident field, so their error may exceed the tolerance. "
        "Move a receiver to where the wave arrives, or raise [time] 'end'."
    )
    warnings.warn(message, AccuracyWarning, stacklevel=4)
    return None


def _storable(discretisation: Discretisation, tolerance: float) -> Scene:
    """The scene as it was run, with samples in place of any signal that is a Python function."""
    scene, spectrum = discretisation.scene, discretisation.spectrum
    record = record_of(scene).end - spectrum.start
    interval = min(0.25 * np.pi / spectrum.frequencies[-1], record / 256)  # eight samples in the shortest period
    # They go on for a second record, so that their end cannot be heard in the first.
    scene_times = np.arange(spectrum.start, 2 * record_of(scene).end - spectrum.start, interval)
    sources = list(scene.sources)
    for k, source in enumerate(sources):
        if isinstance(source.signal, Function):
            times = scene_times - spectrum.shifts[k]
            sources[k] = dataclasses.replace(source, signal=Samples(source.signal(times), interval, times[0]))
    return scene.replace(sources=sources, solver=dataclasses.replace(scene.solver, tolerance=tolerance))
