"""`jaxcq run`."""

from typing import Annotated

import typer

from ..scene import Grid, Scene
from ..studies import growing_results, save_growing
from ._options import (
    AllDevices,
    Cache,
    Distributed,
    MaxFrequency,
    Out,
    SceneFile,
    Scheme,
    Substeps,
    Tolerance,
    Verify,
    is_first_process,
    output_directory,
    read_scene,
    set_up,
)

_PIXELS_IN_3D = 100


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
    all_devices: AllDevices = False,
    distributed: Distributed = None,
) -> None:
    """Simulate a scene, and write its traces and pictures."""
    devices = set_up(cache, all_devices, distributed)
    scene = read_scene(scene_file, tolerance=tolerance, scheme=scheme, substeps=substeps, max_frequency=max_frequency)
    wants_snapshots = snapshots or (frames, pixels, plane) != (None, None, None)
    grid = _grid(scene, frames, pixels, plane) if wants_snapshots else False
    results = growing_results(scene, None, grid, verify, progress=is_first_process(), devices=devices)
    if not is_first_process():
        list(results)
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
