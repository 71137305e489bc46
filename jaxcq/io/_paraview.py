"""3D snapshots for ParaView: a VTU file for each frame, and a PVD file that lists them in time."""

import base64
from collections.abc import Callable
from functools import partial
from xml.sax.saxutils import quoteattr

import numpy as np

from ..scene import Scene, Snapshots

_HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- jaxcq format_version 1 -->\n'
_TYPES = {"f4": "Float32", "f8": "Float64", "i4": "Int32", "u1": "UInt8"}
_CELL_TYPES = {3: 5, 4: 9}  # triangles and quadrilaterals


def paraview_files(scene: Scene, snapshots: Snapshots) -> dict[str, Callable[[], str]]:
    """The name of each file, and what makes its text."""
    assert snapshots.slice is not None
    (axis, level), surface, names = snapshots.slice, snapshots.surface, scene.source_names
    flat = np.stack(np.meshgrid(snapshots.x, snapshots.y), axis=-1).reshape(-1, 2)
    number = np.arange(len(flat)).reshape(len(snapshots.y), -1)
    quads = np.stack([number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]], axis=-1).reshape(-1, 4)
    fields = {
        f"total {name}": values.reshape(len(values), -1) for name, values in zip(names, snapshots.total, strict=True)
    }
    series = {"slice": partial(_grid, np.insert(flat, "xyz".index(axis), level, axis=1), quads, fields, {})}
    if surface is not None:
        fields = {
            f"{key} {name}": getattr(surface, key)[k] for key in ("total", "flux") for k, name in enumerate(names)
        }
        sides = {"region behind": surface.regions[:, 0], "region ahead": surface.regions[:, 1]}
        series["surface"] = partial(_grid, surface.points, surface.triangles, fields, sides)
    files: dict[str, Callable[[], str]] = {}
    for stem, frame in series.items():
        files |= {f"{stem}_{k:05d}.vtu": partial(frame, k) for k in range(len(snapshots.times))}
        files[f"{stem}.pvd"] = partial(_collection, stem, snapshots.times)
    return files


def _array(name: str, values: np.ndarray, kind: str, components: int = 1) -> str:
    data = np.ascontiguousarray(values, f"<{kind}").tobytes()
    text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    attributes = f'type="{_TYPES[kind]}" Name={quoteattr(name)} NumberOfComponents="{components}" format="binary"'
    return f"<DataArray {attributes}>{text}</DataArray>\n"


def _grid(
    points: np.ndarray, cells: np.ndarray, fields: dict[str, np.ndarray], labels: dict[str, np.ndarray], frame: int
) -> str:
    parts = {
        "Points": _array("points", points, "f8", 3),
        "Cells": _array("connectivity", cells, "i4")
        + _array("offsets", cells.shape[1] * np.arange(1, len(cells) + 1), "i4")
        + _array("types", np.full(len(cells), _CELL_TYPES[cells.shape[1]]), "u1"),
        "PointData": "".join(_array(name, values[frame], "f4") for name, values in fields.items()),
        "CellData": "".join(_array(name, values, "i4") for name, values in labels.items()),
    }
    return (
        f'{_HEAD}<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(points)}" NumberOfCells="{len(cells)}">\n'
        + "".join(f"<{tag}>\n{text}</{tag}>\n" for tag, text in parts.items())
        + "</Piece></UnstructuredGrid></VTKFile>\n"
    )


def _collection(stem: str, times: np.ndarray) -> str:
    rows = "".join(
        f'<DataSet timestep="{time!r}" file="{stem}_{k:05d}.vtu"/>\n' for k, time in enumerate(times.tolist())
    )
    return f'{_HEAD}<VTKFile type="Collection" version="1.0"><Collection>\n{rows}</Collection></VTKFile>\n'
