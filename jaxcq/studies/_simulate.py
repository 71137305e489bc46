"""One forward run from a scene to a result."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support import AccuracyWarning, Devices, PlanError, SceneError, check, reporting
from ..calibration import SHARES
from ..model import Solved, admit_pixels, for_pixels, in_time, settled_echoes, solve_once
from ..planning import FINEST_TOLERANCE, Discretisation, Request, discretise, summarise
from ..scene import Function, Grid, Pixels, Samples, Scene, Signal, layout_of, record_of, with_signals
from ._checks import checked_grid, measured_error, shadow_depth, show_notes
from ._result import Result

_MEASURED_FIELDS = "total", "scattered"
_WEAK_ECHO = 10.0  # tolerances


def simulate(
    scene: Scene,
    tolerance: float | None = None,
    *,
    snapshots: Grid | bool = False,
    verify: bool = False,
    progress: bool = False,
    devices: Devices = None,
    field: str = "total",
    maps: Grid | bool = False,
) -> Result:
    """Plan, integrate and solve once, with the scene's own materials.

    If all of a source's receivers turn out to lie in deep shadow, the run is repeated more finely, so that the
    tolerance holds beside their small traces.

    Args:
        scene: What to simulate.
        tolerance: Bounds `max |u - exact| / max |exact|` for each source. The default is the scene's own.
        snapshots: A `Grid`, or True for the default one. It adds the field there at even times, and its maps.
        verify: Whether to solve again without any override and with a hundredth of the tolerance (in 3D, a tenth), and
            to store the difference as `Result.estimated_error`.
        progress: Whether to report on standard error.
        devices: "all", or a list of JAX devices, among which the frequencies are shared.
        field: With "scattered", the tolerance is relative to the echoes, and `traces.csv` holds them.
        maps: A `Grid`, or True. It adds the peak and the root mean square of the total field there, without frames.
    """
    with reporting(progress):
        *_, result = growing_results(scene, tolerance, Outputs(field, snapshots, maps, verify), progress, devices)
    return result


class Outputs(NamedTuple):
    """What is asked of a run, as in `simulate`."""

    field: str
    snapshots: Grid | bool
    maps: Grid | bool
    verify: bool

    @property
    def grid(self) -> Grid | None:
        """Snapshots and maps share one."""
        given = [checked_grid(key, getattr(self, key)) for key in ("snapshots", "maps")]
        named = {own for own in (self.snapshots, self.maps) if isinstance(own, Grid)}
        if len(named) > 1:
            raise SceneError("'snapshots' and 'maps' have different grids. Snapshots come with maps, so leave one out.")
        return named.pop() if named else given[0] or given[1]


def growing_results(
    scene: Scene, tolerance: float | None, outputs: Outputs, progress: bool, devices: Devices
) -> Iterator[Result]:
    """The steps of `simulate`: a result with the traces, then with their error, then with pixels, as asked."""
    request = Request.of(scene, tolerance, devices=devices).for_one_run()
    field, grid = check.choice("field", outputs.field, _MEASURED_FIELDS), outputs.grid
    pixels, frames = grid and Pixels.of(grid, layout_of(scene)), grid.frames if grid and outputs.snapshots else 0
    chosen = discretise(for_pixels(request, pixels, has_frames=frames > 0) if pixels else request)
    show_notes(chosen.notes, progress)
    # All that was asked for is planned before any work, so that what does not fit in memory is refused at once.
    finer = discretise(chosen.request.for_verifying()) if outputs.verify else None
    if pixels:
        on_surfaces = request.kind.surface_points(len(chosen.dofs.elements)) if frames else 0
        admit_pixels(request, chosen.need, pixels, pictures=frames + 2, surface_points=on_surfaces)

    solved = _within_tolerance(chosen, field, progress)
    if outputs.verify and solved.discretisation is not chosen:
        finer = discretise(solved.discretisation.request.for_verifying())
    plan = summarise(solved.discretisation)
    sizes = {key: getattr(plan, key) for key in ("elements", "unknowns", "scheme", "substeps", "solves")}
    result = Result(_storable(chosen, request.tolerance), solved.total, solved.incident, None, sizes, field=field)
    yield result

    if finer is not None:
        result = dataclasses.replace(result, estimated_error=_estimate_error(result, finer, progress))
        yield result

    if pixels:
        maps, snapshots = in_time(solved.discretisation, solved.fields, pixels, grid if frames else None, progress)
        yield dataclasses.replace(result, maps=maps, snapshots=snapshots)


def _within_tolerance(chosen: Discretisation, field: str, progress: bool) -> Solved:
    """A source that has a receiver on it, and no other, has nothing but an echo in its total field."""
    solved = solve_once(chosen, "", progress)
    if field == "scattered" or (chosen.layout.monostatic and not np.abs(solved.incident).max(axis=(1, 2)).all()):
        return settled_echoes(solved, progress)
    if (for_shadow := _plan_for_shadow(chosen.request, solved.total, solved.incident)) is not None:
        return solve_once(for_shadow, " for weak traces", progress)
    echo, total = (np.abs(own).max(axis=(1, 2)) for own in (solved.total - solved.incident, solved.total))
    for source in np.flatnonzero(echo < _WEAK_ECHO * solved.tolerance * total)[:1] if solved.unknowns else ():
        note = (
            f"The echo of source '{chosen.scene.source_names[source]}' is only {echo[source] / total[source]:.1g} of "
            "the total field, to which the tolerance is relative. To measure the echo, use --field scattered."
        )
        show_notes([note], progress)
    return solved


def _estimate_error(result: Result, finer_plan: Discretisation, progress: bool) -> np.ndarray:
    """(source,): the difference from a finer solve, over that solve's peak."""
    finer = solve_once(finer_plan, " to verify", progress)
    exact = finer.total - finer.incident if result.field == "scattered" else finer.total
    return measured_error(getattr(result, result.field), exact, result.scene.solver.tolerance, axis=(1, 2))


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

    def storable(signal: Signal, shift: float) -> Signal:
        times = scene_times - shift
        return Samples(signal(times), interval, times[0]) if isinstance(signal, Function) else signal

    signals, owner = list(map(storable, scene.signals, spectrum.shifts)), discretisation.layout.channel_owner
    sources = [
        with_signals(own, [signals[n] for n in np.flatnonzero(owner == k)]) for k, own in enumerate(scene.sources)
    ]
    return scene.replace(sources=sources, solver=dataclasses.replace(scene.solver, tolerance=tolerance))
