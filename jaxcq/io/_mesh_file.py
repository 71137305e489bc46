"""From users' mesh files to shapes."""

import io
import os
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .. import _checks as check
from .._arrays import merge_points
from .._errors import SceneError, within
from .._sizes import MOST_TRIANGLES, MOST_VERTICES
from ..geometry import Surface
from ..geometry._nesting import place, snap_distance
from ..geometry._paths import Bezier, Outline
from ..geometry._skeleton import Shape
from ..geometry.surfaces._closed import shells_of
from ._gmsh import Elements, read_gmsh
from ._text import read_bytes

_SURFACE_FORMATS = ".stl", ".obj", ".ply"
# The sides of each kind of element: their corners, then their middles in a second-order mesh.
_SIDES = {
    "tetrahedron": [[0, 1, 2, 4, 5, 6], [0, 1, 3, 4, 9, 7], [0, 2, 3, 6, 8, 7], [1, 2, 3, 5, 8, 9]],
    "triangle": [[0, 1, 3], [1, 2, 4], [2, 0, 5]],
    "quadrangle": [[0, 1], [1, 2], [2, 3], [3, 0]],
}


def load_mesh(path: str | os.PathLike[str], scale: float = 1.0) -> dict[str, Shape]:
    """The shapes in a mesh file, by name, with all coordinates multiplied by `scale`.

    A Gmsh MSH file gives one for each physical group; it is 2D if it lies in one plane z = constant.
    An STL, OBJ or PLY file gives one closed surface, which is named after the file.
    """
    file, scale = Path(path), check.positive("scale", scale)
    suffix = check.choice("the mesh file's suffix", file.suffix.lower(), [".msh", *_SURFACE_FORMATS])
    data = read_bytes(file, SceneError)
    with within(str(file)):
        if suffix == ".msh":
            points, groups = read_gmsh(data)
            return _named_shapes(scale * points, groups)
        points, faces = _read_surface(data, suffix)
        return {file.stem: _shape(scale * points, faces, 3)}


def _read_surface(data: bytes, suffix: str) -> tuple[np.ndarray, np.ndarray]:
    import trimesh

    try:
        with np.errstate(all="ignore"):
            mesh: Any = trimesh.load(io.BytesIO(data), suffix[1:], force="mesh", process=False, skip_materials=True)
        points, faces = np.array(mesh.vertices, float), np.array(mesh.faces, int)
        if len(faces) and np.all(np.isfinite(points[faces])):
            return points, faces
    except Exception as error:  # the library's readers raise whatever they meet
        raise SceneError(f"This is not a whole {suffix} file ({str(error)[:80]}). Export the surface again.") from None
    raise SceneError(f"This {suffix} file holds no triangles, or is damaged. Export the surface again.")


def _named_shapes(points: np.ndarray, groups: dict[tuple[int, str], list[Elements]]) -> dict[str, Shape]:
    if not any(dimension for dimension, _ in groups):
        raise SceneError("The file has no elements. Mesh the geometry before saving it.")
    used = points[np.concatenate([part.nodes.ravel() for (d, _), parts in groups.items() if d for part in parts])]
    dimension = 2 if np.ptp(used[:, 2]) <= snap_distance(used) else 3
    cells, interfaces = ({n: parts for (d, n), parts in groups.items() if d == k} for k in (dimension, dimension - 1))
    points = points[:, :dimension]
    same = merge_points(points, snap_distance(used))
    number = same[0][same[1]]

    if any(cells) or (cells and not any(interfaces)):
        named = cells if not any(cells) else {name: parts for name, parts in cells.items() if name}
        if len(named) < len(cells):
            raise SceneError(
                f"The elements near {place(points[cells[''][0].nodes[0]].mean(axis=0))} are in no physical group, "
                "so they have no material. Add them to one, or name their group 'background'."
            )
        bounds = {
            name: _free_sides(_rows([_sides(part) for part in parts], number), dimension)
            for name, parts in named.items()
        }
    else:
        named = interfaces if not any(interfaces) else {name: parts for name, parts in interfaces.items() if name}
        faces = {name: _rows([_triangles(part) for part in parts], number) for name, parts in interfaces.items()}
        bounds = _enclosures(points, faces, list(named), dimension)
    found = {}
    for name, rows in bounds.items():
        if name.strip().casefold() != "background":
            with within(f"physical group '{name}'"):
                found[name] = _shape(points, rows, dimension)
    return found


def _sides(part: Elements) -> np.ndarray:
    sides = np.array(_SIDES[part.kind])
    sides = sides[:, np.all(sides < part.nodes.shape[1], axis=0)]
    return part.nodes[:, sides].reshape(-1, sides.shape[1])


def _triangles(part: Elements) -> np.ndarray:
    return part.nodes[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3) if part.kind == "quadrangle" else part.nodes


def _rows(parts: list[np.ndarray], number: np.ndarray) -> np.ndarray:
    if len({part.shape[1] for part in parts}) > 1:
        raise SceneError("The mesh mixes elements of first and second order. Give all of them one order.")
    return number[np.vstack(parts)]


def _distinct(rows: np.ndarray, corners: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first of each set of rows with the same corners, each row's set, and each set's size."""
    _, first, which, counts = np.unique(
        np.sort(rows[:, :corners]), axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    return first, which.ravel(), counts


def _free_sides(rows: np.ndarray, corners: int) -> np.ndarray:
    first, _, counts = _distinct(rows, corners)
    return rows[first[counts == 1]]


def _enclosures(
    points: np.ndarray, faces: dict[str, np.ndarray], names: list[str], dimension: int
) -> dict[str, np.ndarray]:
    """The boundary of each named group's region. A closed group is its own; an open one names the only cell that it
    borders, and is just an interface if it borders two."""
    rows = _rows(list(faces.values()), np.arange(len(points)))
    first, which, _ = _distinct(rows, dimension)
    members = dict(zip(faces, np.split(which, np.cumsum([len(part) for part in faces.values()])[:-1]), strict=True))
    rows, found, cells = rows[first], {}, None
    for name in names:
        own = np.unique(members[name])
        ridges = rows[own][:, [0, 1, 1, 2, 2, 0] if dimension == 3 else [0, 1]].reshape(-1, dimension - 1)
        if len(_free_sides(ridges, dimension - 1)):
            cells = _cells(points, rows[:, :dimension]) if cells is None else cells
            bordered = [cell for cell in cells if np.isin(own, cell).all()]
            if len(bordered) > 1 or (not bordered and sum(np.isin(own, cell).sum() for cell in cells) == 2 * len(own)):
                continue
            own = bordered[0] if bordered else own
        found[name] = own
    for cell in cells or ():
        if not any(np.isin(cell, own).all() for own in found.values()):
            raise SceneError(
                f"The space that the interfaces enclose near {place(points[rows[cell, 0]].mean(axis=0))} has no name, "
                "so it has no material. Put its boundary in a physical group of its own."
            )
    return {name: rows[own] for name, own in found.items()}


def _cells(points: np.ndarray, corners: np.ndarray) -> list[np.ndarray]:
    if corners.shape[1] == 3:
        return shells_of(corners, points[corners])
    lines = shapely.linestrings(points[corners])
    rims = shapely.get_exterior_ring(shapely.get_parts(shapely.polygonize(lines)))
    return [np.flatnonzero(shapely.covers(rim, lines)) for rim in rims]


def _shape(points: np.ndarray, rows: np.ndarray, dimension: int) -> Shape:
    check.at_most(
        "interface elements", len(rows), MOST_TRIANGLES if dimension == 3 else MOST_VERTICES, "Mesh more coarsely."
    )
    if dimension == 3:
        used, triangles = np.unique(rows, return_inverse=True)
        return Surface(points[used].tolist(), tuple(map(tuple, triangles.reshape(rows.shape))))
    at: dict[int, list[int]] = {}
    for k, row in enumerate(rows.tolist()):
        for node in row[:2]:
            at.setdefault(node, []).append(k)
    for node, lines in at.items():
        if len(lines) != 2:
            fault = "is open" if len(lines) == 1 else "touches itself"
            raise SceneError(f"The outline {fault} at {place(points[node])}. Make it a simple closed curve there.")
    loops, left = [], set(range(len(rows)))
    while left:
        line, node = min(left), int(rows[min(left), 0])
        steps: list[Any] = [points[node]]
        while line in left:
            left.remove(line)
            start, node = node, int(rows[line, :2].sum()) - node
            control = 2 * points[rows[line, -1]] - (points[start] + points[node]) / 2
            steps.append(Bezier((control, points[node])) if rows.shape[1] == 3 else points[node])
            line = sum(at[node]) - line
        loops.append(steps)
    return Outline(*loops)
