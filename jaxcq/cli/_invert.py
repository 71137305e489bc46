"""`jaxcq invert`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .. import inverse
from .._support import DataError, check
from ..io import holds_a_response, read_measured_response
from ..scene import Scene
from ._options import Cache, Field, MaxFrequency, Out, SceneFile, Tolerance, output_directory, read_scene, set_up

_MISFITS = {"least-squares": inverse.LeastSquares(), "huber": inverse.Huber(), "cauchy": inverse.Cauchy()}


def invert(
    scene_file: SceneFile,
    data: Annotated[
        Path,
        typer.Option(
            metavar="TRACES.csv",
            help="The measured field: a table, a result.nc, or a NumPy, MATLAB, Excel or SEG-Y file; or a steady "
            "state, as response.csv or response.nc.",
            show_default=False,
        ),
    ],
    fit: Annotated[
        str, typer.Option(metavar="LIST", help="Some of speed, density, quality, center, radius, vertices.")
    ] = "speed",
    out: Out = None,
    tolerance: Tolerance = None,
    background: Annotated[bool, typer.Option("--background", help="Fit the background's material too.")] = False,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="REGION", help="Keep this region as it is. Repeatable.")
    ] = None,
    gain: Annotated[str | None, typer.Option(metavar="shared|each", help="Fit an unknown source strength.")] = None,
    misfit: Annotated[str, typer.Option(metavar="NAME", help="least-squares, huber or cauchy.")] = "least-squares",
    method: Annotated[str, typer.Option(metavar="NAME", help="levenberg-marquardt or lbfgs.")] = "levenberg-marquardt",
    max_iterations: Annotated[int | None, typer.Option(metavar="N", help="Limit the last stage's iterations.")] = None,
    max_frequency: MaxFrequency = None,
    cache: Cache = None,
    interval: Annotated[float | None, typer.Option(metavar="T", help="Data: the time between samples.")] = None,
    start: Annotated[float | None, typer.Option(metavar="T", help="Data: the time of the first sample.")] = None,
    time_scale: Annotated[float | None, typer.Option(metavar="X", help="Data: multiply the times by X.")] = None,
    scale: Annotated[float | None, typer.Option(metavar="X", help="Data: multiply the values by X.")] = None,
    header: Annotated[str | None, typer.Option(metavar="N|false", help="Data: the line of the headings.")] = None,
    skip: Annotated[int | None, typer.Option(metavar="N", help="Data: the number of lines above them.")] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(metavar="ROLE=COLUMN", help="Data: such as time=1 or s0:r0=CH1. Repeatable."),
    ] = None,
    decimal: Annotated[str | None, typer.Option(metavar=".|,", help="Data: the decimal mark.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="Data: the sheet of a workbook.")] = None,
    variable: Annotated[str | None, typer.Option(metavar="NAME", help="Data: the array of the traces.")] = None,
    field: Field = "total",
) -> None:
    """Fit a scene to data, starting from its values. Run it again to resume; exits with 1 if it does not converge."""
    set_up(cache)
    scene = read_scene(scene_file, tolerance=tolerance, max_frequency=max_frequency)
    directory = output_directory(out, scene_file)
    parameters = []
    for quantity in dict.fromkeys(word.strip().lower() for word in fit.split(",")):
        of_background = background and getattr(scene.background, quantity, None) is not None
        parameters.append(inverse.Parameter(quantity, background=of_background, fixed=fix or ()))
    of_traces = {
        "interval": interval,
        "start": start,
        "time_scale": time_scale,
        "header": None if header is None else _header(header),
        "skip": skip,
        "columns": dict(map(_role_and_column, columns)) if columns else None,
        "decimal": decimal,
        "sheet": None if sheet is None else _place_or_name(sheet),
        "variable": variable,
    }
    measured = _read(data, scene, check.choice("--field", field, ["total", "scattered"]), scale, of_traces)
    outcome = inverse.fit(
        scene,
        measured,
        parameters,
        method=method,
        misfit=_MISFITS[check.choice("--misfit", misfit, _MISFITS)],  # type: ignore[arg-type]
        gain=gain,
        max_iterations=max_iterations,
        checkpoint=directory,
        progress=True,
    )
    outcome.save(directory)
    print(outcome.summary())
    print(f"Wrote fitted.toml, fit.json, history.csv and pictures to {directory}")
    if not outcome.converged:
        raise typer.Exit(1)


def _read(
    path: Path, scene: Scene, field: str, scale: float | None, of_traces: dict[str, Any]
) -> inverse.TimeData | inverse.FrequencyData:
    if not holds_a_response(path):
        return inverse.load_traces(path, scene, scale=scale, field=field, **of_traces)
    for key in (key for key, value in of_traces.items() if value is not None):
        raise DataError(f"{path} holds a steady state, to which --{key.replace('_', '-')} does not apply. Remove it.")
    frequencies, values = read_measured_response(path, scene, field)
    factor = 1.0 if scale is None else check.number("--scale", scale)
    return inverse.FrequencyData(factor * values, 2j * np.pi * frequencies, field=field)


def _header(text: str) -> int | bool:
    if text.isdecimal():
        return int(text)
    if text.lower() not in ("true", "false"):
        raise DataError(f"--header is '{text}'. Give the line of the headings, from 1, or false if there are none.")
    return text.lower() == "true"


def _role_and_column(text: str) -> tuple[str, int | str]:
    role, _, column = (part.strip() for part in text.strip("{}").rpartition("="))
    if not (role and column):
        raise DataError(f"--columns is '{text}'. Give a role and its heading or place, such as time=1 or s0:r0=CH1.")
    return role.strip('"'), _place_or_name(column)


def _place_or_name(text: str) -> int | str:
    return int(text) if text.isdecimal() else text.strip('"')
