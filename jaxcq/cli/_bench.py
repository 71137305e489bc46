"""`jaxcq bench`."""

import json
from importlib.resources import as_file, files
from pathlib import Path
from typing import Annotated

import typer

from .._support import replacing
from ..studies import benchmark
from ._options import Out, Tolerance, output_directory, read_scene


def bench(
    scene_file: Annotated[
        Path | None,
        typer.Argument(metavar="[SCENE.toml]", help="Default: the checkerboard at 1e-6.", show_default=False),
    ] = None,
    tolerance: Tolerance = None,
    out: Out = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the JSON instead of the table.")] = False,
) -> None:
    """Time each stage of a run on every device, beside its own LU and matrix products. Writes bench.json."""
    with as_file(files("jaxcq") / "examples" / "checkerboard.toml") as default:
        tolerance = 1e-6 if tolerance is None and scene_file is None else tolerance
        scene, directory = (
            read_scene(scene_file or default, tolerance=tolerance),
            output_directory(out, scene_file or default),
        )
    report = benchmark(scene)
    directory.mkdir(parents=True, exist_ok=True)
    with replacing(directory / "bench.json") as (path,):
        path.write_text(text := json.dumps(report, indent=1))
    if as_json:
        print(text)
        return
    print(f"{report['unknowns']} unknowns, {report['solves']} solves, tolerance {report['tolerance']:g}")
    for device in report["devices"]:
        print(f"\n{device['device'] + ' (' + device['kind'] + ')':<28}{'seconds':>9}{'LU units':>10}{'Gflop/s':>9}")
        for name, row in ({f"its own {key}": row for key, row in device["own"].items()} | device["stages"]).items():
            rate, units = (
                "" if row["gflops"] is None else f"{row['gflops']:.1f}",
                row["seconds"] / device["own"]["complex LU"]["seconds"],
            )
            print(f"{name:<28}{row['seconds']:9.3f}{units:10.2f}{rate:>9}")
    print(f"\nWrote {directory / 'bench.json'}")
