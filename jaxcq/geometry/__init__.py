"""Shapes, the skeleton of interfaces between them, and its meshes. Knows nothing of waves."""

from ._boundaries import (
    Boundary as Boundary,
    boundary_of as boundary_of,
    is_closed as is_closed,
    lie_inside as lie_inside,
)
from ._free_forms import FreeForm as FreeForm, free_form as free_form, free_form_through as free_form_through
from ._mesh import Mesh
from ._moves import radii_of as radii_of, shifted as shifted, turned as turned, with_radii as with_radii
from ._skeleton import SHAPES as SHAPES, Shape as Shape, Skeleton, interfaces_of as interfaces_of
from .common import (
    GRADING_RATIO as GRADING_RATIO,
    OPEN_SHAPES as OPEN_SHAPES,
    Bowl,
    Box,
    CircularArc,
    Disc,
    Elements as Elements,
    Interfaces as Interfaces,
    Layer,
    OpenShape as OpenShape,
    Rectangle,
    Segment,
    Star as Star,
    axes_across as axes_across,
    gathered as gathered,
    place as place,
    snap_distance as snap_distance,
)
from .curves import Arc, Bezier, Circle, Ellipse, Outline, Polygon, Spline, area as area, is_plain as is_plain
from .revolved import Axis as Axis, Revolved, common_axis as common_axis, lies_about as lies_about
from .surfaces import Cylinder, Ellipsoid, Sphere, Surface

# The public names. The others above serve the layers of jaxcq, and may change.
__all__ = [
    "Arc",
    "Bezier",
    "Bowl",
    "Box",
    "Circle",
    "CircularArc",
    "Cylinder",
    "Disc",
    "Ellipse",
    "Ellipsoid",
    "Layer",
    "Mesh",
    "Outline",
    "Polygon",
    "Rectangle",
    "Revolved",
    "Segment",
    "Skeleton",
    "Sphere",
    "Spline",
    "Surface",
]
