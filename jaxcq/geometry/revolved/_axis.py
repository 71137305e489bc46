"""An axis of revolution, and the cylindrical coordinates about it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from ..common import axes_across

Points = Float[np.ndarray, "*point 3"]


@dataclass(frozen=True, eq=False)
class Axis:
    """A point's *place* in the meridian half-plane is `radius + i height`, and its *azimuth* is its angle."""

    origin: Float[np.ndarray, " 3"]
    direction: Float[np.ndarray, " 3"]  # of unit length

    @classmethod
    def through(cls, origin: ArrayLike, direction: ArrayLike) -> "Axis":
        along = np.asarray(direction, float)
        along = along / np.abs(along).max()
        return cls(np.asarray(origin, float), along / np.linalg.norm(along))

    @cached_property
    def frame(self) -> Float[np.ndarray, "3 3"]:
        """By rows: the directions of the azimuths 0 and pi / 2, and that of the axis."""
        return np.vstack([axes_across(self.direction), self.direction])

    def place(self, points: ArrayLike) -> Complex[np.ndarray, "*point"]:
        local = (np.asarray(points) - self.origin) @ self.frame.T
        return np.asarray(np.hypot(local[..., 0], local[..., 1]) + 1j * local[..., 2])

    def azimuth(self, points: Points) -> Float[np.ndarray, "*point"]:
        local = (points - self.origin) @ self.frame.T
        return np.asarray(np.arctan2(local[..., 1], local[..., 0]))

    def vector(self, place: Complex[np.ndarray, "*#point"], azimuth: ArrayLike = 0.0) -> Points:
        """From the origin to a place at some azimuth."""
        radius, height, angle = np.broadcast_arrays(place.real, place.imag, azimuth)
        return np.stack([radius * np.cos(angle), radius * np.sin(angle), height], axis=-1) @ self.frame

    def point(self, place: Complex[np.ndarray, "*#point"], azimuth: ArrayLike = 0.0) -> Points:
        return self.origin + self.vector(place, azimuth)
