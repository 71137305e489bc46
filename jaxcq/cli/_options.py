"""Arguments that several commands take."""

import dataclasses
import re
import tempfile
from pathlib import Path
from typing import Annotated, Any

import jax
import typer

from .._support import Devices, JaxcqError, use_cache
from ..io import load_scene
from ..scene import Grid, Scene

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
Frequencies = Annotated[
    list[str],
    typer.Option(metavar="F|START:STOP:STEP", help="A frequency, or a range of them. Repeatable.", show_default=False),
]
Verify = Annotated[bool, typer.Option("--verify", help="Estimate the error reached by solving again more finely.")]
AllDevices = Annotated[bool, typer.Option("--all-devices", help="Share the frequencies among all devices.")]
Distributed = Annotated[
    str | None,
    typer.Option(metavar="auto|HOST:PORT,N,RANK", help="Share them among processes too. The first writes the files."),
]


Field = Annotated[
    str, typer.Option(metavar="total|scattered", help="The field in the traces, to which the tolerance is relative.")
]
PixelCount = Annotated[
    int | None, typer.Option(metavar="N", help="Along a picture's longer side. Default: 200, or 100 in 3D.")
]
Slice = Annotated[
    str | None, typer.Option("--slice", metavar="AXIS=X", help="Where 3D pictures are cut. Default: the middle in z.")
]
Window = Annotated[
    str | None,
    typer.Option(
        metavar="X0,Y0,X1,Y1", help="The lower and the upper corner of a picture. Default: around the regions."
    ),
]

_PIXELS_IN_3D = 100


def read_grid(scene: Scene, frames: int | None, pixels: int | None, plane: str | None, window: str | None) -> Grid:
    default = Grid(pixels=_PIXELS_IN_3D) if scene.dimension == 3 else Grid()
    low = high = None
    if window is not None:
        try:
            left, bottom, right, top = map(float, window.split(","))
        except ValueError:
            raise JaxcqError(f"--window is '{window}'. Give four numbers, such as --window=-1,-1,2,1.") from None
        low, high = (left, bottom), (right, top)
    return Grid(
        default.frames if frames is None else frames, default.pixels if pixels is None else pixels, low, high, plane
    )


def set_up(cache: Path | None, all_devices: bool = False, distributed: str | None = None) -> Devices:
    """Join the processes, which must be done before JAX computes anything, and open the cache."""
    if distributed is not None:
        _join_processes(distributed)
    if cache is not None:
        use_cache(cache)
    return "all" if all_devices or distributed else None


def is_first_process() -> bool:
    """Only that one reports and writes. The others do their share of the solves."""
    return jax.process_index() == 0


def _join_processes(given: str) -> None:
    """With "auto", JAX reads the layout from Slurm's or Open MPI's environment."""
    parts = re.fullmatch(r"(\S+:\d+),(\d+),(\d+)", given)
    if given != "auto" and (parts is None or int(parts[3]) >= int(parts[2])):
        raise JaxcqError(f"--distributed is '{given}'. Give 'auto', or HOST:PORT,N,RANK with RANK from 0 to N - 1.")
    try:
        if parts is None:
            jax.distributed.initialize()
        else:
            jax.distributed.initialize(parts[1], int(parts[2]), int(parts[3]), coordinator_bind_address=parts[1])
    except (ValueError, RuntimeError) as error:
        raise JaxcqError(
            f"The processes could not be joined: {error} Start under srun, or give HOST:PORT,N,RANK."
        ) from None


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
