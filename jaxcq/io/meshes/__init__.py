"""Mesh files: a reader for each format, and the steps from their elements to shapes."""

from ._load import Shapes, load_mesh, read_shapes, with_simplify

__all__ = ["Shapes", "load_mesh", "read_shapes", "with_simplify"]
