"""2D shapes from shapely's geometries."""

import shapely

from ..._support import SceneError
from ._outline import Outline
from ._polygons import Polygon


def from_shapely(geometry: shapely.Geometry) -> Polygon | Outline:
    parts = shapely.get_parts(geometry)
    if not len(parts) or any(part.geom_type != "Polygon" or part.is_empty for part in parts):
        raise SceneError(
            f"The shapely {geometry.geom_type} has no area, or is not all polygons. Give a (Multi)Polygon."
        )
    polygons = [_polygon(part) for part in parts]
    if not shapely.MultiPolygon(list(parts)).is_valid:
        raise SceneError(
            f"Parts of the shapely {geometry.geom_type} overlap or share a side. Unite them with "
            "shapely.union_all(shape.geoms), or give each its own region."
        )
    if len(polygons) == 1:
        return polygons[0]
    rings = [ring for polygon in polygons for ring in (polygon.vertices, *polygon.holes)]
    return Outline(*rings)


def _polygon(polygon: shapely.Polygon) -> Polygon:
    outer, *holes = (shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon))
    return Polygon(outer, tuple(holes))
