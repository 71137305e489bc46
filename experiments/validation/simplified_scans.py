"""How much `simplify = true` changes the traces: the error of the whole run, over its tolerance.

A faceted sphere is compared with the exact series, and a faceted cylinder with the round one. A bumpy body is compared
with a fit that is ten times as close, and a noisy one with its own triangles, each at a tighter tolerance.
"""

import argparse
import re
from collections.abc import Iterator

import jax
import numpy as np
from scipy.spatial import ConvexHull

import jaxcq
from jaxcq import Cylinder, Material, PlaneWave, PointSource, Region, Ricker, Scene, Sphere, Surface, Time

from .exact import bromwich, sphere_series

TOLERANCE = 1e-2
TIGHTER = 3e-3
SLOW = Material(0.7, 1.5)
FAR = [(1.5, 0.3, 0.2), (-1.0, -1.2, -1.3), (0.2, -1.4, 0.4), (1.0, 1.2, 1.3)]


def ball(triangles: int) -> tuple[np.ndarray, np.ndarray]:
    """A Fibonacci lattice on the unit sphere, and its triangles."""
    k = np.arange(triangles // 2 + 2)
    z, angle = 1 - (2 * k + 1) / len(k), k * np.pi * (3 - np.sqrt(5))
    vertices = np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])
    return vertices, ConvexHull(vertices).simplices


def prism(sides: int) -> tuple[np.ndarray, np.ndarray]:
    """Inside the cylinder of radius 0.7 between the heights -0.6 and 0.6."""
    rim = 0.7 * np.exp(2j * np.pi * np.arange(sides) / sides)
    vertices = np.array([(z.real, z.imag, height) for height in (-0.6, 0.6) for z in [*rim, 0j]])
    a = np.arange(sides)
    b, hub, up = (a + 1) % sides, np.full(sides, sides), sides + 1
    strips = (a, b, b + up), (a, b + up, a + up), (a, b, hub), (a + up, b + up, hub + up)
    return vertices, np.vstack([np.transpose(strip) for strip in strips])


def scene_of(shape: Surface | Sphere | Cylinder, filling: Material | str, frequency: float, receivers: list) -> Scene:
    pulse = Ricker(frequency, 1.5 / frequency + 2)
    return Scene(
        background=Material(1.0),
        regions=[
            Region("body", shape, boundary=filling) if isinstance(filling, str) else Region("body", shape, filling)
        ],
        sources=[PlaneWave((0.48, 0.6, 0.64), pulse), PointSource((-1.5, 0.7, 0.4), pulse)],
        receivers=receivers,
        time=Time(3 / frequency + 7, 150),
    )


def solved(scene: Scene) -> np.ndarray:
    return np.asarray(jaxcq.simulate(scene, TIGHTER).total)


def cases() -> Iterator[tuple[str, Scene, np.ndarray]]:
    """A name, a scene with a simplified surface, and its true traces."""
    for name, filling, frequency in (("slow", SLOW, 0.3), ("hard", "hard", 0.8)):
        exact = bromwich.traces(scene_of(Sphere((0, 0, 0), 1), filling, frequency, FAR), sphere_series.response, 4, 2)
        yield f"sphere, {name}", scene_of(Surface(*ball(8000), simplify=True), filling, frequency, FAR), exact

    round_one = solved(scene_of(Cylinder((0, 0, -0.6), (0, 0, 0.6), 0.7), "hard", 0.3, FAR))
    yield "cylinder, hard", scene_of(Surface(*prism(200), simplify=True), "hard", 0.3, FAR), round_one

    rng = np.random.default_rng(0)
    vertices, triangles = ball(5000)
    bumps = np.cos(2.5 * vertices @ rng.normal(size=(3, 12)) + rng.uniform(0, 6, 12)).sum(axis=1, keepdims=True)
    vertices = (0.8 + 0.026 * bumps) * vertices
    for filling in ("soft", "hard"):
        near = (1.04 * vertices[[5, 700, 1300, 2000]]).tolist()
        close = solved(scene_of(Surface(vertices, triangles, simplify=0.0019), filling, 0.3, near))
        scene = scene_of(Surface(vertices, triangles, simplify=True), filling, 0.3, near)
        yield f"bumpy, {filling}, receivers beside it", scene, close

    vertices, triangles = ball(600)
    vertices = 0.5 * vertices + 0.013 * vertices * rng.uniform(-1, 1, (len(vertices), 1))
    for filling in ("soft", "hard"):
        given = solved(scene_of(Surface(vertices, triangles), filling, 0.3, FAR))
        yield f"noisy, {filling}", scene_of(Surface(vertices, triangles, simplify=True), filling, 0.3, FAR), given


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    jax.config.update("jax_enable_x64", True)
    print("case | triangles | fitted | moved | allowed | unknowns | error / tolerance")
    for name, scene, truth in cases():
        model = jaxcq.Model(scene, TOLERANCE)
        error = np.abs(model(scene.materials) - truth).max(axis=(1, 2)) / np.abs(truth).max(axis=(1, 2))
        figures = re.findall(r"\d[\d,.e-]*\d", model.plan.notes[0])
        print(name, *figures, model.plan.unknowns, f"{error.max() / TOLERANCE:.2f}", sep=" | ", flush=True)


if __name__ == "__main__":
    main()
