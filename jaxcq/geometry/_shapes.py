"""The plainest shapes that a region can have."""

import re
from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from .. import _checks as check
from .._checks import Point
from .._errors import SceneError
from .._sizes import MOST_VERTICES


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
class Box:
    """An axis-parallel rectangle or cuboid between the corners `min` and `max`."""

    min: Point
    max: Point

    def __post_init__(self) -> None:
        low, high = check.point("min", self.min), check.point("max", self.max)
        if len(low) != len(high):
            raise SceneError("'min' and 'max' mix 2D and 3D; give both the same dimension.")
        if any(a >= b for a, b in zip(low, high, strict=True)):
            raise SceneError(f"'min' is {list(low)} and 'max' is {list(high)}; make 'min' smaller on each axis.")
        check.store(self, min=low, max=high)

    @property
    def dimension(self) -> int:
        return len(self.min)


@dataclass(frozen=True)
class _Ball:
    center: Point
    radius: float

    def __post_init__(self) -> None:
        center = check.point("center", self.center)
        if len(center) != self.dimension:
            raise SceneError(f"'center' has {len(center)} coordinates; use a circle in 2D and a sphere in 3D.")
        check.store(self, center=center, radius=check.positive("radius", self.radius))

    @property
    def dimension(self) -> int:
        raise NotImplementedError


@dataclass(frozen=True)
class Circle(_Ball):
    """A disc. Its rim is exactly curved in every mesh."""

    @property
    def dimension(self) -> int:
        return 2


@dataclass(frozen=True)
class Sphere(_Ball):
    """A ball."""

    @property
    def dimension(self) -> int:
        return 3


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


def as_complex(points: object) -> np.ndarray:
    """Points of shape (..., 2) as complex numbers, the form in which the 2D code works."""
    xy = np.asarray(points, float)
    return xy[..., 0] + 1j * xy[..., 1]


def as_pairs(z: np.ndarray) -> np.ndarray:
    return np.stack([z.real, z.imag], axis=-1)
