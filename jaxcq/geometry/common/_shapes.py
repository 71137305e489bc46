"""Shapes that exist in both 2D and 3D."""

from dataclasses import dataclass
from typing import ClassVar

from ..._support import Point, SceneError, check


@dataclass(frozen=True)
class Box:
    """A rectangle in 2D, or a cuboid in 3D, whose sides are parallel to the axes.

    Attributes:
        min: The corner with the lowest coordinates.
        max: The corner with the highest coordinates.
    """

    _scene_key: ClassVar[str] = "box"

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
class Ball:
    """What a circle and a sphere have in common."""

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
