"""The skeleton: every interface between two regions, once."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from .._support import SceneError
from .common import Interfaces
from .curves import CurveInterfaces, Figure
from .surfaces import Solid, SurfaceInterfaces

Shape = Figure | Solid


class Skeleton:
    """The conforming interfaces of shapes, all 2D or all 3D, that may touch and nest.

    Region 0 is the background, trapped pockets included, and shape `i` is region `i + 1`. A shape
    inside another is cut out of it. `names` label the shapes in error messages.
    """

    def __init__(self, shapes: Sequence[Shape], names: Sequence[str] | None = None) -> None:
        dimensions = {shape.dimension for shape in shapes}
        if len(dimensions) > 1:
            raise SceneError("The shapes mix 2D and 3D. Give all of them the same dimension.")
        self.region_count, self.dimension = len(shapes) + 1, max(dimensions, default=2)
        self._interfaces = interfaces_of(shapes, names or [str(i + 1) for i in range(len(shapes))], self.dimension)

    def region_at(self, points: object) -> np.ndarray:
        """The region of each of the (n, dimension) points. On an interface it is either neighbour."""
        if np.shape(points)[-1:] != (self.dimension,):  # type: ignore[call-overload]
            raise SceneError(f"Give points of shape (n, {self.dimension}), as the shapes are {self.dimension}D.")
        return self._interfaces.region_at(np.array(points, float))


def interfaces_of(shapes: Sequence[Shape], names: Sequence[str], dimension: int) -> Interfaces:
    """The shapes must all be of that dimension."""
    if dimension == 3:
        return SurfaceInterfaces.of(cast(Sequence[Solid], shapes), names)
    return CurveInterfaces.of(cast(Sequence[Figure], shapes), names)
