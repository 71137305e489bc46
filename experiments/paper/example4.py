"""Example 4: a sharp pulse on a 3 x 3 checkerboard. Snapshots, and convergence against halved steps.

python -m experiments.paper.example4 [--size quick|standard|paper]
"""

import itertools
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.figure import Figure

from jaxcq.bem import TraceNorms
from jaxcq.cq import ConvolutionQuadrature, RadauIIA
from jaxcq.geometry import Skeleton
from jaxcq.transmission import Solution

from .common import Curve, board, main, plane_wave, problem, report, squares, unknowns

KAPPA = 1.0, 5.0, 0.2, 5.0, 0.2, 5.0, 0.2, 5.0, 0.2, 5.0
END = 4.0
REFERENCE_X = -1.6  # where the pulse is at t = 0


def ramp(x: jax.Array) -> jax.Array:
    x = jnp.clip(x, 0, 1)
    return x**5 * jnp.polyval(jnp.array([-126.0, 70, -35, 15, -5, 1]), x - 1)


def pulse(t: jax.Array) -> jax.Array:
    """The paper's two ramps, with the second turned round so that the window closes."""
    return jnp.sin(10 * t) * ramp(t / 0.1) * (1 - ramp((t - 0.3) / 0.1))


class Size(NamedTuple):
    mesh_size: float
    degree: int
    steps: tuple[int, ...]
    picture_steps: int
    pixels: int
    stretch: float = 1.0  # of the pulse in time; the paper's needs hundreds of steps before any order shows

    def pulse(self, t: jax.Array) -> jax.Array:
        return pulse(t / self.stretch)

    def quadratures(self) -> list[ConvolutionQuadrature]:
        return [ConvolutionQuadrature(RadauIIA(3), END / n, n, tolerance=1e-7) for n in self.steps]


SIZES = {
    "quick": Size(1.0, 1, (25, 50, 100, 200), 25, 16, stretch=20.0),
    "standard": Size(1 / 8, 4, (50, 100, 200, 400), 100, 100),
    "paper": Size(1 / 64, 4, (50, 100, 200, 400), 100, 100),
}


def cost(size: Size) -> list[tuple[int, int]]:
    return [(unknowns(3, size.mesh_size, size.degree), len(cq.nodes)) for cq in size.quadratures()]


def draw(solution: Solution, times: np.ndarray, size: Size, path: Path) -> None:
    pixels = size.pixels
    axis = 4.4 * (np.arange(pixels) + 0.5) / pixels - 2.2
    points = np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)
    outside = Skeleton(squares(3)).region_at(points) == 0
    total = solution.evaluate(points) + outside * size.pulse(times[:, None] - (points[:, 0] - REFERENCE_X))
    figure = Figure((13, 3.3), layout="constrained")
    panels = figure.subplots(1, 4, sharey=True)
    for axes, k in zip(panels, np.searchsorted(times, [0.15, 0.95, 2.15, 3.95]), strict=True):
        image = axes.imshow(
            total[k].reshape(pixels, -1), "RdBu_r", vmin=-0.8, vmax=0.8, origin="lower", extent=(-2.2, 2.2) * 2
        )
        for lines in (axes.hlines, axes.vlines):
            lines(np.arange(4) - 1.5, -1.5, 1.5, "k", linewidth=0.6)
        axes.set_title(f"t = {times[k]:.2f}")
    figure.colorbar(image, ax=panels, label="total field", pad=0.01)
    figure.savefig(path, dpi=90)


def run(size: Size, path: Path) -> dict[str, Curve]:
    spaces, traces = board(3, size.mesh_size, size.degree), []
    for cq in size.quadratures():
        solution = problem(spaces, KAPPA, cq, accuracy=1e-6).solve(plane_wave(size.pulse, REFERENCE_X), progress=True)
        traces.append((solution.dirichlet, solution.neumann))
        if cq.steps == size.picture_steps:
            draw(solution, cq.times, size, path.with_name(f"{path.name}-snapshots.png"))
    norms, curves = TraceNorms(spaces), {}
    for k, (name, measure, norm) in enumerate([("psi", norms.dirichlet, "H1/2"), ("phi", norms.neumann, "H-1/2")]):
        changes = [measure(coarse[k] - fine[k][::2])[norm].max() for coarse, fine in itertools.pairwise(traces)]
        curves[f"{name} in {norm}"] = Curve(
            END / np.array(size.steps[:-1]), np.array(changes) / measure(traces[-1][k])[norm].max()
        )
    report(curves, path, "time step", f"Radau IIA, 3 stages; h = {size.mesh_size:g}, degree {size.degree}")
    return curves


if __name__ == "__main__":
    main(__doc__, SIZES, cost, run)
