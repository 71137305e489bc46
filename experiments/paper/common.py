"""What the five examples share: the checkerboards, the command line, and the tables and figures."""

import csv
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from jaxcq import Box
from jaxcq.bem import TraceSpaces
from jaxcq.cq import ConvolutionQuadrature
from jaxcq.geometry import Mesh, Skeleton
from jaxcq.transmission import JumpData, TransmissionProblem

from .._arguments import argument_parser
from ..benchmarks.measure import lu_unit


class Curve(NamedTuple):
    """Errors against the step or the mesh size, coarsest first."""

    sizes: Sequence[float]
    errors: Sequence[float]

    def slope(self, last: int = 3) -> float:
        """The order, fitted to the finest few points."""
        return float(np.polyfit(np.log(self.sizes[-last:]), np.log(self.errors[-last:]), 1)[0])


def squares(count: int) -> list[Box]:
    """Unit squares centred on the origin, row by row from the bottom left."""
    edges = np.arange(count + 1) - count / 2
    return [Box(edges[[j, i]], edges[[j + 1, i + 1]]) for i in range(count) for j in range(count)]


def board(count: int, size: float, degree: int) -> TraceSpaces:
    return TraceSpaces(Mesh(Skeleton(squares(count)), size), degree)


def unknowns(count: int, size: float, degree: int) -> int:
    spaces = board(count, size, degree)
    return spaces.dirichlet_size + spaces.neumann_size


def problem(
    spaces: TraceSpaces, kappa: Sequence[float], cq: ConvolutionQuadrature, **options: Any
) -> TransmissionProblem:
    """The paper gives only kappa. With c = 1 the speed is its square root."""
    return TransmissionProblem(spaces, np.sqrt(kappa), 1 / np.array(kappa), cq, **options)


def plane_wave(profile: Callable[[jax.Array], jax.Array], reference_x: float) -> JumpData:
    """`profile(t - (x - reference_x))`, travelling along x in a background of kappa 1."""

    def flux(region: int, x: jax.Array, n: jax.Array, t: jax.Array) -> jax.Array:
        phase = t - (x[:, 0] - reference_x)
        return (region == 0) * -n[:, 0] * jax.jvp(profile, (phase,), (jnp.ones_like(phase),))[1]

    return JumpData(lambda region, x, t: (region == 0) * profile(t - (x[:, 0] - reference_x)), flux)


def report(curves: Mapping[str, Curve], path: Path, axis: str, title: str) -> None:
    """Write `path`.csv and `path`.png, and print the slopes."""
    with path.with_suffix(".csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["curve", axis, "error"])
        writer.writerows(
            [name, f"{x:.6g}", f"{error:.4e}"]
            for name, curve in curves.items()
            for x, error in zip(*curve, strict=True)
        )
    figure = Figure((8.5, 4.8), layout="constrained")
    axes = figure.subplots()
    for k, (name, curve) in enumerate(curves.items()):
        print(f"{name}: slope {curve.slope():.2f}; errors", *(f"{error:.1e}" for error in curve.errors))
        axes.loglog(*curve, marker="os^v"[k % 4], linestyle=["-", "--"][k % 2], label=f"{name}: {curve.slope():.2f}")
    sizes = sorted({x for curve in curves.values() for x in curve.sizes})
    axes.set_xticks(sizes, [f"{x:.3g}" for x in sizes])
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=axis, ylabel="relative error", title=title)
    figure.legend(loc="outside right center", title="fitted slope", fontsize=8)
    figure.savefig(path.with_suffix(".png"), dpi=100)


def main(description: str | None, sizes: Mapping[str, Any], cost: Callable, run: Callable) -> None:
    """`cost(size)` lists (unknowns, solves); `run(size, path)` does the work and writes beside `path`."""
    parser = argument_parser(description)
    parser.add_argument("--size", choices=sizes, default="quick")
    parser.add_argument("--out", type=Path, default=Path("out/paper"))
    parser.add_argument("--cost-only", action="store_true", help="state the cost and stop")
    options = parser.parse_args()
    unit, work = lu_unit(), cost(sizes[options.size])
    # A factorisation is cubic in the unknowns and assembly is quadratic; the factors are rough.
    seconds = unit * sum(solves * ((n / 2000) ** 3 + 0.8 * (n / 2000) ** 2) + 25 for n, solves in work)
    largest = max(n for n, _ in work)
    print(f"{sum(solves for _, solves in work)} solves with up to {largest} unknowns:", end=" ")
    print(f"roughly {seconds / 60:.1f} minutes and {1.5 + 250e-9 * largest**2:.0f} GB", flush=True)
    if not options.cost_only:
        options.out.mkdir(parents=True, exist_ok=True)
        began = time.perf_counter()
        run(sizes[options.size], options.out / f"{Path(run.__code__.co_filename).stem}-{options.size}")
        print(f"It took {(time.perf_counter() - began) / 60:.1f} minutes.")
