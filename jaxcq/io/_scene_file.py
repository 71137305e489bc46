"""Scene files, which are TOML."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from .._support import MOST_SCENE_BYTES, MOST_VERTICES, SceneError, check, replacing, within
from ..scene import Scene, Solver, Time
from ._keys import construct, lower_case, require_keys
from ._scene_parts import PartReader, read_medium
from ._scene_text import FORMAT_VERSION, format_scene
from .text import decode, read_bytes

_KEYS = ["background", "region", "cells", "mesh", "source", "receivers", "time", "solver", "units", "format_version"]
_REQUIRED_KEYS = ["background", "source", "receivers"]
_LIST_HEADING = re.compile(
    r"^([ \t]*\[\[[ \t]*)(region|cells|source|receivers)(?=[ \t]*\]\])", re.IGNORECASE | re.MULTILINE
)
_POLYGON = re.compile(r"^[ \t]*polygon[ \t]*=([^=]*)", re.IGNORECASE | re.MULTILINE)
_STRAY_BRACKETS = 9  # allowed for the headings that may follow a polygon before the next key
_BEFORE_ANY_QUOTE = re.compile(r"""^[^"'\n]*""", re.MULTILINE)
_NO_BREAK_SPACE = "\xa0"

Item = TypeVar("Item")


def load_scene(path: str | os.PathLike[str]) -> Scene:
    """Read and check a scene file. The files that it names are found from its own directory."""
    data = read_bytes(path, SceneError, MOST_SCENE_BYTES)
    with within(str(path)):
        return parse_scene(decode(data, SceneError), Path(path).parent)


def save_scene(scene: Scene, path: str | os.PathLike[str]) -> None:
    """Write a scene to a file that needs no other. An earlier file is replaced only once the new one is complete."""
    text = format_scene(scene)
    with replacing(Path(path)) as (temporary,):
        temporary.write_text(text, encoding="utf-8")


def parse_scene(text: str, folder: Path = Path()) -> Scene:
    """The files that the text names are found from `folder`."""
    _refuse_huge_polygons(text)
    parsed = _parse_toml(text)
    version = check.integer("format_version", parsed.get("format_version", FORMAT_VERSION), 1, 10**6)
    if version > FORMAT_VERSION:
        raise SceneError(f"The scene has format version {version}, from a newer jaxcq. Upgrade jaxcq to read it.")
    document = require_keys(parsed, _KEYS, _REQUIRED_KEYS)
    for heading, table in document.items():
        if heading != "units" and isinstance(table, dict) and "units" in table:
            raise SceneError(f"'units' stands under [{heading}]. Move it to the top of the file, above all headings.")

    reader = PartReader(folder, document.get("mesh"))
    with within("[background]"):
        background = read_medium(document["background"])
    time = _single(document, "time", Time) if "time" in document else None
    solver = _single(document, "solver", Solver)
    with within("[receivers]"):
        receivers = reader.receivers(document["receivers"])
    regions = _each(document, "region", reader.region) + _each(document, "cells", reader.cells)
    reader.meshes.require_materials()
    return Scene(
        background=background,
        regions=regions,
        sources=_each(document, "source", reader.sources),
        receivers=receivers,
        time=time,
        solver=solver,
        units=document.get("units"),
    )


def _refuse_huge_polygons(text: str) -> None:
    """By counting brackets, since the TOML parser would take long over them."""
    for polygon in _POLYGON.finditer(text):
        vertices = polygon[1].count("[") - 1
        limit = MOST_VERTICES + _STRAY_BRACKETS
        check.at_most("vertices in a 'polygon'", vertices, limit, "Simplify it, or use a spline.")


def _parse_toml(text: str) -> dict[str, object]:
    """With all keys in lower case."""
    if _NO_BREAK_SPACE in text:  # text that is copied from a page has these in place of spaces
        text = _BEFORE_ANY_QUOTE.sub(lambda match: match[0].replace(_NO_BREAK_SPACE, " "), text)
    text = _LIST_HEADING.sub(lambda match: match[0].lower(), text)  # so that [[Region]] continues [[region]]
    try:
        return lower_case(tomllib.loads(text))
    except SceneError:
        raise
    except (ValueError, RecursionError) as error:
        raise SceneError(f"This is not valid TOML: {error}. 'jaxcq example' shows valid scenes.") from None


def _single(document: Mapping[str, object], key: str, make: Callable[..., Item]) -> Item:
    """What the table `[key]` describes."""
    with within(f"[{key}]"):
        return construct(make, document.get(key, {}))


def _each(document: Mapping[str, object], key: str, read: Callable[[dict[str, object]], list[Item]]) -> list[Item]:
    """All that the tables `[[key]]` describe."""
    tables = document.get(key, [])
    if key == "cells" and isinstance(tables, dict):
        tables = [tables]
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise SceneError(f"Write each {key} under its own [[{key}]], with double brackets.")
    items = []
    for number, table in enumerate(tables, 1):
        name = table.get("name")
        with within(f"{key} {name!r}" if isinstance(name, str) else f"{key} number {number}"):
            items += read(table)
    return items
