"""Shapes, the skeleton of interfaces between them, and its meshes. Knows nothing of waves."""

from ._mesh import Mesh
from ._paths import Arc, Bezier, Ellipse, Outline, Spline
from ._shapes import Box, Circle, Polygon, Sphere
from ._skeleton import Skeleton
from ._solids import Cylinder, Ellipsoid, Surface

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
