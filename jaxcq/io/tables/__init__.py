"""The one reader of tables, as spreadsheets, instruments and programs save them."""

from ._clock import Clock, Timing
from ._headings import AXES, TIME_ROLE, Role, is_counter, is_unnamed, simplified, without_unit
from ._open import as_text, open_table
from ._request import Expected, Options
from ._scaling import scale_of
from ._table import Column, Table
from ._units import DENSITY, LENGTH, PLAIN_AMPLITUDES, SPEED, TIME, Quantity, spelt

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
    "Options",
    "Quantity",
    "Role",
    "Table",
    "Timing",
    "as_text",
    "is_counter",
    "is_unnamed",
    "open_table",
    "scale_of",
    "simplified",
    "spelt",
    "without_unit",
]
