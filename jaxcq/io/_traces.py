"""Traces in files: written as CSV, and read from a table, a result or an NPZ file."""

import csv
import difflib
import io
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._errors import DataError, within
from ..scene._scene import Scene
from ._signal_file import TIME_HEADINGS
from ._table import as_text, read_table, simplified
from ._text import read_bytes


def _labels(sources: Sequence[str], receivers: Sequence[str]) -> list[str]:
    return [f"{source}:{receiver}" for source in sources for receiver in receivers]


def write_traces(path: Path, scene: Scene, traces: np.ndarray) -> None:
    labels = ["time", *map(as_text, _labels(scene.source_names, scene.receivers.names))]
    # A spreadsheet that parts cells at semicolons must not find a formula behind one.
    quoting = csv.QUOTE_ALL if any(";" in label or label != label.strip() for label in labels) else csv.QUOTE_MINIMAL
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n", quoting=quoting).writerow(labels)  # type: ignore[arg-type]
        np.savetxt(file, np.column_stack([scene.time.values, *traces]), fmt="%.16e", delimiter=",")


def read_traces(path: str | os.PathLike[str], scene: Scene) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the traces (source, time, receiver) with NaN wherever the file has no value."""
    labels, suffix = _labels(scene.source_names, scene.receivers.names), Path(path).suffix.lower()
    if suffix == ".nc" or Path(path).is_dir():
        from ._result import load_result  # which writes traces

        result = load_result(path)
        headings = _labels(result.scene.source_names, result.scene.receivers.names)
        times, columns, lines = result.times, list(result.total.swapaxes(1, 2).reshape(len(headings), -1)), None
    elif suffix == ".npz":
        data, lines = read_bytes(path, DataError), None
        with within(str(path)):
            times, headings, columns = _from_arrays(data, scene)
    else:
        table = read_table(path, TIME_HEADINGS, [*scene.source_names, *scene.receivers.names])
        with within(str(path)):
            if (time := table.find(TIME_HEADINGS)) is None:
                raise DataError("there is no column 'time'. Add one, on the clock of the scene's signals.")
            kept = [k for k in range(table.width) if k != time and not table.is_index(k)]
            kept = [k for k in kept if ":" in table.header[k] or table.has_numbers(k)]  # not a column of remarks
            headings, lines = [table.header[k] for k in kept], table.lines
            _match(headings, labels)  # a wrong heading explains a wrong cell
            times, columns = table.numbers(time), [table.numbers(k) for k in kept]

    with within(str(path)):
        values = np.full((len(labels), len(times)), np.nan)
        values[_match(headings, labels)] = np.reshape(columns, (len(headings), len(times)))
        places = [f"line {line}" for line in lines] if lines else [f"sample {k + 1}" for k in range(len(times))]
        for row in np.flatnonzero(~np.isfinite(times)):
            raise DataError(f"{places[row]} has no time. Fill it in, or remove it.")
        for row in np.flatnonzero(np.diff(times) <= 0) + 1:
            raise DataError(
                f"time does not increase at {places[row]}, where {times[row]:g} follows "
                f"{times[row - 1]:g}. Sort the lines by time, without repeats."
            )
    return times, values.reshape(len(scene.sources), len(scene.receivers.names), len(times)).swapaxes(1, 2)


def _match(headings: list[str], labels: list[str]) -> list[int]:
    """The trace that each heading names."""
    exact = {label: k for k, label in enumerate(labels)} | {as_text(label): k for k, label in enumerate(labels)}
    loose: dict[str, list[int]] = {}
    for k, label in enumerate(labels):
        loose.setdefault(simplified(label), []).append(k)
    found: dict[int, None] = {}
    for heading in headings:
        matches = [exact[heading]] if heading in exact else loose.get(simplified(heading), [])
        if len(matches) != 1:
            nearest = difflib.get_close_matches(heading[:100], labels[:10_000], n=1)
            raise DataError(
                f"the column '{heading[:100]}' is not a trace of the scene. "
                + (f"Did you mean '{nearest[0]}'? " if nearest else "")
                + f"Name the columns 'time' and 'source:receiver', such as '{labels[0]}'."
            )
        if matches[0] in found:
            raise DataError(f"the column '{heading}' appears twice. Remove one of them.")
        found[matches[0]] = None
    return list(found)


def _from_arrays(data: bytes, scene: Scene) -> tuple[np.ndarray, list[str], list[np.ndarray]]:
    """An NPZ file holds `traces` or `total` (source, time, receiver), or an array for each `source:receiver`."""
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as archive:
            arrays = {key: archive[key].astype(float, casting="same_kind") for key in archive.files}
    except Exception as error:  # the library's reader raises whatever it meets
        raise DataError(f"this is not an NPZ file of real numbers ({str(error)[:80]}). Use numpy.savez.") from None
    clock = next((key for key in arrays if simplified(key) in TIME_HEADINGS), None)
    times = scene.time.values if clock is None else arrays.pop(clock).ravel()
    whole = next((key for key in arrays if simplified(key) in ("traces", "total")), None)
    shape = (len(times),) if whole is None else (len(scene.sources), len(times), len(scene.receivers.names))
    for key in arrays if whole is None else [whole]:
        if arrays[key].shape != shape:
            raise DataError(
                f"the array '{key}' has the shape {arrays[key].shape}, not {shape}. Save 'time', and either 'traces' "
                "as (source, time, receiver) or one array for each 'source:receiver'."
            )
    if whole is None:
        return times, list(arrays), list(arrays.values())
    return times, _labels(scene.source_names, scene.receivers.names), [t for part in arrays[whole] for t in part.T]
