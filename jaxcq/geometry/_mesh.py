"""Meshes of a skeleton, as users make them."""

import numpy as np

from .._support import check
from ._skeleton import Skeleton


class Mesh:
    """CurveElements of length at most `size` on a skeleton, exactly curved where it is: arcs in 2D, triangles in 3D.

    `grading` adds that many layers, each 0.15 times the last, towards every corner, sharp edge and junction.
    The normal points out of a shape that touches no other.
    """

    def __init__(self, skeleton: Skeleton, size: float, grading: int = 0) -> None:
        size, grading = check.positive("size", size), check.integer("grading", grading, 0, 100)
        self._interfaces = skeleton._interfaces
        self._elements = self._interfaces.uniform_mesh(size, grading)

    def __len__(self) -> int:
        return len(self._elements)

    @property
    def lengths(self) -> np.ndarray:
        """The length of each element; of a spline, that of its chord; of a triangle, its longest side."""
        return self._elements.length

    @property
    def regions(self) -> np.ndarray:
        """(element, 2): the region that the normal leaves, and the one that it enters."""
        return self._elements.regions
