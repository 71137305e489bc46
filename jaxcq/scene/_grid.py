"""Snapshots: where and when they are taken, and what they hold."""

import re
from dataclasses import dataclass

import numpy as np

from .._support import Point, SceneError, check
from ..geometry import Box
from ._layout import Layout

_MOST_PIXELS, _MOST_FRAMES = 5000, 100_000
_MARGIN = 0.5  # of the objects' size, on each side
_SLICE = re.compile(r"\s*[xyz]\s*(=\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?\s*)?", re.IGNORECASE)


def _extent(layout: Layout) -> np.ndarray:
    """Points (n, dimension) on the regions, or else the sources and receivers."""
    points = layout.interfaces.outline()
    return points if len(points) else np.concatenate([layout.receivers, layout.emitters[~layout.is_plane]])


@dataclass(frozen=True)
class Grid:
    """`frames` even times from 0 to the end, on a rectangle between the corners `min` and `max`.

    `pixels` is a pair, or the number along the longer side. By default the rectangle surrounds the regions.
    In 3D it lies in the `slice`, such as "y=0.2", or "y" for the middle of the regions; the default is "z". `min` and
    `max` then hold the two other coordinates, in alphabetical order.
    """

    frames: int = 100
    pixels: int | tuple[int, int] = 200
    min: Point | None = None
    max: Point | None = None
    slice: str | None = None

    def __post_init__(self) -> None:
        given = [self.pixels] if np.ndim(self.pixels) == 0 else check.sequence("pixels", self.pixels, "numbers")
        counts = tuple(check.integer("pixels", count, 2, _MOST_PIXELS) for count in given)
        if len(counts) not in (1, 2) or (self.min is None) != (self.max is None):
            raise SceneError("Give 'pixels' as one number or two, and both 'min' and 'max' or neither.")
        check.store(self, frames=check.integer("frames", self.frames, 2, _MOST_FRAMES))
        check.store(self, pixels=counts if len(counts) == 2 else counts[0])
        if self.min is not None and self.max is not None:
            box = Box(self.min, self.max)
            if box.dimension != 2:
                raise SceneError("'min' and 'max' are 3D; give the corners of a rectangle.")
            check.store(self, min=box.min, max=box.max)
        if self.slice is not None and not (isinstance(self.slice, str) and _SLICE.fullmatch(self.slice)):
            raise SceneError(
                f"'slice' is {self.slice!r}; give an axis and a value, such as 'z=0.5', or the axis alone."
            )

    def _plane(self, layout: Layout) -> tuple[str, float] | None:
        """The axis across the slice of a 3D scene, and its value there."""
        if layout.parts.dimension == 2:
            if self.slice is not None:
                raise SceneError("The scene is 2D, so it has no 'slice'. Leave it out.")
            return None
        axis, _, value = (part.strip() for part in (self.slice or "z").lower().partition("="))
        along = _extent(layout)[:, "xyz".index(axis)]
        return axis, check.number("slice", float(value)) if value else float(along.min() + along.max()) / 2

    def _points(self, layout: Layout, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        """The pixels (point, dimension), row by row."""
        flat, plane = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2), self._plane(layout)
        return flat if plane is None else np.insert(flat, "xyz".index(plane[0]), plane[1], axis=1)

    def _axes(self, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.array(self.min), np.array(self.max)
        if self.min is None:
            points, plane = _extent(layout), self._plane(layout)
            points = points if plane is None else np.delete(points, "xyz".index(plane[0]), axis=1)
            low, high = points.min(axis=0), points.max(axis=0)
            margin = _MARGIN * (np.max(high - low) or 2.0)
            low, high = low - margin, high + margin
        counts = (
            self.pixels if isinstance(self.pixels, tuple) else np.round(self.pixels * (high - low) / np.max(high - low))
        )
        x, y = (np.linspace(a, b, max(2, int(count))) for a, b, count in zip(low, high, counts, strict=True))
        return x, y


@dataclass(frozen=True, eq=False)
class SurfaceTraces:
    """The field and its flux `kappa du/dn` (source, frame, point) on small flat triangles that follow the interfaces.

    A triangle's normal leaves the first of its `regions` and enters the second.
    """

    points: np.ndarray  # (point, 3)
    triangles: np.ndarray  # (triangle, 3)
    regions: np.ndarray  # (triangle, 2)
    total: np.ndarray
    flux: np.ndarray


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The total field (source, frame, y, x). It is NaN at a pixel that lies exactly on that point source.

    In 3D, `slice` holds the axis across the picture and its value, and `x` and `y` are the other two axes.
    """

    times: np.ndarray
    x: np.ndarray
    y: np.ndarray
    total: np.ndarray
    slice: tuple[str, float] | None = None
    surface: SurfaceTraces | None = None
