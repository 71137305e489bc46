"""Recorded signals from tables, WAV files and NPY files."""

import io
import os
import warnings
from pathlib import Path

import numpy as np

from .. import _checks as check
from .._errors import DataError, within
from ..scene._signals import Samples
from ._table import read_table, simplified
from ._text import read_bytes

TIME_HEADINGS = "time", "t", "times", "second", "seconds"
_JITTER = 0.05  # of the interval, which rounding of the times may cause


def load_signal(
    path: str | os.PathLike[str],
    *,
    column: int | str | None = None,
    interval: float | None = None,
    start: float | None = None,
    amplitude: float = 1.0,
) -> Samples:
    """Read a table with a column `time`, a WAV file (full scale is 1), or an NPY array of values or (time, value) rows.

    `column` picks one of several signals, by its heading or by its place from 1. `interval` and `start` take the
    place of the file's times; values without times need the interval.
    """
    suffix = Path(path).suffix.lower()
    data = read_bytes(path, DataError) if suffix in (".wav", ".npy") else b""
    table = None if suffix in (".wav", ".npy") else read_table(path, [*TIME_HEADINGS, "value", "signal", "amplitude"])
    with within(str(path)):
        if table is None:
            times, channels = _wav(data) if suffix == ".wav" else _npy(data)
            values, rows = channels[:, _pick(column, [""] * channels.shape[1])], None
        else:
            time, others = table.find(TIME_HEADINGS), [k for k in range(table.width) if not table.is_index(k)]
            if time is None and len(others) == 2 and column is None:
                if not table.header and table.delimiter == "," and not any("." in a + b for a, b in table.cells):
                    raise DataError(
                        f"line {table.lines[0]} could hold a time and a value, or one number with a decimal comma. "
                        "Put 'time,value' or 'value' above it."
                    )
                time = others[0]
            others, rows = [k for k in others if k != time], table.lines
            chosen = others[_pick(column, [table.header[k] if table.header else "" for k in others])]
            times, values = None if time is None else table.numbers(time, True), table.numbers(chosen, True)
        if len(values) < 2 or not np.all(np.isfinite(values)):
            raise DataError("there are fewer than two samples, or some are not finite. Check the file.")
        if times is None and interval is None:
            raise DataError("there are no times. Add a column 'time', or give the 'interval' between samples.")
        own = (0.0, 0.0) if times is None else _clock(times, rows)
        return Samples(values, own[1] if interval is None else interval, own[0] if start is None else start, amplitude)


def _pick(column: int | str | None, headings: list[str]) -> int:
    if not headings:
        raise DataError("there is no column of values. Add one beside the times.")
    if isinstance(column, str):
        names = [simplified(heading) for heading in headings]
        return names.index(check.choice("column", simplified(column), names))
    if column is None and len(headings) > 1:
        raise DataError(
            f"there are {len(headings)} signals. Choose one with 'column', by its heading or its place from 1."
        )
    return check.integer("column", 1 if column is None else column, 1, len(headings)) - 1


def _clock(times: np.ndarray, lines: list[int] | None) -> tuple[float, float]:
    """The start and the interval of evenly spaced times."""
    interval, steps = (times[-1] - times[0]) / (len(times) - 1), np.diff(times)
    if not (interval > 0 and np.abs(times - times[0] - interval * np.arange(len(times))).max() <= _JITTER * interval):
        k = int(np.argmax(np.abs(steps - np.median(steps)))) + 1
        raise DataError(
            f"the times do not rise evenly: see {times[k]:g} {f'on line {lines[k]}' if lines else f'in row {k + 1}'}. "
            "Resample the signal, or save its times with more digits."
        )
    return float(times[0]), float(interval)


def _wav(data: bytes) -> tuple[np.ndarray, np.ndarray]:
    from scipy.io import wavfile

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", wavfile.WavFileWarning)  # about the metadata that recorders add
            warnings.filterwarnings("error", "Reached EOF", wavfile.WavFileWarning)
            rate, raw = wavfile.read(io.BytesIO(data))
        values, interval = raw.reshape(len(raw), -1).astype(float), 1 / rate
    except Exception as error:  # the library's reader raises whatever it meets
        raise DataError(f"this is not a whole WAV file ({str(error)[:80]}). Save it as PCM or float WAV.") from None
    if raw.dtype.kind != "f":
        values = values / 2.0 ** (8 * raw.dtype.itemsize - 1) - (raw.dtype.kind == "u")
    return interval * np.arange(len(values)), values


def _npy(data: bytes) -> tuple[np.ndarray | None, np.ndarray]:
    try:
        array = np.load(io.BytesIO(data), allow_pickle=False).astype(float, casting="same_kind").squeeze()
    except Exception as error:  # likewise
        raise DataError(f"this is not an NPY file of real numbers ({str(error)[:80]}). Use numpy.save.") from None
    if array.ndim == 1:
        return None, array[:, None]
    if array.ndim != 2 or 2 not in array.shape:
        raise DataError(f"the array has the shape {array.shape}. Save the values alone, or rows of (time, value).")
    array = array if array.shape[1] == 2 else array.T
    return array[:, 0], array[:, 1:]
