"""The whole command on the two 3D scenes by the general solver, and its error against their references.

python -m experiments.benchmarks.solids
"""

import tempfile
from pathlib import Path

import jaxcq
from tests.helpers import REFERENCE, error, read_traces, without_symmetry

from .._arguments import argument_parser
from .measure import lu_unit, run_command


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as out:
        for name, tolerance in (("sphere", 1e-4), ("two_boxes", 1e-3)):
            scene = without_symmetry(jaxcq.load_scene(REFERENCE / f"{name}.toml"))
            seconds, peak = run_command("run", scene, Path(out), "--tolerance", tolerance)
            result = jaxcq.load_result(out)
            found = error(result.total, read_traces(REFERENCE / f"{name}.csv", len(result.total)))
            rows.append(
                (
                    f"{name} at {tolerance:g}: {result.discretisation['unknowns']} unknowns, error {found:.1e}",
                    seconds,
                    peak,
                )
            )
    unit = lu_unit()
    for label, seconds, peak in rows:
        print(f"{label}; {seconds / unit:.0f} LU units, {peak:.1f} GB")


if __name__ == "__main__":
    argument_parser(__doc__).parse_args()
    main()
