"""Reduced models beside the full ones: their size, their error and their speed.

python -m experiments.benchmarks.reduced [NAME ...]
"""

import dataclasses
import time
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxcq

from .._arguments import argument_parser
from .measure import best_time, lu_unit

SCENES = Path(__file__).parents[2] / "tests" / "reference"
NAMES = "checkerboard", "sphere", "two_boxes"


def error(traces: jax.Array, exact: jax.Array | np.ndarray) -> float:
    return float(np.max(np.abs(traces - exact).max(axis=(1, 2)) / np.abs(exact).max(axis=(1, 2))))


def reference(name: str, sources: int) -> np.ndarray:
    table = np.loadtxt(SCENES / f"{name}.csv", delimiter=",", skiprows=1)
    return table[:, 1:].reshape(len(table), sources, -1).swapaxes(0, 1)


def corners(materials: jaxcq.Materials) -> list[jaxcq.Materials]:
    """All speeds 10% higher, then 10% higher and lower by turns, and then all 10% lower."""
    signs = (-1.0) ** np.arange(len(materials.speed))
    return [materials.replace(speed=materials.speed * (1 + 0.1 * own)) for own in (1, signs, -signs, -1)]


def megabytes(model: object) -> float:
    return sum(leaf.nbytes for leaf in jax.tree.leaves(model)) / 1e6


def measure(name: str, unit: float) -> None:
    scene = jaxcq.load_scene(SCENES / f"{name}.toml")
    scene = scene.replace(solver=dataclasses.replace(scene.solver, symmetry=False))
    model, materials = jaxcq.Model(scene), scene.materials
    began = time.perf_counter()
    reduced = model.reduce()
    building = time.perf_counter() - began

    at_corners, full, small = 0.0, np.inf, np.inf
    for corner in corners(materials):  # by turns, so that both see the same load on the machine
        began = time.perf_counter()
        traces = model(corner).block_until_ready()
        full = min(full, time.perf_counter() - began)
        small = min(small, best_time(lambda: reduced(materials), 1))
        at_corners = max(at_corners, error(reduced(corner), traces))
    from_reference = error(reduced(materials), reference(name, len(scene.sources)))
    gradient = jax.jit(jax.grad(lambda materials, model: jnp.sum(model(materials) ** 2)))
    of_gradient = best_time(lambda: gradient(materials, reduced), 10)
    print(
        f"{name}, at the tolerance {model.plan.tolerance:g}\n"
        f"  unknowns: {model.plan.unknowns} to {reduced.dimension}; "
        f"tables: {megabytes(model):.0f} MB to {megabytes(reduced):.0f} MB\n"
        f"  error: {reduced.error:.0e} as it reports; {at_corners:.0e} with the speeds 10% off; "
        f"{from_reference:.0e} from the independent answer\n"
        f"  a call: {full / unit:.3g} LU units to {small / unit:.3g}, so {full / small:.1f} times faster\n"
        f"  a gradient: {of_gradient / small:.1f} reduced calls; reducing: {building / full:.0f} full calls",
        flush=True,
    )


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"scenes of tests/reference; by default {NAMES}")
    names = parser.parse_args().names or NAMES
    unit = lu_unit()
    for name in names:
        measure(name, unit)
