"""The mesh files that a scene file names, and which region takes which of their shapes."""

from pathlib import Path

from .._support import SceneError, check, within
from ..geometry import Layer, Shape, interfaces_of, place
from ._keys import named_file, require_keys
from .meshes import Shapes, read_shapes, with_simplify


def whereabouts(shape: Shape, name: str) -> str:
    """Roughly the middle of a shape, for a message."""
    if isinstance(shape, Layer):
        return f"the height {shape.max if shape.min is None else shape.min:g}"
    outline = interfaces_of([shape], [name], shape.dimension).outline()
    return place(outline.mean(axis=0))


class _File:
    """One mesh file at one scale."""

    def __init__(self, path: Path, scale: float) -> None:
        self.path = path
        self.shapes: Shapes = read_shapes(path, scale)
        self.owners: dict[str, str] = {}  # the region that has taken each shape
        self.needs_all = True  # whether every shape must have a region

    def is_one_body(self) -> bool:
        """Whether the file has one shape, and no one name for it that a region should repeat."""
        has_one_group_name = (
            self.path.suffix.lower() == ".msh" and "" not in self.shapes and len(self.shapes.key_of) <= 1
        )
        return len(self.shapes) == 1 and not has_one_group_name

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
            self.shared = None if mesh is None else self._open(mesh, ["file", "scale", "simplify"])
        self._shared_table = mesh

    def _open(self, given: object, keys: list[str]) -> _File:
        table = require_keys(given, keys, ["file"])
        path = named_file(self._folder, table["file"])
        scale = check.positive("scale", table.get("scale", 1.0))
        if (path, scale) not in self._files:
            self._files[path, scale] = _File(path, scale)
        return self._files[path, scale]

    def shape(self, region: str, mesh: object) -> Shape:
        """`mesh` is the region's own key of that name, or None if it takes its shape from the scene's."""
        table = self._shared_table if mesh is None else mesh
        return with_simplify(self._take(region, mesh), table.get("simplify") if isinstance(table, dict) else None)

    def _take(self, region: str, mesh: object) -> Shape:
        if mesh is None:
            assert self.shared is not None
            file = self.shared
        else:
            file = self._open({"file": mesh} if isinstance(mesh, str) else mesh, ["file", "scale", "group", "simplify"])
        picked = mesh.get("group") if isinstance(mesh, dict) else None
        is_picked = picked is not None
        has_no_choice = file.is_one_body() or (mesh is not None and len(file.shapes) == 1)
        if has_no_choice and not is_picked:
            return file.take(next(iter(file.shapes)), region)

        group = str(picked) if is_picked else region
        key = file.find(group)
        if key is None:
            raise SceneError(f"'{file.path}' has no physical group '{group}'. {_remedy(file, group, is_picked)}")
        if is_picked and file is not self.shared:
            file.needs_all = False
        return file.take(key, region)

    def require_materials(self) -> None:
        """Refuse a shape that no region has taken."""
        for file in self._files.values():
            untaken = file.shapes.keys() - file.owners.keys()
            if not (file.needs_all and untaken):
                continue
            name = min(untaken)
            where = whereabouts(file.shapes[name], name)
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
