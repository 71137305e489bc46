"""The time to load, check and plan large scenes, in LU units.

    python -m experiments.benchmarks.large_meshes [MESH[:SCALE] ...]

Each mesh is taken as bone in water, one wavelength long, and timed as a whole `jaxcq plan` command, which may end in
a refusal. SCALE turns its lengths into metres. Real ones to try are spine.msh and ribcage.msh (both in mm, so
`:1e-3`) and skull_slab.msh, from the notebooks of github.com/optimuslib/optimus.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import jaxcq
from jaxcq import Material, PlaneWave, Region, Ricker, Scene, Surface, Time
from tests.meshes import ball, prism

from .._arguments import argument_parser
from .measure import best_time, lu_unit

WATER, BONE = Material(1500.0, 1000.0), Material(2800.0, 1850.0)
SURFACES = {"a sphere": ball, "a graded sphere": lambda count: ball(count, 2.2), "a cylinder of slivers": prism}
SCENE = """
[background]
speed = {water.speed}
density = {water.density}

[[region]]
name = "bone"
mesh = {{ file = {file}, scale = {scale} }}
speed = {bone.speed}
density = {bone.density}

[[source]]
type = "plane"
direction = [1, 0, 0]
signal = {{ type = "ricker", frequency = {frequency}, delay = {delay} }}

[receivers]
points = {receivers}

[time]
end = {end}
steps = 200

[solver]
tolerance = 1e-2
"""


def scene_text(mesh: Path, scale: float) -> str:
    vertices = np.vstack([shape.vertices for shape in jaxcq.load_mesh(mesh, scale).values()])
    low, high = vertices.min(axis=0), vertices.max(axis=0)
    length = float(np.max(high - low))
    period = length / WATER.speed
    delay = 1.5 * period - low[0] / WATER.speed
    return SCENE.format(
        water=WATER,
        bone=BONE,
        file=json.dumps(str(mesh.resolve())),
        scale=scale,
        frequency=1 / period,
        delay=delay,
        receivers=jaxcq.points_on_ring((low + high) / 2, length, 8).tolist(),
        end=6 * period,
    )


def time_command(mesh: Path, scale: float) -> tuple[float, str]:
    """The seconds that `jaxcq plan` takes, and its verdict."""
    with tempfile.TemporaryDirectory() as folder:
        scene = Path(folder) / "scene.toml"
        scene.write_text(scene_text(mesh, scale), encoding="utf-8")
        began = time.perf_counter()
        command = [sys.executable, "-m", "jaxcq", "plan", str(scene), "--out", folder]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        seconds = time.perf_counter() - began
    if done.returncode:
        return seconds, done.stderr.splitlines()[-1]
    return seconds, next(" ".join(line.split()) for line in done.stdout.splitlines() if line.startswith("unknowns"))


def time_surface(make: Callable[[int], tuple[np.ndarray, np.ndarray]], triangles: int) -> float:
    """Checking, and locating a thousand receivers. Planning is left out, as only the smaller mesh would be admitted."""
    mesh, receivers = make(triangles), np.random.default_rng(0).uniform(-1.5, 1.5, (1000, 3))
    sources, record = [PlaneWave((1, 0, 0), Ricker(750.0, 3e-3))], Time(8e-3, 200)

    def build() -> None:
        regions = [Region("bone", Surface(*mesh), BONE)]
        Scene(background=WATER, regions=regions, sources=sources, receivers=receivers, time=record)

    return best_time(build, 2)


def time_cells(side: int) -> float:
    speeds = np.random.default_rng(0).uniform(1400, 1700, (side, side))
    source, receivers = PlaneWave((1, 0), Ricker(750.0, 3e-3)), jaxcq.points_on_ring((0, 0), 2, 32)

    def build_and_plan() -> None:
        regions = jaxcq.cell_regions((-1, -1), (1, 1), speeds, WATER.density)
        jaxcq.plan(
            Scene(background=WATER, regions=regions, sources=[source], receivers=receivers, time=Time(8e-3, 200))
        )

    return best_time(build_and_plan, 1)


def main(arguments: list[str]) -> None:
    unit = lu_unit()
    for argument in arguments:
        path, scale = (argument, "1") if Path(argument).exists() else argument.rsplit(":", 1)
        seconds, verdict = time_command(Path(path), float(scale))
        print(f"{Path(path).name}: loaded, checked and planned in {seconds / unit:.1f} LU units; {verdict}")
    for name, make in SURFACES.items():
        small, large = (time_surface(make, triangles) for triangles in (2048, 20480))
        print(f"Scene() on {name}: {large / unit:.1f} LU units for 20,480 triangles, {large / small:.1f} times 2,048's")
    small, large = time_cells(16), time_cells(32)
    print(f"Scene() and plan of 32 x 32 cells: {large / unit:.1f} LU units, {large / small:.1f} times 16 x 16's")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("meshes", nargs="*", metavar="MESH[:SCALE]")
    main(parser.parse_args().meshes)
