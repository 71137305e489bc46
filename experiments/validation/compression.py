"""Compressed against dense, on the same meshes of seeded scenes: the traces, and a gradient by all materials.

python -m experiments.validation.compression [--first SEED] [--count N] [--out FILE]

Each scene takes about a minute. Seeds that the file already holds are skipped, so a stopped run can be resumed.
"""

import dataclasses
import sys

import jax
import numpy as np
from scipy.spatial import ConvexHull

import jaxcq
from jaxcq import Box, Circle, Material, Polygon, Region
from jaxcq.planning import Request, discretise

from ._record import read_record, record, seeded_parser

FAMILIES = "cross points", "high contrast", "walls", "thin gaps", "near source"
FIELDS = "seed", "dimension", "family", "tolerance", "unknowns", "distant_share", "traces", "gradient"
_IN_2D = 3  # of each five rounds of the families; the other two are in 3D


def _material(rng: np.random.Generator, contrast: float = 4.0) -> Material:
    return Material(2 ** rng.uniform(-0.5, 1), contrast ** (rng.choice([-1, 1]) * rng.uniform(0.7, 1)))


def _plane_regions(family: str, rng: np.random.Generator) -> tuple[list[Region], np.ndarray]:
    """And a point source's position."""
    source = 1.6 * _direction(rng, 2)
    if family == "cross points":
        side = int(rng.integers(6, 8))
        speed, density = 2 ** rng.uniform(-0.5, 0.5, (2, side, side))
        return list(jaxcq.cell_regions((-1, -0.8), (1, 0.8), speed, density)), source
    centres = np.mgrid[-0.75:0.76:0.5, -0.75:0.76:0.5].reshape(2, -1).T
    if family == "thin gaps":
        radius = 0.25 - rng.choice([0.002, 0.01]) / 2
        return [Region(f"r{k}", Circle(c, radius), _material(rng)) for k, c in enumerate(centres[:8])], source
    centres = centres + rng.uniform(-0.04, 0.04, centres.shape)
    discs = [Circle(centre, rng.uniform(0.08, 0.19)) for centre in centres]
    if family == "high contrast":
        return [Region(f"r{k}", disc, _material(rng, 1000)) for k, disc in enumerate(discs)], source
    if family == "walls":
        kinds = [{"boundary": "soft"}, {"boundary": "hard"}, {"impedance": 2.0}, {"material": _material(rng)}]
        regions = [Region(f"r{k}", disc, **kinds[k % 4]) for k, disc in enumerate(discs[4:])]
        # A fluid that ends on a wall
        regions.append(Region("wall", Box((-1, -0.9), (-0.8, 0.9)), boundary=str(rng.choice(["soft", "hard"]))))
        return [*regions, Region("coat", Box((-0.8, -0.5), (-0.6, 0.4)), _material(rng))], source
    angles = 2 * np.pi * np.arange(40) / 40
    corners = (0.9 + 0.08 * np.cos(5 * angles + rng.random()))[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    return [Region("body", Polygon(corners), _material(rng))], (1 + rng.choice([1e-3, 1e-2])) * corners[:2].mean(axis=0)


def _bumpy(rng: np.random.Generator, triangles: int, radius: float, centre: float = 0.0) -> jaxcq.Surface:
    k = np.arange(triangles // 2 + 2)
    z, angle = 1 - 2 * (k + 0.5) / len(k), k * np.pi * (3 - np.sqrt(5))
    points = np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])
    bumps = 1 + 0.08 * np.sin(4 * points @ _direction(rng, 3)) * (1 - points[:, 0] ** 2)
    return jaxcq.Surface(radius * bumps[:, None] * points + [centre, 0, 0], ConvexHull(points).simplices)


def _solid_regions(family: str, rng: np.random.Generator) -> tuple[list[Region], np.ndarray]:
    source = 1.9 * _direction(rng, 3)
    if family == "cross points":
        boxes = [Box((x / 8, y, -0.06), ((x + 1) / 8, y + 0.125, 0.06)) for x in range(-11, 11) for y in (-0.125, 0.0)]
        return [Region(f"r{k}", box, _material(rng, 1.5)) for k, box in enumerate(boxes)], source
    if family == "high contrast":
        return [Region("body", _bumpy(rng, 1500, 0.9), _material(rng, 1000))], source
    if family == "near source":
        return [Region("body", _bumpy(rng, 1300, 0.9), _material(rng))], np.array(
            [0.9 + rng.choice([0.02, 0.05]), 0, 0]
        )
    if family == "thin gaps":
        halves = [_bumpy(rng, 600, 0.5, side * (0.5 + rng.choice([0.005, 0.02]))) for side in (-1, 1)]
        return [Region(f"r{k}", half, _material(rng)) for k, half in enumerate(halves)], source
    kinds = [{"boundary": "soft"}, {"boundary": "hard"}, {"impedance": 2.0}]
    return [Region(f"r{k}", _bumpy(rng, 600, 0.35, 0.9 * (k - 1)), **kind) for k, kind in enumerate(kinds)], source


def _direction(rng: np.random.Generator, dimension: int) -> np.ndarray:
    vector = rng.normal(size=dimension)
    return vector / np.linalg.norm(vector)


def random_scene(seed: int) -> tuple[str, jaxcq.Scene]:
    """The seed's family, and its scene, which holds its tolerance."""
    rng = np.random.default_rng(seed)
    turn, family = seed // len(FAMILIES), FAMILIES[seed % len(FAMILIES)]
    dimension = 2 if turn % 5 < _IN_2D else 3
    regions, source = (_plane_regions if dimension == 2 else _solid_regions)(family, rng)
    frequency = rng.uniform(0.6, 1.2) if dimension == 2 else rng.uniform(0.08, 0.2)
    signal = jaxcq.Ricker(frequency, delay=1.5 + 1.2 / frequency)
    return family, jaxcq.Scene(
        background=Material(1.0),
        regions=regions,
        sources=[jaxcq.PlaneWave(_direction(rng, dimension), signal), jaxcq.PointSource(source, signal)],
        receivers=[
            *(rng.uniform(1.5, 2) * _direction(rng, dimension) for _ in range(3)),
            rng.uniform(-0.3, 0.3, dimension),
        ],
        time=jaxcq.Time(signal.delay + 1 / frequency + 4, 100),
        solver=jaxcq.Solver(tolerance=float(f"1e-{rng.integers(3, 7)}") if dimension == 2 else 1e-2),
    )


def _with_method(scene: jaxcq.Scene, method: str) -> jaxcq.Scene:
    return scene.replace(solver=dataclasses.replace(scene.solver, method=method, symmetry=False))


def _traces_and_jacobian(scene: jaxcq.Scene, materials: jaxcq.Materials) -> tuple[np.ndarray, np.ndarray]:
    """The Jacobian is by the logarithms of the speeds and the densities."""
    model = jaxcq.Model(scene)

    def twice(materials: jaxcq.Materials, model: jaxcq.Model) -> tuple[jax.Array, jax.Array]:
        return (model(materials),) * 2

    by, traces = jax.jit(jax.jacfwd(twice, has_aux=True))(materials, model)
    return np.asarray(traces), np.concatenate([by.speed * materials.speed, by.density * materials.density], axis=-1)


def compare(seed: int) -> dict[str, object]:
    """The differences are over the tolerance. The speeds are not those of the scene, but others of its ranges."""
    family, scene = random_scene(seed)
    own = scene.materials
    materials = own.replace(speed=own.speed * np.random.default_rng(seed).uniform(0.92, 1.1, len(own.speed)))
    traces, jacobian = _traces_and_jacobian(_with_method(scene, "compressed"), materials)
    dense_traces, dense_jacobian = _traces_and_jacobian(_with_method(scene, "dense"), materials)
    of_traces = np.abs(traces - dense_traces).max(axis=(1, 2)) / np.abs(dense_traces).max(axis=(1, 2))
    # That of the traces' energy
    gradient, dense_gradient = np.tensordot(traces, jacobian, 3), np.tensordot(dense_traces, dense_jacobian, 3)
    of_gradient = np.abs(gradient - dense_gradient).max() / np.abs(dense_gradient).max()

    system = discretise(Request.of(_with_method(scene, "compressed"), None)).system
    tolerance, distant = scene.solver.tolerance, 1 - system.storage.kept_share(0)
    figures = (f"{value:.2g}" for value in (distant, of_traces.max() / tolerance, of_gradient / tolerance))
    row = seed, scene.dimension, family, f"{tolerance:g}", system.storage.unknown_count, *figures
    return dict(zip(FIELDS, row, strict=True))


def main() -> int:
    options = seeded_parser(__doc__, first=5, count=20, record="compression.csv").parse_args()
    earlier = read_record(options.out)
    seeds = set(range(options.first, options.first + options.count)) - {int(row["seed"]) for row in earlier}
    rows = record(compare, sorted(seeds), options.out, earlier)
    ratios = {name: [float(row[name]) for row in rows] for name in ("traces", "gradient")}
    for name, own in ratios.items():
        print(f"{name} in {len(rows)} scenes: worst {max(own):.2g}, median {np.median(own):.2g} of the tolerance")
    return int(max(map(max, ratios.values())) > 1)


if __name__ == "__main__":
    sys.exit(main())
