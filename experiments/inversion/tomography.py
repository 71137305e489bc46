"""Fit speeds to the 128 x 128 traces of a ring, each as a whole command.

    python -m experiments.inversion.tomography SCENE.toml [--out DIR]
    python -m experiments.inversion.tomography --cells 32 [--out DIR]

With a scene, its regions' speeds are fitted, starting from the background's. With --cells, so are those of an image
of so many cells on each side, which carries noise of 0.1% of each source's peak. The data are made at a third of the
fit's tolerance, and are kept in DIR for the next run.
"""

import json
from pathlib import Path

import jax
import numpy as np
from matplotlib.figure import Figure

import jaxcq

from .._arguments import argument_parser
from ..benchmarks.measure import lu_unit, run_command, run_python

WATER, SIDE, FREQUENCY = jaxcq.Material(1500.0, 1000.0), 0.064, 150e3
NOISE, SMOOTHING = 1e-3, 1e-4


def phantom(cells: int) -> np.ndarray:
    """A slow oval that holds a fast disc, a fast bar and a slow spot."""
    x, y = np.meshgrid(*[(2 * np.arange(cells) + 1) / cells - 1] * 2)
    speeds = np.where((x / 0.9) ** 2 + (y / 0.8) ** 2 < 1, 1470.0, WATER.speed)
    speeds[np.hypot(x - 0.35, y + 0.25) < 0.22] = 1560.0
    speeds[(np.abs(x + 0.2) < 0.35) & (np.abs(y - 0.35) < 0.1)] = 1540.0
    speeds[np.hypot(x + 0.4, y + 0.25) < 0.13] = 1430.0
    return speeds


def image_scene(cells: int) -> jaxcq.Scene:
    ring = jaxcq.points_on_ring((0, 0), 0.8 * SIDE, 128)
    return jaxcq.Scene(
        background=WATER,
        regions=jaxcq.cell_regions((-SIDE / 2,) * 2, (SIDE / 2,) * 2, phantom(cells), WATER.density),
        sources=[jaxcq.PointSource(place, jaxcq.Ricker(FREQUENCY, delay=8e-6)) for place in ring],
        receivers=jaxcq.points_on_ring((0, 0), 0.8 * SIDE, 128, angle=1.4),
        time=jaxcq.Time(82e-6, 100),
        solver=jaxcq.Solver(tolerance=1e-2),
        units="SI",
    )


def make_data(truth: jaxcq.Scene, noise: float, out: Path) -> Path:
    """In a process of its own, whose memory then does not count."""
    path = out / "data.npy"
    if not path.exists():
        out.mkdir(parents=True, exist_ok=True)
        jaxcq.save_scene(truth, out / "truth.toml")
        script = (
            "import sys, jax, numpy, jaxcq; jax.config.update('jax_enable_x64', True);"
            "scene = jaxcq.load_scene(sys.argv[1]); traces = jaxcq.simulate(scene, scene.solver.tolerance / 3).total;"
            "noise = float(sys.argv[3]) * abs(traces).max(axis=(1, 2), keepdims=True);"
            "numpy.save(sys.argv[2], traces + noise * numpy.random.default_rng(0).normal(size=traces.shape))"
        )
        run_python("-c", script, out / "truth.toml", path, noise)
    return path


def draw(true: np.ndarray, found: np.ndarray, path: Path) -> None:
    figure = Figure(figsize=(11, 3.3), layout="constrained")
    reach, extent = np.abs(true - WATER.speed).max(), 1e3 * SIDE / 2 * np.array([-1, 1, -1, 1])
    panels = ("True speed", true, WATER.speed), ("Recovered", found, WATER.speed), ("Difference", found - true, 0)
    for axes, (title, values, middle) in zip(figure.subplots(1, 3), panels, strict=True):
        picture = axes.imshow(values, "RdBu_r", vmin=middle - reach, vmax=middle + reach, extent=extent)
        figure.colorbar(picture, label="m/s")
        axes.set(title=title, xlabel="x (mm)", ylabel="y (mm)")
    figure.savefig(path, dpi=80)


def main(truth: jaxcq.Scene, cells: int | None, out: Path) -> None:
    data = make_data(truth, NOISE if cells else 0.0, out)
    true = np.array([region.material.speed for region in truth.regions])
    start = truth.with_materials(truth.materials.replace(speed=np.full(len(true) + 1, truth.background.speed)))
    penalty = ["--smoothing", SMOOTHING] if cells else []
    seconds, peak = run_command("invert", start, out / "fit", "--data", data, "--fit", "speed", *penalty)
    (record,) = (out / "fit").rglob("fit.json")
    fit = json.loads(record.read_text())
    errors = np.abs(fit["values"] / true - 1)
    print(f"{fit['message']} It took {seconds / 60:.1f} minutes, {seconds / lu_unit():.0f} LU units and {peak:.1f} GB.")
    print(f"The speeds err by at most {errors.max():.3%}, and by {np.sqrt(np.mean(errors**2)):.3%} in the mean square.")
    if cells:
        draw(true.reshape(cells, cells), np.reshape(fit["values"], (cells, cells)), out / "image.png")


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    given = parser.add_mutually_exclusive_group(required=True)
    given.add_argument("scene", nargs="?", type=Path, metavar="SCENE.toml")
    given.add_argument("--cells", type=int)
    parser.add_argument("--out", type=Path, default="out/tomography", metavar="DIR")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    main(image_scene(options.cells) if options.cells else jaxcq.load_scene(options.scene), options.cells, options.out)
