"""What is simulated: materials, regions, sources, signals and receivers, and where each lies."""

from ._cells import cell_regions, label_regions
from ._closure import Closure, Sponge, bounds_of
from ._dispersion import LossLaws, wavenumbers
from ._geometry import Geometry, circles_of, coordinates, corner_chains, corner_rows, corner_vertices, require_like
from ._grid import Grid, Maps, OnPixels, Pixels, Snapshots, SteadyMaps, SurfaceTraces
from ._initial import Blobs, InitialPressure
from ._layout import Layout
from ._location import ON_INTERFACE, Sites
from ._materials import OPTIONAL_ARRAYS, Material, Materials
from ._outlines import Outlines
from ._parts import Medium, Receivers, Region
from ._patterns import points_on_grid, points_on_line, points_on_ring, repeated_regions
from ._placing import lay_out
from ._scene import (
    Scene,
    layout_of,
    loss_laws,
    material_values,
    materials_of,
    record_of,
    require_free_space,
    with_shapes,
)
from ._settings import MAX_DEGREE, MAX_SUBSTEPS, TOLERANCES, Solver, Time
from ._signals import SIGNALS, Function, GaussianPulse, Ricker, Samples, Signal, ToneBurst
from ._sources import (
    SOURCES,
    Element,
    PlaneWave,
    PointSource,
    Source,
    SourceArray,
    Transducer,
    checked_element,
    placed_elements,
    signals_of,
    with_signals,
)
from ._symmetry import OffAxis, meridian_samples, receivers_off_axis, ring_distance, sources_off_axis
from ._walls import Wall

__all__ = [
    "MAX_DEGREE",
    "MAX_SUBSTEPS",
    "ON_INTERFACE",
    "OPTIONAL_ARRAYS",
    "SIGNALS",
    "SOURCES",
    "TOLERANCES",
    "Blobs",
    "Closure",
    "Element",
    "Function",
    "GaussianPulse",
    "Geometry",
    "Grid",
    "InitialPressure",
    "Layout",
    "LossLaws",
    "Maps",
    "Material",
    "Materials",
    "Medium",
    "OffAxis",
    "OnPixels",
    "Outlines",
    "Pixels",
    "PlaneWave",
    "PointSource",
    "Receivers",
    "Region",
    "Ricker",
    "Samples",
    "Scene",
    "Signal",
    "Sites",
    "Snapshots",
    "Solver",
    "Source",
    "SourceArray",
    "Sponge",
    "SteadyMaps",
    "SurfaceTraces",
    "Time",
    "ToneBurst",
    "Transducer",
    "Wall",
    "bounds_of",
    "cell_regions",
    "checked_element",
    "circles_of",
    "coordinates",
    "corner_chains",
    "corner_rows",
    "corner_vertices",
    "label_regions",
    "lay_out",
    "layout_of",
    "loss_laws",
    "material_values",
    "materials_of",
    "meridian_samples",
    "placed_elements",
    "points_on_grid",
    "points_on_line",
    "points_on_ring",
    "receivers_off_axis",
    "record_of",
    "repeated_regions",
    "require_free_space",
    "require_like",
    "ring_distance",
    "signals_of",
    "sources_off_axis",
    "wavenumbers",
    "with_shapes",
    "with_signals",
]
