"""The one reader of tables, as spreadsheets, instruments and programs save them."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..._support import DataError, InputWarning, within
from ..text import read_bytes
from ._arrays import array_table
from ._formats import Format, format_of
from ._grid import text_table
from ._request import Expected, Options
from ._segy import segy_table
from ._table import Table
from ._variables import read_variables
from ._wav import wav_table
from ._workbook import workbook_table

_ARRAYS = Format.NPY, Format.NPZ, Format.MAT, Format.MAT_73
_APPLIES_TO = {
    "header": (Format.TEXT, Format.XLSX),
    "skip": (Format.TEXT, Format.XLSX),
    "decimal": (Format.TEXT, Format.XLSX),
    "sheet": (Format.XLSX,),
    "variable": _ARRAYS,
}


def as_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula. Removing one leading `'` undoes it."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@", "'")) else label


@contextmanager
def open_table(path: str | os.PathLike[str], expected: Expected, options: Options) -> Iterator[Table]:
    """A file's table, for the block to take its columns from.

    All that was guessed, skipped or converted by the end of the block goes into one warning. If the block fails, the
    guesses about the file's layout go into its error instead, since they may be the cause.
    """
    data = read_bytes(path, DataError)
    with within(str(path)):
        table = _read(path, data, expected, options)
        guesses = list(table.notes)
        try:
            yield table
        except DataError as error:
            raise DataError(" ".join([str(error), *guesses])) from None
    if table.notes:
        warnings.warn(f"{path}: {' '.join(table.notes)}", InputWarning, stacklevel=4)


def _read(path: str | os.PathLike[str], data: bytes, expected: Expected, options: Options) -> Table:
    kind = format_of(data, Path(path).suffix)
    if kind == Format.HDF5:
        raise DataError(f"this is {kind.value}, not a table. Export the numbers as CSV or NPZ.")
    for option, kinds in _APPLIES_TO.items():
        if getattr(options, option) is not None and kind not in kinds:
            raise DataError(f"'{option}' does not apply to {kind.value}. Remove it.")
    if kind in _ARRAYS:
        return array_table(read_variables(data, kind), expected, options)
    if kind == Format.WAV:
        return wav_table(data, options)
    if kind == Format.SEGY:
        return segy_table(path, data, options)
    if kind == Format.XLSX:
        return workbook_table(data, expected, options)
    return text_table(data, expected, options)
