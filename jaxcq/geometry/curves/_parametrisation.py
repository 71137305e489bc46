"""Curves in the complex plane: a circular arc, or else a polynomial.

From its base a curve is `tangent (chord(length x, curvature) + length sum_k polynomial[k] x^(k + 2))`. Only one of
`curvature` and `polynomial` is not zero. Along a polynomial the speed varies, and `tangent` has its modulus.
"""

from typing import Any

import numpy as np
from scipy.special import comb

from ..._support import namespace

POLYNOMIAL_TERMS = 11


def chord(length: Any, curvature: Any) -> Any:
    """Where an arc that leaves 0 along the real axis is after `length`, to full relative accuracy."""
    xp = namespace(length, curvature)
    if xp is np and not np.any(curvature):
        return length + 0j * curvature
    half = 0.5 * curvature * length
    return length * xp.sinc(half / np.pi) * (xp.cos(half) + 1j * xp.sin(half))


def heading(length: Any, curvature: Any) -> Any:
    """The unit tangent of that arc; it may come back unbroadcast."""
    xp = namespace(length, curvature)
    if xp is np and not np.any(curvature):
        return 1 + 0j * curvature
    return xp.cos(curvature * length) + 1j * xp.sin(curvature * length)


def walk(x: Any, length: Any, curvature: Any, polynomial: Any) -> tuple[Any, Any]:
    """The displacement at the parameter `x`, and the velocity over `length`, for a tangent of 1."""
    along = x * length
    position, velocity = chord(along, curvature), heading(along, curvature)
    if polynomial.shape[-1] == 0:
        return position, velocity
    value, slope = 0, 0
    for k in reversed(range(polynomial.shape[-1])):
        value, slope = (value + polynomial[..., k]) * x, (slope + (k + 2) * polynomial[..., k]) * x
    return position + along * value, velocity + slope


def rebased(polynomial: np.ndarray, base: Any, scale: Any = 1.0) -> np.ndarray:
    """The polynomial of the same curve from the parameter `base`, with a parameter that is `scale` times as long."""
    base, powers = np.asarray(base), np.arange(polynomial.shape[-1])
    if not np.any(polynomial):
        return np.zeros(
            (*np.broadcast_shapes(polynomial.shape[:-1], base.shape, np.shape(scale)), len(powers)), complex
        )
    steps = base[..., None] ** powers
    shifted = [
        np.sum(polynomial[..., k:] * comb(powers[k:] + 2, k + 2) * steps[..., : len(powers) - k], axis=-1)
        for k in powers
    ]
    factor = np.asarray(scale)[..., None] ** (powers + 1) / walk(base, 1.0, 0.0, polynomial)[1][..., None]
    return np.stack(shifted, axis=-1) * factor


def velocity_change(polynomial: np.ndarray) -> np.ndarray:
    """A bound on how much a polynomial changes the velocity over a unit of the parameter."""
    return np.abs(polynomial) @ (np.arange(polynomial.shape[-1]) + 2.0)


def locate(point: np.ndarray, length: Any, curvature: Any, polynomial: np.ndarray, low: Any, high: Any) -> np.ndarray:
    """The complex parameter at which the curve reaches `point`. Its real part is the foot of the normal.

    A polynomial is followed between `low` and `high`, and continued by its tangents.
    """
    if np.any(polynomial):
        x, is_polynomial = np.clip((point / length).real, low, high), np.any(polynomial, axis=-1)
        for _ in range(7):
            position, velocity = walk(x, 1.0, 0.0, polynomial)
            step = (point / length - position) / velocity
            found, x = (
                x + step,
                np.clip(x + step.real / (1 + velocity_change(polynomial) * np.abs(step.imag) / 2), low, high),
            )
        return np.where(is_polynomial, found, locate(point, length, curvature, polynomial[..., :0], low, high))
    if not np.any(curvature):
        return point / length + 0 * curvature
    bent = curvature != 0
    w = 1j * curvature * point
    squared = np.maximum(2 * w.real + np.abs(w) ** 2, -1 + 1e-16)
    log = 0.5 * np.log1p(squared) + 1j * np.arctan2(w.imag, 1 + w.real)
    return np.where(bent, log / (1j * np.where(bent, curvature, 1)), point) / length
