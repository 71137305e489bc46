"""The kind of 3D scenes: their error estimate and their meshes."""

from ._kind import Surfaces

__all__ = ["Surfaces"]
