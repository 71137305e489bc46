"""The speeds or the densities of a rectangle of cells, from a table."""

import os

import numpy as np

from .._support import DataError
from .tables import Expected, Options, Quantity, Role, open_table, scale_of, spelt, without_unit


def read_cells(path: str | os.PathLike[str], quantity: Quantity, scale: float | None, options: Options) -> np.ndarray:
    """The values (row, column), laid out as in the file."""
    with open_table(path, Expected(_arrange, positive=True), options) as table:
        columns = [column for column in table.columns if not table.is_index(column)]
        if not (columns and len(table)):
            raise DataError("there are no numbers. Write a line of them for each row of cells.")
        values = np.stack([table.numbers(column, complete=True) for column in columns], axis=1)
        first = table.columns[0]
        if first not in columns and len(table) > 1 and first.has_numbers and not table.counts_rows(first):
            raise DataError("column 1 has no heading, but does not count the rows. Give it one, or remove it.")
        is_doubtful = first in columns and len(table) > 2 and len(columns) > 1 and options.header is None
        if is_doubtful and table.lines and table.counts_rows(first) and first.texts[0].strip() == "1":
            option = f"header = {table.header_line}" if table.header_line else "header = false"
            table.note(f"Column 1 was read as values, though it could count the rows. Give {option} to confirm it.")
        stated = (without_unit(c.heading)[1] or spelt(c.unit_below) or c.unit(Role("", (), quantity)) for c in columns)
        units = [unit if "/" in unit else "" for unit in stated]
        return values * scale_of(table, "the values", units, quantity, "scale", scale)


def _arrange(name: str, array: np.ndarray, rows: int | None) -> np.ndarray:
    return array if array.ndim <= 2 else array.squeeze()
