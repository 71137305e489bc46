"""What margin do the planner's fitted constants, in jaxcq/calibration, leave on scenes that none was set on?

    python -m experiments.validation.margins [--first 10000] [--count N] [--dimension 2|3] [--most-unknowns N]

The scenes and their references are those of sweep.py, with fresh seeds. The tables give the error over the tolerance,
so 1 is the limit. The exit status is 1 if a scene misses its tolerance although its plan gave no warning.

Once a constant has been changed to suit these seeds they are no longer fresh: go on with a higher `--first`.
"""

import statistics
import sys
import warnings
from functools import partial

import jaxcq

from . import sweep
from ._record import record, seeded_parser

FIRST_FRESH_SEED = 10_000
COUNTS = {2: 24, 3: 8}  # of the seeds, by dimension
MOST_UNKNOWNS = {2: 1000, 3: 450}  # the reference of a larger plan is slow


def assess(seed: int, dimension: int, most_unknowns: int) -> dict:
    """One row of the record. Its error is empty if the plan is too large, and was skipped."""
    family, scene = sweep.random_scene(seed, dimension)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plan = jaxcq.plan(scene)
    is_affordable = plan.unknowns <= most_unknowns
    return {
        "dimension": dimension,
        "seed": seed,
        "family": family,
        "tolerance": f"{plan.tolerance:g}",
        "unknowns": plan.unknowns,
        "solves": plan.solves,
        "warnings": sum(issubclass(warning.category, jaxcq.AccuracyWarning) for warning in caught),
        "error_over_tolerance": sweep.measure(seed, dimension)["error_over_tolerance"] if is_affordable else "",
    }


def _was_solved(row: dict) -> bool:
    return row["error_over_tolerance"] != ""


def silent_misses(rows: list[dict]) -> list[dict]:
    """The scenes that miss their tolerance with no warning. An error that is not a number is a miss."""
    unwarned = [row for row in rows if _was_solved(row) and not row["warnings"]]
    return [row for row in unwarned if not float(row["error_over_tolerance"]) <= 1]


def _line(label: str, rows: list[dict]) -> str:
    errors = [float(row["error_over_tolerance"]) for row in rows]
    warned = sum(row["warnings"] > 0 for row in rows)
    return f"{label:<14}{len(rows):>6}{statistics.median(errors):>9.3f}{max(errors):>9.3f}{warned:>10}"


def report(rows: list[dict]) -> str:
    """The tables for the rows of one dimension."""
    solved = [row for row in rows if _was_solved(row)]
    lines = [f"{rows[0]['dimension']}D: {len(solved)} solved, {len(rows) - len(solved)} skipped for their size"]
    if not solved:
        return lines[0]
    for column, order in (("family", str), ("tolerance", float)):
        lines += ["", f"{column:<14}{'count':>6}{'median':>9}{'worst':>9}{'warnings':>10}"]
        for value in sorted({row[column] for row in solved}, key=order):
            lines.append(_line(value, [row for row in solved if row[column] == value]))
    return "\n".join([*lines, "", _line("all", solved)])


def main() -> int:
    parser = seeded_parser(__doc__, first=FIRST_FRESH_SEED, count=None, record="margins.csv")
    parser.add_argument("--dimension", type=int, choices=[2, 3], help="by default both")
    parser.add_argument("--most-unknowns", type=int, help=f"skip larger plans; by default {MOST_UNKNOWNS}")
    options = parser.parse_args()
    if options.count is not None and options.count < 1:
        parser.error("--count must be at least 1")

    rows = []
    for dimension in [options.dimension] if options.dimension else COUNTS:
        most_unknowns = MOST_UNKNOWNS[dimension] if options.most_unknowns is None else options.most_unknowns
        seeds = range(options.first, options.first + (options.count or COUNTS[dimension]))
        rows = record(partial(assess, dimension=dimension, most_unknowns=most_unknowns), seeds, options.out, rows)
        print(f"\n{report([row for row in rows if row['dimension'] == dimension])}\n", flush=True)

    misses = silent_misses(rows)
    for row in misses:
        print(f"Seed {row['seed']} in {row['dimension']}D misses its tolerance with no warning.")
    return 1 if misses else 0


if __name__ == "__main__":
    sys.exit(main())
