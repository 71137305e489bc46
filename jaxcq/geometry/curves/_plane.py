"""Between the two forms of 2D points: real pairs, and complex numbers."""

import numpy as np


def as_complex(points: object) -> np.ndarray:
    """Points of shape (..., 2) as complex numbers, the form in which the 2D code works."""
    xy = np.asarray(points, float)
    return xy[..., 0] + 1j * xy[..., 1]


def as_pairs(z: np.ndarray) -> np.ndarray:
    return np.stack([z.real, z.imag], axis=-1)
