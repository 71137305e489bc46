"""Files: scenes, meshes, tables and results."""

from ._datasets import add_units, versions
from ._image_file import write_image
from ._measured_response import holds_a_response, read_measured_response
from ._paraview import paraview_files, paraview_maps, paraview_steady_maps
from ._positions import load_positions
from ._response_file import (
    RESPONSE_FILE,
    StoredResponse,
    format_steady_scene,
    read_response,
    units_by_source,
    write_response,
    write_rows,
)
from ._result_file import DATASET_FILE, Run, read_run
from ._scene_file import load_scene, save_scene
from ._scene_text import format_scene
from ._signal_file import load_signal
from ._traces import read_traces, write_traces
from .meshes import load_mesh
from .tables import Options, Timing, as_text

__all__ = [
    "DATASET_FILE",
    "RESPONSE_FILE",
    "Options",
    "Run",
    "StoredResponse",
    "Timing",
    "add_units",
    "as_text",
    "format_scene",
    "format_steady_scene",
    "holds_a_response",
    "load_mesh",
    "load_positions",
    "load_scene",
    "load_signal",
    "paraview_files",
    "paraview_maps",
    "paraview_steady_maps",
    "read_measured_response",
    "read_response",
    "read_run",
    "read_traces",
    "save_scene",
    "units_by_source",
    "versions",
    "write_image",
    "write_response",
    "write_rows",
    "write_traces",
]
