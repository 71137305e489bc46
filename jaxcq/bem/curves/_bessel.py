"""The modified Bessel functions K0 and K1 of complex argument."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from scipy.special import digamma, factorial

from ..._support import require_x64

_SERIES_RADIUS = 2.0
_SERIES_TERMS = 14
_BLOCK = 4096  # arguments whose sums stay in cache
_STEP, _POINTS = 0.22, 29


def series_coefficients(terms: int) -> np.ndarray:
    """Rows `a0, b0, a1, b1` of the series in `t = (z / 2)^2`:

    `K0(z) = a0(t) + log(z / 2) b0(t)` and `z K1(z) = a1(t) + log(z / 2) b1(t)`.
    """
    k = np.arange(terms)
    b0 = -1 / factorial(k) ** 2
    a0 = -digamma(k + 1) * b0
    return np.stack([a0, b0, -2 * k * a0 - b0, -2 * k * b0])  # z K1 = -z dK0/dz


def _series(z: Array, modulus: Array, angle: Array) -> Array:
    t = z * z / 4
    sums, _ = jax.lax.scan(
        lambda total, column: (total * t + column[:, None], None),
        jnp.zeros((4, len(z)), z.dtype),
        series_coefficients(_SERIES_TERMS).T[::-1],
    )
    values = sums[::2] + jax.lax.complex(jnp.log(modulus / 2), angle) * sums[1::2]
    return jnp.stack([values[0], values[1] * (z.conj() * (1 / modulus)) * (1 / modulus)])


def _integral(z: Array, modulus: Array, angle: Array) -> Array:
    """The trapezoidal rule, with `w = 1 + x^2 / 2z`, for

    `K0 = exp(-z) / sqrt(2z) int exp(-x^2) / sqrt(w) dx` and
    `K1 = exp(-z) / sqrt(2z) int 2 x^2 exp(-x^2) sqrt(w) dx`.
    """
    scale = 0.5 / modulus**2
    x, y = z.real * scale, -z.imag * scale

    def add(sums: Array, node: Array) -> tuple[Array, None]:
        square, weight = node
        re, im = 1 + square * x, square * y
        size = jnp.sqrt(re * re + im * im)
        a = jnp.sqrt(0.5 * (size + re))
        b = 0.5 * im / a
        return sums + weight * jnp.stack([a / size, 2 * square * a, -b / size, 2 * square * b]), None

    squares = (_STEP * np.arange(_POINTS)) ** 2
    weights = _STEP * np.where(squares > 0, 2, 1) * np.exp(-squares)
    sums, _ = jax.lax.scan(add, jnp.zeros((4, len(z))), jnp.asarray(np.stack([squares, weights], axis=1)))
    factor = _unit(-z.imag) * _unit(-angle / 2) * (jnp.exp(-z.real) / jnp.sqrt(2 * modulus))
    return factor * jax.lax.complex(sums[:2], sums[2:])


def _unit(angle: Array) -> Array:
    return jax.lax.complex(jnp.cos(angle), jnp.sin(angle))


def _both(z: Array) -> Array:
    """Written in real arithmetic, which compiles several times faster than complex functions do."""
    modulus, angle = jnp.hypot(z.real, z.imag), jnp.arctan2(z.imag, z.real)
    return jnp.where(modulus <= _SERIES_RADIUS, _series(z, modulus, angle), _integral(z, modulus, angle))


@jax.custom_jvp
def k0_k1(z: Array) -> tuple[Array, Array]:
    if z.size <= 8 * _BLOCK:
        values = _both(z.ravel())
    else:
        blocks = jnp.pad(z.ravel(), (0, -z.size % _BLOCK), constant_values=1).reshape(-1, _BLOCK)
        values = jax.lax.map(_both, blocks).swapaxes(0, 1).reshape(2, -1)[:, : z.size]
    return values[0].reshape(z.shape), values[1].reshape(z.shape)


@k0_k1.defjvp
def _k0_k1_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Any, Any]:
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
