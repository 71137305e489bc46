"""Shapes, the skeleton of interfaces between them, and its meshes. Knows nothing of waves."""

from ._mesh import Mesh
from ._shifts import shifted as shifted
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
