"""Snapshots and maps: where and when they are taken, and what they hold."""

import re
from dataclasses import dataclass

import numpy as np
from jaxtyping import Complex, Float, Int

from .._support import Point, SceneError, check
from ..geometry import Box
from ._layout import Layout

_MOST_PIXELS, _MOST_FRAMES = 5000, 100_000
_MARGIN = 0.5  # of the objects' size, on each side
_NARROW_MARGIN = 0.05  # around a room, or around all that lies in layers
_SLICE = re.compile(r"\s*[xyz]\s*(=\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?\s*)?", re.IGNORECASE)


def _extent(layout: Layout) -> Float[np.ndarray, "point dimension"]:
    """Points on the regions, or else the sources and receivers."""
    points = layout.extent
    return points if len(points) else layout.sites


@dataclass(frozen=True)
class Grid:
    """A rectangle of pixels between the corners `min` and `max`. Snapshots take `frames` even times from 0 to the end.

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


@dataclass(frozen=True, eq=False)
class Pixels:
    """A `Grid` as it lies in one scene."""

    x: Float[np.ndarray, " x"]
    y: Float[np.ndarray, " y"]
    slice: tuple[str, float] | None  # in 3D, the axis across the picture and its value

    @classmethod
    def of(cls, grid: Grid, layout: Layout) -> "Pixels":
        is_open = layout.is_fluid[0] and layout.closure is None
        return cls.around(grid, _extent(layout), _MARGIN if is_open else _NARROW_MARGIN)

    @classmethod
    def around(cls, grid: Grid, extent: Float[np.ndarray, "point dimension"], margin_share: float) -> "Pixels":
        """What the grid leaves open is taken from these points, with a share of their size as a margin."""
        plane = _slice_through(grid, extent)
        if grid.min is None:
            seen = extent if plane is None else np.delete(extent, "xyz".index(plane[0]), axis=1)
            low, high = seen.min(axis=0), seen.max(axis=0)
            margin = margin_share * (np.max(high - low) or 2.0)
            low, high = low - margin, high + margin
        else:
            low, high = np.array(grid.min), np.array(grid.max)
        sides = high - low
        counts = grid.pixels if isinstance(grid.pixels, tuple) else np.round(grid.pixels * sides / sides.max())
        x, y = (np.linspace(a, b, max(2, int(count))) for a, b, count in zip(low, high, counts, strict=True))
        return cls(x, y, plane)

    def points(self) -> Float[np.ndarray, "pixel dimension"]:
        """Row by row."""
        flat = np.stack(np.meshgrid(self.x, self.y), axis=-1).reshape(-1, 2)
        return flat if self.slice is None else np.insert(flat, "xyz".index(self.slice[0]), self.slice[1], axis=1)

    def corners(self) -> Float[np.ndarray, "4 dimension"]:
        return Pixels(self.x[[0, -1]], self.y[[0, -1]], self.slice).points()


def _slice_through(grid: Grid, extent: Float[np.ndarray, "point dimension"]) -> tuple[str, float] | None:
    if extent.shape[1] == 2:
        if grid.slice is not None:
            raise SceneError("The scene is 2D, so it has no 'slice'. Leave it out.")
        return None
    axis, _, value = (part.strip() for part in (grid.slice or "z").lower().partition("="))
    along = extent[:, "xyz".index(axis)]
    return axis, check.number("slice", float(value)) if value else float(along.min() + along.max()) / 2


@dataclass(frozen=True, eq=False)
class SurfaceTraces:
    """The field and its flux `kappa du/dn` (source, frame, point) on small flat triangles that follow the interfaces.

    A triangle's normal leaves the first of its `regions` and enters the second.
    """

    points: Float[np.ndarray, "point 3"]
    triangles: Int[np.ndarray, "triangle 3"]
    regions: Int[np.ndarray, "triangle 2"]
    total: Float[np.ndarray, "source frame point"]
    flux: Float[np.ndarray, "source frame point"]


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The total field (source, frame, y, x). It is NaN at a pixel that lies exactly on that point source.

    In 3D, `slice` holds the axis across the picture and its value, and `x` and `y` are the other two axes.
    """

    times: Float[np.ndarray, " frame"]
    x: Float[np.ndarray, " x"]
    y: Float[np.ndarray, " y"]
    total: Float[np.ndarray, "source frame y x"]
    slice: tuple[str, float] | None = None
    surface: SurfaceTraces | None = None


@dataclass(frozen=True, eq=False)
class Maps:
    """The total field's largest modulus over the record, and its root mean square, each (source, y, x).

    The grid is as in `Snapshots`, and so are the pixels that are NaN.
    """

    x: Float[np.ndarray, " x"]
    y: Float[np.ndarray, " y"]
    peak: Float[np.ndarray, "source y x"]
    rms: Float[np.ndarray, "source y x"]
    slice: tuple[str, float] | None = None


@dataclass(frozen=True, eq=False)
class SteadyMaps:
    """The complex amplitude of the total field (frequency, source, y, x), on a grid as in `Snapshots`."""

    x: Float[np.ndarray, " x"]
    y: Float[np.ndarray, " y"]
    total: Complex[np.ndarray, "frequency source y x"]
    slice: tuple[str, float] | None = None

    @property
    def amplitude(self) -> Float[np.ndarray, "frequency source y x"]:
        """The modulus of `total`."""
        return np.abs(self.total)

    @property
    def phase(self) -> Float[np.ndarray, "frequency source y x"]:
        """The argument of `total`, in radians."""
        return np.angle(self.total)


OnPixels = Pixels | Snapshots | Maps | SteadyMaps
