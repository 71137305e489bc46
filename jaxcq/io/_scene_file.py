"""Scenes as TOML."""

import dataclasses
import os
import re
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .._support import MOST_SCENE_BYTES, MOST_VERTICES, SceneError, check, replacing, within
from ..geometry import Arc, Outline, Polygon, Spline
from ..scene import Material, Region, Scene, Solver, Time
from ._keys import construct, lower_case, require_keys
from ._scene_parts import SHAPES, SIGNALS, SOURCES, PartReader
from .text import decode, read_bytes

FORMAT_VERSION = 1

_TABLES = ["background", "region", "cells", "mesh", "source", "receivers", "time", "solver", "units", "format_version"]
_LIST_HEADING = re.compile(
    r"^([ \t]*\[\[[ \t]*)(region|cells|source|receivers)(?=[ \t]*\]\])", re.IGNORECASE | re.MULTILINE
)


def load_scene(path: str | os.PathLike[str]) -> Scene:
    """Read and check a scene file. The files that it names are found from its own directory."""
    data = read_bytes(path, SceneError, MOST_SCENE_BYTES)
    with within(str(path)):
        return parse_scene(decode(data, SceneError), Path(path).parent)


def save_scene(scene: Scene, path: str | os.PathLike[str]) -> None:
    """Write a scene file, atomically."""
    text = format_scene(scene)
    with replacing(Path(path)) as (temporary,):
        temporary.write_text(text, encoding="utf-8")


def parse_scene(text: str, folder: Path = Path()) -> Scene:
    for polygon in re.finditer(
        r"^[ \t]*polygon[ \t]*=([^=]*)", text, re.IGNORECASE | re.MULTILINE
    ):  # before the slow parser
        check.at_most(
            "vertices in a 'polygon'", polygon[1].count("[") - 1, MOST_VERTICES + 9, "Simplify it, or use a spline."
        )
    if "\xa0" in text:  # text that is copied from a page has these in place of spaces
        text = re.sub(r"""^[^"'\n]*""", lambda match: match[0].replace("\xa0", " "), text, flags=re.MULTILINE)
    try:
        document = lower_case(tomllib.loads(_LIST_HEADING.sub(lambda match: match[0].lower(), text)))
    except (ValueError, RecursionError) as error:
        if isinstance(error, SceneError):
            raise
        raise SceneError(f"This is not valid TOML: {error}. 'jaxcq example' shows valid scenes.") from None
    version = check.integer("format_version", document.get("format_version", FORMAT_VERSION), 1, 10**6)
    if version > FORMAT_VERSION:
        raise SceneError(f"The scene has format version {version}, from a newer jaxcq. Upgrade jaxcq to read it.")
    require_keys(document, _TABLES, ["background", "source", "receivers", "time"])
    for heading, table in document.items():
        if heading != "units" and isinstance(table, dict) and "units" in table:
            raise SceneError(f"'units' stands under [{heading}]. Move it to the top of the file, above all headings.")
    tables, parts = {}, PartReader(folder, document.get("mesh"))
    for key, kind in (("background", Material), ("time", Time), ("solver", Solver)):
        with within(f"[{key}]"):
            tables[key] = construct(kind, document.get(key, {}))
    with within("[receivers]"):
        tables["receivers"] = parts.receivers(document["receivers"])
    regions = _each(document, "region", parts.region) + _each(document, "cells", parts.cells)
    parts.meshes.require_materials()
    return Scene(
        regions=regions, sources=_each(document, "source", parts.sources), units=document.get("units"), **tables
    )


def _each(document: dict[str, Any], key: str, read: Callable[[dict[str, Any]], list[Any]]) -> list[Any]:
    tables = document.get(key, [])
    tables = [tables] if key == "cells" and isinstance(tables, dict) else tables
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise SceneError(f"Write each {key} under its own [[{key}]], with double brackets.")
    parts = []
    for number, table in enumerate(tables, 1):
        with within(f"{key} {table['name']!r}" if isinstance(table.get("name"), str) else f"{key} number {number}"):
            parts += read(table)
    return parts


def format_scene(scene: Scene) -> str:
    """A text that needs no other file."""

    def table(part: Any) -> dict[str, Any]:
        values = {f.name: getattr(part, f.name) for f in dataclasses.fields(part)}
        return {k: np.asarray(v).tolist() if hasattr(v, "shape") else v for k, v in values.items() if v is not None}

    def key_of(part: Any, kinds: dict[str, Any]) -> str:
        for key, kind in kinds.items():
            if type(part) is kind:
                return key
        raise SceneError("A signal that is a Python function cannot be written to a file. Use Samples of it.")

    def step(part: Any) -> Any:
        if isinstance(part, tuple):
            return part
        return (
            {"arc": table(part)}
            if isinstance(part, Arc)
            else {"spline" if isinstance(part, Spline) else "bezier": part.points}
        )

    def region(part: Region) -> dict[str, Any]:
        shape: Any = table(part.shape)
        holes: Any = ()
        if isinstance(part.shape, Polygon):
            shape, holes = part.shape.vertices, part.shape.holes
        elif isinstance(part.shape, Outline):
            shape, *holes = ([step(item) for item in loop] for loop in part.shape.loops)
        filling = (
            {"boundary": part.boundary, "impedance": part.impedance} if part.material is None else table(part.material)
        )
        found = {"name": part.name, key_of(part.shape, SHAPES): shape, "holes": holes or None, **filling}
        return {key: value for key, value in found.items() if value is not None}

    def source(part: Any) -> dict[str, Any]:
        signal = {"type": key_of(part.signal, SIGNALS), **table(part.signal)}
        return {"type": key_of(part, SOURCES), **table(part), "signal": signal}

    sections = [("[background]", table(scene.background))]
    sections += [("[[region]]", region(part)) for part in scene.regions]
    sections += [("[[source]]", source(part)) for part in scene.sources]
    sections += [(f"[{key}]", table(getattr(scene, key))) for key in ("receivers", "time", "solver")]
    lines = [f"format_version = {FORMAT_VERSION}"]
    if scene.units is not None:
        lines.append(f"units = {_inline(scene.units)}")
    for heading, values in sections:
        lines += ["", heading, *(f"{key} = {_inline(value)}" for key, value in values.items())]
    return "\n".join(lines) + "\n"


def _inline(value: Any) -> str:
    """A value on one line, as people write scenes; the TOML library would give each number its own."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float):
        return repr(float(value))
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
