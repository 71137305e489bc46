"""`jaxcq harmonic`."""

from typing import Annotated

import typer

from ..studies import growing_harmonics
from ._options import (
    AllDevices,
    Cache,
    Distributed,
    Frequencies,
    Out,
    PixelCount,
    SceneFile,
    Slice,
    Tolerance,
    Verify,
    Window,
    is_first_process,
    output_directory,
    read_grid,
    read_scene,
    set_up,
)
from ._ranges import read_numbers


def harmonic(
    scene_file: SceneFile,
    frequency: Frequencies,
    out: Out = None,
    tolerance: Tolerance = None,
    verify: Verify = False,
    cache: Cache = None,
    all_devices: AllDevices = False,
    distributed: Distributed = None,
    maps: Annotated[bool, typer.Option("--map", help="Add maps of the amplitude and the phase.")] = False,
    pixels: PixelCount = None,
    plane: Slice = None,
    window: Window = None,
) -> None:
    """Compute the steady state at single frequencies, for unit signals."""
    devices = set_up(cache, all_devices, distributed)
    scene = read_scene(scene_file, tolerance=tolerance)
    wants_maps = maps or (pixels, plane, window) != (None, None, None)
    grid = wants_maps and read_grid(scene, None, pixels, plane, window)
    frequencies = read_numbers("--frequency", frequency)
    results = growing_harmonics(scene, frequencies, None, verify, grid, progress=is_first_process(), devices=devices)
    if not is_first_process():
        list(results)
        return
    directory = output_directory(out, scene_file)
    for result in results:
        result.save(directory)
        if result.maps is not None:
            print(f"Added the maps to {directory}")
        elif result.estimated_error is None:
            print(f"Wrote response.csv, response.nc and pictures to {directory}", flush=True)
        else:
            for name, error in zip(scene.source_names, result.estimated_error.max(axis=0), strict=True):
                print(f"Estimated error of {name}: {error:.1e} (tolerance {scene.solver.tolerance:g})", flush=True)
