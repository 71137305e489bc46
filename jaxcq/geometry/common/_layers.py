"""Flat layers that are unbounded sideways, and the boxes that stand in for them within a frame."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from jaxtyping import Bool, Float

from ..._support import SceneError, check
from ._shapes import Box


@dataclass(frozen=True)
class Layer:
    """All points between two heights, in 2D or 3D. The height is the last coordinate.

    Other regions may lie in a layer, or across its faces.

    Attributes:
        min: The lowest height. Without it the layer is a half-space that goes down for ever.
        max: The highest height. Without it the layer goes up for ever.
    """

    _scene_key: ClassVar[str] = "layer"

    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        if self.min is None and self.max is None:
            raise SceneError("Give 'min', 'max' or both. What fills all space is the background.")
        for key in ("min", "max"):
            if getattr(self, key) is not None:
                check.store(self, **{key: check.number(key, getattr(self, key))})
        if self._heights[0] >= self._heights[1]:
            raise SceneError(f"'min' is {self.min:g} and 'max' is {self.max:g}; make 'min' the smaller.")

    @property
    def _heights(self) -> tuple[float, float]:
        return -np.inf if self.min is None else self.min, np.inf if self.max is None else self.max

    def _within(self, frame: Box) -> Box:
        low, high = self._heights
        return Box((*frame.min[:-1], max(low, frame.min[-1])), (*frame.max[:-1], min(high, frame.max[-1])))


def require_stacked(layers: Sequence[Layer], names: Sequence[str]) -> None:
    rising = sorted(zip(layers, names, strict=True), key=lambda named: named[0]._heights)
    for (lower, lower_name), (upper, upper_name) in itertools.pairwise(rising):
        if lower._heights[1] > upper._heights[0]:
            raise SceneError(f"Layers '{lower_name}' and '{upper_name}' overlap. Let one end where the other begins.")


def on_frame(corners: Float[np.ndarray, "part corner dimension"], frame: Box, snap: float) -> Bool[np.ndarray, " part"]:
    """The parts that only close the boxes."""
    on_side = np.abs(corners[:, :, None] - np.array([frame.min, frame.max])) <= 4 * snap
    return np.asarray(on_side.all(axis=1).any(axis=(1, 2)))
