"""Does the planner meet its tolerance on scenes that it has not seen?

    python -m experiments.validation.sweep [--first 0] [--count 36] [--dimension 2] [--out FILE.csv]

Each seed gives one random scene and a tolerance. Concentric discs and spheres are compared with their series, and
the others with a solve at a hundredth of the tolerance (in 3D, a tenth). The exit status is 1 if any scene misses.
"""

import sys
from functools import partial

import numpy as np
import shapely

import jaxcq

from . import random_solids
from ._record import record, seeded_parser
from .exact import disc_series, sphere_series

FAMILIES = "voronoi", "layers", "discs", "voronoi", "quadrants", "mixed"
_SERIES_ORDERS = [200 * 2**doublings for doublings in range(7)]


def _voronoi_cells(rng: np.random.Generator) -> list:
    sites = shapely.MultiPoint(rng.uniform(-0.9, 0.9, (rng.integers(2, 6), 2)))
    frame = shapely.box(-1, -rng.uniform(0.9, 1), 1, 1)
    cells = shapely.voronoi_polygons(sites, extend_to=frame).geoms
    return [jaxcq.Polygon(cell.intersection(frame).exterior.coords) for cell in cells]


def _concentric_discs(rng: np.random.Generator) -> list:
    radii = np.cumprod([1, *rng.uniform(0.4, 0.97, rng.integers(0, 3))])
    center = rng.uniform(-0.2, 0.2, 2)
    return [jaxcq.Circle(center, radius) for radius in radii]


def _chain_of_discs(rng: np.random.Generator) -> list:
    """Three discs with gaps from wide to none. The second holds an inclusion off its centre."""
    radii = rng.uniform(0.25, 0.5, 3)
    gaps = rng.choice([0, 0.003, 0.05, 0.3], 2)
    headings = np.exp(1j * rng.uniform(-0.7, 0.7, 2))
    centers = np.cumsum([-0.7, *((radii[1:] + radii[:-1] + gaps) * headings)])
    centers = np.append(centers, centers[1] + 0.4j * radii[1])
    radii = np.append(radii, rng.uniform(0.2, 0.58) * radii[1])
    return [jaxcq.Circle((z.real, z.imag), radius) for z, radius in zip(centers, radii, strict=True)]


def _quadrants(rng: np.random.Generator) -> list:
    """A cross point, or two boxes that touch at a corner."""
    x, y = rng.uniform(-0.4, 0.4, 2)
    boxes = [((-1, -1), (x, y)), ((x, y), (1, 1)), ((x, -1), (1, y)), ((-1, y), (x, 1))]
    return [jaxcq.Box(*box) for box in boxes[: rng.choice([2, 4])]]


def _triangle_on_a_slab(rng: np.random.Generator) -> list:
    """The triangle may be sharp or blunt, and the slab holds a disc."""
    half_base = rng.uniform(0.05, 0.6)
    slab = jaxcq.Box((-1, -0.8), (1, 0))
    disc = jaxcq.Circle((rng.uniform(-0.5, 0.5), -0.4), rng.uniform(0.1, 0.39))
    triangle = jaxcq.Polygon([(-half_base, 0), (half_base, 0), (rng.uniform(-1, 1), 1)])
    return [slab, disc, triangle]


_SHAPES = {
    "voronoi": _voronoi_cells,
    "layers": _concentric_discs,
    "discs": _chain_of_discs,
    "quadrants": _quadrants,
    "mixed": _triangle_on_a_slab,
}


def _spread(contrast: float, regions: int, rng: np.random.Generator) -> np.ndarray:
    """A value for each medium. The background's is 1, and the largest is `contrast` times the smallest."""
    powers = rng.permutation([0, 1, *rng.uniform(0, 1, regions - 1)])
    return contrast ** (powers - powers[0])


def _near_an_interface(shapes: list, angle: float, rng: np.random.Generator) -> tuple[float, float]:
    """A point on an interface, or just beside it."""
    arcs = jaxcq.geometry.Skeleton(shapes)._interfaces.arcs
    foot = arcs[rng.integers(len(arcs.start))].point(rng.uniform())
    z = foot + rng.choice([0, 1e-3, 3e-2]) * np.exp(1j * angle)
    return z.real, z.imag


def _most_digits(family: str, long_record: bool) -> int:
    """Of the tolerance, so that the reference stays affordable."""
    if family == "layers":
        return 9
    return 5 if long_record or family == "quadrants" else 6


def random_scene(seed: int, dimension: int = 2) -> tuple[str, jaxcq.Scene]:
    """The seed's family of shapes, and its scene, which holds its tolerance."""
    if dimension == 3:
        return random_solids.random_scene(seed)
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    shapes = _SHAPES[family](rng)
    speeds = _spread(rng.choice([1.3, 2, 3, 5]), len(shapes), rng)
    contrasts = [1.5, 5, 30] if family == "quadrants" else [1.5, 10, 100, 1000]
    densities = _spread(rng.choice(contrasts), len(shapes), rng)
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
    if rng.random() < 0.5:
        receivers.append(_near_an_interface(shapes, angle, rng))

    end = signal.delay + 1 / frequency + 2.5 / speeds.min()
    if long_record:
        end *= rng.uniform(3, 6)
    digits = rng.integers(2, _most_digits(family, long_record) + 1)
    return family, jaxcq.Scene(
        background=jaxcq.Material(1.0),
        regions=regions,
        sources=sources,
        receivers=receivers,
        time=jaxcq.Time(end, int(rng.choice([100, 400, 1500]))),
        solver=jaxcq.Solver(tolerance=10.0**-digits),
    )


def relative_error(traces: np.ndarray, exact: np.ndarray) -> float:
    """The largest of any source, relative to the peak of its own traces."""
    return float(np.max(np.abs(traces - exact).max(axis=(1, 2)) / np.abs(exact).max(axis=(1, 2))))


def series_traces(scene: jaxcq.Scene) -> np.ndarray:
    """The orders are doubled until the traces settle. That takes many if a source and a receiver are near one rim."""
    frequency = scene.sources[0].signal.frequency
    series = disc_series if scene.dimension == 2 else sphere_series
    previous = None
    for orders in _SERIES_ORDERS:
        traces = disc_series.traces(scene, 6.5 * frequency, 2 / frequency, partial(series.response, orders=orders))
        if previous is not None and relative_error(previous, traces) < scene.solver.tolerance / 100:
            return traces
        previous = traces
    raise RuntimeError(f"The series has not converged with {orders} orders, so it is no reference for this scene.")


def reference(family: str, scene: jaxcq.Scene) -> np.ndarray:
    """Traces that are much more accurate than the scene's tolerance."""
    if family in ("layers", "shells"):
        return series_traces(scene)
    return jaxcq.simulate(scene, scene.solver.tolerance / (100 if scene.dimension == 2 else 10)).total


def measure(seed: int, dimension: int = 2) -> dict:
    """One row of the record."""
    family, scene = random_scene(seed, dimension)
    materials = scene.materials
    model = jaxcq.Model(scene)
    error = relative_error(model(materials), reference(family, scene))
    return {
        "seed": seed,
        "family": family,
        "speed_contrast": f"{materials.speed.max() / materials.speed.min():.3g}",
        "density_contrast": f"{materials.density.max() / materials.density.min():.4g}",
        "record_periods": f"{scene.time.end * scene.sources[0].signal.frequency:.1f}",
        "tolerance": f"{scene.solver.tolerance:g}",
        "unknowns": model.plan.unknowns,
        "solves": model.plan.solves,
        "error_over_tolerance": f"{error / scene.solver.tolerance:.3f}",
    }


def main() -> int:
    parser = seeded_parser(__doc__, first=0, count=36, record="sweep.csv")
    parser.add_argument("--dimension", type=int, choices=[2, 3], default=2)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    rows = record(partial(measure, dimension=options.dimension), seeds, options.out)
    worst = max(float(row["error_over_tolerance"]) for row in rows)
    print(f"The largest error is {worst:.2f} of the tolerance.")
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
