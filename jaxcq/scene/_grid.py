"""Snapshots: where and when they are taken, and what they hold."""

from dataclasses import dataclass

import numpy as np

from .. import _checks as check
from .._checks import Point
from .._errors import SceneError
from ..geometry import Box
from ._layout import Layout

_MOST_PIXELS, _MOST_FRAMES = 5000, 100_000
_MARGIN = 0.5  # of the objects' size, on each side


@dataclass(frozen=True)
class Grid:
    """`frames` even times from 0 to the end, on a rectangle between the corners `min` and `max`.

    `pixels` is a pair, or the number along the longer side. By default the rectangle surrounds the regions.
    """

    frames: int = 100
    pixels: int | tuple[int, int] = 200
    min: Point | None = None
    max: Point | None = None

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

    def _axes(self, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.array(self.min), np.array(self.max)
        if self.min is None:
            z = layout.graph.arcs[:, None].point(np.linspace(0, 1, 25)).ravel()
            z = z if len(z) else np.concatenate([layout.receivers, layout.sources[~layout.is_plane]])
            low, high = np.array([z.real.min(), z.imag.min()]), np.array([z.real.max(), z.imag.max()])
            margin = _MARGIN * (np.max(high - low) or 2.0)
            low, high = low - margin, high + margin
        counts = (
            self.pixels if isinstance(self.pixels, tuple) else np.round(self.pixels * (high - low) / np.max(high - low))
        )
        x, y = (np.linspace(a, b, max(2, int(count))) for a, b, count in zip(low, high, counts, strict=True))
        return x, y


@dataclass(frozen=True, eq=False)
class Snapshots:
    """The total field (source, frame, y, x). It is NaN at a pixel that lies exactly on that point source."""

    times: np.ndarray
    x: np.ndarray
    y: np.ndarray
    total: np.ndarray
