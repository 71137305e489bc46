"""What is simulated: materials, regions, sources, signals and receivers, and where each lies."""

from ._geometry import Geometry, circles_of, coordinates, corner_rows, corner_vertices, require_like
from ._grid import Grid, Pixels, Snapshots, SurfaceTraces
from ._layout import Layout
from ._materials import Material, Materials, wavenumbers
from ._parts import Receivers, Region
from ._patterns import cell_regions, points_on_grid, points_on_line, points_on_ring
from ._scene import Scene, layout_of, material_values, record_of
from ._settings import MAX_DEGREE, MAX_SUBSTEPS, TOLERANCES, Solver, Time
from ._signals import SIGNALS, Function, GaussianPulse, Ricker, Samples, Signal, ToneBurst
from ._sources import SOURCES, PlaneWave, PointSource, Source, SourceArray

__all__ = [
    "MAX_DEGREE",
    "MAX_SUBSTEPS",
    "SIGNALS",
    "SOURCES",
    "TOLERANCES",
    "Function",
    "GaussianPulse",
    "Geometry",
    "Grid",
    "Layout",
    "Material",
    "Materials",
    "Pixels",
    "PlaneWave",
    "PointSource",
    "Receivers",
    "Region",
    "Ricker",
    "Samples",
    "Scene",
    "Signal",
    "Snapshots",
    "Solver",
    "Source",
    "SourceArray",
    "SurfaceTraces",
    "Time",
    "ToneBurst",
    "cell_regions",
    "circles_of",
    "coordinates",
    "corner_rows",
    "corner_vertices",
    "layout_of",
    "material_values",
    "points_on_grid",
    "points_on_line",
    "points_on_ring",
    "record_of",
    "require_like",
    "wavenumbers",
]
