"""Curves in the complex plane: a circular arc, or else a polynomial.

From its base a curve is `z(x) = tangent (chord(length x, curvature) + length sum_k polynomial[k] x^(k + 2))`. Only one
of `curvature` and `polynomial` is not zero. Along a polynomial the speed varies, and `tangent` has its modulus.
"""

from typing import overload

import numpy as np
from jaxtyping import Complex, Float
from scipy.special import comb

from ..._support import Values, namespace

POLYNOMIAL_TERMS = 11
_NEWTON_STEPS = 7
_ABOVE_MINUS_ONE = -1 + 1e-16  # keeps log1p finite at the centre of an arc

# These are broadcast against each other, and against all axes of a polynomial but its last.
Reals = Float[np.ndarray, "..."] | float
Complexes = Complex[np.ndarray, "..."]
Polynomials = Complex[np.ndarray, "... term"]
_TracedReals = Float[Values, "..."] | float
_TracedComplexes = Complex[Values, "..."]


def _chord(length: _TracedReals, curvature: _TracedReals) -> _TracedComplexes | complex:
    """Where an arc that leaves 0 along the real axis is after `length`, to full relative accuracy.

    With `h = curvature length / 2`, that is `length exp(i h) sin(h) / h`.
    """
    xp = namespace(length, curvature)
    if xp is np and not np.any(curvature):
        return length + 0j * curvature
    h = 0.5 * curvature * length
    return length * xp.sinc(h / np.pi) * (xp.cos(h) + 1j * xp.sin(h))


def _heading(length: _TracedReals, curvature: _TracedReals) -> _TracedComplexes | complex:
    """The unit tangent of that arc, `exp(i curvature length)`. It may come back unbroadcast."""
    xp = namespace(length, curvature)
    if xp is np and not np.any(curvature):
        return 1 + 0j * curvature
    return xp.cos(curvature * length) + 1j * xp.sin(curvature * length)


@overload
def walk(x: Reals, length: Reals, curvature: Reals, polynomial: Polynomials) -> tuple[Complexes, Complexes]: ...
@overload
def walk(
    x: _TracedReals, length: _TracedReals, curvature: _TracedReals, polynomial: Complex[Values, "... term"]
) -> tuple[_TracedComplexes, _TracedComplexes]: ...
def walk(
    x: _TracedReals, length: _TracedReals, curvature: _TracedReals, polynomial: Complex[Values, "... term"]
) -> tuple[_TracedComplexes | complex, _TracedComplexes | complex]:
    """The displacement `z(x)` and the velocity `z'(x) / length`, for a tangent of 1."""
    along = x * length
    position = _chord(along, curvature)
    velocity = _heading(along, curvature)
    if polynomial.shape[-1] == 0:
        return position, velocity
    value: _TracedComplexes | complex = 0
    slope: _TracedComplexes | complex = 0
    for k in reversed(range(polynomial.shape[-1])):  # Horner's rule
        value = (value + polynomial[..., k]) * x
        slope = (slope + (k + 2) * polynomial[..., k]) * x
    return position + along * value, velocity + slope


def rebased(polynomial: Polynomials, base: Reals, scale: Reals = 1.0) -> Polynomials:
    """The polynomial of the same curve from the parameter `base`, with a parameter that is `scale` times as long.

    With `p(x) = x + sum_j polynomial[j] x^(j + 2)`, it is that of `(p(base + scale x) - p(base)) / (scale p'(base))`:
    `new[k] = scale^(k + 1) / p'(base) sum_(j >= k) binomial(j + 2, k + 2) polynomial[j] base^(j - k)`.
    """
    base = np.asarray(base)
    terms = polynomial.shape[-1]
    if not np.any(polynomial):
        curves = np.broadcast_shapes(polynomial.shape[:-1], base.shape, np.shape(scale))
        return np.zeros((*curves, terms), complex)
    j = np.arange(terms)
    base_powers = base[..., None] ** j
    shifted = [np.sum(polynomial[..., k:] * comb(j[k:] + 2, k + 2) * base_powers[..., : terms - k], axis=-1) for k in j]
    _, velocity = walk(base, 1.0, 0.0, polynomial)
    factor = np.asarray(scale)[..., None] ** (j + 1) / velocity[..., None]
    return np.stack(shifted, axis=-1) * factor


def velocity_change(polynomial: Complex[np.ndarray, "*curve term"]) -> Float[np.ndarray, "*curve"]:
    """`sum_k (k + 2) |polynomial[k]|`, which bounds the change of the velocity over a unit of the parameter."""
    return np.abs(polynomial) @ (np.arange(polynomial.shape[-1]) + 2.0)


def locate(
    point: Complexes, length: Reals, curvature: Reals, polynomial: Polynomials, low: Reals, high: Reals
) -> Complexes:
    """The complex parameter `x` with `z(x) = point`, for a tangent of 1. Its real part is the foot of the normal.

    A polynomial is followed between `low` and `high`, and continued by its tangents.
    """
    if not np.any(polynomial):
        return _locate_on_arc(point, length, curvature)
    on_polynomial = _locate_on_polynomial(point / length, polynomial, low, high)
    return np.where(np.any(polynomial, axis=-1), on_polynomial, _locate_on_arc(point, length, curvature))


def _locate_on_polynomial(point: Complexes, polynomial: Polynomials, low: Reals, high: Reals) -> Complexes:
    """By Newton's method along the real axis, for a length of 1. The steps are damped far from a bent curve."""
    x = np.clip(point.real, low, high)
    bending = velocity_change(polynomial)
    for _ in range(_NEWTON_STEPS):
        position, velocity = walk(x, 1.0, 0.0, polynomial)
        step = (point - position) / velocity
        found = x + step
        damping = 1 + bending * np.abs(step.imag) / 2
        x = np.clip(x + step.real / damping, low, high)
    return found


def _locate_on_arc(point: Complexes, length: Reals, curvature: Reals) -> Complexes:
    """`x = log(1 + w) / (i curvature length)` with `w = i curvature point`, accurate however small `w` is."""
    if not np.any(curvature):
        return point / length + 0 * curvature
    bent = curvature != 0
    w = 1j * curvature * point
    square_less_one = np.maximum(2 * w.real + np.abs(w) ** 2, _ABOVE_MINUS_ONE)  # |1 + w|^2 - 1
    log = 0.5 * np.log1p(square_less_one) + 1j * np.arctan2(w.imag, 1 + w.real)
    arc_length = log / (1j * np.where(bent, curvature, 1))
    return np.where(bent, arc_length, point) / length
