"""The parts of the one reader of tables. `jaxcq.io._table.open_table` puts them together."""

from ._arrays import array_table
from ._clock import Clock, Timing
from ._formats import Format, format_of
from ._grid import text_table
from ._headings import AXES, TIME_ROLE, Fit, Role, is_counter, is_unnamed, read_heading, simplified, without_unit
from ._request import Expected, Options
from ._scaling import scale_of
from ._segy import segy_table
from ._table import Column, Table
from ._units import DENSITY, LENGTH, PLAIN_AMPLITUDES, SPEED, TIME, Quantity, spelt
from ._variables import read_variables
from ._wav import wav_table
from ._workbook import workbook_table

__all__ = [
    "AXES",
    "DENSITY",
    "LENGTH",
    "PLAIN_AMPLITUDES",
    "SPEED",
    "TIME",
    "TIME_ROLE",
    "Clock",
    "Column",
    "Expected",
    "Fit",
    "Format",
    "Options",
    "Quantity",
    "Role",
    "Table",
    "Timing",
    "array_table",
    "format_of",
    "is_counter",
    "is_unnamed",
    "read_heading",
    "read_variables",
    "scale_of",
    "segy_table",
    "simplified",
    "spelt",
    "text_table",
    "wav_table",
    "without_unit",
    "workbook_table",
]
