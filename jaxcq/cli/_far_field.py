"""`jaxcq far-field`."""

from collections.abc import Iterator
from typing import Annotated

import numpy as np
import typer

from .._support import JaxcqError
from ..studies import FarField, far_field as compute_far_field, turn_of
from ._options import Frequencies, Out, SceneFile, output_directory, read_scene
from ._ranges import read_numbers

_MOST_LINES = 20  # of a sweep's target strengths; more are summarised


def far_field(
    scene_file: SceneFile,
    frequency: Frequencies,
    angles: Annotated[int, typer.Option(metavar="N", help="The directions of each pattern.")] = 360,
    out: Out = None,
    tolerance: Annotated[
        float | None, typer.Option(metavar="X", help="Of each pattern and echo; 0.01 is 0.09 dB.")
    ] = None,
    incidence: Annotated[
        list[str] | None,
        typer.Option(
            metavar="A|START:STOP:STEP",
            help="Sweep: turn the scene's first plane wave by these angles, in degrees. Repeatable.",
        ),
    ] = None,
    towards: Annotated[
        str | None,
        typer.Option(
            metavar="AXIS|X,Y,Z",
            help="Sweep: where the wave turns to. Default: anticlockwise, or in 3D the regions' longest axis.",
        ),
    ] = None,
    bistatic: Annotated[bool, typer.Option("--bistatic", help="Sweep: keep the pattern of each angle too.")] = False,
) -> None:
    """Compute far-field patterns, and the target strength of each plane wave or over angles of incidence."""
    scene = read_scene(scene_file, tolerance=tolerance)
    directory = output_directory(out, scene_file)
    target = _axis_or_vector(towards)
    found = compute_far_field(
        scene,
        read_numbers("--frequency", frequency),
        angles,
        incidence=read_numbers("--incidence", incidence) if incidence else None,
        towards=target,
        bistatic=bistatic,
        progress=True,
    )
    found.save(directory)
    if incidence:
        start, quarter = (", ".join(f"{x:g}" for x in vector.round(6) + 0.0) for vector in turn_of(scene, target))
        print(f"The wave travels along ({start}) at 0 degrees, and along ({quarter}) at 90 degrees")
    is_sweep = bool(incidence) or len(found.frequencies) > len(frequency)
    is_long = is_sweep and np.sum(~np.isnan(found.backscatter)) > _MOST_LINES
    for line in _summary(found) if is_long else _each_echo(found):
        print(line)
    print(f"Wrote far_field.csv, target_strength.csv, far_field.nc and far_field.png to {directory}")


def _axis_or_vector(text: str | None) -> str | list[float] | None:
    if text is None or "," not in text:
        return text
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise JaxcqError(f"--towards is '{text}'. Give an axis such as z or -y, or a vector such as 0,1,1.") from None


def _each_echo(far: FarField) -> Iterator[str]:
    for (frequency, source), value in np.ndenumerate(far.target_strength):
        if not np.isnan(value):
            yield f"Target strength {_which(far, frequency, source)}: {value:.2f} dB"


def _summary(far: FarField) -> Iterator[str]:
    strengths = far.target_strength
    yield f"Computed {np.sum(~np.isnan(strengths)):,} target strengths"
    for word, place in (("Highest", np.nanargmax(strengths)), ("Lowest", np.nanargmin(strengths))):
        frequency, source = divmod(int(place), strengths.shape[1])
        yield f"{word}, {_which(far, frequency, source)}: {strengths[frequency, source]:.2f} dB"


def _which(far: FarField, frequency: int, source: int) -> str:
    if far.angles is None:
        return f"of {far.scene.source_names[source]} at {far.frequencies[frequency]:g}"
    return f"at {far.angles[source]:g} degrees and the frequency {far.frequencies[frequency]:g}"
