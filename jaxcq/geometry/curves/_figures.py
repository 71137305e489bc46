"""What every 2D shape has: an outline, an area and an inside."""

import math
from typing import Any

import numpy as np
import shapely

from ..._support import SceneError
from ..common import Box
from ._arcs import Arcs
from ._paths import Ellipse, Outline, oriented
from ._plane import as_complex, as_pairs
from ._polygons import Circle, Polygon, corners

Figure = Polygon | Box | Circle | Ellipse | Outline


def is_plain(shape: Any) -> bool:
    """Whether corners alone, or a centre and a radius, describe a shape in 2D."""
    return isinstance(shape, Polygon | Box | Circle) and shape.dimension == 2 and not getattr(shape, "holes", None)


def loops(shape: Figure) -> list[Arcs]:
    """The closed chains of edges around a shape, which lies on their left."""
    if isinstance(shape, Ellipse | Outline):
        return shape._edges
    if isinstance(shape, Circle):
        z = complex(*shape.center) + shape.radius * np.exp(2j * np.pi * np.arange(3) / 3)
        return [Arcs.circular(z, np.roll(z, -1), 2 * np.pi / 3)]
    rings = [corners(shape), *map(as_complex, getattr(shape, "holes", ()))]
    chains = [Arcs.circular(z, np.roll(z, -1)) for z in rings]
    return chains if len(chains) == 1 else oriented(chains)


def area(shape: Figure) -> float:
    return math.pi * shape.radius**2 if isinstance(shape, Circle) else sum(loop.area() for loop in loops(shape))


def contains(shape: Figure, z: np.ndarray) -> np.ndarray:
    if isinstance(shape, Circle):
        return np.abs(z - complex(*shape.center)) < shape.radius
    if isinstance(shape, Polygon | Box):
        return shapely.contains_xy(
            shapely.Polygon(as_pairs(corners(shape)), getattr(shape, "holes", ())), z.real, z.imag
        )
    return Arcs.join(loops(shape)).winding(z) > 0.5


def from_shapely(geometry: Any) -> Polygon | Outline:
    parts = shapely.get_parts(geometry)
    if not len(parts) or any(part.geom_type != "Polygon" or part.is_empty for part in parts):
        raise SceneError(
            f"The shapely {geometry.geom_type} has no area, or is not all polygons. Give a (Multi)Polygon."
        )
    polygons = [Polygon(*_rings(part)) for part in parts]
    if not shapely.MultiPolygon(list(parts)).is_valid:
        raise SceneError(
            f"Parts of the shapely {geometry.geom_type} overlap or share a side. Unite them with "
            "shapely.union_all(shape.geoms), or give each its own region."
        )
    return polygons[0] if len(polygons) == 1 else Outline(*(ring for p in polygons for ring in (p.vertices, *p.holes)))


def _rings(polygon: Any) -> tuple[Any, Any]:
    outer, *holes = (shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon))
    return outer, holes
