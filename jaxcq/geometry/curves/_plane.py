"""Between the two forms of 2D points: real pairs, and complex numbers."""

import numpy as np
from jaxtyping import Complex, Float

from ..._support import Point, SceneError, check


def as_complex(points: object) -> Complex[np.ndarray, "..."]:
    """From pairs `(x, y)` on the last axis to `x + i y`, the form in which the 2D code works."""
    xy = np.asarray(points, float)
    return xy[..., 0] + 1j * xy[..., 1]


def as_pairs(z: Complex[np.ndarray, "*point"]) -> Float[np.ndarray, "*point 2"]:
    return np.stack([z.real, z.imag], axis=-1)


def checked_pair(key: str, value: object) -> Point:
    point = check.point(key, value)
    if len(point) != 2:
        raise SceneError(f"'{key}' has 3 coordinates; give [x, y], or use a 3D shape.")
    return point
