"""Meshes of a skeleton, as users make them."""

import numpy as np
from jaxtyping import Float, Int

from .._support import check
from ._skeleton import Skeleton

_MOST_GRADING = 100


class Mesh:
    """A division of a skeleton into boundary elements: arcs in 2D, and triangles in 3D.

    The elements follow the skeleton exactly, so they are curved where it is. On a shape that touches no other,
    their normals point outwards. `len(mesh)` is the number of elements.

    Args:
        skeleton: The interfaces to divide.
        size: The greatest length that an element may have.
        grading: The number of layers of ever smaller elements to add towards every corner, sharp edge and
            junction, where the field can be singular. Each layer is 0.15 times as wide as the one before.
    """

    def __init__(self, skeleton: Skeleton, size: float, grading: int = 0) -> None:
        size = check.positive("size", size)
        grading = check.integer("grading", grading, 0, _MOST_GRADING)
        self._interfaces = skeleton._interfaces
        self._elements = self._interfaces.uniform_mesh(size, grading)

    def __len__(self) -> int:
        return len(self._elements)

    @property
    def lengths(self) -> Float[np.ndarray, " element"]:
        """The length of each element. A spline is measured along its chords, and a triangle by its longest side."""
        return self._elements.length

    @property
    def regions(self) -> Int[np.ndarray, "element 2"]:
        """For each element, the region that its normal leaves, and the one that it enters."""
        return self._elements.regions
