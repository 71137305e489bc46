"""`jaxcq harmonic`."""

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
    is_first_process,
    output_directory,
    read_scene,
    set_up,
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
    devices = set_up(cache, all_devices, distributed)
    scene = read_scene(scene_file, tolerance=tolerance)
    results = growing_harmonics(scene, frequency, None, verify, progress=is_first_process(), devices=devices)
    if not is_first_process():
        list(results)
        return
    directory = output_directory(out, scene_file)
    for result in results:
        result.save(directory)
        if result.estimated_error is None:
            print(f"Wrote response.csv, response.nc and pictures to {directory}", flush=True)
            continue
        for name, error in zip(scene.source_names, result.estimated_error.max(axis=0), strict=True):
            print(f"Estimated error of {name}: {error:.1e} (tolerance {scene.solver.tolerance:g})")
