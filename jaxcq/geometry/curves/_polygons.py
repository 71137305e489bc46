"""Polygons, and the corners of 2D shapes."""

import re
from collections.abc import Sized
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely
from jaxtyping import Complex

from ..._support import MOST_VERTICES, Point, SceneError, check
from ..common import Box
from ._plane import as_complex

_Ring = tuple[Point, ...]


@dataclass(frozen=True)
class Polygon:
    """The area inside a polygon that does not cross or touch itself.

    Attributes:
        vertices: The points `(x, y)` in order round the polygon, in either direction. The first need not be repeated
            at the end.
        holes: Polygons to cut out of it, each given as a list of vertices.
    """

    _scene_key: ClassVar[str] = "polygon"

    vertices: tuple[Point, ...]
    holes: tuple[tuple[Point, ...], ...] = ()

    def __post_init__(self) -> None:
        vertices = _checked_ring("polygon", self.vertices)
        given_holes = check.sequence("holes", self.holes, "polygons", MOST_VERTICES)
        holes = tuple(_checked_ring("holes", hole) for hole in given_holes)
        _require_simple(vertices, holes)
        check.store(self, vertices=vertices, holes=holes)

    @property
    def dimension(self) -> int:
        return 2


def _checked_ring(key: str, value: object) -> _Ring:
    """The vertices, without any that the next one repeats."""
    is_scalar_array = getattr(value, "shape", None) == ()
    if isinstance(value, Sized) and not is_scalar_array:
        check.at_most(f"vertices in '{key}'", len(value), MOST_VERTICES, "Simplify the outline, or use a spline.")
    given = check.points(key, value)
    following = given[1:] + given[:1]
    vertices = tuple(vertex for vertex, after in zip(given, following, strict=True) if vertex != after)
    if len(vertices) < 3:
        raise SceneError(f"'{key}' has fewer than 3 distinct vertices; give at least 3.")
    if len(vertices[0]) != 2:
        raise SceneError(f"'{key}' has 3D vertices; give [x, y] pairs, or use a 3D shape.")
    return vertices


def _require_simple(vertices: _Ring, holes: tuple[_Ring, ...]) -> None:
    reason = shapely.is_valid_reason(shapely.Polygon(vertices, holes))
    if reason == "Valid Geometry":
        return
    fault = re.search(r"\[(\S+) (\S+)\]", reason)
    where = f" at ({float(fault[1]):g}, {float(fault[2]):g})" if fault else ""
    if shapely.Polygon(vertices).is_valid:
        raise SceneError(f"A hole crosses itself, another hole or the outline{where}. Keep each wholly inside.")
    raise SceneError(
        f"'polygon' crosses or touches itself{where}. List the vertices in order along the "
        "outline, or split it into two regions."
    )


def corners(shape: object) -> Complex[np.ndarray, " vertex"]:
    """The vertices of a 2D shape, anticlockwise. A curved shape has none."""
    if isinstance(shape, Box):
        left, bottom = shape.min
        right, top = shape.max
        return np.array([left + 1j * bottom, right + 1j * bottom, right + 1j * top, left + 1j * top])
    if isinstance(shape, Polygon):
        z = as_complex(shape.vertices)
        return z if _signed_area(z) > 0 else z[::-1]
    return np.zeros(0, complex)


def _signed_area(z: Complex[np.ndarray, " vertex"]) -> float:
    """The shoelace formula, `Im sum_k conj(z[k]) z[k + 1] / 2`."""
    z = z - z[0]
    return float(np.sum(z.conj() * np.roll(z, -1)).imag / 2)
