"""The loop of all checks that draw one scene from each seed, and their records."""

import argparse
import csv
from collections.abc import Callable, Iterable
from pathlib import Path

import jax

from .._arguments import argument_parser

Row = dict[str, object]


def seeded_parser(description: str | None, first: int, count: int | None, record: str) -> argparse.ArgumentParser:
    parser = argument_parser(description)
    parser.add_argument("--first", type=int, default=first, help="the first seed")
    parser.add_argument("--count", type=int, default=count, help="how many seeds")
    parser.add_argument("--out", type=Path, default=Path(__file__).with_name(record))
    return parser


def read_record(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def record(measure: Callable[[int], Row], seeds: Iterable[int], path: Path, earlier: Iterable[Row] = ()) -> list[Row]:
    """The `earlier` rows and one for each seed. The file holds all that are done, so a stopped run loses none."""
    jax.config.update("jax_enable_x64", True)
    rows = list(earlier)
    for seed in seeds:
        rows.append(measure(seed))
        print(*rows[-1].values(), flush=True)
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0], lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
        jax.clear_caches()
    return rows
