"""Derivatives by shape against central differences of converged solves, and what a hundred of them cost.

    python -m experiments.validation.shape_derivatives [CASE ...]

Each case moves all of its unknowns at once, in a seeded direction. The differences have four points, and their solves
are far finer than the derivative's. The error is the largest of any source, relative to that source's peak. The case
`cost` times the Jacobian of a disc's traces by 100 ripples against `simulate`, once both are compiled.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

import jaxcq
from jaxcq import Material, Region, inverse

from .._arguments import argument_parser
from ..benchmarks.measure import best_time

FLUID = Material(0.75, 2.0)
CORNERS = np.array([(-0.6, -0.5), (0.8, -0.3), (0.5, 0.6), (-0.3, 0.7)])
TIPS = np.array([(0.7, 0, 0), (-0.6, 0, 0), (0, 0.6, 0.1), (0, -0.7, 0), (0, 0, 0.6), (0.1, 0, -0.6)])
FACES = [(a, b, c) for a in (0, 1) for b in (2, 3) for c in (4, 5)]


def flat(*regions: Region) -> jaxcq.Scene:
    return jaxcq.Scene(
        background=Material(1.0),
        regions=regions,
        sources=[
            jaxcq.PlaneWave((1, -0.3), jaxcq.Ricker(0.5, 4.0)),
            jaxcq.PointSource((-0.3, 1.8), jaxcq.Ricker(0.5, 2.5)),
        ],
        receivers=[(2, 0.1), (-1.5, -1.2), (0.4, 1.4)],
        time=jaxcq.Time(9.0, 60),
    )


def solid(shape: object, symmetry: bool = True) -> jaxcq.Scene:
    return jaxcq.Scene(
        background=Material(1.0),
        regions=[Region("body", shape, FLUID)],
        sources=[jaxcq.PlaneWave((0, 0, 1)), jaxcq.PointSource((-0.3, 1.8, 0.5))],
        receivers=[(2, 0.1, 0), (-1.5, -1.2, 0.7)],
        solver=jaxcq.Solver(symmetry=symmetry),
    )


class Case(NamedTuple):
    scene: Callable[[np.ndarray], jaxcq.Scene]  # of the changes of the unknowns
    moves: list[str]
    unknowns: int
    frequencies: list[float] | None
    tolerance: float
    converged: float  # the tolerance of the differences' solves
    step: float


def polygon(**medium: object) -> Case:
    def scene(x: np.ndarray) -> jaxcq.Scene:
        return flat(Region("body", jaxcq.Polygon(CORNERS + x.reshape(-1, 2)), **medium))

    return Case(scene, ["vertices"], 8, [0.6], 1e-4, 1e-8, 1e-2)


def ellipse(x: np.ndarray) -> jaxcq.Scene:
    return flat(Region("body", jaxcq.Ellipse(x[3:], np.add((0.9, 0.5), x[:2]), 20 + x[2]), FLUID))


def cylinder(x: np.ndarray) -> jaxcq.Scene:
    return solid(jaxcq.Cylinder(x[1:] - (0, 0, 0.5), np.add(x[1:], (0, 0, 0.5)), 0.5 + x[0]))


def layers(x: np.ndarray) -> jaxcq.Scene:
    sediment = Region("sediment", jaxcq.Layer(x[0] - 2.5, x[1] - 1.5), FLUID)
    scene = flat().replace(sources=flat().sources[1:])
    return scene.replace(regions=[sediment, Region("rock", jaxcq.Layer(max=x[0] - 2.5), Material(1.4, 3.0))])


CASES = {
    "ellipse": Case(ellipse, ["radius", "angle", "center"], 5, None, 1e-5, 1e-9, 5e-3),
    "polygon": polygon(material=FLUID),
    "hard_polygon": polygon(boundary="hard"),
    "soft_polygon": polygon(boundary="soft"),
    "impedance_polygon": polygon(impedance=2.0),
    "layers": Case(layers, ["depth"], 2, None, 1e-3, 1e-6, 2e-2),
    "sphere": Case(lambda x: solid(jaxcq.Sphere(x[1:], 0.7 + x[0])), ["radius", "center"], 4, [0.6], 1e-5, 1e-9, 5e-3),
    "general_sphere": Case(
        lambda x: solid(jaxcq.Sphere((0, 0, 0), 0.7 + x[0]), False), ["radius"], 1, [0.6], 1e-3, 1e-5, 2e-2
    ),
    "cylinder": Case(cylinder, ["radius", "position"], 4, [0.4], 1e-3, 1e-7, 1e-2),
    "mesh": Case(
        lambda x: solid(jaxcq.Surface(TIPS + x.reshape(-1, 3), FACES)), ["vertices"], 18, [0.4], 1e-3, 1e-4, 4e-2
    ),
}


def error_of(case: Case) -> float:
    scene = case.scene(np.zeros(case.unknowns))
    jacobian = inverse.shape_jacobian(scene, case.moves, frequencies=case.frequencies, tolerance=case.tolerance).values
    direction = np.random.default_rng(0).uniform(-1, 1, case.unknowns)

    def field(steps: float) -> np.ndarray:
        moved = case.scene(steps * case.step * direction)
        if case.frequencies is None:
            return jaxcq.simulate(moved, case.converged).total
        return jaxcq.harmonic(moved, case.frequencies, case.converged).total

    expected = (8 * (field(1) - field(-1)) - (field(2) - field(-2))) / (12 * case.step)
    others = (1, 2) if case.frequencies is None else (0, 2)
    return float(np.max(np.abs(jacobian @ direction - expected).max(axis=others) / np.abs(expected).max(axis=others)))


def cost() -> float:
    def ripples(points: np.ndarray) -> np.ndarray:
        phases = np.outer(np.arctan2(points[:, 1], points[:, 0]), np.arange(50))
        return points[..., None] * np.hstack([np.cos(phases), np.sin(phases + phases[:, 1:2])])[:, None]

    pulse = jaxcq.Ricker(1.0, 1.5)
    scene = flat(Region("body", jaxcq.Circle((0, 0), 2.0), FLUID)).replace(
        sources=[jaxcq.PointSource(place, pulse) for place in jaxcq.points_on_ring((0, 0), 3.0, 4)],
        receivers=jaxcq.points_on_ring((0, 0), 3.0, 16, angle=5),
        time=jaxcq.Time(14.0, 200),
    )
    of_jacobian = best_time(lambda: inverse.shape_jacobian(scene, {"body": ripples}).values)
    return of_jacobian / best_time(lambda: jaxcq.simulate(scene).total)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"Some of {', '.join(CASES)} and cost.")
    names = parser.parse_args().cases or [*CASES, "cost"]
    jax.config.update("jax_enable_x64", True)
    for name in names:
        if name == "cost":
            print(f"The Jacobian by 100 ripples costs {cost():.2f} forward runs")
        else:
            error, tolerance = error_of(CASES[name]), CASES[name].tolerance
            print(f"{name}: error {error:.1e}, which is {error / tolerance:.2g} times the tolerance", flush=True)
