"""Arguments that several commands take."""

import dataclasses
import tempfile
from pathlib import Path
from typing import Annotated, Any

import typer

from .._support import JaxcqError
from ..io import load_scene
from ..scene import Scene

SceneFile = Annotated[Path, typer.Argument(metavar="SCENE.toml", help="The scene file.", show_default=False)]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where to write. Default: out/<the scene's name>.")]
Tolerance = Annotated[float | None, typer.Option(metavar="X", help="Bounds max |error| / max |field| for each source.")]
Scheme = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", help="Fix the time scheme: radau2a-N, lobatto3c-N, gauss-N, bdf1, bdf2 or trapezoidal."
    ),
]
Substeps = Annotated[int | None, typer.Option(metavar="N", help="Fix the number of time steps in each output step.")]
MaxFrequency = Annotated[float | None, typer.Option(metavar="F", help="Filter what lies above F out of the signals.")]
Cache = Annotated[
    Path | None,
    typer.Option(metavar="DIR", envvar="JAXCQ_CACHE", help="Keep integrals and compiled code here for later runs."),
]


def read_scene(path: Path, **overrides: Any) -> Scene:
    scene = load_scene(path)
    given = {key: value for key, value in overrides.items() if value is not None}
    return scene.replace(solver=dataclasses.replace(scene.solver, **given)) if given else scene


def output_directory(out: Path | None, scene_file: Path) -> Path:
    """The directory to write to. It is tried before the work starts, and made only afterwards."""
    directory = Path("out") / scene_file.stem if out is None else out
    try:
        existing = next(path for path in (directory.absolute(), *directory.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=existing).close()
    except OSError as error:
        raise JaxcqError(
            f"Cannot write to '{directory}': {error.strerror}. Name another directory with --out."
        ) from None
    return directory
