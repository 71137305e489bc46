"""What a heading says: the name of its column, and a unit, however that is written."""

import re
import unicodedata
from collections.abc import Collection
from enum import IntEnum
from itertools import takewhile
from typing import NamedTuple

from ._units import COUNTS, LENGTH, TIME, Quantity, spelt

_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_WORD_BREAK = re.compile(r"[\s_,/:.\-]+")
_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z\u03bc])")
_UNNAMED = re.compile(r"(unnamed: ?\d+(\.\d+)?)?")
_LINKS = {"in", "en", "em"}
_PADDING = {"axis", "value", "values", "vec", "vector", "stamp", "pos", "position", "coord", "coordinate", "coords"}
_QUALIFIERS = _PADDING | {"elapsed", "relative", "rel", "sample", "center", "centre", "element", "probe", "sensor"}
_QUALIFIERS |= {"source", "src", "receiver", "rec"}


class Role(NamedTuple):
    """What a column is for."""

    key: str  # its name in the option `columns`
    names: Collection[str] = ()  # other headings that mean the same
    quantity: Quantity | None = None


class Fit(IntEnum):
    """How well a heading names a role."""

    NONE = 0
    OPENS = 1  # `time_ticks`: the name, and then words that are no known unit
    EXACT = 2  # `time`, `time_us`, `time (ticks)`


_TIME_NAMES = "t times timestamp zeit temps tiempo tempo tijd tid czas čas cas aika idő zaman время 时间 時間 時刻 시간"
TIME_ROLE = Role("time", _TIME_NAMES.split(), TIME)
AXES = tuple(Role(axis, (), LENGTH) for axis in "xyz")
_COUNTERS = COUNTS | {"id", "idx", "i", "k", "n", "no", "nr", "num", "number", "#", "row", "step", "seq", "level"}
_COUNTERS |= {"channel", "element", "nummer", "numéro", "muestra", "échantillon"}


def simplified(heading: str) -> str:
    """A heading without its case, its padding and any guard against formulas."""
    plain = unicodedata.normalize("NFC", heading).casefold().strip().lstrip("'")
    return ":".join(" ".join(part.split()) for part in plain.split(":"))


def is_unnamed(heading: str) -> bool:
    """Whether it is empty, or what pandas calls a column whose heading was empty."""
    return _UNNAMED.fullmatch(simplified(heading)) is not None


def index_width(headings: list[str]) -> int | None:
    """If these are the 0, 1, ... that pandas writes above an array, how many columns of its index come before them."""
    width = len(list(takewhile(lambda heading: is_unnamed(heading) or simplified(heading) == "index", headings)))
    numbers = [heading.strip() for heading in headings[width:]]
    return width if numbers and numbers == [str(k) for k in range(len(numbers))] else None


def without_unit(heading: str) -> tuple[str, str]:
    """A heading without the unit in brackets at its end, and that unit."""
    last = [*_BRACKETS.finditer(heading)][-1:]
    if last and not heading[last[0].end() :].strip():
        return heading[: last[0].start()].strip(), spelt(last[0][1])
    return heading, ""


def words_of(heading: str) -> list[str]:
    """The words outside brackets, in lower case."""
    text = _BRACKETS.sub(" ", unicodedata.normalize("NFKC", heading[:200])).strip().lstrip("'")
    pieces = [piece for piece in _WORD_BREAK.split(text) if piece]
    words = (word for piece in pieces for word in ([piece] if len(piece) < 3 else _CAPITAL.split(piece)))
    return [word.casefold() for word in words]


def is_counter(heading: str) -> bool:
    """Whether it names a count of the rows: `sample`, `Sample No.`, `time (samples)`."""
    words = [word for word in words_of(heading) if word != "0"]
    as_time, unit = read_heading(heading, TIME_ROLE)
    if as_time != Fit.NONE:
        return unit in COUNTS
    return bool(words) and set(words) <= _COUNTERS


def read_heading(heading: str, role: Role) -> tuple[Fit, str]:
    """How well a heading names a role, and the unit that it gives, whether it does or not."""
    names, sizes = {role.key, *role.names}, role.quantity.sizes if role.quantity else {}
    in_brackets = "".join(spelt(unit) for unit in _BRACKETS.findall(unicodedata.normalize("NFKC", heading[:200])))
    words = words_of(heading)
    while len(words) > 1 and words[0] in _QUALIFIERS:
        words = words[1:]
    words = _parted(words, names, sizes)
    trailing = spelt(words[-1]) if words and spelt(words[-1]) in sizes and words[-1] not in names else ""
    if trailing == "in" and in_brackets:  # "x in (mm)"
        words, trailing = words[:-1], ""
    rest = words[:-1] if trailing else words
    unit = in_brackets if trailing == in_brackets else trailing + in_brackets
    if not rest or rest[0] not in names:
        return Fit.NONE, unit
    unexplained = [word for word in rest[1:] if word not in _PADDING | _LINKS]
    if not unexplained:
        return Fit.EXACT, unit
    may_scale = not unit or any(c.isdigit() for word in unexplained for c in word)  # "time_10_us"
    return Fit.OPENS, " ".join([*unexplained, unit]).strip() if may_scale else unit


def _parted(words: list[str], names: Collection[str], units: Collection[str]) -> list[str]:
    """Part a name from a unit that is joined to it, as in `timeus`."""
    joined = "".join(words)
    if joined in names:
        return [joined]
    for name in names:
        tail = joined.removeprefix(name)
        if tail != joined and (spelt(tail) in units or tail in _PADDING):
            return [name, tail]
    return words
