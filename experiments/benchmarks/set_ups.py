"""Whole commands on users' set-ups: their times in LU units, and their peak memory.

python -m experiments.benchmarks.set_ups CASE ... [--out DIR]

seabed         the reference scene of three layers, at 1e-3
transcranial   an array that fires through a skull: its traces alone, and with a map of 200 x 200 pixels
"""

from collections.abc import Callable
from pathlib import Path

import jaxcq
from tests.helpers import REFERENCE, error, read_traces

from .._arguments import argument_parser
from .measure import lu_unit, run_python

SCENES = REFERENCE.parent / "inputs" / "scenes"


def seabed(out: Path, unit: float) -> None:
    seconds, peak = run_python("-m", "jaxcq", "run", REFERENCE / "seabed.toml", "--tolerance", 1e-3, "--out", out)
    found = error(jaxcq.load_result(out).total, read_traces(REFERENCE / "seabed.csv", 1))
    print(f"seabed at 1e-3: error {found:.1e}, {seconds / unit:.0f} LU units, {peak:.1f} GB")


def transcranial(out: Path, unit: float) -> None:
    command = "-m", "jaxcq", "run", SCENES / "transcranial.toml", "--out", out
    alone, peak = run_python(*command)
    print(f"The traces take {alone / unit:.0f} LU units and {peak:.1f} GB", flush=True)
    with_map, peak = run_python(*command, "--map", "--pixels", 200, "--window=0,-0.05,0.1,0.05")
    print(f"With the map they take {with_map / alone:.2f} times as long, and {peak:.1f} GB")


CASES: dict[str, Callable[[Path, float], None]] = {case.__name__: case for case in (seabed, transcranial)}


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("cases", nargs="+", choices=CASES, metavar="CASE")
    parser.add_argument("--out", type=Path, default=Path("out/set_ups"))
    given = parser.parse_args()
    for name in given.cases:
        CASES[name](given.out / name, lu_unit())
