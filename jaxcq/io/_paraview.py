"""3D snapshots for ParaView: a VTU file for each frame, and a PVD file that lists them in time."""

import base64
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np
from jaxtyping import Float, Int, Real

from ..scene import Scene, Snapshots, SurfaceTraces

_HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n<!-- jaxcq format_version 1 -->\n'
_VTK_TYPES = {"f4": "Float32", "f8": "Float64", "i4": "Int32", "u1": "UInt8"}
_VTK_CELL_TYPES = {3: 5, 4: 9}  # of triangles and quadrilaterals, by their number of corners


class _Series(NamedTuple):
    """Fields in time on fixed cells."""

    points: Float[np.ndarray, "point 3"]
    cells: Int[np.ndarray, "cell corner"]
    fields: dict[str, Float[np.ndarray, "frame point"]]
    labels: dict[str, Int[np.ndarray, " cell"]]


def paraview_files(scene: Scene, snapshots: Snapshots) -> dict[str, Callable[[], str]]:
    """The name of each file, and what makes its text."""
    series_by_stem = {"slice": _slice_series(snapshots, scene.source_names)}
    if snapshots.surface is not None:
        series_by_stem["surface"] = _surface_series(snapshots.surface, scene.source_names)
    files: dict[str, Callable[[], str]] = {}
    for stem, series in series_by_stem.items():
        for frame in range(len(snapshots.times)):
            files[_frame_file(stem, frame)] = partial(_vtu_text, series, frame)
        files[f"{stem}.pvd"] = partial(_pvd_text, stem, snapshots.times)
    return files


def _slice_series(snapshots: Snapshots, sources: Sequence[str]) -> _Series:
    """The pixels' centres are the corners of quadrilaterals."""
    assert snapshots.slice is not None
    axis, level = snapshots.slice
    in_plane = np.stack(np.meshgrid(snapshots.x, snapshots.y), axis=-1).reshape(-1, 2)
    number = np.arange(len(in_plane)).reshape(len(snapshots.y), -1)
    corners = [number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]]
    totals = zip(sources, snapshots.total, strict=True)
    return _Series(
        points=np.insert(in_plane, "xyz".index(axis), level, axis=1),
        cells=np.stack(corners, axis=-1).reshape(-1, 4),
        fields={f"total {source}": frames.reshape(len(frames), -1) for source, frames in totals},
        labels={},
    )


def _surface_series(surface: SurfaceTraces, sources: Sequence[str]) -> _Series:
    fields = {f"total {source}": surface.total[k] for k, source in enumerate(sources)}
    fields |= {f"flux {source}": surface.flux[k] for k, source in enumerate(sources)}
    labels = {"region behind": surface.regions[:, 0], "region ahead": surface.regions[:, 1]}
    return _Series(points=surface.points, cells=surface.triangles, fields=fields, labels=labels)


def _frame_file(stem: str, frame: int) -> str:
    return f"{stem}_{frame:05d}.vtu"


def _data_array(name: str, values: Real[np.ndarray, "..."], dtype: str, components: int = 1) -> str:
    """VTK's inline binary form: the number of bytes and then the bytes, in base 64."""
    data = np.ascontiguousarray(values, f"<{dtype}").tobytes()
    text = base64.b64encode(len(data).to_bytes(8, "little") + data).decode()
    attributes = f'type="{_VTK_TYPES[dtype]}" Name={quoteattr(name)} NumberOfComponents="{components}" format="binary"'
    return f"<DataArray {attributes}>{text}</DataArray>\n"


def _vtu_text(series: _Series, frame: int) -> str:
    cell_count, corner_count = series.cells.shape
    arrays_by_tag = {
        "Points": [_data_array("points", series.points, "f8", 3)],
        "Cells": [
            _data_array("connectivity", series.cells, "i4"),
            _data_array("offsets", corner_count * np.arange(1, cell_count + 1), "i4"),
            _data_array("types", np.full(cell_count, _VTK_CELL_TYPES[corner_count]), "u1"),
        ],
        "PointData": [_data_array(name, values[frame], "f4") for name, values in series.fields.items()],
        "CellData": [_data_array(name, values, "i4") for name, values in series.labels.items()],
    }
    piece = "".join(f"<{tag}>\n{''.join(arrays)}</{tag}>\n" for tag, arrays in arrays_by_tag.items())
    return (
        f'{_HEAD}<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f'<UnstructuredGrid><Piece NumberOfPoints="{len(series.points)}" NumberOfCells="{cell_count}">\n'
        f"{piece}</Piece></UnstructuredGrid></VTKFile>\n"
    )


def _pvd_text(stem: str, times: Float[np.ndarray, " frame"]) -> str:
    rows = "".join(
        f'<DataSet timestep="{time!r}" file="{_frame_file(stem, frame)}"/>\n'
        for frame, time in enumerate(times.tolist())
    )
    return f'{_HEAD}<VTKFile type="Collection" version="1.0"><Collection>\n{rows}</Collection></VTKFile>\n'
