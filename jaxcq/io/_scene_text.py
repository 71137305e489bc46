"""From a scene to the text of its file."""

import dataclasses
from collections.abc import Mapping

import numpy as np
import tomli_w

from .._support import Point, SceneError
from ..geometry import SHAPES, Arc, Bezier, OpenShape, Outline, Polygon, Revolved, Spline
from ..scene import SIGNALS, SOURCES, Region, Scene, Signal, Source, Transducer

FORMAT_VERSION = 1


def format_scene(scene: Scene) -> str:
    """A text that needs no other file."""
    sections = [("[background]", _fields(scene.background))]
    sections += [("[[region]]", _region_table(region)) for region in scene.regions]
    sections += [("[[source]]", _source_table(source)) for source in scene.sources]
    settings = {"receivers": scene.receivers, "time": scene.time, "solver": scene.solver}
    sections += [(f"[{key}]", _fields(record)) for key, record in settings.items() if record is not None]
    lines = [f"format_version = {FORMAT_VERSION}"]
    if scene.units is not None:
        lines.append(f"units = {_inline(scene.units)}")
    for heading, table in sections:
        lines += ["", heading]
        lines += [f"{key} = {_inline(value)}" for key, value in table.items()]
    return "\n".join(lines) + "\n"


def _fields(record: object) -> dict[str, object]:
    """Those of a dataclass that are set, with arrays as lists."""
    assert dataclasses.is_dataclass(record)
    table = {}
    for field in dataclasses.fields(record):
        value = getattr(record, field.name)
        if value is not None:
            table[field.name] = np.asarray(value).tolist() if hasattr(value, "shape") else value
    return table


def _type_name(record: object, types: Mapping[str, object]) -> str:
    for name, known in types.items():
        if type(record) is known:
            return name
    raise SceneError("A signal that is a Python function cannot be written to a file. Use Samples of it.")


def _region_table(region: Region) -> dict[str, object]:
    shape = region.shape
    shape_key = _type_name(shape, SHAPES)
    table: dict[str, object] = {"name": region.name}
    if isinstance(shape, Polygon):
        table[shape_key] = shape.vertices
        table["holes"] = shape.holes or None
    elif isinstance(shape, Outline):
        outer, *holes = ([_step_value(step) for step in loop] for loop in shape.loops)
        table[shape_key] = outer
        table["holes"] = holes or None
    elif isinstance(shape, Revolved):
        table[shape_key] = _fields(shape) | {"path": [_step_value(step) for step in shape._outline.loops[0]]}
    else:
        table[shape_key] = _fields(shape)
    table |= _fields(region._medium)
    return {key: value for key, value in table.items() if value is not None}


def _step_value(step: Point | Arc | Spline | Bezier) -> object:
    if isinstance(step, Arc):
        return {"arc": _fields(step)}
    if isinstance(step, Spline):
        return {"spline": step.points}
    if isinstance(step, Bezier):
        return {"bezier": step.points}
    return step


def _source_table(source: Source) -> dict[str, object]:
    table = {"type": _type_name(source, SOURCES), **_fields(source)}
    if isinstance(source, Transducer):
        table |= _tagged(table.pop("shape"))
    return table


def _tagged(part: object) -> dict[str, object]:
    """A signal or an open shape, with what says which one it is. A point among transducers is an empty table."""
    if isinstance(part, OpenShape):
        return {part._scene_key: _fields(part)}
    return {} if part is None else {"type": _type_name(part, SIGNALS), **_fields(part)}


def _inline(value: object) -> str:
    """A value on one line, as people write scenes; the TOML library would give each number its own."""
    if isinstance(value, Signal | OpenShape | None):
        value = _tagged(value)
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, float):
        return repr(float(value))
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
