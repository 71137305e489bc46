"""The modified Bessel functions K0 and K1 of complex argument."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from scipy.special import digamma, factorial

from .._arrays import require_x64

_SERIES_RADIUS = 2.0
_SERIES_TERMS = 14
_STEP, _POINTS = 0.22, 29


def series_coefficients(terms: int) -> np.ndarray:
    """Rows `a0, b0, a1, b1` of the series in `t = (z / 2)^2`:

    `K0(z) = a0(t) + log(z / 2) b0(t)` and `z K1(z) = a1(t) + log(z / 2) b1(t)`.
    """
    k = np.arange(terms)
    b0 = -1 / factorial(k) ** 2
    a0 = -digamma(k + 1) * b0
    return np.stack([a0, b0, -2 * k * a0 - b0, -2 * k * b0])  # z K1 = -z dK0/dz


def _series(z: Array) -> tuple[Array, Array]:
    t, log = z * z / 4, jnp.log(z / 2)
    sums = [jnp.zeros_like(z)] * 4
    for column in series_coefficients(_SERIES_TERMS).T[::-1]:
        sums = [total * t + c for total, c in zip(sums, column, strict=True)]
    return sums[0] + log * sums[1], (sums[2] + log * sums[3]) / z


def _integral(z: Array) -> tuple[Array, Array]:
    """The trapezoidal rule, in real arithmetic, with `w = 1 + x^2 / 2z`, for

    `K0 = exp(-z) / sqrt(2z) int exp(-x^2) / sqrt(w) dx` and
    `K1 = exp(-z) / sqrt(2z) int 2 x^2 exp(-x^2) sqrt(w) dx`.
    """
    inverse = 0.5 / z
    x, y = inverse.real, inverse.imag
    squares = jnp.asarray((_STEP * np.arange(1, _POINTS)) ** 2)

    def add(sums: tuple[Array, ...], square: Array) -> tuple[tuple[Array, ...], None]:
        re, im = 1 + square * x, square * y
        modulus = jnp.sqrt(re * re + im * im)
        a = jnp.sqrt(0.5 * (modulus + re))
        b = 0.5 * im / a
        weight = 2 * _STEP * jnp.exp(-square)
        w0, w1 = weight / modulus, 2 * square * weight
        return (sums[0] + w0 * a, sums[1] - w0 * b, sums[2] + w1 * a, sums[3] + w1 * b), None

    zero = jnp.zeros_like(x)
    sums, _ = jax.lax.scan(add, (zero + _STEP, zero, zero, zero), squares)
    factor = jnp.exp(-z) * jnp.sqrt(inverse)
    return factor * jax.lax.complex(sums[0], sums[1]), factor * jax.lax.complex(sums[2], sums[3])


@jax.custom_jvp
def k0_k1(z: Array) -> tuple[Array, Array]:
    near = jnp.abs(z) <= _SERIES_RADIUS
    small, large = _series(jnp.where(near, z, 1)), _integral(jnp.where(near, _SERIES_RADIUS, z))
    return jnp.where(near, small[0], large[0]), jnp.where(near, small[1], large[1])


@k0_k1.defjvp
def _k0_k1_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple[Array, Array], ...]:
    (z,), (dz,) = primals, tangents
    k0, k1 = k0_k1(z)
    return (k0, k1), (-k1 * dz, -(k0 + k1 / z) * dz)


@jax.jit
def _right_half_plane(z: Array) -> tuple[Array, Array]:
    return k0_k1(z * jnp.where(z.real < 0, jnp.nan, 1.0))


def bessel_k(z: ArrayLike) -> tuple[Array, Array]:
    """`K0(z)` and `K1(z)` to 1e-13 for `Re z >= 0`, with derivatives of any order; NaN elsewhere."""
    require_x64()
    return _right_half_plane(jnp.asarray(z, complex))
