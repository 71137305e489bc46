"""`jaxcq run` and `jaxcq plan`."""

import re
from typing import Annotated

import jax
import typer

from .._support import JaxcqError, replacing, use_cache
from ..planning import Request, discretise, summarise
from ..scene import Grid, Scene
from ..studies import growing_results, save_growing
from ._options import Cache, MaxFrequency, Out, SceneFile, Scheme, Substeps, Tolerance, output_directory, read_scene

_PIXELS_IN_3D = 100

Verify = Annotated[bool, typer.Option("--verify", help="Estimate the error reached by solving again more finely.")]


def run(
    scene_file: SceneFile,
    out: Out = None,
    tolerance: Tolerance = None,
    scheme: Scheme = None,
    substeps: Substeps = None,
    verify: Verify = False,
    snapshots: Annotated[
        bool, typer.Option("--snapshots", help="Add the field on a grid, a figure and an animation.")
    ] = False,
    frames: Annotated[int | None, typer.Option(metavar="N", help="Snapshots in time. Default: 100.")] = None,
    pixels: Annotated[
        int | None, typer.Option(metavar="N", help="Along a snapshot's longer side. Default: 200, or 100 in 3D.")
    ] = None,
    plane: Annotated[
        str | None,
        typer.Option("--slice", metavar="AXIS=X", help="Where 3D snapshots are cut. Default: the middle in z."),
    ] = None,
    max_frequency: MaxFrequency = None,
    cache: Cache = None,
    all_devices: Annotated[
        bool, typer.Option("--all-devices", help="Share the frequencies among all devices.")
    ] = False,
    distributed: Annotated[
        str | None,
        typer.Option(
            metavar="auto|HOST:PORT,N,RANK", help="Share them among processes too. The first writes the files."
        ),
    ] = None,
) -> None:
    """Simulate a scene, and write its traces and pictures."""
    if distributed is not None:
        _join_processes(distributed)
    if cache is not None:
        use_cache(cache)
    scene = read_scene(scene_file, tolerance=tolerance, scheme=scheme, substeps=substeps, max_frequency=max_frequency)
    wants_snapshots = snapshots or (frames, pixels, plane) != (None, None, None)
    grid = _grid(scene, frames, pixels, plane) if wants_snapshots else False
    is_first = jax.process_index() == 0
    devices = "all" if all_devices or distributed else None
    results = growing_results(scene, None, grid, verify, progress=is_first, devices=devices)
    if not is_first:
        list(results)  # its share of the solves
        return
    directory = output_directory(out, scene_file)
    for step, result in enumerate(save_growing(results, directory)):
        if step == 0:
            print(f"Wrote traces.csv, result.nc and pictures to {directory}", flush=True)
        elif result.snapshots is not None:
            print(f"Added the snapshots to {directory}")
        elif result.estimated_error is not None:
            for name, error in zip(scene.source_names, result.estimated_error, strict=True):
                print(f"Estimated error of {name}: {error:.1e} (tolerance {scene.solver.tolerance:g})", flush=True)


def _grid(scene: Scene, frames: int | None, pixels: int | None, plane: str | None) -> Grid:
    default = Grid(pixels=_PIXELS_IN_3D) if scene.dimension == 3 else Grid()
    return Grid(
        frames=default.frames if frames is None else frames,
        pixels=default.pixels if pixels is None else pixels,
        slice=plane,
    )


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


def plan(
    scene_file: SceneFile,
    out: Out = None,
    tolerance: Tolerance = None,
    scheme: Scheme = None,
    substeps: Substeps = None,
    max_frequency: MaxFrequency = None,
) -> None:
    """Show what a run would cost, and draw its mesh. Nothing is solved."""
    from ..plot import draw_mesh, save_figure

    scene = read_scene(scene_file, tolerance=tolerance, scheme=scheme, substeps=substeps, max_frequency=max_frequency)
    directory = output_directory(out, scene_file)
    discretisation = discretise(Request.of(scene, None).for_one_run())
    chosen = summarise(discretisation)
    directory.mkdir(parents=True, exist_ok=True)
    with replacing(directory / "mesh.png") as (path,):
        save_figure(draw_mesh(scene, discretisation.dofs), path)
    rows = {
        "tolerance": f"{chosen.tolerance:g}",
        "elements": f"{chosen.elements}, of degree {chosen.degrees[0]} to {chosen.degrees[1]}",
        "unknowns": chosen.unknowns,
        "time scheme": f"{chosen.scheme}, {chosen.substeps} substep(s), from t = {chosen.start:.4g}",
        "frequency solves": chosen.solves,
        "memory": f"{chosen.memory / 1e9:.2f} GB",
        "mesh picture": directory / "mesh.png",
    }
    for label, value in rows.items():
        print(f"{label:<18}{value}")
    for note in chosen.notes:
        print(f"{'note':<18}{note}")
