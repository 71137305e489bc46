"""Checks of single values that users give. Each returns the value in its normal form."""

import difflib
import itertools
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Sized
from typing import Any

import numpy as np

from ._errors import SceneError

Point = tuple[float, ...]
_INVISIBLE = dict.fromkeys(map(ord, "\xa0\u202f\u3000\u200c\u200d"), " ")  # spaces and joiners that names may hold


def _scalar(value: object) -> object:
    return value.item() if getattr(value, "shape", None) == () and hasattr(value, "item") else value


def number(key: str, value: object) -> float:
    value = _scalar(value)
    if isinstance(value, bool) or not isinstance(value, int | float):
        hint = " without quotes" if isinstance(value, str) else ""
        raise SceneError(f"'{key}' is {reprlib.repr(value)}; give a number{hint}.")
    if not abs(value) < 1e100:
        raise SceneError(f"'{key}' is {reprlib.repr(value)}; give a finite number (below 1e100).")
    return float(value)


def positive(key: str, value: object) -> float:
    value = _scalar(value)
    if isinstance(value, int | float) and not 1e-100 < value < math.inf:
        raise SceneError(f"'{key}' is {reprlib.repr(value)}; give a positive, finite number.")
    return number(key, value)


def not_negative(key: str, value: object) -> float:
    checked = number(key, value)
    if checked < 0:
        raise SceneError(f"'{key}' is {checked:g}; give zero or a positive number.")
    return checked


def integer(key: str, value: object, low: int, high: int) -> int:
    value = _scalar(value)
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
        raise SceneError(f"'{key}' is {reprlib.repr(value)}; give a whole number from {low} to {high}.")
    return value


def at_most(what: str, count: float, limit: int, remedy: str) -> None:
    if count > limit:
        raise SceneError(f"There are {count:,.0f} {what}, more than the limit of {limit:,}. {remedy}")


def sequence(key: str, value: object, of: str, most: int = 10**8, remedy: str = "Give fewer.") -> tuple[Any, ...]:
    if isinstance(value, Sized) and getattr(value, "shape", None) != ():
        at_most(f"entries in '{key}'", len(value), most, remedy)
    if hasattr(value, "shape"):
        value = np.asarray(value).tolist()
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise SceneError(f"'{key}' is {reprlib.repr(value)}; give a list of {of}.")
    return tuple(value)


def point(key: str, value: object) -> Point:
    coordinates = sequence(key, value, "coordinates, such as [0.0, 1.0]")
    if len(coordinates) not in (2, 3):
        raise SceneError(f"'{key}' has {len(coordinates)} coordinates; give 2 (or 3 in a 3D scene).")
    return tuple(number(key, x) for x in coordinates)


def _plain_table(rows: Sequence[object]) -> np.ndarray | None:
    """Rows of equal length that hold nothing but numbers, as floats. Anything else must be checked value by value."""
    if not rows or not set(map(type, rows)) <= {list, tuple, np.ndarray}:
        return None
    try:
        kinds = set(map(type, itertools.chain.from_iterable(rows)))  # type: ignore[arg-type]
        if bool in kinds or not all(issubclass(kind, int | float | np.integer | np.floating) for kind in kinds):
            return None
        return np.array(rows, float)
    except (TypeError, ValueError, OverflowError):
        return None


def index_rows(key: str, rows: Sequence[object], count: int) -> tuple[tuple[int, ...], ...]:
    """Rows of indices into `count` items."""
    table = _plain_table(rows)
    if table is not None and np.all((table >= 0) & (table < count) & (table == np.floor(table))):
        return tuple(map(tuple, table.astype(int).tolist()))
    return tuple(tuple(integer(key, k, 0, count - 1) for k in sequence(key, row, "indices")) for row in rows)


def points(key: str, value: object, most: int = 10**8) -> tuple[Point, ...]:
    rows = sequence(key, value, "points, such as [[0.0, 1.0], [2.0, 0.5]]", most)
    table = _plain_table(rows)
    if table is not None and table.shape[1] in (2, 3) and np.all(np.abs(table) < 1e100):
        return tuple(map(tuple, table.tolist()))
    result = tuple(point(f"{key}[{i}]", row) for i, row in enumerate(rows))
    if len({len(p) for p in result}) > 1:
        raise SceneError(f"'{key}' mixes 2D and 3D points; give all of them the same dimension.")
    return result


def name(key: str, value: object) -> str:
    if not isinstance(value, str) or not value.strip() or not value.translate(_INVISIBLE).isprintable():
        raise SceneError(f"'{key}' is {reprlib.repr(value)}; give one line of printable text, in quotes.")
    return str(value)


def suggest(word: object, choices: Iterable[str]) -> str:
    """The tail of a message about an unknown word: the nearest choice, then all of them."""
    valid = list(choices)
    nearest = difflib.get_close_matches(str(word).lower(), valid, n=1, cutoff=0.6)
    guess = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return f"{guess}Choose from: {', '.join(valid)}."


def choice(key: str, value: object, choices: Iterable[str]) -> str:
    valid = list(choices)
    if not isinstance(value, str) or value not in valid:
        raise SceneError(f"'{key}' is {reprlib.repr(value)}, which is not known. {suggest(value, valid)}")
    return value


def store(instance: object, **fields: object) -> None:
    """Set the checked fields of a frozen dataclass."""
    for key, value in fields.items():
        object.__setattr__(instance, key, value)
