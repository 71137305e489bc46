"""Does the planner meet its tolerance on scenes that it has not seen?

    python -m experiments.validation.sweep [--first 0] [--count 36] [--dimension 2] [--out FILE.csv]

Each seed gives one random scene and a tolerance. Concentric discs and spheres are compared with their series, and
the others with a solve at a hundredth of the tolerance (in 3D, a tenth). The exit status is 1 if any scene misses.
"""

import argparse
import csv
import sys

import jax
import numpy as np
import shapely

import jaxcq

from . import random_solids
from .exact import disc_series, sphere_series

RADIAL_FUNCTIONS = "voronoi", "layers", "discs", "voronoi", "quadrants", "mixed"


def _shapes(kind: str, rng: np.random.Generator) -> list:
    if kind == "voronoi":
        seeds = shapely.MultiPoint(rng.uniform(-0.9, 0.9, (rng.integers(2, 6), 2)))
        frame = shapely.box(-1, -rng.uniform(0.9, 1), 1, 1)
        cells = shapely.voronoi_polygons(seeds, extend_to=frame).geoms
        return [jaxcq.Polygon(cell.intersection(frame).exterior.coords) for cell in cells]
    if kind == "layers":
        radii = np.cumprod([1, *rng.uniform(0.4, 0.97, rng.integers(0, 3))])
        center = rng.uniform(-0.2, 0.2, 2)
        return [jaxcq.Circle(center, radius) for radius in radii]
    if kind == "discs":  # a chain with gaps from wide to none, and an inclusion off its centre
        radii, gaps = rng.uniform(0.25, 0.5, 3), rng.choice([0, 0.003, 0.05, 0.3], 2)
        z = np.cumsum([-0.7, *((radii[1:] + radii[:-1] + gaps) * np.exp(1j * rng.uniform(-0.7, 0.7, 2)))])
        z, radii = np.append(z, z[1] + 0.4j * radii[1]), np.append(radii, rng.uniform(0.2, 0.58) * radii[1])
        return [jaxcq.Circle((c.real, c.imag), radius) for c, radius in zip(z, radii, strict=True)]
    if kind == "quadrants":  # a cross point, or two boxes that touch at a corner
        x, y = rng.uniform(-0.4, 0.4, 2)
        boxes = [((-1, -1), (x, y)), ((x, y), (1, 1)), ((x, -1), (1, y)), ((-1, y), (x, 1))]
        return [jaxcq.Box(*box) for box in boxes[: rng.choice([2, 4])]]
    half = rng.uniform(0.05, 0.6)  # a wedge, sharp or blunt, on a slab that holds a disc
    slab, disc = (
        jaxcq.Box((-1, -0.8), (1, 0)),
        jaxcq.Circle((rng.uniform(-0.5, 0.5), -0.4), rng.uniform(0.1, 0.39)),
    )
    return [slab, disc, jaxcq.Polygon([(-half, 0), (half, 0), (rng.uniform(-1, 1), 1)])]


def random_scene(seed: int) -> tuple[str, jaxcq.Scene]:
    rng = np.random.default_rng(seed)
    kind = RADIAL_FUNCTIONS[seed % len(RADIAL_FUNCTIONS)]
    shapes = _shapes(kind, rng)

    def spread(contrast: float) -> np.ndarray:
        """A value for each medium, the largest `contrast` times the smallest, the background's 1."""
        powers = rng.permutation([0, 1, *rng.uniform(0, 1, len(shapes) - 1)])
        return contrast ** (powers - powers[0])

    speeds = spread(rng.choice([1.3, 2, 3, 5]))
    densities = spread(rng.choice([1.5, 5, 30] if kind == "quadrants" else [1.5, 10, 100, 1000]))
    regions = [
        jaxcq.Region(f"m{k}", shape, jaxcq.Material(speeds[k + 1], densities[k + 1])) for k, shape in enumerate(shapes)
    ]

    long_record = rng.random() < 0.35
    frequency = speeds.min() * np.exp(rng.uniform(np.log(0.15), np.log(0.6 if long_record else 1.2)))
    signal = jaxcq.Ricker(frequency, delay=2 + 1.2 / frequency)
    angle = rng.uniform(0, 2 * np.pi)
    sources = [
        jaxcq.PlaneWave((np.cos(angle), np.sin(angle)), signal),
        jaxcq.PointSource(rng.uniform(-1.4, 1.4, 2), signal),
    ]
    receivers = list(rng.uniform(-1.6, 1.6, (rng.integers(1, 5), 2)))
    if rng.random() < 0.5:  # one on an interface, or just beside it
        mesh = jaxcq.geometry.Skeleton(shapes)._interfaces.arcs
        z = mesh[rng.integers(len(mesh.turn))].point(rng.uniform()) + rng.choice([0, 1e-3, 3e-2]) * np.exp(1j * angle)
        receivers.append((z.real, z.imag))
    end = (signal.delay + 1 / frequency + 2.5 / speeds.min()) * (rng.uniform(3, 6) if long_record else 1)
    exponent = rng.integers(2, 10 if kind == "layers" else 6 if long_record or kind == "quadrants" else 7)
    return kind, jaxcq.Scene(
        background=jaxcq.Material(1.0),
        regions=regions,
        sources=sources,
        receivers=receivers,
        time=jaxcq.Time(end, int(rng.choice([100, 400, 1500]))),
        solver=jaxcq.Solver(tolerance=10.0**-exponent),
    )


def reference(kind: str, scene: jaxcq.Scene) -> np.ndarray:
    if kind in ("layers", "shells"):
        frequency, exact = scene.sources[0].signal.frequency, disc_series if kind == "layers" else sphere_series
        return disc_series.traces(scene, 6.5 * frequency, 2 / frequency, lambda *a: exact.response(*a, orders=400))
    return jaxcq.simulate(scene, scene.solver.tolerance / (100 if scene.dimension == 2 else 10)).total


def measure(seed: int, dimension: int = 2) -> dict:
    kind, scene = (random_scene if dimension == 2 else random_solids.random_scene)(seed)
    model, exact, materials = jaxcq.Model(scene), reference(kind, scene), scene.materials
    error = np.max(np.abs(model(materials) - exact).max(axis=(1, 2)) / np.abs(exact).max(axis=(1, 2)))
    return {
        "seed": seed,
        "kind": kind,
        "speed_contrast": f"{materials.speed.max() / materials.speed.min():.3g}",
        "density_contrast": f"{materials.density.max() / materials.density.min():.4g}",
        "record_periods": f"{scene.time.end * scene.sources[0].signal.frequency:.1f}",
        "tolerance": f"{scene.solver.tolerance:g}",
        "unknowns": model.plan.unknowns,
        "solves": model.plan.solves,
        "error_over_tolerance": f"{error / scene.solver.tolerance:.3f}",
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=36)
    parser.add_argument("--dimension", type=int, choices=[2, 3], default=2)
    parser.add_argument("--out", default="experiments/validation/sweep.csv")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    rows = []
    for seed in range(options.first, options.first + options.count):
        rows.append(measure(seed, options.dimension))
        print(*rows[-1].values(), flush=True)
        jax.clear_caches()
    with open(options.out, "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    worst = max(float(row["error_over_tolerance"]) for row in rows)
    print(f"The largest error is {worst:.2f} of the tolerance.")
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
