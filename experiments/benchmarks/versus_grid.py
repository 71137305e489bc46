"""Error against time, beside Deepwave, for a forward run, a gradient and the Jacobian by all speeds.

python -m experiments.benchmarks.versus_grid [--out DIR] [--longest 100]

Each scene keeps its point source and the receivers that hug no interface, and errors are those of the traces against
the reference. Grids are refined until one run takes about `--longest` seconds. Derivatives are timed on the grids that
take a twentieth of that.
"""

import json
import os
import platform
import time
from pathlib import Path

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxcq
from jaxcq.scene import layout_of
from tests.helpers import REFERENCE, error, read_traces

from .._arguments import argument_parser
from .grid_peer import Grid, deepwave
from .measure import best_time, lu_unit

TARGETS = {"checkerboard": 1e-4, "disc": 1e-3}
TASKS = "forward", "gradient", "jacobian"


def timed(function: object) -> tuple[float, object]:
    began = time.perf_counter()
    result = jax.block_until_ready(function())
    return time.perf_counter() - began, result


def problem(name: str) -> tuple[jaxcq.Scene, np.ndarray]:
    scene = jaxcq.load_scene(REFERENCE / f"{name}.toml")
    clear = layout_of(scene).interfaces.distance(layout_of(scene).receivers) > 0.05
    exact = read_traces(REFERENCE / f"{name}.csv", 2)[1:, :, clear]
    return scene.replace(sources=scene.sources[1:], receivers=np.array(scene.receivers.points)[clear]), exact


def ours(scene: jaxcq.Scene, exact: np.ndarray, tolerance: float) -> dict:
    jax.clear_caches()
    materials, (setup, model) = scene.materials, timed(lambda: jaxcq.Model(scene, tolerance))
    gradient = jax.jit(jax.grad(lambda materials, model: (model(materials) ** 2).sum()))
    calls = lambda: model(materials), lambda: gradient(materials, model), lambda: model.jacobian(materials)
    row = {"setting": tolerance, "setup": setup}
    for task, call in zip(TASKS, calls, strict=True):
        first, row[task] = timed(call)[0], best_time(call, 2)
        row[f"{task} compilation"] = max(0.0, first - row[task])
    return row | {"error": float(error(model(materials), exact))}


def theirs(scene: jaxcq.Scene, exact: np.ndarray, spacing: float, longest: float) -> dict:
    setup, grid = timed(lambda: Grid(scene, spacing))
    seconds, pressure = timed(lambda: grid.run(grid.speeds()))
    row = {"setting": spacing, "setup": setup, "forward": seconds, "error": float(error(grid.traces(pressure), exact))}
    if seconds < longest / 20:
        row["forward"] = min(seconds, timed(lambda: grid.run(grid.speeds()))[0])
        row |= {"gradient": timed(grid.gradient)[0], "jacobian": timed(grid.jacobian)[0]}
    return row


def time_at(rows: list[dict], target: float, whole: bool, interpolate: bool) -> float:
    """Our quickest run that meets the target; the peer is granted the point between two of its grids."""
    seconds = np.array([row["forward"] + whole * (row["setup"] + row.get("forward compilation", 0)) for row in rows])
    errors = np.array([row["error"] for row in rows])
    if not interpolate:
        return float(seconds[errors <= target].min())
    best = np.minimum.accumulate(errors)  # if it never gets there, this is its last run: a lower bound
    return float(np.exp(np.interp(-np.log(target), -np.log(best), np.log(seconds))))


def draw(record: dict, path: Path) -> None:
    figure = Figure(figsize=(12, 7), layout="constrained")
    for panels, (name, runs) in zip(
        figure.subplots(2, 3, sharey="row", sharex=True), record["scenes"].items(), strict=True
    ):
        for axes, task in zip(panels, TASKS, strict=True):
            for code, colour in (("jaxcq", "C0"), ("Deepwave", "C3")):
                rows = [row for row in runs[code] if task in row]
                errors, seconds = [row["error"] for row in rows], np.array([row[task] for row in rows])
                axes.loglog(seconds, errors, "o-", color=colour, label=f"{code}: a repeated call")
                first = seconds + [row["setup"] + row.get(f"{task} compilation", 0) for row in rows]
                axes.loglog(first, errors, ".:", color=colour, label=f"{code}: with set-up and compilation")
            axes.set(title=f"{name}: {task}", xlabel="seconds")
            axes.grid(alpha=0.3)
        panels[0].set_ylabel("error of the traces")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle(record["device"])
    figure.savefig(path, dpi=90)


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--out", type=Path, default=Path("out/versus_grid"))
    parser.add_argument("--longest", type=float, default=100.0)
    options, unit = parser.parse_args(), lu_unit()
    device = f"{jax.devices()[0].device_kind} ({platform.machine()}), {os.cpu_count()} cores"
    record = {
        "format_version": 1,
        "device": f"{device}; JAX {jax.__version__}, Deepwave {deepwave.__version__}",
        "lu_unit": unit,
        "scenes": {},
    }
    for name, target in TARGETS.items():
        scene, exact = problem(name)
        runs = record["scenes"][name] = {
            "jaxcq": [ours(scene, exact, x) for x in (1e-1, 1e-2, 1e-3, 1e-5)],
            "Deepwave": [],
        }
        for cells in (16, 32, 48, 64, 96, 128, 192, 256, 384, 512):  # in a unit of length
            runs["Deepwave"].append(row := theirs(scene, exact, 1 / cells, options.longest))
            if row["forward"] > options.longest / 2 or row["error"] < target:
                break
        for code, rows in runs.items():
            for row in rows:
                print(name, code, ", ".join(f"{key} {value:.2g}" for key, value in row.items()), flush=True)
        bound = "" if runs["Deepwave"][-1]["error"] <= target else "more than "
        for whole, label in ((False, "a repeated call"), (True, "with set-up and compilation")):
            ratio = time_at(runs["Deepwave"], target, whole, True) / time_at(runs["jaxcq"], target, whole, False)
            print(f"{name} at {target:g}, {label}: Deepwave takes {bound}{ratio:.3g} times as long")
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "versus_grid.json").write_text(json.dumps(record, indent=1))
    draw(record, options.out / "versus_grid.png")


if __name__ == "__main__":
    main()
