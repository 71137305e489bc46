"""Recover random smooth outlines and their speeds, each from a circle of the wrong size, place and speed.

    python -m experiments.inversion.outlines [--seeds 0 1 2] [--solid] [--out DIR]

The data come from the exact outline at a hundredth of the fit's tolerance, and carry noise of 2% of each source's
largest echo. An outline's error is its Hausdorff distance from the truth, in wavelengths at the pulse's peak frequency.
With --solid, a lumpy solid is recovered from a sphere, in the steady state.
"""

import time
import warnings
from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np
from scipy.spatial import ConvexHull, KDTree

import jaxcq
from jaxcq import inverse

from .._arguments import argument_parser
from ..benchmarks.measure import lu_unit

WATER, FREQUENCY = jaxcq.Material(1500.0, 1000.0), 500e3
WAVELENGTH = WATER.speed / FREQUENCY
NOISE = 0.02


class Case(NamedTuple):
    start: jaxcq.Scene
    data: inverse.TimeData | inverse.FrequencyData
    speed: float
    outline: np.ndarray  # very many points on the true one


def with_region(scene: jaxcq.Scene, shape: object, speed: float) -> jaxcq.Scene:
    return scene.replace(regions=[jaxcq.Region("target", shape, jaxcq.Material(speed, 1200.0))])


def flat_case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    centre, size = WAVELENGTH * rng.uniform(-0.3, 0.3, 2), WAVELENGTH * rng.uniform(0.8, 1.3)
    orders = np.arange(2, 7)
    ripples = 0.3 * rng.uniform(0.2, 1, len(orders)) / orders * np.exp(2j * np.pi * rng.random(len(orders)))
    speed = WATER.speed * (1 + rng.choice([-1, 1]) * rng.uniform(0.1, 0.25))

    def curve(t: np.ndarray) -> np.ndarray:
        radius = size * (1 + (np.exp(2j * np.pi * np.outer(t, orders)) @ ripples).real)
        return centre + radius[:, None] * np.column_stack([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)])

    pulse = jaxcq.Ricker(FREQUENCY, delay=3e-6)
    empty = jaxcq.Scene(
        background=WATER,
        sources=[jaxcq.PointSource(place, pulse) for place in jaxcq.points_on_ring((0, 0), 4 * WAVELENGTH, 8)],
        receivers=jaxcq.points_on_ring((0, 0), 4 * WAVELENGTH, 32, angle=5),
        time=jaxcq.Time(30e-6, 200),
        solver=jaxcq.Solver(tolerance=1e-3),
        units="SI",
    )
    true = jaxcq.simulate(with_region(empty, jaxcq.Outline.parametric(curve), speed), 1e-5)
    deviations = NOISE * np.abs(true.scattered).max(axis=(1, 2), keepdims=True)
    data = inverse.TimeData(true.total + deviations * rng.normal(size=true.total.shape))
    angle = 2 * np.pi * rng.random()
    place = centre + 0.4 * WAVELENGTH * np.array([np.cos(angle), np.sin(angle)])
    circle = jaxcq.Circle(place, size * rng.choice([0.7, 1.3]))
    return Case(
        with_region(empty, circle, speed * rng.choice([0.92, 1.08])), data, speed, curve(np.arange(4000) / 4000)
    )


def on_a_sphere(count: int) -> np.ndarray:
    """Fibonacci's spiral."""
    height, angle = 1 - (2 * np.arange(count) + 1) / count, np.pi * (1 + 5**0.5) * np.arange(count)
    return np.column_stack([np.sqrt(1 - height**2) * np.cos(angle), np.sqrt(1 - height**2) * np.sin(angle), height])


def solid_case(seed: int) -> Case:
    rng, speed = np.random.default_rng(seed), 1800.0

    def lumpy(rays: np.ndarray) -> np.ndarray:
        x, y, z = rays.T
        radius = 0.45 * WAVELENGTH * (1 + 0.25 * (x * x - z * z) + 0.3 * x * y + 0.5 * x * y * z + 0.15 * y**3)
        return WAVELENGTH * np.array([0.05, -0.1, 0.05]) + radius[:, None] * rays

    rays = on_a_sphere(100)
    triangles = ConvexHull(rays).simplices
    middles = rays[triangles] + rays[np.roll(triangles, -1, axis=1)]
    nodes = np.concatenate([rays[triangles], middles / np.linalg.norm(middles, axis=2, keepdims=True)], axis=1)
    surface = jaxcq.Surface(lumpy(nodes.reshape(-1, 3)), np.arange(6 * len(triangles)).reshape(-1, 6))
    empty = jaxcq.Scene(
        background=WATER,
        sources=[jaxcq.PointSource(place) for place in 4 * WAVELENGTH * on_a_sphere(8)],
        receivers=4 * WAVELENGTH * on_a_sphere(40),
        solver=jaxcq.Solver(tolerance=1e-2),
        units="SI",
    )
    frequencies = FREQUENCY * np.array([0.2, 0.5, 1.0])
    echoes = jaxcq.harmonic(with_region(empty, surface, speed), frequencies, 1e-3).scattered
    peaks = np.abs(echoes).max(axis=2, keepdims=True)
    noise = NOISE * peaks * (rng.normal(size=echoes.shape) + 1j * rng.normal(size=echoes.shape))
    data = inverse.FrequencyData(echoes + noise, 2j * np.pi * frequencies, weights=1 / peaks, field="scattered")
    start = with_region(empty, jaxcq.Sphere(WAVELENGTH * np.array([-0.1, 0.05, 0.15]), 0.35 * WAVELENGTH), 1680.0)
    return Case(start, data, speed, lumpy(on_a_sphere(200_000)))


def recover(case: Case, progress: bool = False) -> tuple[inverse.Fit, float, float]:
    """The fit, the error of its outline in wavelengths, and the share of that outline within two standard errors."""
    fit = inverse.fit(case.start, case.data, ["shape", "speed"], progress=progress)
    found = fit.outlines["target"]
    _, nearest = KDTree(case.outline).query(found.points)
    misses = np.abs(np.sum((case.outline[nearest] - found.points) * found.normals, axis=1))
    _, nearest = KDTree(found.points).query(case.outline)
    backwards = np.abs(np.sum((case.outline - found.points[nearest]) * found.normals[nearest], axis=1))
    return fit, max(misses.max(), backwards.max()) / WAVELENGTH, np.mean(misses < 2 * found.standard_errors)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--seeds", type=int, nargs="+")
    parser.add_argument("--solid", action="store_true")
    parser.add_argument("--out", type=Path, metavar="DIR", help="Save each fit, and report its iterations.")
    options = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("always", jaxcq.FitWarning)
    unit = lu_unit()
    for seed in options.seeds or range(1 if options.solid else 10):
        case = (solid_case if options.solid else flat_case)(seed)
        jax.clear_caches()  # so that each fit pays for its own compilation
        began = time.perf_counter()
        fit, error, covered = recover(case, progress=options.out is not None)
        cost, miss = (time.perf_counter() - began) / unit, fit.values[0] - case.speed
        print(
            f"Seed {seed}: outline off by {error:.4f} wavelengths, {covered:.0%} of it within two standard errors; "
            f"speed off by {miss / case.speed:.2%} ({miss / fit.standard_errors[0]:.1f} standard errors); "
            f"{len(fit.history)} points in {cost:.0f} LU units. {fit.message}",
            flush=True,
        )
        if options.out:
            fit.save(options.out / f"seed_{seed}")
