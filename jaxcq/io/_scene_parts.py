"""From the tables of a scene file to regions, sources and receivers, with the files that they name."""

from pathlib import Path
from typing import Any

from .._support import MOST_RECEIVERS, SceneError, check, within
from ..geometry import (
    Arc,
    Bezier,
    Box,
    Circle,
    Cylinder,
    Ellipse,
    Ellipsoid,
    Outline,
    Polygon,
    Sphere,
    Spline,
    Surface,
    interfaces_of,
    place,
)
from ..scene import (
    GaussianPulse,
    Material,
    PlaneWave,
    PointSource,
    Receivers,
    Region,
    Ricker,
    Samples,
    Source,
    SourceArray,
    ToneBurst,
    cell_regions,
    points_on_grid,
    points_on_line,
    points_on_ring,
)
from ._cell_file import read_cells
from ._keys import construct, named_file, one_of, parameters, require_keys, split_type
from ._positions import Positions, load_positions
from ._scene_meshes import SceneMeshes
from ._signal_file import load_signal
from .tables import DENSITY, SPEED, Options

SHAPES: dict[str, Any] = {
    "polygon": Polygon,
    "circle": Circle,
    "ellipse": Ellipse,
    "box": Box,
    "path": Outline,
    "sphere": Sphere,
    "ellipsoid": Ellipsoid,
    "cylinder": Cylinder,
    "surface": Surface,
}
SOURCES: dict[str, Any] = {"plane": PlaneWave, "point": PointSource, "array": SourceArray}
SIGNALS: dict[str, Any] = {"ricker": Ricker, "gaussian": GaussianPulse, "tone_burst": ToneBurst, "samples": Samples}
_PATTERNS: dict[str, Any] = {"line": points_on_line, "ring": points_on_ring, "grid": points_on_grid}
_POSITION_OPTIONS = list(parameters(load_positions))[1:]
_CELL_OPTIONS = [key for key in parameters(Options) if key != "columns"]


def _step(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    require_keys(value, ["arc", "spline", "bezier"])
    kind = one_of(value, ["arc", "spline", "bezier"], "kinds in one step")
    with within(kind):
        return construct(Arc, value[kind]) if kind == "arc" else (Spline if kind == "spline" else Bezier)(value[kind])


class PartReader:
    """Files are found from `folder`."""

    def __init__(self, folder: Path, mesh: Any) -> None:
        self._folder = folder
        self.meshes = SceneMeshes(folder, mesh)

    def _file(self, value: Any) -> Path:
        return named_file(self._folder, value)

    def region(self, table: dict[str, Any]) -> list[Region]:
        material_keys, shape_keys = list(parameters(Material)), [*SHAPES, "mesh"]
        require_keys(table, ["name", *shape_keys, "holes", *material_keys, "boundary", "impedance"], ["name"])
        shared = self.meshes.shared is not None and not any(key in table for key in shape_keys)
        key = "mesh" if shared else one_of(table, shape_keys, "shapes")
        if "holes" in table and key not in ("polygon", "path"):
            raise SceneError("'holes' go with a 'polygon' or a 'path'. Otherwise put another region inside this one.")
        shape: Any
        if key == "polygon":
            shape = Polygon(table[key], table.get("holes", ()))
        elif key == "path":
            loops = [table[key], *check.sequence("holes", table.get("holes", ()), "paths")]
            shape = Outline(*([_step(step) for step in check.sequence(key, loop, "steps")] for loop in loops))
        else:
            with within(key):
                shape = (
                    self.meshes.shape(table["name"], table.get(key))
                    if key == "mesh"
                    else construct(SHAPES[key], table[key])
                )
        material = {key: table[key] for key in material_keys if key in table}
        if not (material or "boundary" in table or "impedance" in table):
            where = place(interfaces_of([shape], [str(table["name"])], shape.dimension).outline().mean(axis=0))
            raise SceneError(f"The region around {where} has no material. Give it a 'speed', or a 'boundary'.")
        filling = Material(**material) if material else None
        return [Region(table["name"], shape, filling, table.get("boundary"), table.get("impedance"))]

    def cells(self, table: dict[str, Any]) -> list[Region]:
        fields = dict(table)
        for key, quantity in (("speed", SPEED), ("density", DENSITY)):
            if isinstance(table.get(key), str | dict):
                given = {"file": table[key]} if isinstance(table[key], str) else dict(table[key])
                with within(key):
                    require_keys(given, ["file", "scale", *_CELL_OPTIONS], ["file"])
                    path, scale = self._file(given.pop("file")), given.pop("scale", None)
                    fields[key] = read_cells(path, quantity, scale, Options(**given))
        return construct(cell_regions, fields)

    def _positions(self, table: dict[str, Any], own: str) -> Positions:
        """Takes the keys that give the positions out of the table."""
        key = one_of(table, [own, *_PATTERNS, "file"], "sets of positions")
        given = table.pop(key)
        options = {option: table.pop(option) for option in _POSITION_OPTIONS if option in table}
        if key == "file":
            return load_positions(self._file(given), **options)
        for option in options:
            raise SceneError(f"'{option}' goes with a 'file' only. Remove it.")
        if key == own:
            return Positions(given, (), (), ())
        with within(key):
            return Positions(construct(_PATTERNS[key], given), (), (), ())

    def sources(self, table: dict[str, Any]) -> list[Source]:
        many = [*_PATTERNS, "file", *_POSITION_OPTIONS]
        kind, fields = split_type(table, SOURCES, many)
        if "signal" in fields:
            with within("signal"):
                fields["signal"] = self._signal(fields["signal"])
        if kind == "plane" or (kind == "point" and not any(key in fields for key in ("positions", *many))):
            return [construct(SOURCES[kind], fields)]
        require_keys(
            fields, ["positions", *many, *(k for k in parameters(SOURCES[kind]) if "position" not in k)], ["signal"]
        )
        found = self._positions(fields, "positions")
        if kind == "array":
            return [SourceArray(found.points, **{"delays": found.delays, "weights": found.weights} | fields)]  # type: ignore[arg-type]
        if found.delays or found.weights:
            raise SceneError('The file has delays or weights. Use type = "array" to fire its points together.')
        points, prefix = check.points("positions", found.points), fields.get("name")
        names = found.names or [
            None if prefix is None else f"{check.name('name', prefix)}{k}" for k in range(len(points))
        ]
        return [PointSource(point, fields["signal"], name) for point, name in zip(points, names, strict=True)]

    def _signal(self, table: Any) -> Any:
        if isinstance(table, dict) and "file" in table:
            table = {"type": "file"} | table
        kind, fields = split_type(table, SIGNALS | {"file": load_signal}, ["file"])
        if "max_frequency" in fields:
            raise SceneError("'max_frequency' holds for all signals. Move it under [solver].")
        if kind != "file" and "file" not in fields:
            return construct(SIGNALS[kind], fields)
        require_keys(fields, ["file", *list(parameters(load_signal))[1:]], ["file"])
        return load_signal(self._file(fields.pop("file")), **fields)

    def receivers(self, tables: Any) -> Receivers:
        """One table, or a list of them."""
        points: list[Any] = []
        names: list[Any] = []
        for table in tables if isinstance(tables, list) else [tables]:
            require_keys(table, ["points", *_PATTERNS, "file", *_POSITION_OPTIONS, "names", "name"])
            found = self._positions(dict(table), "points")
            group = Receivers(check.points("points", found.points, MOST_RECEIVERS), table.get("names", found.names))
            if "name" in table and not found.names and "names" not in table:
                names += [f"{check.name('name', table['name'])}{k}" for k in range(len(group.points))]
            elif "name" in table:
                raise SceneError("There is both a 'name' to number the receivers by, and their own names. Remove one.")
            else:
                named = found.names or table.get("names")
                names += group.names if named else [f"r{len(points) + k}" for k in range(len(group.points))]
            points += group.points
        return Receivers(points, names)
