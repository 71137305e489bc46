"""`jaxcq image`."""

from typing import Annotated

import typer

from .. import inverse
from ..geometry import place
from . import _data_options as of_data
from ._options import (
    Cache,
    Field,
    MaxFrequency,
    Out,
    PixelCount,
    SceneFile,
    Tolerance,
    output_directory,
    read_grid,
    read_scene,
    set_up,
)

_Window = Annotated[
    str | None,
    typer.Option(
        metavar="X0,Y0,X1,Y1",
        help="The lower and the upper corner of the image. Default: among the probes, or in front of a flat array.",
    ),
]
_Slice = Annotated[
    str | None,
    typer.Option("--slice", metavar="AXIS=X", help="Where a 3D image is cut. Default: through the probes' middle."),
]


def image(
    scene_file: SceneFile,
    data: of_data.Data,
    out: Out = None,
    tolerance: Tolerance = None,
    field: Field = "total",
    pixels: PixelCount = None,
    window: _Window = None,
    plane: _Slice = None,
    max_frequency: MaxFrequency = None,
    cache: Cache = None,
    interval: of_data.Interval = None,
    start: of_data.Start = None,
    time_scale: of_data.TimeScale = None,
    scale: of_data.Scale = None,
    header: of_data.Header = None,
    skip: of_data.Skip = None,
    columns: of_data.Columns = None,
    decimal: of_data.Decimal = None,
    sheet: of_data.Sheet = None,
    variable: of_data.Variable = None,
) -> None:
    """Show where the scatterers are that the data hold and the scene lacks."""
    set_up(cache)
    scene = read_scene(scene_file, tolerance=tolerance, max_frequency=max_frequency)
    directory, grid = output_directory(out, scene_file), read_grid(scene, None, pixels, plane, window)
    of_traces = of_data.TraceOptions(interval, start, time_scale, header, skip, columns, decimal, sheet, variable)
    found = inverse.image(scene, of_data.read_data(data, scene, field, scale, of_traces), grid, progress=True)
    found.save(directory)
    print(f"The largest strength is {found.strength.max():.2g}, at {place(found.peak)}")
    print(f"Wrote image.nc and image.png to {directory}")
