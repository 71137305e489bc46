"""Traces in files: written as CSV, and read from a table or a result."""

import csv
import difflib
import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple, NoReturn

import numpy as np
from jaxtyping import Float, Shaped

from .._support import DataError, check, within
from ..scene import Scene, record_of
from ._result_file import read_run
from .tables import (
    PLAIN_AMPLITUDES,
    TIME_ROLE,
    Clock,
    Column,
    Expected,
    Options,
    Table,
    Timing,
    as_text,
    is_unnamed,
    open_table,
    simplified,
    spelt,
    without_unit,
)

_MOST_LABELS = 10_000  # that are tried as headings, or as what a misspelt one means
_LONGEST_QUOTE = 100  # characters of a heading


class _Found(NamedTuple):
    """The traces that a file holds."""

    times: Float[np.ndarray, " time"]
    places: list[int]  # of each trace among the scene's labels
    traces: list[Float[np.ndarray, " time"]]


def _labels(sources: Sequence[str], receivers: Sequence[str]) -> list[str]:
    return [f"{source}:{receiver}" for source in sources for receiver in receivers]


def write_traces(path: Path, scene: Scene, traces: Float[np.ndarray, "source time receiver"]) -> None:
    labels = ["time", *map(as_text, _labels(scene.source_names, scene.receivers.names))]
    # A spreadsheet that parts cells at semicolons must not find a formula behind one.
    needs_quotes = any(";" in label or label != label.strip() for label in labels)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_ALL if needs_quotes else csv.QUOTE_MINIMAL)
        writer.writerow(labels)
        np.savetxt(file, np.column_stack([record_of(scene).values, *traces]), fmt="%.16e", delimiter=",")


def read_traces(
    path: str | os.PathLike[str], scene: Scene, options: Options, timing: Timing, scale: float | None, field: str
) -> tuple[Float[np.ndarray, " time"], Float[np.ndarray, "source time receiver"]]:
    """The times, and the traces with NaN wherever the file has no value. A file with several fields gives this one."""
    labels = _labels(scene.source_names, scene.receivers.names)
    if Path(path).suffix.lower() == ".nc" or Path(path).is_dir():
        if options != Options() or timing != Timing():
            raise DataError(f"{path}: a result needs no options but 'scale'. Remove the others.")
        times, places, traces = _from_result(path, labels, field)
    else:
        times, places, traces = _from_table(path, scene, labels, options, timing, field, is_scaled=scale is not None)
    factor = 1.0 if scale is None else check.number("scale", scale)
    values = np.full((len(labels), len(times)), np.nan)
    values[places] = factor * np.reshape(traces, (len(places), len(times)))
    return times, values.reshape(len(scene.sources), len(scene.receivers.names), len(times)).swapaxes(1, 2)


def _from_result(path: str | os.PathLike[str], labels: list[str], field: str) -> _Found:
    result = read_run(path)
    headings = _labels(result.scene.source_names, result.scene.receivers.names)
    traces = getattr(result, field).swapaxes(1, 2).reshape(len(headings), -1)
    with within(str(path)):
        return _Found(result.times, _match(headings, labels), list(traces))


def _from_table(
    path: str | os.PathLike[str],
    scene: Scene,
    labels: list[str],
    options: Options,
    timing: Timing,
    field: str,
    is_scaled: bool,
) -> _Found:
    expected = Expected(
        partial(_arrange, scene),
        roles=[TIME_ROLE],
        headings=labels[:_MOST_LABELS],
        variables=["traces", field],
        names=[*scene.source_names, *scene.receivers.names],
    )
    with open_table(path, expected, options) as table:
        if len(table) == 0:
            raise DataError("there are no usable samples: nothing follows the header. Check the file.")
        clock = Clock(table, timing)
        columns = _columns_by_trace(table, clock, scene, labels)
        times = _times(table, clock, timing, scene)
        traces = [table.numbers(column) for column in columns.values()]
        if not is_scaled:
            _note_units(table, [column for place, column in columns.items() if column.heading != labels[place]])
        return _Found(times, list(columns), traces)


def _arrange(scene: Scene, name: str, array: Shaped[np.ndarray, "..."], rows: int | None) -> Shaped[np.ndarray, "..."]:
    """(time, trace), from (source, time, receiver) or from a matrix that has time along either axis."""
    sources, receivers = len(scene.sources), len(scene.receivers.names)
    if array.ndim == 3:
        shape = sources, rows or array.shape[1], receivers
        if array.shape != shape:
            raise DataError(
                f"'{name}' has the shape {array.shape}, not {shape}. Save it as (source, time, receiver), or save "
                "one array for each 'source:receiver'."
            )
        return array.swapaxes(0, 1).reshape(shape[1], -1)
    if array.ndim == 2 and receivers == 1 and array.shape == (sources, rows):  # MATLAB drops a last axis of 1
        return array.T
    matrix = array.reshape(-1, 1) if array.ndim < 2 else array
    if rows:
        return matrix if len(matrix) == rows else matrix.T
    widths = sources * receivers, sources * receivers + 1  # the times may be among them
    is_turned = matrix.shape[1] not in widths and len(matrix) < matrix.shape[1]
    return matrix.T if is_turned else matrix


def _columns_by_trace(table: Table, clock: Clock, scene: Scene, labels: list[str]) -> dict[int, Column]:
    """Columns go by what the user calls them, or by their headings. Those without any follow the scene's order."""
    assigned = {label: column for label, column in table.assigned.items() if simplified(label) != TIME_ROLE.key}
    free = [column for column in clock.others if column not in assigned.values()]
    named = [column for column in free if not is_unnamed(column.heading)]
    named = [column for column in named if _is_labelled(column) or (column.has_numbers and not assigned)]
    unnamed = [column for column in free if is_unnamed(column.heading) and column.has_numbers and not assigned]
    is_arrays = table.lines is None
    if not (clock.is_known or is_arrays):
        _ask_for_times([column for column in free if not _is_labelled(column) and column.has_numbers])
    if is_arrays and len(labels) == len(named) == 1 and not _is_labelled(named[0]) and not unnamed:
        named, unnamed = [], named  # the one array can only be the one trace
    if is_arrays and unnamed and clock.is_known and not clock.times:
        named = list(filter(_is_labelled, named))  # the others were only there as possible times
    if unnamed and not named:
        return dict(enumerate(_in_order(table, clock, unnamed, scene)))
    strays = [column for column in named if not _is_labelled(column)]
    if strays and not clock.is_known:
        _ask_for_times(strays)
    places = _match([*assigned, *(column.heading for column in named)], labels)
    if unnamed:
        raise DataError(f"{unnamed[0]} has numbers, but no heading. Name it 'source:receiver', or remove it.")
    if not (assigned or named):
        raise DataError(f"there are no traces. Name their columns 'source:receiver', such as '{labels[0]}'.")
    return dict(zip(places, [*assigned.values(), *named], strict=True))


def _is_labelled(column: Column) -> bool:
    """Whether its heading has the form 'source:receiver'."""
    return ":" in column.heading


def _ask_for_times(candidates: list[Column]) -> NoReturn:
    option = ""
    if candidates:
        option = f"columns = {{time = {candidates[0].place}}} if {candidates[0]} holds the times; if none does, "
    raise DataError(
        f"there is no column 'time'. Add one, on the clock of the scene's signals, or give {option}the 'interval' "
        "between samples."
    )


def _in_order(table: Table, clock: Clock, columns: list[Column], scene: Scene) -> list[Column]:
    sources, receivers = len(scene.sources), len(scene.receivers.names)
    example = f'columns = {{"{scene.source_names[0]}:{scene.receivers.names[0]}" = {columns[0].place}}}'
    if len(columns) == sources * receivers + 1 and not clock.is_known:
        _ask_for_times(columns)
    if len(columns) != sources * receivers:
        raise DataError(
            f"there are {len(columns)} traces without names, but the scene has {sources} x {receivers}. Say which is "
            f"which, as in {example}."
        )
    if sources > 1 and table.gathers and set(table.gathers) != {receivers}:
        raise DataError(
            f"its shots do not each have the scene's {receivers} receivers in turn. Sort the traces by shot, or say "
            f"which is which, as in {example}."
        )
    return columns


def _times(table: Table, clock: Clock, timing: Timing, scene: Scene) -> Float[np.ndarray, " time"]:
    if not clock.is_known:
        if len(table) != len(record_of(scene).values):
            _ask_for_times([])
        step = record_of(scene).values[1]
        table.note(f"It has no times, so the scene's were taken. Give interval = {step:.12g} to confirm it.")
        return record_of(scene).values + (timing.start or 0.0)
    if timing.interval is not None or not clock.times:
        if len(table) < 2:
            raise DataError("there are fewer than two samples to space evenly. Give them a column 'time' instead.")
        return clock.spacing(next(iter(clock.times), None)).times(len(table))
    times, *others = map(clock.uneven_times, clock.times)
    if not all(np.array_equal(times, other) for other in others):
        raise DataError("there are several columns of times, and they differ. Put all traces on one.")
    falling_rows = np.flatnonzero(np.diff(times) <= 0) + 1
    if len(falling_rows):
        row = falling_rows[0]
        raise DataError(
            f"time does not increase at {table.where(row)}, where {times[row]:g} follows {times[row - 1]:g}. Sort "
            "the lines by time, without repeats; or, if the times only lack digits, give the 'interval'."
        )
    return times


def _note_units(table: Table, columns: list[Column]) -> None:
    """Values are in the units of the scene's signals, which are not known. So theirs cannot be converted."""
    in_headings = {without_unit(column.heading)[1] for column in columns}
    below_headings = {spelt(column.unit_below) for column in table.columns if _is_labelled(column) or column in columns}
    units = (in_headings | below_headings) - {""}
    if len(units) > 1 or not units <= set(PLAIN_AMPLITUDES):
        listed = " and ".join(f"'{unit[:20]}'" for unit in sorted(units))
        table.note(
            f"The traces are in {listed}, and were not converted. Give scale = 1 if the scene's signals are in that "
            "unit too, or else the factor."
        )


def _match(headings: list[str], labels: list[str]) -> list[int]:
    """The trace that each heading names."""
    exact = {label: k for k, label in enumerate(labels)} | {as_text(label): k for k, label in enumerate(labels)}
    loose: dict[str, list[int]] = {}
    for k, label in enumerate(labels):
        loose.setdefault(simplified(label), []).append(k)
    found: dict[int, None] = {}  # a set that keeps its order
    for heading in headings:
        matches = [exact[heading]] if heading in exact else loose.get(simplified(heading), [])
        matches = matches or loose.get(simplified(without_unit(heading)[0]), [])
        if len(matches) != 1:
            _refuse_heading(heading[:_LONGEST_QUOTE], labels)
        if matches[0] in found:
            raise DataError(f"the column '{heading}' appears twice. Remove one of them.")
        found[matches[0]] = None
    return list(found)


def _refuse_heading(heading: str, labels: list[str]) -> NoReturn:
    nearest = difflib.get_close_matches(heading, labels[:_MOST_LABELS], n=1)
    guess = f"Did you mean '{nearest[0]}'? " if nearest else ""
    raise DataError(
        f"the column '{heading}' is not a trace of the scene. {guess}Name the columns 'time' and 'source:receiver', "
        f"such as '{labels[0]}', or say which is which with 'columns'."
    )
