"""Polygons and circles, and the corners of 2D shapes."""

import re
from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from ..._support import MOST_VERTICES, Point, SceneError, check
from ..common import Ball, Box
from ._plane import as_complex


def _ring(key: str, value: Any) -> tuple[Point, ...]:
    if isinstance(value, Sized) and getattr(value, "shape", None) != ():
        check.at_most(f"vertices in '{key}'", len(value), MOST_VERTICES, "Simplify the outline, or use a spline.")
    given = check.points(key, value)
    vertices = tuple(v for v, after in zip(given, given[1:] + given[:1], strict=True) if v != after)
    if len(vertices) < 3:
        raise SceneError(f"'{key}' has fewer than 3 distinct vertices; give at least 3.")
    if len(vertices[0]) != 2:
        raise SceneError(f"'{key}' has 3D vertices; give [x, y] pairs, or use a 3D shape.")
    return vertices


@dataclass(frozen=True)
class Polygon:
    """A simple polygon in either orientation, less any `holes`. Repeating the first vertex at the end is optional."""

    vertices: tuple[Point, ...]
    holes: tuple[tuple[Point, ...], ...] = ()

    def __post_init__(self) -> None:
        vertices = _ring("polygon", self.vertices)
        holes = tuple(_ring("holes", hole) for hole in check.sequence("holes", self.holes, "polygons", MOST_VERTICES))
        reason = shapely.is_valid_reason(shapely.Polygon(vertices, holes))
        if reason != "Valid Geometry":
            place = re.search(r"\[(\S+) (\S+)\]", reason)
            where = f" at ({float(place[1]):g}, {float(place[2]):g})" if place else ""
            if shapely.Polygon(vertices).is_valid:
                raise SceneError(f"A hole crosses itself, another hole or the outline{where}. Keep each wholly inside.")
            raise SceneError(
                f"'polygon' crosses or touches itself{where}. List the vertices in order along the "
                "outline, or split it into two regions."
            )
        check.store(self, vertices=vertices, holes=holes)

    @property
    def dimension(self) -> int:
        return 2


@dataclass(frozen=True)
class Circle(Ball):
    """A disc. Its rim is exactly curved in every mesh."""

    @property
    def dimension(self) -> int:
        return 2


def corners(shape: object) -> np.ndarray:
    """The vertices of a 2D shape, anticlockwise, as complex numbers. A curved shape has none."""
    if isinstance(shape, Box):
        (x0, y0), (x1, y1) = shape.min, shape.max
        return np.array([x0 + 1j * y0, x1 + 1j * y0, x1 + 1j * y1, x0 + 1j * y1])
    if isinstance(shape, Polygon):
        z = as_complex(shape.vertices)
        return z if _signed_area(z) > 0 else z[::-1]
    return np.zeros(0, complex)


def _signed_area(z: np.ndarray) -> float:
    z = z - z[0]
    return float(np.sum(z.conj() * np.roll(z, -1)).imag / 2)
