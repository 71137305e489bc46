"""How time and memory grow with the cells, the steps, the sources and the record's length.

python -m experiments.benchmarks.scaling [cells] [sizes] [outline]

All start from the checkerboard, but for the disc drawn with 400 vertices.
Memory is the peak of the whole `jaxcq run`, beside what `jaxcq plan` says.
"""

import tempfile
from pathlib import Path

import jax
import numpy as np

import jaxcq
from tests.helpers import REFERENCE, cut_checkerboard, error, read_traces

from .._arguments import argument_parser
from .measure import best_time, lu_unit, run_command

STUDIES = ["cells", "sizes", "outline"]


def scenes(studies: list[str]) -> dict[str, jaxcq.Scene]:
    found = {}
    if "cells" in studies:
        found |= {f"{n}x{n} cells": cut_checkerboard(n).replace(solver=jaxcq.Solver(tolerance=1e-3)) for n in (6, 12)}
    if "sizes" in studies:
        scene = jaxcq.load_scene(REFERENCE / "checkerboard.toml")
        ring = [
            jaxcq.PointSource(x, scene.sources[1].signal, f"ring{k}")
            for k, x in enumerate(jaxcq.points_on_ring((0, 0), 2.2, 31))
        ]
        one = scene.replace(sources=scene.sources[1:])
        found |= {
            "one source": one,
            "10 times the steps": one.replace(time=jaxcq.Time(10.0, 4000)),
            "32 sources": one.replace(sources=[*one.sources, *ring]),
            "10 times the record": one.replace(time=jaxcq.Time(100.0, 4000)),
        }
    if "outline" in studies:
        disc = jaxcq.load_scene(REFERENCE / "disc.toml").replace(solver=jaxcq.Solver(tolerance=1e-3))
        outline = jaxcq.Polygon(jaxcq.points_on_ring((0, 0), 1, 400))
        found["400 vertices"] = disc.replace(regions=[jaxcq.Region("disc", outline, disc.regions[0].material)])
    return found


def main(studies: list[str]) -> None:
    cases, peaks = scenes(studies), {}
    with tempfile.TemporaryDirectory() as out:
        for name, scene in cases.items():
            peaks[name] = run_command("run", scene, Path(out))
    unit, first = lu_unit(), 0.0
    for name, scene in cases.items():
        model, materials = jaxcq.Model(scene), scene.materials
        call = best_time(lambda: model(materials))  # noqa: B023
        first = call if name in ("6x6 cells", "one source", "400 vertices") else first
        line = f"{name:<20} {model.plan.unknowns:5} unknowns, {model.plan.solves:3} solves:"
        line += f" a call {call / unit:5.1f} LU units"
        line += f" ({call / first:.2f} times the first), the command {peaks[name][0] / unit:.0f}"
        line += f"; {peaks[name][1]:.2f} GB, {peaks[name][1] * 1e9 / model.plan.memory:.2f} of the plan's"
        if "cells" in name:
            line += f"; error {error(np.asarray(model(materials)), read_traces(REFERENCE / 'checkerboard.csv', 2)):.1e}"
            line += f"; Jacobian {best_time(lambda: model.jacobian(materials), 2) / call:.2f} calls"  # noqa: B023
        if "vertices" in name:
            line += f"; {error(np.asarray(model(materials)), read_traces(REFERENCE / 'disc.csv', 2)):.1e} from the disc"
        print(line, flush=True)
        jax.clear_caches()


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("studies", nargs="*", help=f"some of {', '.join(STUDIES)}; by default all")
    chosen = parser.parse_args().studies or STUDIES
    if not set(chosen) <= set(STUDIES):
        parser.error(f"choose from {', '.join(STUDIES)}")
    main(chosen)
