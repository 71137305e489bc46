"""`jaxcq bench`."""

import json
from importlib.resources import as_file, files
from pathlib import Path
from typing import Annotated

import typer

from .._support import replacing
from ..studies import DeviceReport, benchmark
from ._options import Out, Tolerance, output_directory, read_scene

_DEFAULT_TOLERANCE = 1e-6  # of the default scene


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
        if tolerance is None and scene_file is None:
            tolerance = _DEFAULT_TOLERANCE
        scene = read_scene(scene_file or default, tolerance=tolerance)
        directory = output_directory(out, scene_file or default)
    report = benchmark(scene)
    text = json.dumps(report, indent=1)
    directory.mkdir(parents=True, exist_ok=True)
    with replacing(directory / "bench.json") as (path,):
        path.write_text(text, encoding="utf-8")
    if as_json:
        print(text)
        return
    print(f"{report['unknowns']} unknowns, {report['solves']} solves, tolerance {report['tolerance']:g}")
    for device in report["devices"]:
        _print_table(device)
    print(f"\nWrote {directory / 'bench.json'}")


def _print_table(device: DeviceReport) -> None:
    title, lu_unit = f"{device['device']} ({device['kind']})", device["own"]["complex LU"]["seconds"]
    rows = {f"its own {name}": row for name, row in device["own"].items()} | device["stages"]
    print(f"\n{title:<28}{'seconds':>9}{'LU units':>10}{'Gflop/s':>9}")
    for name, row in rows.items():
        rate = "" if row["gflops"] is None else f"{row['gflops']:.1f}"
        print(f"{name:<28}{row['seconds']:9.3f}{row['seconds'] / lu_unit:10.2f}{rate:>9}")
