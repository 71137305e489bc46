"""The kind of 2D scenes: their error estimate, their meshes and their motion."""

from ._kind import Curves

__all__ = ["Curves"]
