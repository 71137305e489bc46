"""`jaxcq far-field`."""

from typing import Annotated

import numpy as np
import typer

from ..studies import far_field as compute_far_field
from ._options import Frequencies, Out, SceneFile, output_directory, read_scene


def far_field(
    scene_file: SceneFile,
    frequency: Frequencies,
    angles: Annotated[int, typer.Option(metavar="N", help="The directions of each pattern.")] = 360,
    out: Out = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="X", help="Of each pattern and echo; 0.01 is 0.09 dB.")
    ] = None,
) -> None:
    """Compute far-field patterns, and the target strength of each plane wave."""
    scene = read_scene(scene_file, tolerance=tolerance)
    directory = output_directory(out, scene_file)
    found = compute_far_field(scene, frequency, angles, progress=True)
    found.save(directory)
    for (f, k), value in np.ndenumerate(found.target_strength):
        if not np.isnan(value):
            print(f"Target strength of {scene.source_names[k]} at {found.frequencies[f]:g}: {value:.2f} dB")
    print(f"Wrote far_field.csv, target_strength.csv, far_field.nc and far_field.png to {directory}")
