"""The units that files give their columns, and their sizes in SI units."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

_PREFIXES = {"": 1.0, "k": 1e3, "d": 1e-1, "c": 1e-2, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_PREFIX_WORDS = {"": 1.0, "kilo": 1e3, "centi": 1e-2, "zenti": 1e-2, "milli": 1e-3, "mili": 1e-3}
_PREFIX_WORDS |= {"micro": 1e-6, "mikro": 1e-6, "nano": 1e-9, "pico": 1e-12, "piko": 1e-12}
_NO_UNIT = {"", "-", "--", "1", "a.u", "au", "arb", "none"}


class Quantity(NamedTuple):
    base: str  # the SI unit, as messages name it
    sizes: Mapping[str, float]  # by the spelling that `spelt` gives


def spelt(unit: str) -> str:
    """A unit in lower case, without brackets or spaces, and with `u` for micro. It is empty if it only says "none"."""
    text = unicodedata.normalize("NFKC", unit).casefold().replace("\u03bc", "u").replace("\\mu", "u")
    text = re.sub(r"[\s()\[\]{}<>^$]", "", re.sub(r"^\W*in\s+(?=\w)", "", text)).rstrip(".")
    return "" if text in _NO_UNIT else text


def _prefixed(prefixes: Mapping[str, float], stems: str) -> dict[str, float]:
    return {prefix + stem: size for prefix, size in prefixes.items() for stem in stems.split()}


_SMALL = {prefix: _PREFIXES[prefix] for prefix in ("", "m", "u", "n", "p")}
TIME = Quantity(
    "seconds",
    _prefixed(_SMALL, "s sec secs sek")
    | _prefixed(_PREFIX_WORDS, "sec second seconds seconde secondes secondi sekunde sekunden segundo segundos")
    | {"min": 60.0, "minutes": 60.0, "秒": 1.0, "毫秒": 1e-3, "微秒": 1e-6}
    | {"\u0441": 1.0, "\u043c\u0441": 1e-3, "\u043c\u043a\u0441": 1e-6, "\u043d\u0441": 1e-9},  # in Cyrillic
)
LENGTH = Quantity(
    "metres",
    _prefixed(_PREFIXES, "m")
    | _prefixed(_PREFIX_WORDS, "metre metres meter meters mètre mètres metro metros")
    | {"micron": 1e-6, "microns": 1e-6, "in": 0.0254, "inch": 0.0254, "inches": 0.0254, "ft": 0.3048, "feet": 0.3048}
    | {"\u043c": 1.0, "\u0441\u043c": 1e-2, "\u043c\u043c": 1e-3},
)
RATE = Quantity("hertz", _prefixed({"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}, "hz s/s sa/s sps samples/s"))
SPEED = Quantity("m/s", {"m/s": 1.0, "km/s": 1e3, "cm/s": 1e-2, "mm/s": 1e-3, "mm/us": 1e3, "ft/s": 0.3048})
DENSITY = Quantity("kg/m3", {"kg/m3": 1.0, "g/cm3": 1e3, "g/cc": 1e3, "g/ml": 1e3, "kg/l": 1e3})

COUNTS = {"sample", "samples", "index", "count", "counts", "counter", "sequence", "point", "points", "pts"}
PLAIN_AMPLITUDES = {"v", "volt", "volts", "pa", "a"}
_AMPLITUDES = PLAIN_AMPLITUDES | {*_prefixed(_PREFIXES, "v pa"), "ma", "bar", "mbar", "psi", "db"}


def is_unit(text: str) -> bool:
    """Whether a text is a unit of any kind that is known here."""
    unit = spelt(text)
    return unit in _AMPLITUDES | COUNTS or any(unit in kind.sizes for kind in (TIME, LENGTH, RATE, SPEED, DENSITY))
