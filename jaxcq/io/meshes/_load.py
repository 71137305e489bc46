"""From users' mesh files to shapes."""

import os
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..._support import InputWarning, SceneError, check, within
from ...geometry import Shape
from ...geometry.surfaces import Surface, simplifying
from ..text import read_bytes
from ._boundaries import require_finite, shape_within
from ._formats import other_format
from ._gmsh import read_gmsh
from ._groups import shapes_of_groups
from ._notes import Notes
from ._obj import read_obj
from ._ply import read_ply
from ._polygons import Faces, triangulate
from ._stl import read_stl

_SURFACE_READERS = {".stl": read_stl, ".obj": read_obj, ".ply": read_ply}


class Shapes(dict[str, Shape]):
    """Shapes by name. A body whose faces are in several groups is listed under the first, and found under any."""

    def __init__(self, named: Iterable[tuple[list[str], Shape]] = ()) -> None:
        named = list(named)
        super().__init__((names[0], shape) for names, shape in named)
        self.key_of = {name: names[0] for names, _ in named for name in names}

    def names_of(self, key: str) -> list[str]:
        return [name for name, own in self.key_of.items() if own == key]

    def __missing__(self, name: str) -> Shape:
        return self[self.key_of[name]]


def load_mesh(
    path: str | os.PathLike[str], scale: float = 1.0, simplify: bool | float | None = None
) -> dict[str, Shape]:
    """The shapes in a mesh file, by name, with all coordinates multiplied by `scale`.

    A Gmsh MSH file gives one for each physical group; it is 2D if it lies in one plane z = constant. A body whose
    faces are in several groups is one shape, listed under the first of them and found under any.
    An STL, OBJ or PLY file gives one closed surface, which is named after the file.
    An `InputWarning` says what was mended, guessed or skipped.
    `simplify` is given to each `Surface`. A distance is in the units of the scene, that is, after scaling.
    """
    shapes = read_shapes(Path(path), check.positive("scale", scale))
    shapes.update({name: with_simplify(shape, simplify) for name, shape in shapes.items()})
    return shapes


def with_simplify(shape: Shape, simplify: object) -> Shape:
    if isinstance(shape, Surface):
        return simplifying(shape, simplify)
    if simplify is not None and simplify is not False:
        raise SceneError("'simplify' is for surfaces in 3D, and this mesh is 2D. Remove it.")
    return shape


def read_shapes(file: Path, scale: float) -> Shapes:
    data, suffix, notes = read_bytes(file, SceneError), file.suffix.lower(), Notes()
    with within(str(file)), np.errstate(over="ignore", invalid="ignore"):  # what is not finite is refused by name
        try:
            if check.choice("the mesh file's suffix", suffix, [".msh", *_SURFACE_READERS]) == ".msh":
                mesh = read_gmsh(data)
                shapes = Shapes(shapes_of_groups(mesh._replace(points=scale * mesh.points), notes))
            else:
                faces = _SURFACE_READERS[suffix](data, notes)
                shapes = Shapes([([file.stem], _solid(faces._replace(points=scale * faces.points), notes))])
        except SceneError:
            if explanation := other_format(data, suffix):
                raise SceneError(explanation) from None
            raise
    if notes:
        warnings.warn(f"{file}: {notes.summary()}", InputWarning, stacklevel=3)
    return shapes


def _solid(faces: Faces, notes: Notes) -> Shape:
    if not len(faces.corners):
        found = "points but no faces" if len(faces.points) else "no faces"
        raise SceneError(f"The file holds {found}. Export a closed surface of triangles or polygons.")
    require_finite(faces.points[faces.corners])
    return shape_within(faces.points, triangulate(faces, notes), notes)
