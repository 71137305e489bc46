"""Checks of the tables of a scene file against the arguments of what they describe."""

import inspect
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._support import SceneError, check

_WORDS = "type", "boundary", "envelope", "scheme"  # their values are matched in any letter case too


def lower_case(value: Any) -> Any:
    """A document with all keys in lower case."""
    if isinstance(value, list):
        return [lower_case(item) if isinstance(item, dict | list) else item for item in value]
    if not isinstance(value, dict):
        return value
    found: dict[str, Any] = {}
    for given, item in value.items():
        key, item = given.strip().lower(), lower_case(item)
        if key in found:
            raise SceneError(f"The key '{key}' is spelt in two letter cases in one place. Spell it one way.")
        found[key] = item.strip().lower() if key in _WORDS and isinstance(item, str) else item
    return found


def named_file(folder: Path, value: object) -> Path:
    """The file that a scene in `folder` names, with either kind of slash."""
    return folder / check.name("file", value).replace("\\", "/")


def parameters(kind: Any) -> Mapping[str, inspect.Parameter]:
    return {
        k: p
        for k, p in inspect.signature(kind.__init__ if inspect.isclass(kind) else kind).parameters.items()
        if k != "self"
    }


def require_keys(table: Any, allowed: list[str], required: Iterable[str] = ()) -> None:
    if not isinstance(table, dict):
        raise SceneError(f"Expected one table with the keys {', '.join(allowed)}.")
    for key in table:
        if key not in allowed:
            raise SceneError(f"Unknown key '{key[:60]}'. {check.suggest(key[:60], allowed)}")
    for key in required:
        if key not in table:
            raise SceneError(f"'{key}' is missing; add it.")


def construct(kind: Any, table: Any) -> Any:
    known = parameters(kind)
    require_keys(table, list(known), [key for key, p in known.items() if p.default is p.empty])
    return kind(**table)


def one_of(table: dict[str, Any], keys: Iterable[str], what: str) -> str:
    given = [key for key in keys if key in table]
    if len(given) != 1:
        raise SceneError(f"There are {len(given)} {what}; give exactly one of: {', '.join(keys)}.")
    return given[0]


def split_type(table: Any, kinds: Mapping[str, Any], more: Iterable[str] = ()) -> tuple[str, dict[str, Any]]:
    """A table's `type`, and its other keys."""
    if not isinstance(table, dict):
        raise SceneError(f'Expected a table, such as {{ type = "{next(iter(kinds))}", ... }}.')
    if "type" not in table:
        require_keys(
            table, list(dict.fromkeys(["type", *more, *(k for kind in kinds.values() for k in parameters(kind))]))
        )
        raise SceneError(f"'type' is missing. Choose from: {', '.join(kinds)}.")
    return check.choice("type", table["type"], kinds), {k: v for k, v in table.items() if k != "type"}
