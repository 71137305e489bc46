"""`jaxcq plan`."""

from collections.abc import Sequence
from typing import Annotated, NamedTuple

import numpy as np
import typer

from .._support import replacing
from ..planning import BandPlan, Group, Request, discretise, plan_groups, positive_frequencies
from ..scene import Scene
from ..studies import seconds_per_lu_unit
from ._options import MaxFrequency, Out, SceneFile, Scheme, Substeps, Tolerance, output_directory, read_scene
from ._ranges import read_numbers

_UNITS_OF_TIME = ("h", 3600.0), ("min", 60.0)


class _Parts(NamedTuple):
    """Those that each have a mesh, from the lowest frequencies up."""

    name: str
    plans: Sequence[BandPlan | Group]
    frequencies: list[np.ndarray]  # that each solves at
    time_scheme: str  # empty for a steady state


def plan(
    scene_file: SceneFile,
    out: Out = None,
    tolerance: Tolerance = None,
    scheme: Scheme = None,
    substeps: Substeps = None,
    max_frequency: MaxFrequency = None,
    frequency: Annotated[
        list[str] | None,
        typer.Option(metavar="F|START:STOP:STEP", help="Plan for 'harmonic' at these frequencies. Repeatable."),
    ] = None,
) -> None:
    """Show what a run would cost, and draw its mesh. Nothing is solved."""
    from ..plot import draw_mesh, save_figure

    scene = read_scene(scene_file, tolerance=tolerance, scheme=scheme, substeps=substeps, max_frequency=max_frequency)
    directory = output_directory(out, scene_file)
    parts = _steady(scene, read_numbers("--frequency", frequency)) if frequency else _in_time(scene)
    mesh = max((part.mesh for part in parts.plans), key=lambda mesh: mesh.dofs.count)
    dofs, effort = mesh.dofs, sum(sum(part.system.effort) for part in parts.plans)
    directory.mkdir(parents=True, exist_ok=True)
    with replacing(directory / "mesh.png") as (path,):
        save_figure(draw_mesh(scene, dofs), path)

    degrees = dofs.degree if len(dofs.degree) else [0]
    rows = [
        ("tolerance", f"{scene.solver.tolerance:g}"),
        ("elements", f"{len(dofs.elements)}, of degree {min(degrees)} to {max(degrees)}"),
        ("unknowns", str(dofs.count)),
        ("time scheme", parts.time_scheme),
        ("frequency solves", str(sum(map(len, parts.frequencies)))),
        *(_rows_of(parts) if len(parts.plans) > 1 else ()),
        ("memory", f"{max(part.system.need.total for part in parts.plans) / 1e9:.2f} GB"),
        ("time", f"about {_duration(effort * seconds_per_lu_unit())} on this machine ({effort:,.0f} LU units)"),
        ("mesh picture", str(directory / "mesh.png")),
        *(("note", note) for note in mesh.notes),
    ]
    for label, value in rows:
        if value:
            print(f"{label:<18}{value}")


def _in_time(scene: Scene) -> _Parts:
    chosen = discretise(Request.of(scene, None).for_one_run())
    time = chosen.time
    frequencies = [time.contour.s[time.index[band.nodes]].imag / (2 * np.pi) for band in chosen.bands]
    scheme = f"{time.scheme.name}, {time.substeps} substep(s), from t = {chosen.spectrum.start:.4g}"
    return _Parts("band", chosen.bands, frequencies, scheme)


def _steady(scene: Scene, frequencies: list[float]) -> _Parts:
    request = Request.steady(scene, None)
    groups = plan_groups(request, np.unique(positive_frequencies(frequencies)))[::-1]
    groups[-1].mesh.warn_if_out_of_reach(request.tolerance)
    return _Parts("group", groups, [group.s.imag / (2 * np.pi) for group in groups], "")


def _rows_of(parts: _Parts) -> list[tuple[str, str]]:
    return [
        (f"  {parts.name} {k}", f"{len(own)} from {own[0]:.4g} to {own[-1]:.4g}, with {part.mesh.dofs.count} unknowns")
        for k, (part, own) in enumerate(zip(parts.plans, parts.frequencies, strict=True), 1)
    ]


def _duration(seconds: float) -> str:
    """To two digits, which is more than the estimate has."""
    unit, size = next(((unit, size) for unit, size in _UNITS_OF_TIME if seconds >= 2 * size), ("s", 1.0))
    return f"{max(1, round(float(f'{seconds / size:.2g}'))):,} {unit}"
