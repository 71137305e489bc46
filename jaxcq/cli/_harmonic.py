"""`jaxcq harmonic`."""

import jax

from .._support import use_cache
from ..studies import growing_harmonics
from ._options import (
    AllDevices,
    Cache,
    Distributed,
    Frequencies,
    Out,
    SceneFile,
    Tolerance,
    Verify,
    chosen_devices,
    output_directory,
    read_scene,
)


def harmonic(
    scene_file: SceneFile,
    frequency: Frequencies,
    out: Out = None,
    tolerance: Tolerance = None,
    verify: Verify = False,
    cache: Cache = None,
    all_devices: AllDevices = False,
    distributed: Distributed = None,
) -> None:
    """Compute the steady state at single frequencies, for unit signals."""
    devices = chosen_devices(all_devices, distributed)
    if cache is not None:
        use_cache(cache)
    scene = read_scene(scene_file, tolerance=tolerance)
    is_first = jax.process_index() == 0
    results = growing_harmonics(scene, frequency, None, verify, progress=is_first, devices=devices)
    if not is_first:
        list(results)  # its share of the solves
        return
    directory = output_directory(out, scene_file)
    for result in results:
        result.save(directory)
        if result.estimated_error is None:
            print(f"Wrote response.csv, response.nc and pictures to {directory}", flush=True)
            continue
        for name, error in zip(scene.source_names, result.estimated_error.max(axis=0), strict=True):
            print(f"Estimated error of {name}: {error:.1e} (tolerance {scene.solver.tolerance:g})")
