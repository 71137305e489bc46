"""The kind of 2D scenes: their error estimate, their meshes and their motion."""

from ._kind import Curves
from ._mesher import mesh_edges

__all__ = ["Curves", "mesh_edges"]
