"""Curves in the plane, and surfaces in space, that enclose nothing: screens, and the faces of transducers."""

import abc
import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from jaxtyping import Float

from ..._support import Point, SceneError, check, modulus

Parameters = Float[np.ndarray, "*point axis"]  # from 0 to 1, with one axis fewer than space has
Points = Float[np.ndarray, "*point dimension"]

_RIM_POINTS = 96
_STRAIGHT = 1e-7  # radians; an arc that turns less has no usable centre


@dataclass(frozen=True)
class OpenShape(abc.ABC):
    """The image of a unit interval, or of a unit square. A round one takes the second parameter as its angle."""

    _scene_key: ClassVar[str]
    _places: ClassVar[tuple[str, ...]]  # the fields that are positions
    _is_round: ClassVar[bool] = False
    dimension: ClassVar[int]

    @abc.abstractmethod
    def _chart(self, u: Parameters) -> Points: ...

    def _density(self, u: Parameters) -> Float[np.ndarray, "*point"]:
        """The element of length or area, over its mean."""
        return np.ones(u.shape[:-1])

    @property
    @abc.abstractmethod
    def _lengths(self) -> Float[np.ndarray, " axis"]:
        """Of the longest line along each parameter."""

    @property
    def _turns(self) -> Float[np.ndarray, " axis"]:
        """The angle by which such a line turns."""
        return np.zeros(self.dimension - 1)

    @property
    def _measure(self) -> float:
        """Its length or area."""
        return float(self._lengths.prod())

    @property
    def _middle(self) -> Float[np.ndarray, " dimension"]:
        return self._chart(np.full(self.dimension - 1, 0.0 if self._is_round else 0.5))

    @property
    def _rim(self) -> Float[np.ndarray, "point dimension"]:
        """Its two ends, or points in order around its edge."""
        if self.dimension == 2:
            return self._chart(np.array([[0.0], [1.0]]))
        around = np.linspace(0, 1, _RIM_POINTS, endpoint=False)
        if self._is_round:
            return self._chart(np.stack([np.ones(_RIM_POINTS), around], axis=1))
        corners = [0, 1, 1, 0, 0], [0, 0, 1, 1, 0]
        return self._chart(np.stack([np.interp(4 * around, range(5), own) for own in corners], axis=1))

    @property
    def _sketch(self) -> list[Float[np.ndarray, "_point dimension"]]:
        """Lines that show it in a picture."""
        along = np.linspace(0, 1, _RIM_POINTS // 2)
        if self.dimension == 2:
            return [self._lattice(along)]
        angles = np.arange(4 if self._is_round else 0) / 4
        radii = [self._chart(np.stack([along, np.full(len(along), angle)], axis=1)) for angle in angles]
        return [np.vstack([self._rim, self._rim[:1]]), *radii]

    @property
    def _width(self) -> float:
        """About the least distance across it."""
        return float(self._lengths.min() * (2 if self._is_round else 1))

    def _lattice(self, fractions: Float[np.ndarray, " fraction"]) -> Float[np.ndarray, "point dimension"]:
        axes = self.dimension - 1
        return self._chart(np.stack(np.meshgrid(*[fractions] * axes), axis=-1).reshape(-1, axes))

    def _moved(self, offset: Float[np.ndarray, " dimension"] | Point) -> Self:
        return dataclasses.replace(self, **{key: np.add(getattr(self, key), offset) for key in self._places})

    def _store_points(self, *keys: str) -> None:
        for key in keys:
            point = check.point(key, getattr(self, key))
            if len(point) != self.dimension:
                raise SceneError(
                    f"'{key}' has {len(point)} coordinates, but a {self._scene_key} is {self.dimension}D. Use a "
                    "segment or an arc in 2D, and a disc, a rectangle or a bowl in 3D."
                )
            check.store(self, **{key: point})


@dataclass(frozen=True)
class Segment(OpenShape):
    """The straight line between two points in 2D."""

    _scene_key = "segment"
    _places = "start", "end"
    dimension = 2

    start: Point
    end: Point

    def __post_init__(self) -> None:
        self._store_points(*self._places)
        if self.start == self.end:
            raise SceneError("'start' and 'end' are the same point. Part them, or use a point.")

    def _chart(self, u: Parameters) -> Points:
        return self.start + u * np.subtract(self.end, self.start)

    @property
    def _lengths(self) -> Float[np.ndarray, " axis"]:
        return np.array([math.dist(self.start, self.end)])


@dataclass(frozen=True)
class CircularArc(OpenShape):
    """The arc of a circle in 2D that runs from `start` by way of `through` to `end`."""

    _scene_key = "arc"
    _places = "start", "through", "end"
    dimension = 2

    start: Point
    through: Point
    end: Point

    def __post_init__(self) -> None:
        self._store_points(*self._places)
        are_distinct = len({self.start, self.through, self.end}) == 3
        if not (are_distinct and _STRAIGHT < abs(self._turn) < 2 * np.pi - _STRAIGHT):
            raise SceneError("'start', 'through' and 'end' lie on one line. Move 'through' off it, or use a segment.")

    @property
    def _turn(self) -> float:
        """Anticlockwise."""
        start, through, end = (complex(*point) for point in (self.start, self.through, self.end))
        return 2 * float(np.angle((end - through) / (through - start)))

    def _chart(self, u: Parameters) -> Points:
        start, end = complex(*self.start), complex(*self.end)
        z = start + (end - start) * np.expm1(1j * self._turn * u[..., 0]) / np.expm1(1j * self._turn)
        return np.stack([z.real, z.imag], axis=-1)

    @property
    def _lengths(self) -> Float[np.ndarray, " axis"]:
        return np.array([math.dist(self.start, self.end) / np.sinc(self._turn / (2 * np.pi))])

    @property
    def _turns(self) -> Float[np.ndarray, " axis"]:
        return np.array([abs(self._turn)])


@dataclass(frozen=True)
class Disc(OpenShape):
    """A flat disc in 3D, which is perpendicular to `normal`."""

    _scene_key = "disc"
    _places = ("center",)
    _is_round = True
    dimension = 3

    center: Point
    normal: Point
    radius: float

    def __post_init__(self) -> None:
        self._store_points("center", "normal")
        check.store(self, radius=check.positive("radius", self.radius))
        axes_across(self.normal)

    def _chart(self, u: Parameters) -> Points:
        return self.center + self.radius * u[..., :1] * _around(self.normal, u[..., 1])

    def _density(self, u: Parameters) -> Float[np.ndarray, "*point"]:
        return 2 * u[..., 0]

    @property
    def _lengths(self) -> Float[np.ndarray, " axis"]:
        return self.radius * np.array([1, 2 * np.pi])

    @property
    def _turns(self) -> Float[np.ndarray, " axis"]:
        return np.array([0, 2 * np.pi])

    @property
    def _measure(self) -> float:
        return np.pi * self.radius**2


@dataclass(frozen=True)
class Rectangle(OpenShape):
    """A flat rectangle in 3D, which is perpendicular to `normal`.

    Attributes:
        center: Its middle.
        normal: A vector across it.
        size: The lengths of its two sides.
        along: The direction of the first side. By default that is the one nearest to x, or y if the normal is along x.
    """

    _scene_key = "rectangle"
    _places = ("center",)
    dimension = 3

    center: Point
    normal: Point
    size: tuple[float, float]
    along: Point | None = None

    def __post_init__(self) -> None:
        self._store_points("center", "normal", *([] if self.along is None else ["along"]))
        sides = check.sequence("size", self.size, "two lengths")
        if len(sides) != 2:
            raise SceneError(f"'size' has {len(sides)} entries; give the lengths of the two sides.")
        check.store(self, size=tuple(check.positive("size", side) for side in sides))
        axes_across(self.normal, self.along)

    def _chart(self, u: Parameters) -> Points:
        return self.center + ((u - 0.5) * self.size) @ axes_across(self.normal, self.along)

    @property
    def _lengths(self) -> Float[np.ndarray, " axis"]:
        return np.array(self.size)


@dataclass(frozen=True)
class Bowl(OpenShape):
    """A cap of a sphere in 3D.

    Attributes:
        apex: Its deepest point.
        focus: The centre of the sphere.
        aperture: The diameter of its rim.
    """

    _scene_key = "bowl"
    _places = "apex", "focus"
    _is_round = True
    dimension = 3

    apex: Point
    focus: Point
    aperture: float

    def __post_init__(self) -> None:
        self._store_points(*self._places)
        check.store(self, aperture=check.positive("aperture", self.aperture))
        if self.aperture > 2 * self._radius * (1 + 1e-12):
            raise SceneError(
                f"'aperture' is {self.aperture:g}, but the sphere around 'focus' through 'apex' is only "
                f"{2 * self._radius:g} across. Make it smaller, or move the focus away."
            )

    @property
    def _radius(self) -> float:
        return math.dist(self.apex, self.focus)

    @property
    def _half_angle(self) -> float:
        return math.asin(min(1.0, self.aperture / (2 * self._radius)))

    def _chart(self, u: Parameters) -> Points:
        axis, polar = np.subtract(self.focus, self.apex), self._half_angle * u[..., :1]
        return self.apex + 2 * np.sin(polar / 2) ** 2 * axis + self._radius * np.sin(polar) * _around(axis, u[..., 1])

    def _density(self, u: Parameters) -> Float[np.ndarray, "*point"]:
        return self._half_angle * np.sin(self._half_angle * u[..., 0]) / (2 * math.sin(self._half_angle / 2) ** 2)

    @property
    def _lengths(self) -> Float[np.ndarray, " axis"]:
        return np.array([self._radius * self._half_angle, np.pi * self.aperture])

    @property
    def _turns(self) -> Float[np.ndarray, " axis"]:
        return np.array([self._half_angle, 2 * np.pi])

    @property
    def _measure(self) -> float:
        return np.pi * (2 * self._radius * math.sin(self._half_angle / 2)) ** 2


def touching_screen(name: str) -> SceneError:
    return SceneError(
        f"The screen '{name}' touches or crosses an interface, or another screen. Leave a gap, or give it a thickness, "
        "as a box or a polygon."
    )


def axes_across(normal: Point | np.ndarray, along: Point | None = None) -> Float[np.ndarray, "2 3"]:
    """Two unit vectors, anticlockwise about the normal. The first is nearest to `along`, or else to x, or else to y."""
    if not np.any(normal):
        raise SceneError("'normal' is zero; give a direction.")
    second = np.cross(normal, np.eye(3)[0 if np.any(normal[1:]) else 1] if along is None else along)
    if not np.any(second):
        raise SceneError("'along' is zero, or parallel to 'normal'. Give a direction in the plane.")
    axes = np.stack([np.cross(second, normal), second])
    return np.asarray(axes / modulus(axes)[:, None])


def _around(normal: Point | np.ndarray, turns: Float[np.ndarray, "*point"]) -> Float[np.ndarray, "*point 3"]:
    return np.stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)], axis=-1) @ axes_across(normal)


# By the key that gives each in a scene file
OPEN_SHAPES: dict[str, Callable[..., OpenShape]] = {
    shape._scene_key: shape for shape in (Segment, CircularArc, Disc, Rectangle, Bowl)
}
