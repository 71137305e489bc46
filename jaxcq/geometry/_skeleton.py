"""The skeleton: every interface between two regions, once."""

from collections.abc import Callable, Sequence
from typing import cast, get_args

import numpy as np
from jaxtyping import Int
from numpy.typing import ArrayLike

from .._support import SceneError
from .common import OPEN_SHAPES, Box, Interfaces, Layer, OpenShape, on_frame, require_stacked
from .curves import CurveInterfaces, Figure
from .revolved import Axis, Revolved, RevolvedInterfaces, as_solids
from .surfaces import Solid, SurfaceInterfaces

Shape = Figure | Solid | Revolved | Layer | OpenShape
# By the key that gives each in a scene file. Under that key stand the shape's arguments.
SHAPES: dict[str, Callable[..., Shape]] = {
    shape._scene_key: shape for shape in get_args(Figure | Solid | Revolved | Layer)
}
SHAPES |= OPEN_SHAPES


class Skeleton:
    """The interfaces between some shapes and the background. Where two shapes touch, they share one interface.

    Region 0 is the background, which includes any pocket that the shapes trap between them. The shape with the
    index `i` is region `i + 1`. A shape that lies inside another is cut out of it.

    Args:
        shapes: The shapes, all 2D or all 3D. They may touch and nest, but may not partly overlap.
        names: What error messages call the shapes. By default they give the numbers of the regions.

    Attributes:
        region_count: The number of regions, with the background.
        dimension: The dimension of the shapes, 2 or 3.
    """

    def __init__(self, shapes: Sequence[Shape], names: Sequence[str] | None = None) -> None:
        closed = [shape for shape in shapes if not isinstance(shape, Layer | OpenShape)]
        if len(closed) < len(shapes):
            raise SceneError("A Skeleton takes closed shapes only. Layers and screens need a Scene.")
        dimensions = {shape.dimension for shape in closed}
        if len(dimensions) > 1:
            raise SceneError("The shapes mix 2D and 3D. Give all of them the same dimension.")
        self.region_count: int = len(shapes) + 1
        self.dimension: int = max(dimensions, default=2)
        names = names or [str(region) for region in range(1, self.region_count)]
        self._interfaces = interfaces_of(shapes, names, self.dimension)

    def region_at(self, points: ArrayLike) -> Int[np.ndarray, " point"]:
        """Find the region in which each point lies.

        Args:
            points: A table with one row of coordinates for each point.

        Returns:
            The number of each point's region. A point on an interface is given to either neighbour.
        """
        if np.shape(points)[-1:] != (self.dimension,):
            raise SceneError(f"Give points of shape (n, {self.dimension}), as the shapes are {self.dimension}D.")
        return self._interfaces.region_at(np.array(points, float))


def interfaces_of(
    shapes: Sequence[Shape], names: Sequence[str], dimension: int, frame: Box | None = None, axis: Axis | None = None
) -> Interfaces:
    """The shapes must all be of that dimension. Layers need a `frame`, at whose sides their faces end.

    With the `axis` that all share, the interfaces are those of a meridian, and the frame must be centred on it.
    """
    layers = {k: shape for k, shape in enumerate(shapes) if isinstance(shape, Layer)}
    screens = {k: shape for k, shape in enumerate(shapes) if isinstance(shape, OpenShape)}

    def of_closed(closed: Sequence[Shape], names: Sequence[str], layers: Sequence[int]) -> Interfaces:
        if axis is None:
            return _of_closed(closed, names, dimension, layers)
        return RevolvedInterfaces.of(axis, closed, names, layers)

    if not (layers or screens):
        return of_closed(shapes, names, layers=[])
    require_stacked(list(layers.values()), [names[k] for k in layers])
    if any(getattr(shape, "simplify", None) for shape in shapes):
        raise SceneError("'simplify' does not go with layers or screens. Remove it, and coarsen the mesh beforehand.")
    closed = [k for k in range(len(shapes)) if k not in screens]
    boxed = [layers[k]._within(frame) if frame and k in layers else shapes[k] for k in closed]
    whole = of_closed(boxed, [names[k] for k in closed], layers=[closed.index(k) for k in layers])

    is_kept = whole.regions[:, 0] != whole.regions[:, 1]  # a face of a layer stops at an object across it
    if frame is not None:
        is_kept &= ~on_frame(whole.corner_points, frame, whole.snap)
    interfaces = whole.opened(is_kept, np.array([-1, *closed]) + 1, len(shapes) + 1)
    for k, screen in screens.items():
        interfaces = interfaces.with_screen(screen, k + 1, names[k])
    return interfaces


def _of_closed(shapes: Sequence[Shape], names: Sequence[str], dimension: int, layers: Sequence[int]) -> Interfaces:
    if dimension == 3:
        return SurfaceInterfaces.of(as_solids(cast(Sequence[Solid | Revolved], shapes), names), names, layers)
    return CurveInterfaces.of(cast(Sequence[Figure], shapes), names, layers)
