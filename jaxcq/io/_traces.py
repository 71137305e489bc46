"""Traces as CSV."""

import csv
import difflib
import os
from pathlib import Path

import numpy as np

from .._errors import DataError
from ..scene._scene import Scene
from ._table import read_table


def as_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula. Removing one leading `'` undoes it."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@", "'")) else label


def _labels(scene: Scene) -> list[str]:
    return [f"{source}:{receiver}" for source in scene.source_names for receiver in scene.receivers.names]


def write_traces(path: Path, scene: Scene, traces: np.ndarray) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(["time", *map(as_text, _labels(scene))])
        np.savetxt(file, np.column_stack([scene.time.values, *traces]), fmt="%.16e", delimiter=",")


def read_traces(path: str | os.PathLike[str], scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the traces (source, time, receiver) with NaN wherever the file has no value."""
    table, labels = read_table(path), ["time", *_labels(scene)]
    exact = {as_text(label): k for k, label in enumerate(labels)} | {label: k for k, label in enumerate(labels)}
    loose: dict[str, list[int]] = {}
    for k, label in enumerate(labels):
        loose.setdefault(_simplified(label), []).append(k)

    values, seen = np.full((len(table.rows), len(labels)), np.nan), set()
    for heading, column in zip(table.header, table.rows.T, strict=True):
        matches = [exact[heading]] if heading in exact else loose.get(_simplified(heading), [])
        if len(matches) != 1:
            nearest = difflib.get_close_matches(heading, labels, n=1)
            raise DataError(
                f"{path}: the column '{heading}' is not a trace of the scene. "
                + (f"Did you mean '{nearest[0]}'? " if nearest else "")
                + f"Name the columns 'time' and 'source:receiver', such as '{labels[1]}'."
            )
        if matches[0] in seen:
            raise DataError(f"{path}: the column '{heading}' appears twice. Remove one of them.")
        seen.add(matches[0])
        values[:, matches[0]] = column
    if 0 not in seen:
        raise DataError(f"{path}: there is no column 'time'. Add one, on the clock of the scene's signals.")
    times = values[:, 0]
    for row in np.flatnonzero(np.isnan(times)):
        raise DataError(f"{path}: line {table.lines[row]} has no time. Fill it in, or remove the line.")
    for row in np.flatnonzero(np.diff(times) <= 0) + 1:
        raise DataError(
            f"{path}: time does not increase at line {table.lines[row]}, where {times[row]:g} follows "
            f"{times[row - 1]:g}. Sort the lines by time, without repeats."
        )
    shape = len(times), len(scene.sources), len(scene.receivers.names)
    return times, values[:, 1:].reshape(shape).swapaxes(0, 1)


def _simplified(label: str) -> str:
    return ":".join(part.strip() for part in label.casefold().lstrip(" '").split(":"))
