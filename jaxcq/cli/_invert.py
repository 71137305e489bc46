"""`jaxcq invert`."""

from pathlib import Path
from typing import Annotated

import typer

from .. import _checks as check
from .. import inverse
from .._cache import use_cache
from ._options import Cache, MaxFrequency, Out, SceneFile, Tolerance, output_directory, read_scene

_MISFITS = {"least-squares": inverse.LeastSquares(), "huber": inverse.Huber(), "cauchy": inverse.Cauchy()}


def invert(
    scene_file: SceneFile,
    data: Annotated[
        Path,
        typer.Option(
            metavar="TRACES.csv",
            help="The measured total field: a table, a result.nc or an NPZ file.",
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
) -> None:
    """Fit a scene to traces, starting from its values. Run it again to resume; exits with 1 if it does not converge."""
    if cache is not None:
        use_cache(cache)
    scene = read_scene(scene_file, tolerance=tolerance, max_frequency=max_frequency)
    directory = output_directory(out, scene_file)
    parameters = []
    for quantity in dict.fromkeys(word.strip().lower() for word in fit.split(",")):
        of_background = background and getattr(scene.background, quantity, None) is not None
        parameters.append(inverse.Parameter(quantity, background=of_background, fixed=fix or ()))
    outcome = inverse.fit(
        scene,
        inverse.load_traces(data, scene),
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
