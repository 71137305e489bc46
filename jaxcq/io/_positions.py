"""Positions from a table."""

import os
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Shaped

from .._support import DataError, check, within
from .tables import (
    AXES,
    LENGTH,
    TIME,
    Column,
    Expected,
    Options,
    Role,
    Table,
    is_counter,
    open_table,
    scale_of,
    simplified,
)

_NAME = Role("name", ["names", "label", "labels"])
_DELAY = Role("delay", ["delays"], TIME)
_WEIGHT = Role("weight", ["weights"])
_ROLES = *AXES, _NAME, _DELAY, _WEIGHT
_REMARKS = "remark", "comment", "note", "description", "unit"


class Positions(NamedTuple):
    """What a file of positions holds. A column that it lacks is empty."""

    points: Float[np.ndarray, "point dimension"]
    names: tuple[str, ...]
    delays: tuple[float, ...]
    weights: tuple[float, ...]


def load_positions(
    path: str | os.PathLike[str],
    scale: float | None = None,
    *,
    time_scale: float | None = None,
    header: int | bool | None = None,
    skip: int | None = None,
    columns: Mapping[str, int | str] | None = None,
    decimal: str | None = None,
    sheet: int | str | None = None,
    variable: str | None = None,
) -> Positions:
    """Read the positions of sources or receivers from a table, in any format that `load_signal` reads.

    The table has the columns `x` and `y`, and perhaps `z`, `name`, `delay` and `weight`. Two or three columns without
    a header are taken as coordinates. The options that are not described here are those of `load_signal`.

    Args:
        path: The file.
        scale: A factor on the coordinates. Without it, columns that have a unit are converted to metres, with an
            `InputWarning`.
        time_scale: The same for the delays, which are converted to seconds.
        columns: Which column holds what, by its heading or its place from 1, as in `{"x": "east", "y": "north"}`.

    Returns:
        A named tuple of the `points`, `names`, `delays` and `weights`. Those that the file lacks are empty.
    """
    options = Options(header=header, skip=skip, columns=columns, decimal=decimal, sheet=sheet, variable=variable)
    with open_table(path, Expected(_arrange, _ROLES), options) as table:
        table.require_roles([role.key for role in _ROLES])
        axes = _axes(table)
        name, delay, weight = (table.find(role) for role in (_NAME, _DELAY, _WEIGHT))
        if columns is None:
            _account_for_the_rest(table, axes, [name, delay, weight], has_names=name is not None)
        names = () if name is None else _names(table, name)
        points = np.stack([table.numbers(column, complete=True) for column in axes], axis=1)
        units = [column.unit(axis) for column, axis in zip(axes, AXES, strict=False)]
        points *= scale_of(table, "the coordinates", units, LENGTH, "scale", scale)
        delays = () if delay is None else _delays(table, delay, time_scale)
        weights = () if weight is None else _weights(table, weight)
        return Positions(points=points, names=names, delays=delays, weights=weights)


def _arrange(name: str, array: Shaped[np.ndarray, "..."], rows: int | None) -> Shaped[np.ndarray, "..."]:
    """A row for each point, unless only a column for each makes sense."""
    matrix = np.atleast_2d(array)
    if rows:
        return matrix if len(matrix) == rows else matrix.T
    has_a_row_for_each_axis = len(matrix) in (2, 3) and matrix.shape[-1] not in (2, 3)
    return matrix.T if has_a_row_for_each_axis else matrix


def _delays(table: Table, column: Column, time_scale: float | None) -> tuple[float, ...]:
    delays = table.numbers(column, complete=True)
    factor = scale_of(table, "the delays", [column.unit(_DELAY)], TIME, "time_scale", time_scale)
    return tuple((delays * factor).tolist())


def _weights(table: Table, column: Column) -> tuple[float, ...]:
    weights = table.numbers(column, complete=True)
    unit = column.unit(_WEIGHT)
    if unit in ("%", "db"):
        raise DataError(f"the weights are in '{unit}'. Write them as plain factors.")
    return tuple(weights.tolist())


def _axes(table: Table) -> list[Column]:
    x, y, z = (table.find(axis) for axis in AXES)
    if x and y and len(table):
        return [x, y, z] if z else [x, y]
    free = [c for c in table.columns if not table.is_index(c) and c not in table.assigned.values()]
    unnamed = [column for column in free if not column.heading.strip()]
    is_bare = not table.is_headed or table.lines is None
    if is_bare and not (x or y or z) and len(unnamed) in (2, 3) and len(table):
        if len(unnamed) == 3 and len(table) > 2 and table.lines and _numbers_the_points(table, unnamed[0]):
            first, second, third = (column.place for column in unnamed)
            table.note(
                f"Column {first} was read as x, though it could number the points. Give columns = {{x = {first}, "
                f"y = {second}, z = {third}}} to confirm it, or else columns = {{x = {second}, y = {third}}}."
            )
        return unnamed
    numeric = [column.place for column in free if column.has_numbers and not is_counter(column.heading)]
    option = f", or give columns = {{x = {numeric[0]}, y = {numeric[1]}}}" if len(numeric) > 1 else ""
    raise DataError(f"there are no columns 'x' and 'y' of numbers. Put a header such as name,x,y above them{option}.")


def _numbers_the_points(table: Table, column: Column) -> bool:
    return table.counts_rows(column) and column.texts[0].strip() in ("0", "1") and table.header_line is None


def _account_for_the_rest(table: Table, axes: list[Column], extras: list[Column | None], has_names: bool) -> None:
    """A column of numbers that is not used may be misspelt, and one of text may hold the names."""
    for column in table.columns:
        if column in axes or column in extras or table.is_index(column):
            continue
        if column.has_numbers and not _identifies_points(table, column):
            choices = check.suggest(column.heading, [role.key for role in _ROLES])
            header = f"line {table.header_line}" if table.header_line else "it"
            raise DataError(
                f"{header} has the unknown column {column}. "
                f"{choices} To leave it out, name those to read: columns = {_as_option(axes)}."
            )
        is_remark = simplified(column.heading).startswith(_REMARKS)
        could_hold_names = not (has_names or column.has_numbers or is_remark)
        if could_hold_names and len(set(column.texts) - {""}) == len(table):
            table.note(
                f"The text in {column} was skipped. Give columns = {{name = {column.place}}} if it names the points, "
                f"or else columns = {_as_option(axes)}."
            )


def _identifies_points(table: Table, column: Column) -> bool:
    is_measured = table.values_if_complete(column) is not None and table.whole_numbers(column) is None
    return simplified(column.heading) == "id" or (is_counter(column.heading) and not is_measured)


def _as_option(axes: list[Column]) -> str:
    return "{" + ", ".join(f"{axis} = {column.place}" for axis, column in zip("xyz", axes, strict=False)) + "}"


def _names(table: Table, column: Column) -> tuple[str, ...]:
    names = tuple(text.strip().removeprefix("'") for text in column.texts)
    for row, name in enumerate(names):
        with within(table.where(row)):
            check.name("name", name)
    return names
