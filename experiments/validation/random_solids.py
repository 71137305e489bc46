"""Seeded 3D scenes for experiments/validation/sweep.py."""

import numpy as np

import jaxcq

FAMILIES = "shells", "boxes", "cylinder", "shells", "pair", "box", "ellipsoid", "tetrahedron"


def _direction(rng: np.random.Generator) -> np.ndarray:
    vector = rng.normal(size=3)
    return vector / np.linalg.norm(vector)


def _shapes(family: str, rng: np.random.Generator) -> list:
    half = rng.uniform(0.3, 0.8, 3)
    if family == "shells":
        center = rng.uniform(-0.1, 0.1, 3)
        radii = np.cumprod([0.8, *rng.uniform(0.4, 0.9, rng.integers(0, 2))])
        return [jaxcq.Sphere(center, radius) for radius in radii]
    if family == "boxes":  # on a whole face or on a part of it
        top = half * [1, *rng.choice([1, 0.2], 2)]
        return [jaxcq.Box(-half, half * [0, 1, 1]), jaxcq.Box(-half * [0, 1, 1], top)]
    if family == "cylinder":
        axis = half[0] * _direction(rng)
        return [jaxcq.Cylinder(-axis, axis, 0.8 * half[1])]
    if family == "pair":
        axis = _direction(rng)
        gap = rng.choice([0.03, 0.1, 0.4])
        first, second = 0.7 * half[:2]
        return [jaxcq.Sphere(-(first + gap / 2) * axis, first), jaxcq.Sphere((second + gap / 2) * axis, second)]
    if family == "ellipsoid":
        return [jaxcq.Ellipsoid((0, 0, 0), half * [1.3, 1, 0.7])]
    if family == "box":
        return [jaxcq.Box(-half, half)]
    corners = half * np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) + rng.uniform(-0.1, 0.1, (4, 3))
    return [jaxcq.Surface(corners, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]])]


def _two_points_on_the_outside(shapes: list, rng: np.random.Generator) -> np.ndarray:
    triangles = jaxcq.geometry.Skeleton(shapes)._interfaces.triangles
    outer = np.flatnonzero(np.any(triangles.regions == 0, axis=1))
    patches = triangles.patches.take(rng.choice(outer, 2))
    return patches.points(rng.dirichlet([3, 3, 3], (2, 1)))[:, 0]


def _most_digits(family: str, receivers: int) -> int:
    """Of the tolerance, so that the plan and its reference stay affordable. A fourth receiver is near a surface."""
    if family == "shells" and receivers == 3:
        return 6
    return 4 if family in ("shells", "pair") else 3


def random_scene(seed: int) -> tuple[str, jaxcq.Scene]:
    """The seed's family of shapes, and its scene, which holds its tolerance."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    shapes = _shapes(family, rng)
    speeds = rng.choice([1.3, 2, 3]) ** rng.uniform(-0.7, 1, len(shapes))
    densities = rng.choice([2, 10, 1000]) ** rng.choice([-1, -0.5, 0.5, 1], len(shapes))
    regions = [jaxcq.Region(f"m{k}", shape, jaxcq.Material(speeds[k], densities[k])) for k, shape in enumerate(shapes)]
    boundary = rng.choice(["", "", "", "soft", "hard"])
    if boundary:
        regions[-1] = jaxcq.Region("wall", shapes[-1], boundary=str(boundary))
    frequency = min(1, *speeds) * np.exp(rng.uniform(np.log(0.1), np.log(0.5)))
    signal = jaxcq.Ricker(frequency, delay=1.5 + 1.2 / frequency)

    first, second = _two_points_on_the_outside(shapes, rng)
    receivers = [*(rng.uniform(1.3, 2) * _direction(rng) for _ in range(2)), rng.uniform(-0.3, 0.3, 3)]
    if rng.random() < 0.4:  # one on a surface, or just beside it
        receivers.append(first * (1 + rng.choice([0, 0.03])))
    source = 1.15 * second if family in ("shells", "box") and rng.random() < 0.4 else 1.6 * _direction(rng)
    digits = rng.integers(2, _most_digits(family, len(receivers)) + 1)
    return family, jaxcq.Scene(
        background=jaxcq.Material(1.0),
        regions=regions,
        sources=[jaxcq.PlaneWave(_direction(rng), signal), jaxcq.PointSource(source, signal)],
        receivers=receivers,
        time=jaxcq.Time(signal.delay + 1 / frequency + 3 / min(1, *speeds), 200),
        solver=jaxcq.Solver(tolerance=10.0**-digits, symmetry=False),
    )
