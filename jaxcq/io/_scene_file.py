"""Scenes as TOML."""

import dataclasses
import inspect
import os
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .. import _checks as check
from .._errors import SceneError
from ..geometry import Box, Circle, Polygon, Sphere
from ..scene._materials import Material
from ..scene._scene import Receivers, Region, Scene
from ..scene._settings import Solver, Time
from ..scene._signals import GaussianPulse, Ricker, Samples, ToneBurst
from ..scene._sources import PlaneWave, PointSource
from ._atomic import replacing
from ._text import read_text

FORMAT_VERSION = 1

_SHAPES: dict[str, Any] = {"polygon": Polygon, "circle": Circle, "box": Box, "sphere": Sphere}
_SOURCES: dict[str, Any] = {"plane": PlaneWave, "point": PointSource}
_SIGNALS: dict[str, Any] = {
    "ricker": Ricker,
    "gaussian": GaussianPulse,
    "tone_burst": ToneBurst,
    "samples": Samples,
}
_TABLES = ["background", "region", "source", "receivers", "time", "solver", "format_version"]


def load_scene(path: str | os.PathLike[str]) -> Scene:
    """Read and check a scene file."""
    text = read_text(path, SceneError)
    with _within(str(path)):
        return parse_scene(text)


def save_scene(scene: Scene, path: str | os.PathLike[str]) -> None:
    """Write a scene file, atomically."""
    text = format_scene(scene)
    with replacing(Path(path)) as (temporary,):
        temporary.write_text(text, encoding="utf-8")


def parse_scene(text: str) -> Scene:
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise SceneError(f"This is not valid TOML: {error}. 'jaxcq example' shows valid scenes.") from None
    version = check.integer("format_version", document.get("format_version", FORMAT_VERSION), 1, 10**6)
    if version > FORMAT_VERSION:
        raise SceneError(f"The scene has format version {version}, from a newer jaxcq. Upgrade jaxcq to read it.")
    _require_keys(document, _TABLES, ["background", "source", "receivers", "time"])
    tables = {}
    for key, kind in (("background", Material), ("receivers", Receivers), ("time", Time), ("solver", Solver)):
        with _within(f"[{key}]"):
            tables[key] = _construct(kind, document.get(key, {}))
    return Scene(regions=_each(document, "region", _region), sources=_each(document, "source", _source), **tables)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except SceneError as error:
        raise SceneError(f"{place}: {error}") from None


def _parameters(kind: Any) -> Mapping[str, inspect.Parameter]:
    return {k: p for k, p in inspect.signature(kind.__init__).parameters.items() if k != "self"}


def _require_keys(table: Any, allowed: list[str], required: list[str]) -> None:
    if not isinstance(table, dict):
        raise SceneError(f"Expected one table with the keys {', '.join(allowed)}.")
    for key in table:
        if key not in allowed:
            raise SceneError(f"Unknown key '{key}'. {check.suggest(key, allowed)}")
    for key in required:
        if key not in table:
            raise SceneError(f"'{key}' is missing; add it.")


def _construct(kind: Any, table: Any) -> Any:
    parameters = _parameters(kind)
    _require_keys(table, list(parameters), [key for key, p in parameters.items() if p.default is p.empty])
    return kind(**table)


def _split_type(table: Any, kinds: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    if not isinstance(table, dict):
        raise SceneError(f'Expected a table, such as {{ type = "{next(iter(kinds))}", ... }}.')
    if "type" not in table:
        _require_keys(
            table,
            list(dict.fromkeys(key for kind in kinds.values() for key in ["type", *_parameters(kind)])),
            [],
        )
        raise SceneError(f"'type' is missing. Choose from: {', '.join(kinds)}.")
    return kinds[check.choice("type", table["type"], kinds)], {k: v for k, v in table.items() if k != "type"}


def _each(document: dict[str, Any], key: str, read: Callable[[dict[str, Any]], Any]) -> list[Any]:
    tables = document.get(key, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise SceneError(f"Write each {key} under its own [[{key}]], with double brackets.")
    parts = []
    for number, table in enumerate(tables, 1):
        with _within(f"{key} {table['name']!r}" if isinstance(table.get("name"), str) else f"{key} number {number}"):
            parts.append(read(table))
    return parts


def _region(table: dict[str, Any]) -> Region:
    material_keys = list(_parameters(Material))
    _require_keys(table, ["name", *_SHAPES, *material_keys, "boundary"], ["name"])
    shapes = [key for key in _SHAPES if key in table]
    if len(shapes) != 1:
        raise SceneError(f"There are {len(shapes)} shapes; give exactly one of: {', '.join(_SHAPES)}.")
    if shapes == ["polygon"]:
        shape = Polygon(table["polygon"])
    else:
        with _within(shapes[0]):
            shape = _construct(_SHAPES[shapes[0]], table[shapes[0]])
    material = {key: table[key] for key in material_keys if key in table}
    return Region(table["name"], shape, Material(**material) if material else None, table.get("boundary"))


def _source(table: dict[str, Any]) -> Any:
    kind, fields = _split_type(table, _SOURCES)
    if "signal" in fields:
        with _within("signal"):
            fields["signal"] = _construct(*_split_type(fields["signal"], _SIGNALS))
    return _construct(kind, fields)


def format_scene(scene: Scene) -> str:
    def table(part: Any) -> dict[str, Any]:
        values = {f.name: getattr(part, f.name) for f in dataclasses.fields(part)}
        return {k: np.asarray(v).tolist() if hasattr(v, "shape") else v for k, v in values.items() if v is not None}

    def key_of(part: Any, kinds: dict[str, Any]) -> str:
        for key, kind in kinds.items():
            if type(part) is kind:
                return key
        raise SceneError("A signal that is a Python function cannot be written to a file. Use Samples of it.")

    def region(part: Region) -> dict[str, Any]:
        shape = part.shape.vertices if isinstance(part.shape, Polygon) else table(part.shape)
        filling = {"boundary": part.boundary} if part.material is None else table(part.material)
        return {"name": part.name, key_of(part.shape, _SHAPES): shape, **filling}

    def source(part: Any) -> dict[str, Any]:
        signal = {"type": key_of(part.signal, _SIGNALS), **table(part.signal)}
        return {"type": key_of(part, _SOURCES), **table(part), "signal": signal}

    sections = [("[background]", table(scene.background))]
    sections += [("[[region]]", region(part)) for part in scene.regions]
    sections += [("[[source]]", source(part)) for part in scene.sources]
    sections += [(f"[{key}]", table(getattr(scene, key))) for key in ("receivers", "time", "solver")]
    lines = [f"format_version = {FORMAT_VERSION}"]
    for heading, values in sections:
        lines += ["", heading, *(f"{key} = {_inline(value)}" for key, value in values.items())]
    return "\n".join(lines) + "\n"


def _inline(value: Any) -> str:
    """A value on one line, as people write scenes; the TOML library would give each number its own."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
