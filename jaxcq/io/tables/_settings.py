"""What a file states beside its table: the interval between samples, their start, and units."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ._cells import is_number, may_be_grouped, tidy
from ._headings import without_unit, words_of
from ._rows import Row
from ._units import RATE, TIME, Quantity, spelt

# Labels, without their case and punctuation. The more telling come first.
INTERVALS = (
    *("sampleinterval", "samplinginterval", "sampleperiod", "samplingperiod", "timeinterval", "timestep", "deltat"),
    *("deltax", "xinc", "xincr", "xincrement", "tinc", "tinterval", "hresolution", "increment", "interval", "dt", "ts"),
)
RATES = "samplerate", "samplingrate", "samplingfrequency", "samplefrequency", "abtastrate", "fs", "srate", "sr", "rate"
STARTS = "x0", "xorg", "xorigin", "xzero", "xstart", "t0", "tstart", "hoffset", "starttime", "start"
TIME_UNITS = "horizontalunits", "horizontalunit", "xunits", "xunit", "hunit", "timeunits", "timeunit", "tunit"
_OTHERS = "recordlength", "memorylength", "points", "samples", "length", "channels", "triggerpoint", "waveformdata"
_OTHER_OPENINGS = "vertical", "horizontal", "trigger", "probeatten", "firmware", "serial", "model", "date", "version"

_ASSIGNMENT = re.compile(r"([^\W\d][^,;\t=:]{0,40})[=:][ \t,;]*((?:[^,;\t]|(?<=\d),(?=\d))*)")
_AMOUNT = re.compile(r"(?:ch\d: ?)?([+-]?[0-9.,]+(?:e[+-]?[0-9]+)?) ?(\D*)", re.IGNORECASE)


class Amount(NamedTuple):
    value: float
    unit: str  # empty if there is none


class Setting(NamedTuple):
    label: str
    value: str

    @property
    def key_and_unit(self) -> tuple[str, str]:
        """`Sample Interval (us)` and `sample_interval_us` are both ("sampleinterval", "us")."""
        words, unit = words_of(self.label), without_unit(self.label.rstrip(":= "))[1]
        if len(words) > 1 and spelt(words[-1]) in {*TIME.sizes, *RATE.sizes}:
            words, unit = [word for word in words[:-1] if word != "in"], spelt(words[-1])
        return "".join(words).rstrip("="), unit


@dataclass
class Settings:
    entries: list[Setting] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # all the text around the table

    @classmethod
    def above_table(cls, rows: Iterable[Row]) -> "Settings":
        rows = list(rows)
        return cls([setting for row in rows for setting in _settings_in(row)], [row.text for row in rows])

    def word(self, keys: Iterable[str]) -> str:
        """The first value under the first of these labels that the file has."""
        return next((entry.value.strip() for key in keys for entry in self._under(key)), "")

    def amount(self, keys: Iterable[str], quantity: Quantity) -> Amount | None:
        """Likewise a number. There is none if its unit is not known, or if the channels do not agree on it."""
        for key in keys:
            amounts = {_amount(entry, quantity) for entry in self._under(key)}
            if amounts:
                return amounts.pop() if len(amounts) == 1 else None
        return None

    def _under(self, key: str) -> list[Setting]:
        return [entry for entry in self.entries if entry.key_and_unit[0] == key]


def is_setting(row: Row) -> bool:
    """Whether a row opens with a label that marks it as a setting, such as `Record Length` or `Gain:`."""
    label = " ".join(cell for cell in row.cells if not is_number(cell)).strip().lstrip("#%/ ")
    key = Setting(label, "").key_and_unit[0]
    is_labelled = any(text.rstrip().endswith((":", "=")) for text in (label, row.cells[0])) and any(
        c.isalpha() for c in label
    )
    is_known = key in (*INTERVALS, *RATES, *STARTS, *_OTHERS) or key.startswith(_OTHER_OPENINGS)
    return not is_number(row.cells[0]) and (is_labelled or is_known)


def _settings_in(row: Row) -> Iterator[Setting]:
    text = row.uncommented[:2000].replace('"', "")
    cells = [cell.strip() for cell in row.cells if cell.strip()] if len(row.cells) > 1 else []
    if " ".join(cells) == " ".join(row.text.split()) or not cells:  # spaces do not part a label from itself
        cells = [cell.strip() for cell in re.split(r"[;\t]|(?<!\d),|,(?!\d)| (?=[+-]?\.?\d)", text) if cell.strip()]
    if re.search(r"[=:]\s*[^\s,;]", text) and not re.search(r"[,;\t]\s*ch\d:", text, re.IGNORECASE):
        yield from (Setting(label.strip(), value) for label, value in _ASSIGNMENT.findall(text))
    elif cells:
        label, values = cells[0].lstrip("#%/ "), cells[1:]
        if len(values) == 2 and is_number(values[0]) and not is_number(values[1]):  # the unit has its own cell
            values = [" ".join(values)]
        yield from (Setting(label, value) for value in values)


def _amount(setting: Setting, quantity: Quantity) -> Amount | None:
    match = _AMOUNT.fullmatch(tidy(setting.value))
    if not match or not is_number(match[1]) or ("," in match[1] and may_be_grouped(match[1])):
        return None
    unit = spelt(match[2]) or setting.key_and_unit[1]
    return Amount(float(match[1].replace(",", ".")), unit) if unit in ("", *quantity.sizes) else None
