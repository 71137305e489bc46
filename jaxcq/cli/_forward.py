"""`jaxcq run`."""

from typing import Annotated

import typer

from ..studies import Outputs, growing_results, save_growing
from ._options import (
    AllDevices,
    Cache,
    Distributed,
    Field,
    MaxFrequency,
    Out,
    PixelCount,
    SceneFile,
    Scheme,
    Slice,
    Substeps,
    Tolerance,
    Verify,
    Window,
    is_first_process,
    output_directory,
    read_grid,
    read_scene,
    set_up,
)


def run(
    scene_file: SceneFile,
    out: Out = None,
    tolerance: Tolerance = None,
    scheme: Scheme = None,
    substeps: Substeps = None,
    verify: Verify = False,
    snapshots: Annotated[
        bool, typer.Option("--snapshots", help="Add the field on a grid: its maps, a figure and an animation.")
    ] = False,
    frames: Annotated[int | None, typer.Option(metavar="N", help="Snapshots in time. Default: 100.")] = None,
    pixels: PixelCount = None,
    plane: Slice = None,
    max_frequency: MaxFrequency = None,
    cache: Cache = None,
    all_devices: AllDevices = False,
    distributed: Distributed = None,
    field: Field = "total",
    maps: Annotated[
        bool, typer.Option("--map", help="Add maps of the peak and the RMS pressure, without frames.")
    ] = False,
    window: Window = None,
) -> None:
    """Simulate a scene, and write its traces and pictures."""
    devices = set_up(cache, all_devices, distributed)
    scene = read_scene(scene_file, tolerance=tolerance, scheme=scheme, substeps=substeps, max_frequency=max_frequency)
    wants_snapshots = snapshots or frames is not None or (not maps and (pixels, plane, window) != (None, None, None))
    grid = read_grid(scene, frames, pixels, plane, window) if wants_snapshots or maps else False
    outputs = Outputs(field, snapshots=wants_snapshots and grid, maps=grid, verify=verify)
    results = growing_results(scene, None, outputs, progress=is_first_process(), devices=devices)
    if not is_first_process():
        list(results)
        return
    directory = output_directory(out, scene_file)
    for step, result in enumerate(save_growing(results, directory)):
        if step == 0:
            print(f"Wrote traces.csv, result.nc and pictures to {directory}", flush=True)
        elif result.maps is not None:
            print(f"Added the {'snapshots' if wants_snapshots else 'maps'} to {directory}")
        elif result.estimated_error is not None:
            for name, error in zip(scene.source_names, result.estimated_error, strict=True):
                print(f"Estimated error of {name}: {error:.1e} (tolerance {scene.solver.tolerance:g})", flush=True)
