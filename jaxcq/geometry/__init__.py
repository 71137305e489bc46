"""Shapes, the skeleton of interfaces between them, and its meshes. Knows nothing of waves."""

from ._mesh import Mesh
from ._shapes import Box, Circle, Polygon, Sphere
from ._skeleton import Skeleton

__all__ = ["Box", "Circle", "Mesh", "Polygon", "Skeleton", "Sphere"]
