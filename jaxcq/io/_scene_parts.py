"""From the tables of a scene file to regions, sources and receivers, with the files that they name."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, cast

import numpy as np
from jaxtyping import Float, Real

from .._support import MOST_RECEIVERS, Point, SceneError, check, within
from ..geometry import (
    OPEN_SHAPES,
    SHAPES,
    Arc,
    Bezier,
    OpenShape,
    Outline,
    Polygon,
    Revolved,
    Shape,
    Spline,
)
from ..scene import (
    SIGNALS,
    SOURCES,
    Element,
    InitialPressure,
    Material,
    Medium,
    PointSource,
    Receivers,
    Region,
    Signal,
    Source,
    SourceArray,
    Transducer,
    Wall,
    cell_regions,
    checked_element,
    label_regions,
    placed_elements,
    points_on_grid,
    points_on_line,
    points_on_ring,
    repeated_regions,
)
from ._cell_file import read_cells, read_image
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
_WALL_KEYS = list(parameters(Wall))
_SHAPE_KEYS = [*SHAPES, "mesh"]
_CELL_OPTIONS = [key for key in parameters(Options) if key != "columns"]
_SIGNAL_OPTIONS = [key for key in parameters(load_signal) if key != "path"]
_MISPLACED_IN_A_REGION = {"simplify": 'to the mesh. Write mesh = { file = "...", simplify = true }'}
_MISPLACED_IN_A_TRANSDUCER = {"element": "with 'positions' or a pattern of points. For one transducer, give its shape"}
_MISPLACED_BESIDE_POSITIONS = {key: f"in 'element'. Write element = {{ {key} = {{ ... }} }}" for key in OPEN_SHAPES}
_MISPLACED_BESIDE_A_SHAPE = dict.fromkeys(["points", *_PATTERNS, "file"], "with an 'element' that holds the shape")
_RECEIVER_TYPES = "point", "transducer"
_POSITION_OPTIONS = [key for key in parameters(load_positions) if key != "path"]
_POSITION_KEYS = [*_PATTERNS, "file", *_POSITION_OPTIONS]  # all that may stand in for a list of points


class PartReader:
    """Files are found from `folder`. `mesh` is the scene's own [mesh] table, or None."""

    def __init__(self, folder: Path, mesh: object) -> None:
        self._folder = folder
        self.meshes = SceneMeshes(folder, mesh)

    def region(self, given: object) -> list[Region]:
        keys = ["name", *_SHAPE_KEYS, "holes", *_MATERIAL_KEYS, *_WALL_KEYS, "repeat"]
        table = require_keys(given, keys, ["name"], _MISPLACED_IN_A_REGION)
        shape = self._shape(table)
        properties = {key: table[key] for key in _MATERIAL_KEYS if key in table}
        of_wall = {key: table[key] for key in _WALL_KEYS if key in table}
        if not (properties or of_wall):
            where = whereabouts(shape, str(table["name"]))
            raise SceneError(f"The region around {where} has no material. Give it a 'speed', or a 'boundary'.")
        material = Material(**properties) if properties else None
        region = Region(table["name"], shape, material, **of_wall)
        if "repeat" not in table:
            return [region]
        with within("repeat"):
            pattern = dict(require_keys(table["repeat"], ["points", *_POSITION_KEYS]))
            return repeated_regions(region, self._take_positions(pattern, "points").points)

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
            return Outline(*map(_steps, loops))
        with within(key):
            if key == "mesh":
                return self.meshes.shape(str(table["name"]), table.get(key))
            if key == "revolved":
                return _revolved(table[key])
            return construct(SHAPES[key], table[key])

    def cells(self, table: Mapping[str, object]) -> list[Region]:
        fields = dict(table)
        if "labels" in table:
            return self._label_regions(fields)
        for key, quantity in (("speed", SPEED), ("density", DENSITY)):
            if isinstance(table.get(key), str | dict):
                with within(key):
                    fields[key] = self._cell_values(table[key], quantity)
        return construct(cell_regions, fields)

    def _label_regions(self, table: dict[str, object]) -> list[Region]:
        if isinstance(table["labels"], str | dict):
            with within("labels"):
                table["labels"] = self._image(table["labels"])
        if "materials" in table:
            with within("materials"):
                table["materials"] = _media_by_label(table["materials"])
        return construct(label_regions, table)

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
        """One source, or a source at each of several positions."""
        source_type, fields = split_type(table, SOURCES, [*_POSITION_KEYS, *OPEN_SHAPES])
        if source_type == "initial_pressure":
            return [self._initial_pressure(fields)]
        if "signal" in fields:
            with within("signal"):
                fields["signal"] = self._signal(fields["signal"])
        if "signals" in fields:
            with within("signals"):
                fields["signals"] = [
                    self._signal(own) for own in check.sequence("signals", fields["signals"], "signals")
                ]
        if "element" in fields:
            fields["element"] = _element(fields["element"])
        has_several_positions = any(key in fields for key in ("positions", *_POSITION_KEYS))
        if source_type == "transducer" and not has_several_positions:
            require_keys(fields, [*OPEN_SHAPES, "signal", "name"], misplaced=_MISPLACED_IN_A_TRANSDUCER)
            return [Transducer(_open_shape(fields), fields.get("signal"), fields.get("name"))]
        if source_type == "plane" or (source_type == "point" and not has_several_positions):
            return [construct(SOURCES[source_type], fields)]

        other_keys = [key for key in parameters(SOURCES[source_type]) if key not in ("position", "positions", "shape")]
        needed = ["element"] if source_type == "transducer" else []
        require_keys(fields, ["positions", *_POSITION_KEYS, *other_keys, *needed], needed, _MISPLACED_BESIDE_POSITIONS)
        positions = self._take_positions(fields, "positions")
        if source_type == "array":
            from_positions = {"positions": positions.points, "delays": positions.delays, "weights": positions.weights}
            return [construct(SourceArray, from_positions | fields)]
        return _separate_sources(positions, fields.get("element"), fields.get("signal"), fields.get("name"))

    def _initial_pressure(self, fields: dict[str, Any]) -> InitialPressure:
        if "image" not in fields:
            require_keys(fields, ["positions", *_POSITION_KEYS, "width", "amplitude", "name", "image"])
            points = self._take_positions(fields, "positions").points
            return construct(InitialPressure, fields | {"positions": points})
        if isinstance(fields["image"], str | dict):
            with within("image"):
                fields["image"] = self._image(fields["image"])
        return construct(InitialPressure.from_image, fields)

    def _image(self, given: object) -> Real[np.ndarray, "row column"]:
        """From a file's name, or from a table with the name and options."""
        table = {"file": given} if isinstance(given, str) else given
        options = dict(require_keys(table, ["file", *_CELL_OPTIONS], ["file"]))
        return read_image(named_file(self._folder, options.pop("file")), Options(**options))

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
        shapes: list[OpenShape | None] = []
        for given in tables if isinstance(tables, list) else [tables]:
            table = require_keys(given, ["points", *_POSITION_KEYS, "names", "name", "element", "type", *OPEN_SHAPES])
            positions, element = self._receiver_places(table)
            group = Receivers(
                check.points("points", positions.points, MOST_RECEIVERS), table.get("names", positions.names), element
            )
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
            shapes += (
                group.element if isinstance(group.element, tuple) else [cast(OpenShape | None, group.element)] * count
            )
        return Receivers(points, names, shapes[0] if len(set(shapes)) == 1 else shapes)

    def _receiver_places(self, table: dict[str, Any]) -> tuple[Positions, Element]:
        """A lone transducer stands in the place of a point."""
        has_shape = any(key in table for key in OPEN_SHAPES)
        is_transducer = has_shape or "element" in table
        if "type" in table and (check.choice("type", table["type"], _RECEIVER_TYPES) == "transducer") != is_transducer:
            raise SceneError(f"""type = "transducer" goes with an 'element', or one of: {", ".join(OPEN_SHAPES)}.""")
        if has_shape:
            require_keys(table, [*OPEN_SHAPES, "names", "name", "type"], misplaced=_MISPLACED_BESIDE_A_SHAPE)
            lone = Receivers([_open_shape(table)])  # type: ignore[list-item]
            return Positions(points=np.array(lone.points), names=(), delays=(), weights=()), lone.element
        positions = self._take_positions(dict(table), "points")
        return positions, _element(table["element"]) if "element" in table else None


def _media_by_label(given: object) -> dict[int, Medium | None]:
    if not isinstance(given, dict):
        raise SceneError('Expected a table, such as { 0 = "background", 1 = { speed = 1540.0 } }.')
    media: dict[int, Medium | None] = {}
    for label, entry in given.items():
        if not label.removeprefix("-").isdecimal() or int(label) in media:
            raise SceneError(f"'{label[:60]}' is no label, or repeats one. Give each whole number once.")
        with within(f"label {label}"):
            is_left = isinstance(entry, str) and check.choice("material", entry.lower(), ["background"])
            media[int(label)] = None if is_left else read_medium(entry)
    return media


def read_medium(given: object) -> Medium:
    table = require_keys(given, [*_MATERIAL_KEYS, *_WALL_KEYS])
    is_wall = any(key in table for key in _WALL_KEYS)
    if is_wall and any(key in table for key in _MATERIAL_KEYS):
        raise SceneError("Give either a material ('speed', 'density') or a 'boundary', and not both.")
    return Wall(**table) if is_wall else Material(**table)


def _revolved(given: object) -> Revolved:
    keys = list(parameters(Revolved))
    table = require_keys(given, keys, required=keys)
    return construct(Revolved, table | {"path": _steps(table["path"])})


def _steps(path: object) -> list[object]:
    return [_step(step) for step in check.sequence("path", path, "steps")]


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


def _open_shape(table: Mapping[str, object]) -> OpenShape:
    key = one_of(table, OPEN_SHAPES, "shapes")
    with within(key):
        return construct(OPEN_SHAPES[key], table[key])


def _element(given: object) -> Element:
    """A table with one shape, or a list of them in which an empty one stands for a point."""
    with within("element"):
        if isinstance(given, list):
            return [None if own == {} else _open_shape(require_keys(own, list(OPEN_SHAPES))) for own in given]
        return _open_shape(require_keys(given, list(OPEN_SHAPES)))


def _separate_sources(positions: Positions, element: Element, signal: Signal | None, prefix: object) -> list[Source]:
    if positions.delays or positions.weights:
        raise SceneError('The file has delays or weights. Use type = "array" to fire its points together.')
    points = check.points("positions", positions.points)
    shapes = placed_elements(checked_element(element, points), points) if points else {}
    names = positions.names or ([None] * len(points) if prefix is None else _numbered(prefix, len(points)))
    return [
        Transducer(shapes[k], signal, name) if k in shapes else PointSource(point, signal, name)
        for k, (point, name) in enumerate(zip(points, names, strict=True))
    ]


def _numbered(prefix: object, count: int) -> list[str]:
    return [f"{check.name('name', prefix)}{k}" for k in range(count)]
