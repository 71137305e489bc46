"""Shapes, the skeleton of interfaces between them, and its meshes. Knows nothing of waves."""

from ._mesh import Mesh
from ._shapes import Box, Circle, Polygon, Sphere
from ._skeleton import Skeleton
from ._solids import Cylinder, Ellipsoid, Surface

__all__ = ["Box", "Circle", "Cylinder", "Ellipsoid", "Mesh", "Polygon", "Skeleton", "Sphere", "Surface"]
