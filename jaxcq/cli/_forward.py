"""`jaxcq run` and `jaxcq plan`."""

from typing import Annotated, Any

import typer

from .._simulate import simulate
from ..io._atomic import replacing
from ..model import _plan
from ..scene._grid import Grid
from ._options import MaxFrequency, Out, SceneFile, Scheme, Substeps, Tolerance, output_directory, read_scene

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
) -> None:
    """Simulate a scene, and write its traces and pictures."""
    scene = read_scene(scene_file, tolerance=tolerance, scheme=scheme, substeps=substeps, max_frequency=max_frequency)
    directory = output_directory(out, scene_file)
    sizes: dict[str, Any] = {
        key: size for key, size in (("frames", frames), ("pixels", pixels), ("slice", plane)) if size is not None
    }
    grid = Grid(**({"pixels": 100} if scene.dimension == 3 else {}) | sizes)
    result = simulate(scene, snapshots=grid if snapshots or sizes else False, verify=verify, progress=True)
    result.save(directory)
    if result.estimated_error is not None:
        for name, error in zip(scene.source_names, result.estimated_error, strict=True):
            print(f"Estimated error of {name}: {error:.1e} (tolerance {scene.solver.tolerance:g})")
    print(f"Wrote traces.csv, result.nc and pictures to {directory}")


def plan(
    scene_file: SceneFile,
    out: Out = None,
    tolerance: Tolerance = None,
    scheme: Scheme = None,
    substeps: Substeps = None,
    max_frequency: MaxFrequency = None,
) -> None:
    """Show what a run would cost, and draw its mesh. Nothing is solved."""
    from ..plot._scene import draw_mesh
    from ..plot._style import save_figure

    scene = read_scene(scene_file, tolerance=tolerance, scheme=scheme, substeps=substeps, max_frequency=max_frequency)
    directory, chosen = output_directory(out, scene_file), _plan.plan(scene)
    directory.mkdir(parents=True, exist_ok=True)
    with replacing(directory / "mesh.png") as (path,):
        save_figure(draw_mesh(scene, chosen._details.recipe.dofs), path)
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
