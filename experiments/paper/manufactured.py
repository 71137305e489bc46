"""The data and the errors of examples 1 to 3, and the study in time that the first two share."""

from pathlib import Path
from typing import NamedTuple

import jax
import numpy as np

from jaxcq.bem import TraceNorms
from jaxcq.cq import ConvolutionQuadrature, RadauIIA
from jaxcq.transmission import JumpData, Solution

from ..validation.exact.prescribed import KAPPA, phi, psi, wave
from .common import Curve, board, problem, report, unknowns

END = 3.0


def data(differentiated: bool = True) -> JumpData:
    """The jumps between the prescribed traces and those of each region's prescribed wave."""

    def neumann(region: int, x: jax.Array, n: jax.Array, t: jax.Array) -> jax.Array:
        _, normal_derivative = jax.jvp(lambda y: wave(region, y, t), (x,), (n,))
        return phi(x, n, t) - KAPPA[region] * normal_derivative

    return JumpData(lambda region, x, t: psi(x, t) - wave(region, x, t), neumann, differentiated)


def errors(solution: Solution, norms: TraceNorms, times: np.ndarray) -> dict[str, float]:
    """In each norm, the largest error over time relative to the largest norm of the trace."""
    found = {}
    for name, measure, trace, exact in (
        ("psi", norms.dirichlet, solution.dirichlet, lambda x, n: psi(x[:, None], times)),
        ("phi", norms.neumann, solution.neumann, lambda x, n: phi(x[:, None], n[:, None], times)),
    ):
        sizes = measure(0 * trace, exact)
        found |= {f"{name} in {norm}": error.max() / sizes[norm].max() for norm, error in measure(trace, exact).items()}
    return found


class TimeStudy(NamedTuple):
    stages: int
    mesh_size: float
    degree: int
    steps: tuple[int, ...]
    tolerance: float

    def quadratures(self) -> list[ConvolutionQuadrature]:
        return [ConvolutionQuadrature(RadauIIA(self.stages), END / n, n, tolerance=self.tolerance) for n in self.steps]

    def cost(self) -> list[tuple[int, int]]:
        return [(unknowns(2, self.mesh_size, self.degree), len(cq.nodes)) for cq in self.quadratures()]

    def run(self, path: Path) -> dict[str, Curve]:
        spaces, curves = board(2, self.mesh_size, self.degree), {}
        norms = TraceNorms(spaces)
        for cq in self.quadratures():
            solutions = problem(spaces, KAPPA, cq, accuracy=self.tolerance).solve(
                [data(True), data(False)], progress=True
            )
            for form, solution in zip(("differentiated", "comparison"), solutions, strict=True):
                measured = errors(solution, norms, cq.times)
                for key in ("psi in H1/2", "phi in H-1/2"):
                    curve = curves.setdefault(f"{form}, {key}", Curve([], []))
                    curve.sizes.append(cq.step)
                    curve.errors.append(measured[key])
        title = f"Radau IIA, {self.stages} stages; h = {self.mesh_size:g}, degrees {self.degree} and {self.degree + 1}"
        report(curves, path, "time step", title)
        return curves
