"""The mesh files that a scene file names, and which region takes which of their shapes."""

from pathlib import Path
from typing import Any

from .. import _checks as check
from .._errors import SceneError, within
from ..geometry._nesting import place
from ..geometry._skeleton import Shape, graph_of
from ._keys import named_file, require_keys
from ._mesh_file import load_mesh


class SceneMeshes:
    """Each file is read once. `mesh` is the scene's own [mesh] table, if it has one."""

    def __init__(self, folder: Path, mesh: Any) -> None:
        self._folder = folder
        self._meshes: dict[tuple[Path, float], dict[str, Shape]] = {}
        self._unclaimed: dict[tuple[Path, float], set[str]] = {}
        with within("[mesh]"):
            self.shared = None if mesh is None else self._open(mesh, ["file", "scale"])

    def _open(self, table: Any, keys: list[str]) -> tuple[Path, float]:
        require_keys(table, keys, ["file"])
        key = named_file(self._folder, table["file"]), check.positive("scale", table.get("scale", 1.0))
        if key not in self._meshes:
            self._meshes[key] = load_mesh(*key)
            self._unclaimed[key] = set(self._meshes[key])
        return key

    def shape(self, name: Any, table: Any) -> Shape:
        table = {"file": table} if isinstance(table, str) else table
        key = self.shared if table is None else self._open(table, ["file", "scale", "group"])
        assert key is not None
        shapes, group = self._meshes[key], str((table or {}).get("group", name))
        alike = [own for own in shapes if own.strip().casefold() == group.strip().casefold()]
        if (
            len(shapes) == 1
            and "group" not in (table or {})
            and (table is not None or "" in shapes or key[0].suffix.lower() != ".msh")
        ):
            alike = list(shapes)
        if group not in shapes and len(alike) != 1:
            raise SceneError(f"'{key[0]}' has no physical group '{group}'. {check.suggest(group, shapes)}")
        group = group if group in shapes else alike[0]
        # Naming a group picks it out of its file; otherwise every group needs a region.
        self._unclaimed[key] -= set(shapes) if "group" in (table or {}) and key != self.shared else {group}
        return shapes[group]

    def require_materials(self) -> None:
        for key, names in self._unclaimed.items():
            for name in sorted(names):
                shape = self._meshes[key][name]
                where = place(graph_of([shape], [name], shape.dimension).outline().mean(axis=0))
                raise SceneError(
                    f"The mesh's region '{name}', around {where}, has no material. Add a [[region]] with that name."
                )
