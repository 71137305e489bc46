"""Do bodies of revolution meet their tolerance on scenes that the planner has not seen?

    python -m experiments.validation.revolved [--first 2000] [--count 33] [--out FILE.csv]

Each seed gives bodies about a random axis, with sources off that axis and receivers on it. Two scenes in three also
have receivers elsewhere, some on a surface or just beside it. Concentric spheres are compared with their series, and
the others with a solve at a hundredth of the tolerance. The exit status is 1 if any scene misses.
"""

import sys
import warnings

import numpy as np

import jaxcq
from jaxcq import Arc, Revolved, Spline

from ._record import Row, record, seeded_parser
from .sweep import relative_error, series_traces

FAMILIES = "shells", "cylinder", "cone", "spheroid", "stack", "torus", "beads", "vase", "coated", "screen", "seabed"


def _direction(rng: np.random.Generator) -> np.ndarray:
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def _shapes(family: str, axis: np.ndarray, across: np.ndarray, rng: np.random.Generator) -> tuple[list, complex]:
    """And the radius and height of a point on their outside."""
    a, b, c = rng.uniform(0.3, 0.8, 3)

    def turned(*path: object) -> Revolved:
        return Revolved((0, 0, 0), axis, path)

    if family == "shells":
        radii = np.cumprod([0.8, *rng.uniform(0.5, 0.97, rng.integers(0, 3))])
        return [jaxcq.Sphere((0, 0, 0), radius) for radius in radii], 0.8 * np.exp(1j * a)
    if family == "cylinder":
        radius = b * rng.choice([1, 0.2])
        return [jaxcq.Cylinder(-a * axis, a * axis, radius)], radius + 0.4j * a
    if family == "cone":
        return [turned((0, -a), (b, -a), (0, c))], (b + 1j * (c - a)) / 2
    if family == "spheroid":
        radius, half_length = rng.permutation([0.9, 0.5 * a])
        return [jaxcq.Ellipsoid((0, 0, 0), (half_length, radius, radius), (axis, across))], radius + 0j
    if family == "stack":  # three media meet along a rim
        return [
            turned((0, -a), (b, -a), (b, 0), (0, 0)),
            turned((0, 0), (c, 0), Arc((0.8 * c, 0.6 * c), (0, c))),
        ], b - 0.5j * a
    if family == "torus":
        outer, inner = 0.55 + 0.45 * a, 0.55 - 0.45 * a
        return [turned((outer, 0), Arc((0.55, 0.45 * a), (inner, 0)), Arc((0.55, -0.45 * a), (outer, 0)))], outer + 0j
    if family == "beads":
        gap = rng.choice([0, 0.01, 0.2])
        first, second = 0.6 * a, 0.6 * b
        shapes = [jaxcq.Sphere(-(first + gap) * axis, first), jaxcq.Sphere(second * axis, second)]
        return shapes, second * (1 + 1j)
    if family == "vase":
        return [turned((0, -0.7), (a, -0.7), Spline([(b, -0.2), (0.6 * c, 0.3), (0.8 * a, 0.7)]), (0, 0.7))], b - 0.2j
    if family == "coated":
        return [jaxcq.Cylinder(-0.8 * axis, 0.8 * axis, b), jaxcq.Sphere(0.4 * a * axis, 0.55 * b)], b - 0.3j
    if family == "screen":
        return [jaxcq.Sphere(-0.5 * axis, 0.5 * a), jaxcq.Disc(0.2 * axis, axis, b)], 0.5 * a - 0.5j
    return [jaxcq.Layer(max=-0.3 * a), jaxcq.Sphere((0, 0, 0), 0.6 * b + 0.1)], (0.6 * b + 0.1) * np.exp(0.5j)


def random_scene(seed: int) -> tuple[str, jaxcq.Scene]:
    """The seed's family of shapes, and its scene, which holds its tolerance."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    axis = np.eye(3)[2] if family == "seabed" else _direction(rng)
    across = np.cross(axis, _direction(rng))
    across /= np.linalg.norm(across)
    shapes, outside = _shapes(family, axis, across, rng)
    speeds = rng.choice([1.3, 1.6] if family == "seabed" else [1.3, 2, 3]) ** rng.uniform(-0.7, 1, len(shapes))
    densities = rng.choice([2, 10, 1000]) ** rng.choice([-1, -0.5, 0.5, 1], len(shapes))
    boundary = rng.choice(["soft", "hard"] if family == "screen" else ["", "", "", "", "soft", "hard", "impedance"])
    fluids = shapes[:-1] if boundary else shapes
    regions = [jaxcq.Region(f"m{k}", shape, jaxcq.Material(speeds[k], densities[k])) for k, shape in enumerate(fluids)]
    if boundary:
        impedance = float(rng.uniform(0.5, 3)) if boundary == "impedance" else None
        regions.append(jaxcq.Region("wall", shapes[-1], boundary=str(boundary), impedance=impedance))
    frequency = min(1, *speeds) * np.exp(rng.uniform(np.log(0.15), np.log(0.5 if family == "seabed" else 1.2)))
    signal = jaxcq.Ricker(frequency, delay=1.5 + 1.3 / frequency)

    def point(place: complex) -> np.ndarray:
        angle = rng.uniform(0, 2 * np.pi)
        return place.real * (np.cos(angle) * across + np.sin(angle) * np.cross(axis, across)) + place.imag * axis

    receivers = [height * axis for height in (rng.uniform(1.1, 2), -rng.uniform(1.1, 2), rng.uniform(-0.25, 0.15))]
    if rng.random() < 2 / 3:
        receivers += [rng.uniform(1.3, 2) * _direction(rng), point(outside + rng.choice([0, 0.01, 0.1]))]
    sources = [jaxcq.PointSource(point(outside + rng.choice([0.15, 0.8])), signal)]
    if family != "seabed":
        sources.append(jaxcq.PlaneWave(_direction(rng), signal))
    return family, jaxcq.Scene(
        background=jaxcq.Material(1.0),
        regions=regions,
        sources=sources,
        receivers=receivers,
        time=jaxcq.Time(signal.delay + 1 / frequency + 3 / min(1, *speeds), 200),
        solver=jaxcq.Solver(tolerance=10.0 ** -rng.integers(2, 7 if family in ("shells", "spheroid", "torus") else 5)),
    )


def measure(seed: int) -> Row:
    family, scene = random_scene(seed)
    tolerance, materials = scene.solver.tolerance, scene.materials
    with warnings.catch_warnings(record=True, action="always", category=jaxcq.AccuracyWarning) as caught:
        result = jaxcq.simulate(scene)
    truth = series_traces(scene) if family == "shells" else jaxcq.simulate(scene, tolerance / 100).total
    return {
        "seed": seed,
        "family": family,
        "wall": scene.regions[-1].boundary or "",
        "speed_contrast": f"{materials.speed.max() / materials.speed.min():.3g}",
        "density_contrast": f"{materials.density.max() / materials.density.min():.4g}",
        "receivers": len(scene.receivers.points),
        "tolerance": f"{tolerance:g}",
        "unknowns": result.discretisation["unknowns"],
        "warnings": len(caught),
        "error_over_tolerance": f"{relative_error(result.total, truth) / tolerance:.3f}",
    }


def main() -> int:
    options = seeded_parser(__doc__, first=2000, count=33, record="revolved.csv").parse_args()
    rows = record(measure, range(options.first, options.first + options.count), options.out)
    worst = max(float(row["error_over_tolerance"]) for row in rows)
    print(f"The largest error is {worst:.2f} of the tolerance.")
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
