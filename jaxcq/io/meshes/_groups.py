"""From the physical groups of a Gmsh mesh to shapes."""

from contextlib import nullcontext

import numpy as np
from jaxtyping import Float, Int

from ..._support import SceneError, merge_points, within
from ...geometry import Shape, place, snap_distance
from ._boundaries import require_finite, shape_within
from ._enclosures import enclosures, is_one_shell
from ._gmsh import Elements, MeshFile
from ._mending import without_collapsed
from ._notes import Notes
from ._polygons import Faces, triangulate
from ._topology import distinct, is_collapsed, unshared

_Groups = dict[str, list[Elements]]
_Bounds = list[
    tuple[list[str], Int[np.ndarray, "element node"]]
]  # each region's names, and the lines or triangles around it

# The sides of each kind of element: their corners, then their middles in a second-order mesh.
_SIDES = {
    "tetrahedron": [[0, 1, 2, 4, 5, 6], [0, 1, 3, 4, 9, 7], [0, 2, 3, 6, 8, 7], [1, 2, 3, 5, 8, 9]],
    "triangle": [[0, 1, 3], [1, 2, 4], [2, 0, 5]],
    "quadrangle": [[0, 1], [1, 2], [2, 3], [3, 0]],
}
_CORNERS = {"tetrahedron": 4, "triangle": 3, "quadrangle": 4}
_SAVE_AGAIN = "Save the mesh again with Mesh.SaveAll = 0 (without -save_all, or 'Save all elements')"


def shapes_of_groups(mesh: MeshFile, notes: Notes) -> list[tuple[list[str], Shape]]:
    """Each region's names, of which the first is its own, and its shape."""
    points, groups = _joined(mesh)
    dimension = points.shape[1]
    cells, interfaces = ({n: parts for (d, n), parts in groups.items() if d == k} for k in (dimension, dimension - 1))
    if not cells and not interfaces:
        raise SceneError(
            "The file has only lines, and they do not lie in a plane z = constant. Mesh the surfaces before saving it."
        )
    if any(cells) or (cells and not any(interfaces)):
        bounds = _around_cells(points, cells, notes)
        _report_detached(points, cells, interfaces, notes)
    else:
        bounds = _within_interfaces(points, interfaces, notes)
    if not any(cells) and not any(interfaces):
        declared = [name for d, name in mesh.names if d >= dimension - 1]
        _require_one_body(declared, cells.get("", []), bounds[0][1][:, :dimension], notes)

    found: list[tuple[list[str], Shape]] = []
    for names, rows in bounds:
        if names := [name for name in names if not _is_background(name)]:
            with within(f"physical group{'s' * (len(names) > 1)} {listed(names)}") if any(names) else nullcontext():
                found.append((names, shape_within(points, rows, notes)))
    return found


def listed(names: list[str]) -> str:
    return ", ".join(f"'{name}'" for name in names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")


def _is_background(name: str) -> bool:
    return name.strip().casefold() == "background"


def _joined(mesh: MeshFile) -> tuple[Float[np.ndarray, "point dimension"], dict[tuple[int, str], list[Elements]]]:
    """Points with two coordinates if the mesh is flat, and elements that use one node wherever several coincide."""
    groups = {key: parts for key, parts in mesh.groups.items() if key[0]}
    if not groups:
        raise SceneError("The file has no elements. Mesh the geometry before saving it.")
    used = np.flatnonzero(np.bincount(np.concatenate([p.nodes.ravel() for parts in groups.values() for p in parts])))
    require_finite(points := mesh.points[used])
    snap = snap_distance(points)
    points = points[:, :2] if np.ptp(points[:, 2]) <= snap else points
    first, which = merge_points(points, snap)
    number = np.zeros(len(mesh.points), int)
    number[used] = first[which]
    return points, {key: [p._replace(nodes=number[p.nodes]) for p in parts] for key, parts in groups.items()}


def _require_one_body(
    declared: list[str], cells: list[Elements], boundary: Int[np.ndarray, "element corner"], notes: Notes
) -> None:
    """For a mesh in which no element has a physical group. Gmsh drops them all from version 2.2 under SaveAll."""
    entities = len({entity for part in cells for entity in np.unique(part.entities).tolist()})
    if declared:
        cause = (
            f"The file declares the physical groups {listed(declared)}, but no element belongs to one. Gmsh writes "
            "that under SaveAll, in version 2.2 or if the groups are not meshed."
        )
        if entities > 1 or any(map(_is_background, declared)) or not is_one_shell(boundary):
            raise SceneError(f"{cause} {_SAVE_AGAIN}.")
        notes.append(f"{cause} The mesh is one closed body, so it was read as one region.")
    elif entities > 1:
        notes.append(
            f"The mesh has no physical groups, so its {entities} {'volumes' if boundary.shape[1] == 3 else 'surfaces'} "
            "were united into one region. To keep them apart, put each in a physical group, and save without SaveAll."
        )


def _around_cells(points: Float[np.ndarray, "point dimension"], cells: _Groups, notes: Notes) -> _Bounds:
    if any(cells) and "" in cells:
        raise SceneError(
            f"The elements near {place(points[cells[''][0].nodes[0]].mean(axis=0))} are in no physical group, so they "
            f"have no material. Add them to one, or name their group 'background'. Or leave them out: {_SAVE_AGAIN}."
        )
    bounds = []
    for name, parts in cells.items():
        sides = _stacked([_sides(kind, _sound_cells(points, kind, parts, notes)) for kind in _kinds(parts)])
        sides = sides[~is_collapsed(sides[:, : points.shape[1]])]
        bounds.append(([name], sides[unshared(sides[:, : points.shape[1]])]))
    return bounds


def _kinds(parts: list[Elements]) -> list[str]:
    return list(dict.fromkeys(part.kind for part in parts))


def _sound_cells(
    points: Float[np.ndarray, "point dimension"], kind: str, parts: list[Elements], notes: Notes
) -> Int[np.ndarray, "cell node"]:
    """The cells of one kind, less those that are collapsed or repeated, whose sides would hide a boundary."""
    nodes = _stacked([part.nodes for part in parts if part.kind == kind])
    corners, keep = nodes[:, : _CORNERS[kind]], np.zeros(len(nodes), bool)
    keep[distinct(corners)[0]] = True
    notes.at(points[corners[~keep]].mean(axis=1), f"A repeated {kind} was kept once")
    flat = np.count_nonzero(np.diff(np.sort(corners, axis=1), axis=1), axis=1) < points.shape[1]
    notes.at(points[corners[flat]].mean(axis=1), f"A collapsed {kind} was removed")
    return nodes[keep & ~flat]


def _sides(kind: str, nodes: Int[np.ndarray, "cell node"]) -> Int[np.ndarray, "side side_node"]:
    sides = np.array(_SIDES[kind])
    sides = sides[:, np.all(sides < nodes.shape[1], axis=0)]
    return nodes[:, sides].reshape(-1, sides.shape[1])


def _stacked(parts: list[Int[np.ndarray, "_ node"]]) -> Int[np.ndarray, "element node"]:
    if len({part.shape[1] for part in parts}) > 1:
        raise SceneError("The mesh mixes elements of first and second order. Give all of them one order.")
    return np.vstack(parts)


def _report_detached(
    points: Float[np.ndarray, "point dimension"], cells: _Groups, interfaces: _Groups, notes: Notes
) -> None:
    """Interfaces that lie on no cell could be a further body."""
    in_cells = np.zeros(len(points), bool)
    in_cells[np.concatenate([part.nodes.ravel() for parts in cells.values() for part in parts])] = True
    for name, parts in interfaces.items():
        for part in () if _is_background(name) else parts:
            notes.at(
                points[part.nodes[~in_cells[part.nodes].all(axis=1)]].mean(axis=1),
                f"An interface {f'of {name!r} ' if name else ''}that lies on no cell was skipped",
                "To make it a region, mesh what it encloses too.",
            )


def _within_interfaces(points: Float[np.ndarray, "point dimension"], interfaces: _Groups, notes: Notes) -> _Bounds:
    dimension = points.shape[1]
    faces = {name: _simplices(points, parts, notes) for name, parts in interfaces.items()}
    rows = _stacked(list(faces.values()))
    first, which, _ = distinct(rows[:, :dimension])
    if len(faces) == 1 and dimension == 3 and len(first) < len(rows):
        return [(list(faces), rows)]  # the mending tells a repeat from a wall or a fin
    rows, members = rows[first], {}
    for name, own in zip(faces, np.split(which, np.cumsum(list(map(len, faces.values())))[:-1]), strict=True):
        unique, counts = np.unique(own, return_counts=True)
        notes.at(points[rows[unique[counts > 1], :dimension]].mean(axis=1), "A repeated element was kept once")
        if (name or not any(faces)) and len(unique):
            members[name] = unique
    if "" in members or not members:
        return [([""], rows)]
    bodies = enclosures(points, rows[:, :dimension], members)
    is_used = np.zeros(len(rows), bool)
    is_used[np.concatenate([*members.values(), *(body.faces for body in bodies)])] = True
    notes.at(points[rows[~is_used, :dimension]].mean(axis=1), "An element in no physical group was skipped")
    return [(body.names, rows[body.faces]) for body in bodies]


def _simplices(
    points: Float[np.ndarray, "point dimension"], parts: list[Elements], notes: Notes
) -> Int[np.ndarray, "element node"]:
    """A group's lines or triangles, less those that have collapsed."""
    rows = [part.nodes for part in parts if part.kind != "quadrangle"]
    if quadrangles := [part.nodes.ravel() for part in parts if part.kind == "quadrangle"]:
        corners = np.concatenate(quadrangles)
        rows.append(triangulate(Faces(points, corners, np.full(len(corners) // 4, 4)), notes))
    found = _stacked(rows)
    if points.shape[1] == 3:
        return without_collapsed(points, found, notes)
    collapsed = is_collapsed(found[:, :2])
    notes.at(points[found[collapsed, 0]], "A line with no length was removed")
    return found[~collapsed]
