"""Does `harmonic` meet its tolerance, at resonances too?

    python -m experiments.validation.steady [--first 1000] [--count 10] [--dimension 2] [--out FILE.csv]

Each seed gives concentric discs or spheres, a tolerance, and two frequencies: one at random, and one at the sharpest
resonance near it. Each is solved on its own, and compared with the series. The exit status is 1 if any misses.
"""

import sys
import warnings
from functools import partial

import numpy as np

import jaxcq

from ._record import record, seeded_parser
from .exact import disc_series, sphere_series

_ORDERS = 200
_SEARCHED = 60  # frequencies, in each of the rounds that close in on a resonance
_ROUNDS = 3
_STEP = 1e-7  # of the frequency, for a derivative


def _direction(rng: np.random.Generator, dimension: int) -> np.ndarray:
    vector = rng.normal(size=dimension)
    return vector / np.linalg.norm(vector)


def random_scene(seed: int, dimension: int) -> tuple[jaxcq.Scene, float]:
    """The seed's scene, which holds its tolerance and no signals, and a frequency."""
    rng = np.random.default_rng(seed)
    ball = jaxcq.Circle if dimension == 2 else jaxcq.Sphere
    center = rng.uniform(-0.1, 0.1, dimension)
    radii = np.cumprod([1.0, *rng.uniform(0.4, 0.9, rng.integers(0, 3 if dimension == 2 else 2))])
    speeds = rng.choice([1.3, 2, 3]) ** rng.uniform(-1, 0.7, len(radii))
    densities = rng.choice([2, 10, 1000]) ** rng.uniform(-1, 1, len(radii))
    regions = [
        jaxcq.Region(f"m{k}", ball(center, radius), jaxcq.Material(speeds[k], densities[k]))
        for k, radius in enumerate(radii)
    ]
    boundary = rng.choice(["", "", "", "soft", "hard"])
    if boundary:
        regions[-1] = jaxcq.Region("wall", regions[-1].shape, boundary=str(boundary))

    sources = [
        jaxcq.PlaneWave(_direction(rng, dimension)),
        jaxcq.PointSource(center + rng.uniform(1.3, 3) * _direction(rng, dimension)),
    ]
    distances = [rng.uniform(1.2, 4), *rng.uniform(0.1, 2, rng.integers(0, 4))]
    receivers = [center + distance * _direction(rng, dimension) for distance in distances]
    digits = rng.integers(2, 8 if dimension == 2 else 4)
    radians = np.exp(rng.uniform(*np.log([2, 40] if dimension == 2 else [2, 7])))  # over a radius, at the least speed
    frequency = min(1, *speeds) * radians / (2 * np.pi)
    solver = jaxcq.Solver(tolerance=float(f"1e-{digits}"), symmetry=False)
    scene = jaxcq.Scene(
        background=jaxcq.Material(1.0), regions=regions, sources=sources, receivers=receivers, solver=solver
    )
    return scene, float(frequency)


def exact(scene: jaxcq.Scene, frequencies: np.ndarray, orders: int = _ORDERS) -> np.ndarray:
    series = disc_series if scene.dimension == 2 else sphere_series
    return series.response(scene, 2j * np.pi * np.asarray(frequencies), orders)


def relative_errors(response: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """At each frequency, the largest of any source, relative to its own largest amplitude."""
    return np.max(np.abs(response - truth).max(axis=2) / np.abs(truth).max(axis=2), axis=1)


def sharpest_resonance(scene: jaxcq.Scene, near: float) -> tuple[float, float]:
    """The frequency within 20% at which the response changes fastest, and `|f du/df| / max |u|` there."""
    best, reach = near, 0.2 * near
    for _ in range(_ROUNDS):
        tried = best + reach * np.linspace(-1, 1, _SEARCHED)
        slopes = relative_errors(exact(scene, tried * (1 + _STEP), 70), exact(scene, tried, 70)) / _STEP
        best, reach = tried[slopes.argmax()], 2 * reach / _SEARCHED
    return float(best), float(slopes.max())


def measure(seed: int, dimension: int) -> dict:
    """One row of the record."""
    scene, frequency = random_scene(seed, dimension)
    resonance, sharpness = sharpest_resonance(scene, frequency)
    row = {"seed": seed, "tolerance": f"{scene.solver.tolerance:g}", "sharpness": f"{sharpness:.3g}"}
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", jaxcq.AccuracyWarning)
        for name, value in (("random", frequency), ("resonance", resonance)):
            found = jaxcq.harmonic(scene, value)
            error = relative_errors(found.total, exact(scene, found.frequencies))[0]
            row |= {f"unknowns_at_{name}": found.unknowns[0], f"at_{name}": f"{error / scene.solver.tolerance:.3f}"}
    return row | {"warnings": len(warned)}


def main() -> int:
    parser = seeded_parser(__doc__, first=1000, count=10, record="steady.csv")
    parser.add_argument("--dimension", type=int, choices=[2, 3], default=2)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.count)
    rows = record(partial(measure, dimension=options.dimension), seeds, options.out)
    worst = max(float(row[key]) for row in rows for key in ("at_random", "at_resonance"))
    print(f"The largest error is {worst:.2f} of the tolerance.")
    return int(worst > 1)


if __name__ == "__main__":
    sys.exit(main())
