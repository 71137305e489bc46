"""What every 2D shape has: an outline, an area and an inside."""

import math

import numpy as np
import shapely
from jaxtyping import Bool, Complex

from ..._support import Point
from ..common import Box
from ._arcs import Arcs, oriented
from ._outline import Outline
from ._plane import as_complex, as_pairs
from ._polygons import Polygon, corners
from ._round import Circle, Ellipse

Figure = Polygon | Box | Circle | Ellipse | Outline


def is_plain(shape: object) -> bool:
    """Whether corners alone, or a centre and a radius, describe a shape in 2D."""
    return isinstance(shape, Polygon | Box | Circle) and shape.dimension == 2 and not _holes(shape)


def loops(shape: Figure) -> list[Arcs]:
    """The closed chains of edges around a shape, which lies on their left."""
    if isinstance(shape, Ellipse | Outline):
        return shape._edges
    if isinstance(shape, Circle):
        thirds = complex(*shape.center) + shape.radius * np.exp(2j * np.pi * np.arange(3) / 3)
        return [Arcs.circular(thirds, np.roll(thirds, -1), 2 * np.pi / 3)]
    rings = [corners(shape), *map(as_complex, _holes(shape))]
    chains = [Arcs.circular(ring, np.roll(ring, -1)) for ring in rings]
    return chains if len(chains) == 1 else oriented(chains)


def area(shape: Figure) -> float:
    if isinstance(shape, Circle):
        return math.pi * shape.radius**2
    return sum(loop.area() for loop in loops(shape))


def contains(shape: Figure, z: Complex[np.ndarray, " point"]) -> Bool[np.ndarray, " point"]:
    if isinstance(shape, Circle):
        return np.abs(z - complex(*shape.center)) < shape.radius
    if isinstance(shape, Polygon | Box):
        polygon = shapely.Polygon(as_pairs(corners(shape)), _holes(shape))
        return shapely.contains_xy(polygon, z.real, z.imag)
    return Arcs.join(loops(shape)).winding(z) > 0.5


def _holes(shape: Figure) -> tuple[tuple[Point, ...], ...]:
    return shape.holes if isinstance(shape, Polygon) else ()
