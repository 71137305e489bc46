"""What a kind of geometry must supply, and the parts of error estimates that all kinds share."""

from ._corners import LARGEST_EXPONENT, Wedges, find_wedges, smallest_exponents
from ._demand import UNKNOWNS_FOR_A_FIXED_DEGREE, Band, MeshDemand, MeshPlan, density_contrast, field_scales
from ._kind import Deformation, FieldSample, GeometryKind, SurfaceSample

__all__ = [
    "LARGEST_EXPONENT",
    "UNKNOWNS_FOR_A_FIXED_DEGREE",
    "Band",
    "Deformation",
    "FieldSample",
    "GeometryKind",
    "MeshDemand",
    "MeshPlan",
    "SurfaceSample",
    "Wedges",
    "density_contrast",
    "field_scales",
    "find_wedges",
    "smallest_exponents",
]
