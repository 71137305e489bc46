"""Example 3: convergence in space, in L2, for degrees 0 to 3.

    python -m experiments.paper.example3 [--size quick|standard|paper]

The size "paper" keeps the paper's time scheme, three stages and a step of 0.015, whose error is a floor.
The size "standard" lowers that floor with more stages.
"""

from pathlib import Path
from typing import NamedTuple

from jaxcq.bem import TraceNorms
from jaxcq.cq import ConvolutionQuadrature, RadauIIA

from ..validation.exact.prescribed import KAPPA
from .common import Curve, board, main, problem, report, unknowns
from .manufactured import END, data, errors

# The data hold pulses far sharper than the traces, so on each mesh they get a degree that resolves them.
DATA_DEGREES = {1.0: 18, 0.5: 12, 0.25: 9, 0.125: 6}


class Size(NamedTuple):
    degrees: tuple[int, ...]
    mesh_sizes: tuple[float, ...]
    stages: int
    steps: int
    tolerance: float

    def quadrature(self) -> ConvolutionQuadrature:
        return ConvolutionQuadrature(RadauIIA(self.stages), END / self.steps, self.steps, tolerance=self.tolerance)


SIZES = {
    "quick": Size((0, 1), (1.0, 0.5), 4, 24, 1e-7),
    "standard": Size((0, 1, 2, 3), (1.0, 0.5, 0.25, 0.125), 6, 40, 1e-10),
    "paper": Size((0, 1, 2, 3), (1.0, 0.5, 0.25, 0.125), 3, 200, 1e-10),
}


def cost(size: Size) -> list[tuple[int, int]]:
    solves = len(size.quadrature().nodes)
    return [(unknowns(2, h, (p + DATA_DEGREES[h]) // 2), solves) for p in size.degrees for h in size.mesh_sizes]


def run(size: Size, path: Path) -> dict[str, Curve]:
    cq, curves = size.quadrature(), {}
    for degree in size.degrees:
        measured = []
        for h in size.mesh_sizes:
            spaces = board(2, h, degree)
            solver = problem(spaces, KAPPA, cq, data_degree=DATA_DEGREES[h], accuracy=size.tolerance / 10)
            measured.append(errors(solver.solve(data(), progress=True), TraceNorms(spaces), cq.times))
        for key in ("psi in L2", "phi in L2"):
            curves[f"degree {degree}, {key}"] = Curve(size.mesh_sizes, [row[key] for row in measured])
    report(curves, path, "mesh size", f"Radau IIA, {size.stages} stages, step {cq.step:.3g}")
    return curves


if __name__ == "__main__":
    main(__doc__, SIZES, cost, run)
