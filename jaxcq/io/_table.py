"""Tables of numbers under a header line, as spreadsheets and programs save them."""

import csv
import math
import os
import re
from typing import NamedTuple

import numpy as np

from .._errors import DataError
from ._text import read_text

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


class Table(NamedTuple):
    header: list[str]
    rows: np.ndarray  # (row, column), NaN where a cell is empty
    lines: list[int]  # each row's line in the file


def read_table(path: str | os.PathLike[str]) -> Table:
    """Cells are parted by commas, semicolons or tabs. Empty lines and lines that open with `#` are skipped."""
    numbered = enumerate(read_text(path, DataError).split("\n"), 1)
    lines = [(number, line) for number, line in numbered if line.strip(" \t,;") and not line.lstrip().startswith("#")]
    if not lines:
        raise DataError(f"{path}: the file is empty. It needs a header line, and lines of numbers below it.")
    # A line of numbers shows the delimiter; the header's names could hold any character.
    delimiter = next((mark for mark in ";\t" if mark in lines[:2][-1][1].strip()), ",")

    def cells(number: int, line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise DataError(f"{path}: line {number} cannot be read ({error}). Save the table as CSV.") from None

    header = cells(*lines[0])
    while header and not header[-1].strip():
        header.pop()
    body = [(number, cells(number, line)) for number, line in lines[1:]]
    decimal_comma = any("," in cell for _, row in body for cell in row)

    def value(number: int, heading: str, cell: str) -> float:
        text = cell.strip().replace("\u2212", "-")
        if text.lower() in _MISSING:
            return math.nan
        if decimal_comma:  # a point beside decimal commas would be ambiguous, and fails the pattern
            text = text.translate({ord(","): ".", ord("."): ","})
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            mark = "comma, as elsewhere in this file" if decimal_comma else "point"
            raise DataError(
                f"{path}: line {number} has '{cell[:40]}' under '{heading[:40]}'. Write a finite number with a "
                f"decimal {mark}, or leave the cell empty."
            )
        return float(text)

    rows = np.zeros((len(body), len(header)))
    for k, (number, row) in enumerate(body):
        if len(row) < len(header) or any(cell.strip() for cell in row[len(header) :]):
            raise DataError(
                f"{path}: line {number} has {len(row)} cells, but the header on line {lines[0][0]} has {len(header)}. "
                "Give each line one cell for each column, and open any line that is not part of the table with '#'."
            )
        rows[k] = [value(number, heading, cell) for heading, cell in zip(header, row, strict=False)]
    return Table(header, rows, [number for number, _ in body])
