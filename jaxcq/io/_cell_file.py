"""The speeds or the densities of a rectangle of cells, from a table."""

import os

import numpy as np
from jaxtyping import Float, Shaped

from .._support import DataError
from .tables import Column, Expected, Options, Quantity, Role, Table, open_table, scale_of, spelt, without_unit


def read_cells(
    path: str | os.PathLike[str], quantity: Quantity, scale: float | None, options: Options
) -> Float[np.ndarray, "row column"]:
    """The values, laid out as in the file."""
    with open_table(path, Expected(_arrange, positive=True), options) as table:
        columns = [column for column in table.columns if not table.is_index(column)]
        if not (columns and len(table)):
            raise DataError("there are no numbers. Write a line of them for each row of cells.")
        values = np.stack([table.numbers(column, complete=True) for column in columns], axis=1)
        _check_first_column(table, columns)
        units = [_unit(column, quantity) for column in columns]
        return values * scale_of(table, "the values", units, quantity, "scale", scale)


def _arrange(name: str, array: Shaped[np.ndarray, "..."], rows: int | None) -> Shaped[np.ndarray, "..."]:
    return array if array.ndim <= 2 else array.squeeze()


def _check_first_column(table: Table, value_columns: list[Column]) -> None:
    """It may hold values, or count the rows. A wrong guess would shift every cell."""
    first = table.columns[0]
    if first not in value_columns:
        if len(table) > 1 and first.has_numbers and not table.counts_rows(first):
            raise DataError("column 1 has no heading, but does not count the rows. Give it one, or remove it.")
        return
    is_open = len(table) > 2 and len(value_columns) > 1 and table.options.header is None
    if is_open and table.lines and table.counts_rows(first) and first.texts[0].strip() == "1":
        option = f"header = {table.header_line}" if table.header_line else "header = false"
        table.note(f"Column 1 was read as values, though it could count the rows. Give {option} to confirm it.")


def _unit(column: Column, quantity: Quantity) -> str:
    """Every unit of a speed or a density is a ratio, so other words in a heading are not taken for one."""
    _, in_heading = without_unit(column.heading)
    stated = in_heading or spelt(column.unit_below) or column.unit(Role("", (), quantity))
    return stated if "/" in stated else ""
