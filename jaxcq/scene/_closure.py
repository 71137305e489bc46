"""Where the unbounded layers of a scene are cut off."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..geometry import Axis, Box

_MARGINS = {2: 2.0, 3: 0.06}  # of a scene's size, for its pictures: beyond their edges in 2D, and within them in 3D


class Sponge(NamedTuple):
    """Between the `clear` box and the frame, the faces of the layers fade out, so that their ends send nothing back."""

    clear: Box
    strength: float  # their fields fall by `exp(-strength)`


class Closure(NamedTuple):
    """The faces of the layers end at the sides of the `frame`. Its top and its bottom lie beyond all else.

    If it `is_round`, each of its boxes stands for the upright cylinder within it.
    """

    core: Box  # around the objects, the sources, the receivers and the heights of the faces
    frame: Box
    sponge: Sponge | None = None
    is_round: bool = False

    @classmethod
    def around(cls, points: Float[np.ndarray, "point dimension"], heights: list[float], axis: Axis | None) -> "Closure":
        """For checks and pictures. A plan makes its own."""
        on_faces = np.column_stack([np.tile(points[0, :-1], (len(heights), 1)), heights])
        low, high = bounds_of(np.vstack([points, on_faces]), axis)
        size = float(np.max(high - low)) or max(1.0, float(np.abs(low).max()))
        least = np.append(np.full(len(low) - 1, size / 2), size / 100)
        widening = np.maximum(0, least - (high - low)) / 2
        low, high, margin = low - widening, high + widening, _MARGINS[len(low)] * size
        return cls(Box(low, high), Box(low - margin, high + margin), is_round=axis is not None)

    def fading(self, points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, " point"]:
        """The `g` for which a face's fields are about `1 / (1 + g)` of their own. That is a logistic curve."""
        assert self.sponge is not None
        (clear, strength), frame, x = self.sponge, self.frame, points[:, :-1]
        if self.is_round:
            middle = np.add(frame.min, frame.max)[:-1] / 2
            x = middle + np.outer(np.linalg.norm(x - middle, axis=1), [1, 0])
        below = (clear.min[:-1] - x) / np.subtract(clear.min, frame.min)[:-1]
        above = (x - clear.max[:-1]) / np.subtract(frame.max, clear.max)[:-1]
        depth = np.maximum(0, np.maximum(below, above))
        return np.asarray(np.sum(np.exp(-strength) * np.expm1(2 * strength * depth), axis=1))


def bounds_of(points: Float[np.ndarray, "point dimension"], axis: Axis | None) -> Float[np.ndarray, "2 dimension"]:
    """The lowest and the highest coordinates of the points, or of their rings about an upright axis."""
    bounds = np.stack([points.min(axis=0), points.max(axis=0)])
    if axis is not None:
        bounds[:, :2] = axis.origin[:2] + axis.place(points).real.max() * np.array([[-1], [1]])
    return bounds
