"""One forward run from a scene to a result."""

import contextlib
import dataclasses
import sys
import warnings
from collections.abc import Iterator

import jax
import numpy as np

from .._support import AccuracyWarning, Devices, PlanError, SceneError, even_batches, reporting, stage
from ..cq import Synthesis
from ..model import Forward, Transfer, plan_snapshots, take_snapshots
from ..planning import Discretisation, Request, discretise, summarise
from ..scene import Function, Grid, Samples, Scene, Solver
from ._result import Result

_FINEST = 1e-11
_SHADOW = 0.1  # a total field below this fraction of the incident one uses up the plan's margin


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
    for note in chosen.notes if progress else ():
        print(f"note: {note}", file=sys.stderr)
    # All that was asked for is planned before any work, so that what does not fit in memory is refused at once.
    finer = _finer(chosen.request) if verify else None
    if not isinstance(snapshots, Grid | bool):
        raise SceneError(f"'snapshots' is {snapshots!r}; give True or a Grid(frames, pixels).")
    grid = Grid() if snapshots is True else snapshots
    for_grid = plan_snapshots(request, grid) if grid else None

    total, incident = _solve(chosen, "", progress)
    if (for_shadow := _plan_for_shadow(request, total, incident)) is not None:
        chosen = for_shadow
        finer = _finer(chosen.request) if verify else None
        total, incident = _solve(chosen, " for weak traces", progress)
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


def _plan_for_shadow(request: Request, total: np.ndarray, incident: np.ndarray) -> Discretisation | None:
    """A finer plan, if a source's traces are too weak for this one and the finer one can be afforded."""
    shadow = np.min(_peaks(total) / np.maximum(_peaks(incident), 1e-300), where=_peaks(total) > 0, initial=1)
    shadow = request.devices.gather([shadow]).min()  # processes may differ in the last digits
    if shadow >= _SHADOW:
        return None
    wanted = request.tolerance * shadow / (2 * _SHADOW)
    if wanted >= max(_FINEST, 1e-4 * request.tolerance):
        with contextlib.suppress(PlanError):
            return discretise(dataclasses.replace(request, tolerance=wanted))
    message = (
        f"A source's traces are only {shadow:.1g} of its incident field, so their error may exceed the tolerance. "
        "Move a receiver to where the wave arrives, or raise [time] 'end'."
    )
    warnings.warn(message, AccuracyWarning, stacklevel=4)
    return None


def _finer(request: Request) -> Discretisation:
    """Without any override, and at a fraction of the tolerance."""
    scene = request.scene.replace(solver=Solver(memory_limit=request.scene.solver.memory_limit))
    tolerance = max(request.kind.constants.verifying_share * request.tolerance, _FINEST)
    return discretise(dataclasses.replace(request, scene=scene, tolerance=tolerance))


def _solve(discretisation: Discretisation, purpose: str, progress: bool) -> tuple[np.ndarray, np.ndarray]:
    """The total and the incident traces, as the model computes them, but in batches so that progress can be shown."""
    with stage(f"Integrating {discretisation.dofs.count} unknowns{purpose}", progress) as advance:
        forward = Forward.build(discretisation, advance)
    materials, nodes = discretisation.scene.materials, discretisation.time.nodes
    shared = discretisation.request.devices.sharing  # each device then batches its own share
    batches, responses = even_batches(len(nodes), len(nodes) if shared else discretisation.system.batch), []
    with stage(f"Solving {len(nodes)} frequencies{purpose}", progress) as advance:
        for batch in nodes[batches]:
            both = jax.jit(Transfer.__call__)(forward.transfer, materials, batch, forward.excitation.shifts)
            responses.append(np.concatenate(both, axis=2))
            advance(1 / len(batches))
        traces = jax.jit(Synthesis.__call__)(forward.synthesis, np.concatenate(responses)[: len(nodes)])
        total, incident = np.split(np.asarray(traces), 2, axis=2)
    return total, incident


def _storable(discretisation: Discretisation, tolerance: float) -> Scene:
    """The scene as it was run, with samples in place of any signal that is a Python function."""
    scene, spectrum = discretisation.scene, discretisation.spectrum
    record = scene.time.end - spectrum.start
    interval = min(0.25 * np.pi / spectrum.frequencies[-1], record / 256)  # eight samples in the shortest period
    # They go on for a second record, so that their end cannot be heard in the first.
    scene_times = np.arange(spectrum.start, 2 * scene.time.end - spectrum.start, interval)
    sources = list(scene.sources)
    for k, source in enumerate(sources):
        if isinstance(source.signal, Function):
            times = scene_times - spectrum.shifts[k]
            sources[k] = dataclasses.replace(source, signal=Samples(source.signal(times), interval, times[0]))
    return scene.replace(sources=sources, solver=dataclasses.replace(scene.solver, tolerance=tolerance))
