"""Positions from a table."""

import os
from typing import NamedTuple

import numpy as np

from .. import _checks as check
from .._errors import DataError, within
from ._table import read_table, simplified

_NAMES, _COUNTERS = ("name", "label"), ("id", "index", "number", "no", "no.", "nr", "#", "channel", "element")
_SUMMARIES = "total", "totals", "grand total", "sum", "mean", "average"


class Positions(NamedTuple):
    """What a file of positions holds. A column that it lacks is empty."""

    points: np.ndarray  # (n, dimension)
    names: tuple[str, ...]
    delays: tuple[float, ...]
    weights: tuple[float, ...]


def load_positions(path: str | os.PathLike[str], scale: float = 1.0) -> Positions:
    """Read the columns `x`, `y` and perhaps `z`, `name`, `delay` and `weight`, or two or three without a header.

    The coordinates are multiplied by `scale`.
    """
    table, scale = read_table(path, ["x", "y"]), check.positive("scale", scale)
    with within(str(path)):
        axes, name = [table.find([axis]) for axis in "xyz"], table.find(_NAMES)
        delay, weight = (table.find([key, key + "s"]) for key in ("delay", "weight"))
        if not table.header and table.width in (2, 3):
            axes = list(range(table.width))
        if None in axes[:2] or not table.cells:
            raise DataError("there are no columns 'x' and 'y' of numbers. Put a header such as name,x,y above them.")
        for k, heading in enumerate(table.header):
            known = k in (*axes, name, delay, weight) or simplified(heading) in _COUNTERS or table.is_index(k)
            if not known and table.has_numbers(k):
                choices = check.suggest(heading, ["x", "y", "z", "name", "delay", "weight"])
                raise DataError(f"line {table.header_line} has the unknown column '{heading[:40]}'. {choices}")
        names = () if name is None else tuple(row[name].strip().removeprefix("'") for row in table.cells)
        for row, label in enumerate(names):
            with within(f"line {table.lines[row]}"):
                check.name("name", label)
        if names and simplified(names[-1]) in _SUMMARIES:
            raise DataError(
                f"line {table.lines[-1]} looks like a spreadsheet's '{names[-1]}'. Remove it, or rename it."
            )
        points = np.stack([table.numbers(k, complete=True) for k in axes if k is not None], axis=1)
        delays, weights = (
            () if k is None else tuple(table.numbers(k, complete=True).tolist()) for k in (delay, weight)
        )
    return Positions(scale * points, names, delays, weights)
