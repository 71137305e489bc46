"""`jaxcq invert`."""

from typing import Annotated

import typer

from .. import inverse
from .._support import check
from . import _data_options as of_data
from ._options import Cache, Field, MaxFrequency, Out, SceneFile, Tolerance, output_directory, read_scene, set_up

_MISFITS = {"least-squares": inverse.LeastSquares(), "huber": inverse.Huber(), "cauchy": inverse.Cauchy()}
_GIVEN_AS = {"c": "speed", "kappa": "density"}  # in a material


def invert(
    scene_file: SceneFile,
    data: of_data.Data,
    fit: Annotated[
        str,
        typer.Option(
            metavar="LIST",
            help="Some of speed, density, c, kappa, quality, attenuation, impedance; and of shape, position, angle, "
            "center, radius, vertices, depth.",
        ),
    ] = "speed",
    out: Out = None,
    tolerance: Tolerance = None,
    background: Annotated[bool, typer.Option("--background", help="Fit the background's material too.")] = False,
    fix: Annotated[
        list[str] | None, typer.Option(metavar="REGION", help="Keep this region as it is. Repeatable.")
    ] = None,
    gain: Annotated[str | None, typer.Option(metavar="shared|each", help="Fit an unknown source strength.")] = None,
    delay: Annotated[str | None, typer.Option(metavar="shared|each", help="Fit an unknown source delay.")] = None,
    wavelet: Annotated[str | None, typer.Option(metavar="shared|each", help="Fit the sources' whole signals.")] = None,
    misfit: Annotated[str, typer.Option(metavar="NAME", help="least-squares, huber or cauchy.")] = "least-squares",
    smoothing: Annotated[float | None, typer.Option(metavar="WEIGHT", help="Favour gradual changes of speed.")] = None,
    total_variation: Annotated[
        float | None, typer.Option(metavar="WEIGHT", help="Favour few changes of speed.")
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="levenberg-marquardt or lbfgs.")] = "levenberg-marquardt",
    max_iterations: Annotated[int | None, typer.Option(metavar="N", help="Limit the last stage's iterations.")] = None,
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
    field: Field = "total",
) -> None:
    """Fit a scene to data, starting from its values. Run it again to resume; exits with 1 if it does not converge."""
    set_up(cache)
    scene = read_scene(scene_file, tolerance=tolerance, max_frequency=max_frequency)
    directory = output_directory(out, scene_file)
    parameters = []
    for quantity in dict.fromkeys(word.strip().lower() for word in fit.split(",")):
        of_background = background and getattr(scene.background, _GIVEN_AS.get(quantity, quantity), None) is not None
        parameters.append(inverse.Parameter(quantity, background=of_background, fixed=fix or ()))
    of_traces = of_data.TraceOptions(interval, start, time_scale, header, skip, columns, decimal, sheet, variable)
    measured = of_data.read_data(data, scene, field, scale, of_traces)
    penalties: list[inverse.Smoothing | inverse.TotalVariation] = []
    if smoothing is not None:
        penalties.append(inverse.Smoothing(smoothing))
    if total_variation is not None:
        penalties.append(inverse.TotalVariation(total_variation))
    outcome = inverse.fit(
        scene,
        measured,
        parameters,
        method=method,
        misfit=_MISFITS[check.choice("--misfit", misfit, _MISFITS)],  # type: ignore[arg-type]
        penalties=penalties,
        gain=gain,
        delay=delay,
        wavelet=wavelet,
        max_iterations=max_iterations,
        checkpoint=directory,
        progress=True,
    )
    outcome.save(directory)
    print(outcome.summary())
    further = ", outlines.csv" * bool(outcome.outlines) + ", wavelets.csv" * (outcome.wavelets is not None)
    print(f"Wrote fitted.toml, fit.json, history.csv{further} and pictures to {directory}")
    if not outcome.converged:
        raise typer.Exit(1)
