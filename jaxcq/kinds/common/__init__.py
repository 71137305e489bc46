"""What a kind of geometry must supply, and the parts of error estimates that all kinds share."""

from ._corners import LARGEST_EXPONENT, Wedges, find_wedges, smallest_exponents
from ._demand import Band, MeshDemand, MeshPlan, Tracing, density_contrast
from ._estimates import (
    corner_scales,
    felt_wavenumber,
    field_scales,
    first_or_last,
    image_depth,
    leading_strengths,
    leaked,
    leaks_between,
    left_by_image,
    lightest_densities,
    point_strengths,
    resolved_radius,
    term_size,
    weighed,
)
from ._kind import Deformation, FieldSample, GeometryKind, SizeAdvice, SurfaceSample
from ._space import InSpace

__all__ = [
    "LARGEST_EXPONENT",
    "Band",
    "Deformation",
    "FieldSample",
    "GeometryKind",
    "InSpace",
    "MeshDemand",
    "MeshPlan",
    "SizeAdvice",
    "SurfaceSample",
    "Tracing",
    "Wedges",
    "corner_scales",
    "density_contrast",
    "felt_wavenumber",
    "field_scales",
    "find_wedges",
    "first_or_last",
    "image_depth",
    "leading_strengths",
    "leaked",
    "leaks_between",
    "left_by_image",
    "lightest_densities",
    "point_strengths",
    "resolved_radius",
    "smallest_exponents",
    "term_size",
    "weighed",
]
