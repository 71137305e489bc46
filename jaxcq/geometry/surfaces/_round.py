"""Spheres, ellipsoids and cylinders: the images of the unit ball and the unit cylinder under affine maps."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from jaxtyping import Float

from ..._support import Point, SceneError, check
from ..common import Ball
from ._proximity import dot, unit

_MOST_ASPECT = 50
_MOST_SKEW = 1e-3  # the cosine of the angle between two axes
_SHORTEST_CYLINDER = 1e-4  # radii
_LONGEST_CYLINDER = 2000  # radii


def checked_triple(key: str, value: object) -> Point:
    point = check.point(key, value)
    if len(point) != 3:
        raise SceneError(f"'{key}' has 2 coordinates; give 3, or use a 2D shape.")
    return point


@dataclass(frozen=True)
class Sphere(Ball):
    """A solid ball. Its surface is exactly round in every mesh.

    Attributes:
        center: The point `(x, y, z)` at its centre.
        radius: The distance from the centre to the surface.
    """

    _scene_key: ClassVar[str] = "sphere"

    @property
    def dimension(self) -> int:
        return 3


@dataclass(frozen=True)
class Ellipsoid:
    """A solid ellipsoid.

    Attributes:
        center: The point `(x, y, z)` at its centre.
        radii: Its half-lengths along its three axes.
        axes: The directions of those axes, which must be perpendicular. The third may be left out. By default they
            are x, y and z.
    """

    _scene_key: ClassVar[str] = "ellipsoid"

    center: Point
    radii: Point
    axes: tuple[Point, ...] | None = None

    def __post_init__(self) -> None:
        radii = tuple(check.positive("radii", radius) for radius in checked_triple("radii", self.radii))
        if max(radii) > _MOST_ASPECT * min(radii):
            raise SceneError(f"'radii' differ by more than a factor {_MOST_ASPECT}. Check them, or use a cylinder.")
        check.store(self, center=checked_triple("center", self.center), radii=radii)
        if self.axes is not None:
            check.store(self, axes=_checked_axes(self.axes))

    @property
    def dimension(self) -> int:
        return 3


def _checked_axes(given: object) -> tuple[Point, ...]:
    axes = tuple(checked_triple("axes", axis) for axis in check.points("axes", given))
    directions = unit(np.reshape(axes, (-1, 3)))
    if len(axes) not in (2, 3) or np.abs(directions @ directions.T - np.eye(len(axes))).max() > _MOST_SKEW:
        raise SceneError("'axes' must hold two or three perpendicular directions, such as [[1, 1, 0], [0, 0, 1]].")
    return axes


@dataclass(frozen=True)
class Cylinder:
    """A solid circular cylinder with flat ends.

    Attributes:
        start: The point `(x, y, z)` at the centre of one end.
        end: The point at the centre of the other end.
        radius: The distance from the axis to the curved side.
    """

    _scene_key: ClassVar[str] = "cylinder"

    start: Point
    end: Point
    radius: float

    def __post_init__(self) -> None:
        check.store(self, start=checked_triple("start", self.start), end=checked_triple("end", self.end))
        check.store(self, radius=check.positive("radius", self.radius))
        if not _SHORTEST_CYLINDER <= math.dist(self.start, self.end) / self.radius <= _LONGEST_CYLINDER:
            raise SceneError(
                f"The length is not from 1e-4 to {_LONGEST_CYLINDER} radii. Check 'start', 'end' and 'radius'."
            )

    @property
    def dimension(self) -> int:
        return 3


def frame_and_centre(shape: Sphere | Ellipsoid | Cylinder) -> tuple[Float[np.ndarray, "3 3"], Float[np.ndarray, " 3"]]:
    """The map `x = centre + frame X` from the unit ball, or from the unit cylinder between z = -1 and z = 1."""
    if isinstance(shape, Sphere):
        return shape.radius * np.eye(3), np.array(shape.center)
    if isinstance(shape, Ellipsoid):
        first, second = unit(np.array(shape.axes or np.eye(3))[:2])
        second = unit(second - dot(first, second) * first)
        rotation = np.transpose([first, second, np.cross(first, second)])
        return rotation * shape.radii, np.array(shape.center)
    half_axis = (np.array(shape.end) - shape.start) / 2
    least_parallel = np.eye(3)[np.abs(half_axis).argmin()]
    first = unit(np.cross(least_parallel, half_axis))
    second = np.cross(unit(half_axis), first)
    return np.transpose([shape.radius * first, shape.radius * second, half_axis]), shape.start + half_axis
