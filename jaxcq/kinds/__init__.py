"""The kinds of geometry, behind the protocol `GeometryKind`. The layers above know no kind by its name."""

from ._choice import kind_of
from .common import (
    Band,
    Deformation,
    FieldSample,
    GeometryKind,
    MeshDemand,
    SurfaceSample,
    Tracing,
    Wedges,
    density_contrast,
    find_wedges,
    smallest_exponents,
)

__all__ = [
    "Band",
    "Deformation",
    "FieldSample",
    "GeometryKind",
    "MeshDemand",
    "SurfaceSample",
    "Tracing",
    "Wedges",
    "density_contrast",
    "find_wedges",
    "kind_of",
    "smallest_exponents",
]
