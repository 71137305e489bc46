"""3D snapshots and maps for ParaView: a VTU file for each frame, and a PVD file that lists them in time."""

import base64
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np
from jaxtyping import Float, Int, Real

from ..scene import Maps, OnPixels, Pixels, Scene, Snapshots, SteadyMaps, SurfaceTraces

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
    totals = zip(scene.source_names, snapshots.total, strict=True)
    files = _files(
        "slice", _slice_series(snapshots, {f"total {source}": own for source, own in totals}), snapshots.times
    )
    if snapshots.surface is not None:
        files |= _files("surface", _surface_series(snapshots.surface, scene.source_names), snapshots.times)
    return files


def paraview_maps(scene: Scene, maps: Maps) -> str:
    """The text of one VTU file."""
    fields = {
        f"{quantity} {source}": values[None]
        for quantity in ("peak", "rms")
        for source, values in zip(scene.source_names, getattr(maps, quantity), strict=True)
    }
    return _vtu_text(_slice_series(maps, fields), 0)


def paraview_steady_maps(
    scene: Scene, frequencies: Float[np.ndarray, " frequency"], maps: SteadyMaps
) -> dict[str, Callable[[], str]]:
    """As `paraview_files`, with the frequency in the place of the time."""
    fields = {
        f"{quantity} {source}": values
        for quantity in ("amplitude", "phase")
        for source, values in zip(scene.source_names, getattr(maps, quantity).swapaxes(0, 1), strict=True)
    }
    return _files("maps", _slice_series(maps, fields), frequencies)


def _files(stem: str, series: _Series, times: Float[np.ndarray, " frame"]) -> dict[str, Callable[[], str]]:
    files: dict[str, Callable[[], str]] = {f"{stem}.pvd": partial(_pvd_text, stem, times)}
    return {_frame_file(stem, frame): partial(_vtu_text, series, frame) for frame in range(len(times))} | files


def _slice_series(grid: OnPixels, fields: Mapping[str, Float[np.ndarray, "frame y x"]]) -> _Series:
    """The pixels' centres are the corners of quadrilaterals."""
    number = np.arange(len(grid.y) * len(grid.x)).reshape(len(grid.y), -1)
    corners = [number[:-1, :-1], number[:-1, 1:], number[1:, 1:], number[1:, :-1]]
    return _Series(
        points=Pixels(grid.x, grid.y, grid.slice).points(),
        cells=np.stack(corners, axis=-1).reshape(-1, 4),
        fields={name: frames.reshape(len(frames), -1) for name, frames in fields.items()},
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
