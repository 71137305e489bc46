"""From the tables of a scene file to regions, sources and receivers, with the files that they name."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float

from .._support import MOST_RECEIVERS, Point, SceneError, check, within
from ..geometry import (
    SHAPES,
    Arc,
    Bezier,
    Outline,
    Polygon,
    Shape,
    Spline,
)
from ..scene import (
    SIGNALS,
    SOURCES,
    Material,
    PointSource,
    Receivers,
    Region,
    Signal,
    Source,
    SourceArray,
    cell_regions,
    points_on_grid,
    points_on_line,
    points_on_ring,
)
from ._cell_file import read_cells
from ._keys import construct, named_file, one_of, parameters, require_keys, split_type
from ._positions import Positions, load_positions
from ._scene_meshes import SceneMeshes, whereabouts
from ._signal_file import load_signal
from .tables import DENSITY, SPEED, Options, Quantity

_PATTERNS: dict[str, Callable[..., Float[np.ndarray, "point dimension"]]] = {
    "line": points_on_line,
    "ring": points_on_ring,
    "grid": points_on_grid,
}
_CURVED_STEPS = ["arc", "spline", "bezier"]
_MATERIAL_KEYS = list(parameters(Material))
_SHAPE_KEYS = [*SHAPES, "mesh"]
_CELL_OPTIONS = [key for key in parameters(Options) if key != "columns"]
_SIGNAL_OPTIONS = [key for key in parameters(load_signal) if key != "path"]
_MISPLACED_IN_A_REGION = {"simplify": 'to the mesh. Write mesh = { file = "...", simplify = true }'}
_POSITION_OPTIONS = [key for key in parameters(load_positions) if key != "path"]
_POSITION_KEYS = [*_PATTERNS, "file", *_POSITION_OPTIONS]  # all that may stand in for a list of points


class PartReader:
    """Files are found from `folder`. `mesh` is the scene's own [mesh] table, or None."""

    def __init__(self, folder: Path, mesh: object) -> None:
        self._folder = folder
        self.meshes = SceneMeshes(folder, mesh)

    def region(self, given: object) -> list[Region]:
        keys = ["name", *_SHAPE_KEYS, "holes", *_MATERIAL_KEYS, "boundary", "impedance"]
        table = require_keys(given, keys, ["name"], _MISPLACED_IN_A_REGION)
        shape = self._shape(table)
        properties = {key: table[key] for key in _MATERIAL_KEYS if key in table}
        if not (properties or "boundary" in table or "impedance" in table):
            where = whereabouts(shape, str(table["name"]))
            raise SceneError(f"The region around {where} has no material. Give it a 'speed', or a 'boundary'.")
        material = Material(**properties) if properties else None
        return [
            Region(table["name"], shape, material, boundary=table.get("boundary"), impedance=table.get("impedance"))
        ]

    def _shape(self, table: Mapping[str, Any]) -> Shape:
        uses_scene_mesh = self.meshes.shared is not None and not any(key in table for key in _SHAPE_KEYS)
        key = "mesh" if uses_scene_mesh else one_of(table, _SHAPE_KEYS, "shapes")
        if "holes" in table and key not in ("polygon", "path"):
            raise SceneError("'holes' go with a 'polygon' or a 'path'. Otherwise put another region inside this one.")
        holes = table.get("holes", ())
        if key == "polygon":
            return Polygon(table[key], holes)
        if key == "path":
            loops = [table[key], *check.sequence("holes", holes, "paths")]
            return Outline(*([_step(step) for step in check.sequence(key, loop, "steps")] for loop in loops))
        with within(key):
            if key == "mesh":
                return self.meshes.shape(str(table["name"]), table.get(key))
            return construct(SHAPES[key], table[key])

    def cells(self, table: Mapping[str, object]) -> list[Region]:
        fields = dict(table)
        for key, quantity in (("speed", SPEED), ("density", DENSITY)):
            if isinstance(table.get(key), str | dict):
                with within(key):
                    fields[key] = self._cell_values(table[key], quantity)
        return construct(cell_regions, fields)

    def _cell_values(self, given: object, quantity: Quantity) -> Float[np.ndarray, "row column"]:
        """From a file's name, or from a table with the name and options."""
        table = {"file": given} if isinstance(given, str) else given
        options = dict(require_keys(table, ["file", "scale", *_CELL_OPTIONS], ["file"]))
        path = named_file(self._folder, options.pop("file"))
        scale = options.pop("scale", None)
        return read_cells(path, quantity, scale, Options(**options))

    def _take_positions(self, table: dict[str, Any], list_key: str) -> Positions:
        """Takes the keys that give the positions out of the table. Under `list_key` they are simply listed."""
        key = one_of(table, [list_key, *_PATTERNS, "file"], "sets of positions")
        given = table.pop(key)
        options = {option: table.pop(option) for option in _POSITION_OPTIONS if option in table}
        if key == "file":
            return load_positions(named_file(self._folder, given), **options)
        if options:
            raise SceneError(f"'{next(iter(options))}' goes with a 'file' only. Remove it.")
        if key != list_key:
            with within(key):
                given = construct(_PATTERNS[key], given)
        return Positions(points=given, names=(), delays=(), weights=())

    def sources(self, table: object) -> list[Source]:
        """One source, or a point source at each of several positions."""
        source_type, fields = split_type(table, SOURCES, _POSITION_KEYS)
        if "signal" in fields:
            with within("signal"):
                fields["signal"] = self._signal(fields["signal"])
        has_several_positions = any(key in fields for key in ("positions", *_POSITION_KEYS))
        if source_type == "plane" or (source_type == "point" and not has_several_positions):
            return [construct(SOURCES[source_type], fields)]

        other_keys = [key for key in parameters(SOURCES[source_type]) if key not in ("position", "positions")]
        require_keys(fields, ["positions", *_POSITION_KEYS, *other_keys])
        positions = self._take_positions(fields, "positions")
        if source_type == "array":
            from_positions = {"positions": positions.points, "delays": positions.delays, "weights": positions.weights}
            return [construct(SourceArray, from_positions | fields)]
        return _point_sources(positions, fields.get("signal"), fields.get("name"))

    def _signal(self, table: object) -> Signal:
        if isinstance(table, dict) and "file" in table:
            table = {"type": "file"} | table
        signal_type, fields = split_type(table, {**SIGNALS, "file": load_signal}, ["file"])
        if "max_frequency" in fields:
            raise SceneError("'max_frequency' holds for all signals. Move it under [solver].")
        if signal_type != "file" and "file" not in fields:
            return construct(SIGNALS[signal_type], fields)
        require_keys(fields, ["file", *_SIGNAL_OPTIONS], ["file"])
        return load_signal(named_file(self._folder, fields.pop("file")), **fields)

    def receivers(self, tables: object) -> Receivers:
        """One table, or a list of them."""
        points: list[Point] = []
        names: list[str] = []
        for given in tables if isinstance(tables, list) else [tables]:
            table = require_keys(given, ["points", *_POSITION_KEYS, "names", "name"])
            positions = self._take_positions(dict(table), "points")
            group_points = check.points("points", positions.points, MOST_RECEIVERS)
            group = Receivers(group_points, table.get("names", positions.names))
            count = len(group.points)
            if "name" in table and (positions.names or "names" in table):
                raise SceneError("There is both a 'name' to number the receivers by, and their own names. Remove one.")
            if "name" in table:
                names += _numbered(table["name"], count)
            elif positions.names or table.get("names"):
                names += group.names
            else:
                names += [f"r{len(points) + k}" for k in range(count)]
            points += group.points
        return Receivers(points, names)


def _step(value: object) -> object:
    """One step of a path. A point is left for the outline to check."""
    if not isinstance(value, dict):
        return value
    require_keys(value, _CURVED_STEPS)
    key = one_of(value, _CURVED_STEPS, "kinds in one step")
    with within(key):
        if key == "arc":
            return construct(Arc, value[key])
        return Spline(value[key]) if key == "spline" else Bezier(value[key])


def _point_sources(positions: Positions, signal: Signal | None, prefix: object) -> list[Source]:
    if positions.delays or positions.weights:
        raise SceneError('The file has delays or weights. Use type = "array" to fire its points together.')
    points = check.points("positions", positions.points)
    if not positions.names and prefix is None:
        return [PointSource(point, signal) for point in points]
    names = positions.names or _numbered(prefix, len(points))
    return [PointSource(point, signal, name) for point, name in zip(points, names, strict=True)]


def _numbered(prefix: object, count: int) -> list[str]:
    return [f"{check.name('name', prefix)}{k}" for k in range(count)]
