"""The mesh files that a scene file names, and which region takes which of their shapes."""

from pathlib import Path
from typing import Any

from .._support import SceneError, check, within
from ..geometry import Shape, interfaces_of, place
from ._keys import named_file, require_keys
from .meshes import Shapes, read_shapes


class _File:
    """One mesh file at one scale."""

    def __init__(self, path: Path, scale: float) -> None:
        self.path = path
        self.shapes: Shapes = read_shapes(path, scale)
        self.owners: dict[str, str] = {}  # the region that has taken each shape
        self.needs_all = True  # whether every shape must have a region

    def is_one_body(self) -> bool:
        """Whether the file has one shape, and no one name for it that a region should repeat."""
        return len(self.shapes) == 1 and (
            "" in self.shapes or len(self.shapes.key_of) > 1 or self.path.suffix.lower() != ".msh"
        )

    def find(self, group: str) -> str | None:
        """The shape that a group belongs to, whatever the case of its name."""
        key_of = self.shapes.key_of
        alike = {key for own, key in key_of.items() if own.strip().casefold() == group.strip().casefold()}
        return key_of.get(group, alike.pop() if len(alike) == 1 else None)

    def take(self, key: str, region: str) -> Shape:
        if key in self.owners:
            why = "Its faces are in several groups, but it is" if len(self.shapes.names_of(key)) > 1 else "It is"
            raise SceneError(
                f"Region '{self.owners[key]}' already has this shape of '{self.path}'. {why} one closed body, with "
                "one material or one kind of boundary. Keep one [[region]] for it, and remove the other."
            )
        self.owners[key] = region
        return self.shapes[key]


class SceneMeshes:
    """Each file is read once. `mesh` is the scene's own [mesh] table, if it has one."""

    def __init__(self, folder: Path, mesh: object) -> None:
        self._folder = folder
        self._files: dict[tuple[Path, float], _File] = {}
        with within("[mesh]"):
            self.shared = None if mesh is None else self._open(mesh, ["file", "scale"])

    def _open(self, table: Any, keys: list[str]) -> _File:
        require_keys(table, keys, ["file"])
        key = named_file(self._folder, table["file"]), check.positive("scale", table.get("scale", 1.0))
        if key not in self._files:
            self._files[key] = _File(*key)
        return self._files[key]

    def shape(self, name: object, table: Any) -> Shape:
        """`table` is the region's own `mesh`, or None if it takes its shape from the scene's."""
        table = {"file": table} if isinstance(table, str) else table
        file = self.shared if table is None else self._open(table, ["file", "scale", "group"])
        assert file is not None
        is_picked = table is not None and "group" in table
        group = str(table["group"] if is_picked else name)
        if not is_picked and (file.is_one_body() or (table is not None and len(file.shapes) == 1)):
            return file.take(next(iter(file.shapes)), str(name))
        if (key := file.find(group)) is None:
            raise SceneError(f"'{file.path}' has no physical group '{group}'. {_remedy(file, group, is_picked)}")
        if is_picked and file is not self.shared:
            file.needs_all = False
        return file.take(key, str(name))

    def require_materials(self) -> None:
        for file in self._files.values():
            for name in sorted(file.shapes.keys() - file.owners.keys()) if file.needs_all else ():
                shape = file.shapes[name]
                where = place(interfaces_of([shape], [name], shape.dimension).outline().mean(axis=0))
                if file.is_one_body():
                    raise SceneError(
                        f"The mesh's body, around {where}, has no material. Add a [[region]] with no shape of its own."
                    )
                own_file = "" if file is self.shared else " and the same 'mesh', or pick one part with 'group'"
                raise SceneError(
                    f"The mesh's region '{name}', around {where}, has no material. "
                    f"Add a [[region]] with that name{own_file}."
                )


def _remedy(file: _File, group: str, is_picked: bool) -> str:
    if not file.shapes:
        return "It holds only background. Put the object in a physical group of another name."
    if file.is_one_body():
        return "It holds one body, so remove 'group'."
    if is_picked:
        return check.suggest(group, file.shapes)
    return f"{check.suggest(group, file.shapes)} Give each of these a [[region]] of that name."
