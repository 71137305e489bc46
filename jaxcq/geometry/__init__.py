"""Shapes, the skeleton of interfaces between them, and its meshes. Knows nothing of waves."""

from ._mesh import Mesh
from ._skeleton import SHAPES as SHAPES, Shape as Shape, Skeleton, interfaces_of as interfaces_of
from .common import (
    GRADING_RATIO as GRADING_RATIO,
    Box,
    Elements as Elements,
    Interfaces as Interfaces,
    Star as Star,
    gathered as gathered,
    place as place,
    snap_distance as snap_distance,
)
from .curves import Arc, Bezier, Circle, Ellipse, Outline, Polygon, Spline, area as area, is_plain as is_plain
from .surfaces import Cylinder, Ellipsoid, Sphere, Surface

# The public names. The others above serve the layers of jaxcq, and may change.
__all__ = [
    "Arc",
    "Bezier",
    "Box",
    "Circle",
    "Cylinder",
    "Ellipse",
    "Ellipsoid",
    "Mesh",
    "Outline",
    "Polygon",
    "Skeleton",
    "Sphere",
    "Spline",
    "Surface",
]
