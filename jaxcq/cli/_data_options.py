"""Measured data: the options that say how to read them, and the reading."""

from pathlib import Path
from typing import Annotated, NamedTuple

import numpy as np
import typer

from .. import inverse
from .._support import DataError, check
from ..io import holds_a_response, read_measured_response
from ..scene import Scene

Data = Annotated[
    Path,
    typer.Option(
        metavar="TRACES.csv",
        help="The measured field: a table, a result.nc, or a NumPy, MATLAB, Excel or SEG-Y file; or a steady "
        "state, as response.csv or response.nc.",
        show_default=False,
    ),
]
Interval = Annotated[float | None, typer.Option(metavar="T", help="Data: the time between samples.")]
Start = Annotated[float | None, typer.Option(metavar="T", help="Data: the time of the first sample.")]
TimeScale = Annotated[float | None, typer.Option(metavar="X", help="Data: multiply the times by X.")]
Scale = Annotated[float | None, typer.Option(metavar="X", help="Data: multiply the values by X.")]
Header = Annotated[str | None, typer.Option(metavar="N|false", help="Data: the line of the headings.")]
Skip = Annotated[int | None, typer.Option(metavar="N", help="Data: the number of lines above them.")]
Columns = Annotated[
    list[str] | None, typer.Option(metavar="ROLE=COLUMN", help="Data: such as time=1 or s0:r0=CH1. Repeatable.")
]
Decimal = Annotated[str | None, typer.Option(metavar=".|,", help="Data: the decimal mark.")]
Sheet = Annotated[str | None, typer.Option(metavar="NAME", help="Data: the sheet of a workbook.")]
Variable = Annotated[str | None, typer.Option(metavar="NAME", help="Data: the array of the traces.")]


class TraceOptions(NamedTuple):
    """As they were typed. None of them applies to a steady state."""

    interval: float | None
    start: float | None
    time_scale: float | None
    header: str | None
    skip: int | None
    columns: list[str] | None
    decimal: str | None
    sheet: str | None
    variable: str | None


def read_data(
    path: Path, scene: Scene, field: str, scale: float | None, options: TraceOptions
) -> inverse.TimeData | inverse.FrequencyData:
    header = None if options.header is None else _header(options.header)
    columns = dict(map(_role_and_column, options.columns)) if options.columns else None
    field = check.choice("--field", field, ["total", "scattered"])
    if not holds_a_response(path):
        return inverse.load_traces(
            path,
            scene,
            interval=options.interval,
            start=options.start,
            time_scale=options.time_scale,
            scale=scale,
            header=header,
            skip=options.skip,
            columns=columns,
            decimal=options.decimal,
            sheet=None if options.sheet is None else _place_or_name(options.sheet),
            variable=options.variable,
            field=field,
        )
    for key in (key for key, value in options._asdict().items() if value not in (None, [])):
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
