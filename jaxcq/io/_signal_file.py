"""A recorded signal from a table."""

import os
from collections.abc import Mapping

import numpy as np
from jaxtyping import Shaped

from .._support import DataError, check
from ..scene import Samples
from .tables import (
    TIME_ROLE,
    Clock,
    Column,
    Expected,
    Options,
    Role,
    Table,
    Timing,
    open_table,
    simplified,
    without_unit,
)

_VALUE = Role("value")
_MOST_LISTED = 8  # signals in a message
_PLAIN_TIMES = "time", "t", "times", "second", "seconds"


def load_signal(
    path: str | os.PathLike[str],
    *,
    column: int | str | None = None,
    interval: float | None = None,
    start: float | None = None,
    amplitude: float = 1.0,
    time_scale: float | None = None,
    header: int | bool | None = None,
    skip: int | None = None,
    columns: Mapping[str, int | str] | None = None,
    decimal: str | None = None,
    sheet: int | str | None = None,
    variable: str | None = None,
) -> Samples:
    """Read a recorded signal, whose samples must be evenly spaced.

    The file may be a text table, an instrument's export, or a WAV, NumPy, MATLAB, Excel or SEG-Y file. An
    `InputWarning` says what was guessed or converted, and which option settles it. The values are never converted.

    Args:
        path: The file.
        column: Which of several signals to take, by its heading or by its place from 1.
        interval: The time between samples, in place of the file's own. Values without times need it.
        start: The time of the first sample, in place of the file's own.
        amplitude: A factor on the values.
        time_scale: A factor on the file's times. Without it, times that have a unit are converted to seconds.
        header: The number of the line that holds the headings, or False if there is none.
        skip: The number of lines above the data.
        columns: Where the `time` and the `value` are, as in `{"time": 1}`.
        decimal: The decimal mark, "." or ",".
        sheet: Which sheet of a workbook to read.
        variable: Which of several arrays to read.
    """
    named = [column] if isinstance(column, str) else []
    headings = ["value", "signal", "amplitude", *named]
    expected = Expected(_arrange, roles=[TIME_ROLE], headings=headings, variables=named)
    timing = Timing(interval, start, time_scale)
    options = Options(header=header, skip=skip, columns=columns, decimal=decimal, sheet=sheet, variable=variable)
    with open_table(path, expected, options) as table:
        table.require_roles(["time", "value"])
        if len(table) < 2:
            raise DataError("there are fewer than two samples. Check the file.")
        clock = Clock(table, timing)
        if not clock.times and column is None:
            _refuse_doubtful_commas(table)
        has_place = column is not None and not named
        is_text = table.delimiter is not None
        # With a place and an interval, a text without times is all signals.
        if not (has_place and is_text and interval is not None):
            clock.infer_times()
        chosen = _pick(table, clock, column, interval)
        values = table.numbers(chosen, complete=True)
        spacing = clock.spacing(clock.times_of(chosen))
        return Samples(values, spacing.interval, spacing.start, amplitude)


def _arrange(name: str, array: Shaped[np.ndarray, "..."], rows: int | None) -> Shaped[np.ndarray, "..."]:
    """Time runs along the axis that is as long as the times, or else along the longer one."""
    matrix = array.reshape(-1, 1) if array.squeeze().ndim < 2 else array.squeeze()
    return matrix if len(matrix) == (rows or max(matrix.shape)) else matrix.T


def _refuse_doubtful_commas(table: Table) -> None:
    options = table.options
    if table.delimiter != "," or table.header_line or len(table.columns) != 2 or options.decimal or options.columns:
        return
    before, after = (column.texts for column in table.columns)
    if all(_could_be_one_number(*cells) for cells in zip(before, after, strict=True)):
        raise DataError(
            f"{table.where(0)} could hold a time and a value, or one number with a decimal comma. "
            'Give decimal = "." for the first, and decimal = "," for the second.'
        )


def _could_be_one_number(before: str, after: str) -> bool:
    """Whether the texts on the two sides of a comma could be a number's whole part and its decimals."""
    return before.strip().lstrip("+-").isdigit() and after[:1].isdigit() and "." not in after


def _pick(table: Table, clock: Clock, column: int | str | None, interval: float | None) -> Column:
    chosen = table.assigned_to(_VALUE)
    if chosen:
        if column is not None:
            raise DataError("both 'column' and 'columns' choose the values. Remove one.")
        return chosen
    signals = [other for other in clock.others if other.has_numbers] or clock.others
    if not signals:
        raise DataError("there is no column of values. Add one beside the times.")
    if isinstance(column, str):
        return table.named(column, clock.others, "column")
    if column is not None:
        return _at_place(table, clock, signals, column, interval)
    if len(signals) > 1:
        listed = ", ".join(map(str, signals[:_MOST_LISTED]))
        both = f"columns = {{time = {signals[0].place}, value = {signals[1].place}}}"
        raise DataError(
            f"there are {len(signals)} signals. Choose one with 'column', by its heading or its place from 1: {listed}."
            + ("" if clock.is_known or table.has_only_values else f" If the first holds the times, give {both}.")
        )
    return signals[0]


def _at_place(table: Table, clock: Clock, signals: list[Column], place: int, interval: float | None) -> Column:
    """A place counts the signals. In a text that has a plain `time` or is given an interval, it counts every other
    column that has a heading too, such as `sample`; a note says so wherever that makes a difference."""
    plain = [column for column in clock.times if simplified(without_unit(column.heading)[0]) in _PLAIN_TIMES]
    counted = signals
    if table.delimiter is not None and len(clock.times) < 2 and (plain or interval is not None):
        counted = [column for column in table.columns if column not in plain and not table.is_index(column)]
    k = check.integer("column", place, 1, len(counted)) - 1
    if counted[k] not in signals:
        return signals[check.integer("column", place, 1, len(signals)) - 1]
    if k < len(signals) and counted[k] is not signals[k]:
        table.note(
            f"column = {place} was taken to mean {counted[k]}, not {signals[k]}. Give "
            f"columns = {{value = {counted[k].place}}} in its place to confirm it."
        )
    return counted[k]
