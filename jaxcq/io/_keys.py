"""Checks of the tables of a scene file against the arguments of what they describe.

A table's values may be of any type. The constructors that receive them check them.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from .._support import SceneError, check

_WORDS = "type", "boundary", "envelope", "scheme"  # their values are matched in any letter case too
_LONGEST_QUOTE = 60  # characters of an unknown key

Made = TypeVar("Made")


def lower_case(table: Mapping[str, object]) -> dict[str, object]:
    """A table with all its keys in lower case, and those of the tables within it."""
    lowered: dict[str, object] = {}
    for given, value in table.items():
        key = given.strip().lower()
        value = value.strip().lower() if key in _WORDS and isinstance(value, str) else _lower_case_within(value)
        if key in lowered:
            raise SceneError(f"The key '{key}' is spelt in two letter cases in one place. Spell it one way.")
        lowered[key] = value
    return lowered


def _lower_case_within(value: object) -> object:
    if isinstance(value, dict):
        return lower_case(value)
    if isinstance(value, list):  # it may hold very many numbers, so they are spared a call each
        return [_lower_case_within(item) if isinstance(item, dict | list) else item for item in value]
    return value


def named_file(folder: Path, value: object) -> Path:
    """The file that a scene in `folder` names, with either kind of slash."""
    return folder / check.name("file", value).replace("\\", "/")


def parameters(make: Callable[..., object]) -> Mapping[str, inspect.Parameter]:
    """Those of a function, or of a class's constructor."""
    signature = inspect.signature(make.__init__ if inspect.isclass(make) else make)
    return {name: parameter for name, parameter in signature.parameters.items() if name != "self"}


def require_keys(
    table: object, allowed: list[str], required: Iterable[str] = (), misplaced: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """The table itself, once it is known to be one, with these keys. `misplaced` says where some others belong."""
    if not isinstance(table, dict):
        raise SceneError(f"Expected one table with the keys {', '.join(allowed)}.")
    for key in table:
        if misplaced and key in misplaced:
            raise SceneError(f"'{key}' belongs {misplaced[key]}.")
        if key not in allowed:
            quoted = key[:_LONGEST_QUOTE]
            raise SceneError(f"Unknown key '{quoted}'. {check.suggest(quoted, allowed)}")
    for key in required:
        if key not in table:
            raise SceneError(f"'{key}' is missing; add it.")
    return table


def construct(make: Callable[..., Made], table: object) -> Made:
    """Call `make` with a table's keys as its arguments."""
    known = parameters(make)
    required = [name for name, parameter in known.items() if parameter.default is parameter.empty]
    return make(**require_keys(table, list(known), required))


def one_of(table: Mapping[str, object], keys: Iterable[str], what: str) -> str:
    """The only one of some keys that the table has."""
    given = [key for key in keys if key in table]
    if len(given) != 1:
        raise SceneError(f"There are {len(given)} {what}; give exactly one of: {', '.join(keys)}.")
    return given[0]


def split_type(
    table: object, types: Mapping[str, Callable[..., object]], more_keys: Iterable[str] = ()
) -> tuple[str, dict[str, Any]]:
    """A table's `type`, and its other keys."""
    if not isinstance(table, dict):
        raise SceneError(f'Expected a table, such as {{ type = "{next(iter(types))}", ... }}.')
    if "type" not in table:
        # A misspelt key may be the missing one, so it is reported first.
        arguments = [name for make in types.values() for name in parameters(make)]
        require_keys(table, list(dict.fromkeys(["type", *more_keys, *arguments])))
        raise SceneError(f"'type' is missing. Choose from: {', '.join(types)}.")
    others = {key: value for key, value in table.items() if key != "type"}
    return check.choice("type", table["type"], types), others
