"""SEG-Y files: a column for each trace, in the file's order."""

import itertools
import os
import warnings

import numpy as np

from ..._support import DataError
from ._extras import library_for
from ._formats import Format, segy_byte_order
from ._request import Options
from ._settings import Setting, Settings
from ._table import Column, Table


def segy_table(path: str | os.PathLike[str], data: bytes, options: Options) -> Table:
    segyio = library_for(Format.SEGY, "segyio", "segy")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # it would guess a type of sample that it does not know
            with segyio.open(os.fspath(path), ignore_geometry=True, endian=segy_byte_order(data) or "big") as file:
                traces, overall = file.trace.raw[:], file.bin[segyio.BinField.Interval]
                records, channels, intervals, delays, scalars = (
                    file.attributes(getattr(segyio.TraceField, name))[:]
                    for name in (
                        *("FieldRecord", "TraceNumber"),
                        *("TRACE_SAMPLE_INTERVAL", "DelayRecordingTime", "ScalarTraceHeader"),
                    )
                )
    except Exception as error:  # the library's reader raises whatever it meets
        raise DataError(
            f"this SEG-Y file cannot be read ({str(error)[:80]}). Save it whole, with traces of one length."
        ) from None
    milliseconds = delays * np.where(scalars < 0, 1 / np.maximum(1, -scalars), np.maximum(1, scalars))
    if len(set(milliseconds)) > 1:
        raise DataError("its traces start at different times. Shift them to one start.")
    # The fields are unsigned, and 0 where they were not set. If they disagree, the file has no interval.
    microseconds = {int(value) % 2**16 for value in (overall, *intervals)} - {0}
    settings = [Setting("interval", repr(value / 1e6)) for value in microseconds]
    settings.append(Setting("start", repr(float(milliseconds[0]) / 1e3)))
    columns = [Column(k, "", trace) for k, trace in enumerate(traces, 1)]
    table = Table(columns, options, Settings(settings), has_only_values=True)
    if len(set(records)) > 1:
        table.gathers = tuple(len(list(group)) for _, group in itertools.groupby(records))
    if options.columns is None and np.any((np.diff(records) < 0) | ((np.diff(records) == 0) & (np.diff(channels) < 0))):
        table.note("Its traces were taken in the file's order, which their numbers do not follow. Give 'columns'.")
    return table
