"""Example 5: pointwise convergence of du/dt at the centres of a 2 x 2 checkerboard, against a halved step.

python -m experiments.paper.example5 [--size quick|standard|paper]
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxcq.cq import ConvolutionQuadrature, RadauIIA

from .common import Curve, board, main, plane_wave, problem, report, unknowns

KAPPA = 1.0, 2.0, 0.5, 0.5, 2.0
END = 5.0
REFERENCE_X = -1.0  # where the pulse is at t = 0
CENTRES = [(x, y) for y in (-0.5, 0.5) for x in (-0.5, 0.5)]


def ramp(x: jax.Array) -> jax.Array:
    x = jnp.clip(x, 1e-3, 1 - 1e-3)
    return jax.nn.sigmoid(1 / (1 - x) - 1 / x)


def pulse(t: jax.Array) -> jax.Array:
    """The paper's two ramps, with the second turned round so that the window closes."""
    return jnp.sin(t) * ramp(t) * (1 - ramp(t - np.pi / 2))


def gentle_pulse(t: jax.Array) -> jax.Array:
    """One ramp, four times as long, for which the asymptotic orders set in at four times the step."""
    return jnp.sin(t) * ramp(t / 4)


class Size(NamedTuple):
    mesh_size: float
    degree: int
    steps: tuple[int, ...]  # the last gives the reference
    tolerance: float
    profile: Callable[[jax.Array], jax.Array]

    def quadratures(self, stages: int) -> list[ConvolutionQuadrature]:
        return [ConvolutionQuadrature(RadauIIA(stages), END / n, n, tolerance=self.tolerance) for n in self.steps]


SIZES = {
    "quick": Size(1.0, 1, (80, 160, 320), 1e-8, gentle_pulse),
    "standard": Size(0.5, 3, (40, 80, 160, 320, 640), 1e-9, gentle_pulse),
    "paper": Size(0.125, 4, (20, 40, 80, 160, 320, 640), 1e-8, pulse),
}


def cost(size: Size) -> list[tuple[int, int]]:
    count = unknowns(2, size.mesh_size, size.degree)
    return [(count, len(cq.nodes)) for stages in (2, 3) for cq in size.quadratures(stages)]


def run(size: Size, path: Path) -> dict[str, Curve]:
    spaces, curves = board(2, size.mesh_size, size.degree), {}
    for stages in (2, 3):
        *coarse, finest = (
            problem(spaces, KAPPA, cq, accuracy=size.tolerance)
            .solve(plane_wave(size.profile, REFERENCE_X), progress=True)
            .evaluate(CENTRES, "du_dt")
            for cq in size.quadratures(stages)
        )
        errors = [np.abs(u - finest[:: size.steps[-1] // (len(u) - 1)]).max() / np.abs(finest).max() for u in coarse]
        curves[f"{stages} stages"] = Curve(END / np.array(size.steps[:-1]), errors)
    report(curves, path, "time step", f"du/dt at the centres; h = {size.mesh_size:g}, degree {size.degree}")
    return curves


if __name__ == "__main__":
    main(__doc__, SIZES, cost, run)
