"""Numbers in engineering notation, and ticks whose labels have room."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from matplotlib.ticker import MaxNLocator

_SI_UNITS = {"length": "m", "time": "s", "frequency": "Hz", "field": "Pa", "speed": "m/s", "density": "kg/m³"}
_PREFIXES = {-15: "f", -12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T"}
_PREFIXED_UNITS = "m", "s", "Hz", "Pa"
_PLAIN_RANGE = 0.1, 1e4  # numbers that read best without a power of ten, unless a prefix can stand for it
_FAR_FROM_ZERO = 100  # an axis this many of its lengths from zero counts from an offset
_MOST_INTERVALS = 7
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
MINUS = "\N{MINUS SIGN}"
_TIMES = "\N{MULTIPLICATION SIGN}"


def unit_of(quantity: str, units: str | None) -> str:
    """The symbol of a quantity's unit in a scene's `units`; empty if the scene names none."""
    return _SI_UNITS[quantity] if units == "SI" else ""


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def engineering(value: float, unit: str = "", digits: int = 3) -> str:
    """Such as `12.5 µs`. Without a unit, the power of ten is written out."""
    rounded = float(f"{value:.{digits}g}")
    exponent = _exponent(abs(rounded), unit)
    multiple = _multiple(exponent, unit)
    space = "" if multiple.startswith(_TIMES) else " "
    return f"{_decimal(rounded / 10.0**exponent)}{space}{multiple}".strip()


def digits_to_tell_apart(values: Float[np.ndarray, " value"], least: int = 3) -> int:
    """The significant digits with which different values read differently."""
    distinct = set(values.tolist())
    enough = (n for n in range(least, 15) if len({f"{value:.{n}g}" for value in distinct}) == len(distinct))
    return next(enough, 15)


def round_below(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that does not exceed a positive value."""
    decade = 10.0 ** math.floor(math.log10(value))
    return max((step * decade for step in (2, 5) if step * decade <= value), default=decade)


class Ticks(NamedTuple):
    values: Float[np.ndarray, " tick"]
    labels: list[str]


@dataclass(frozen=True)
class Scale:
    """An axis from `low` to `high`, whose ticks read `(value - offset) / 10^exponent`."""

    name: str
    unit: str
    low: float
    high: float
    least_reach: float = 0.0  # the exponent suits numbers at least this large, so that several axes can share it

    @property
    def offset(self) -> float:
        """Zero, or the roundest number near an axis that lies far from zero."""
        span = self.high - self.low
        middle = (self.low + self.high) / 2
        if abs(middle) < _FAR_FROM_ZERO * span:
            return 0.0
        return round(middle, -math.ceil(math.log10(span)))

    @property
    def reach(self) -> float:
        return max(abs(self.low - self.offset), abs(self.high - self.offset), self.least_reach)

    @property
    def exponent(self) -> int:
        return _exponent(self.reach, self.unit)

    @property
    def label(self) -> str:
        name = self.name
        if self.offset:
            sign = MINUS if self.offset > 0 else "+"
            name = f"{name} {sign} {engineering(abs(self.offset), self.unit, digits=15)}"
            if self.exponent and not self.unit:  # or else the power of ten would seem to belong to the offset
                return f"({name}) / {power_of_ten(self.exponent)}"
        multiple = _multiple(self.exponent, self.unit)
        return f"{name} ({multiple})" if multiple else name

    def ticks(self, length: float, room: Callable[[str], float]) -> Ticks:
        """Round values on an axis `length` points long, of which a label takes `room(label)`."""
        factor = 10.0**self.exponent
        low, high = (self.low - self.offset) / factor, (self.high - self.offset) / factor
        slack = 1e-9 * (high - low)
        candidates = []
        for intervals in range(_MOST_INTERVALS, 0, -1):
            values = np.asarray(MaxNLocator(intervals, steps=[1, 2, 5, 10]).tick_values(low, high))
            candidates.append(values[(low - slack <= values) & (values <= high + slack)])
        # On a short axis, the two outermost of a finer set may still fit; or else one tick alone.
        ends = [values[[0, -1]] for values in reversed(candidates)]
        for shown in [*candidates, *ends, candidates[-1][:1]]:
            labels = [_decimal(round(value, 10)) for value in shown]
            spacing = length * np.diff(shown).min(initial=np.inf) / (high - low)
            if spacing >= max(map(room, labels)):
                break
        return Ticks(self.offset + factor * shown, labels)


def length_scales(
    names: Iterable[str], units: str | None, low: Float[np.ndarray, " axis"], high: Float[np.ndarray, " axis"]
) -> list[Scale]:
    """The axes of a picture that is true to scale, all in the same multiple of the unit."""
    scales = [Scale(name, unit_of("length", units), *ends) for name, *ends in zip(names, low, high, strict=False)]
    reach = max(scale.reach for scale in scales)
    return [replace(scale, least_reach=reach) for scale in scales]


def scale_around(name: str, unit: str, values: Float[np.ndarray, "..."], margin: float = 0.05) -> Scale:
    """A scale that holds all values, even if they are equal."""
    low, high = float(np.min(values)), float(np.max(values))
    size = max(abs(low), abs(high)) or 1.0
    pad = margin * (high - low) if high - low > 1e-12 * size else 0.1 * size
    return Scale(name, unit, low - pad, high + pad)


def _exponent(size: float, unit: str) -> int:
    """The multiple of three with which numbers up to `size` are written."""
    reads_well = unit not in _PREFIXED_UNITS and _PLAIN_RANGE[0] <= size < _PLAIN_RANGE[1]
    if reads_well or not 1e-300 < size < math.inf:
        return 0
    return 3 * math.floor(math.log10(size) / 3 + 1e-12)


def _multiple(exponent: int, unit: str) -> str:
    if unit in _PREFIXED_UNITS and exponent in _PREFIXES:
        return _PREFIXES[exponent] + unit
    return f"{_TIMES}{power_of_ten(exponent)} {unit}".strip() if exponent else unit


def _decimal(value: float) -> str:
    return f"{value + 0.0:.15g}".replace("-", MINUS)  # adding zero removes the sign of -0.0
