"""The modified Bessel functions K0 and K1 of complex argument."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Complex, Float
from scipy.special import digamma, factorial

from ..._support import Values, require_x64

_SERIES_RADIUS = 2.0  # the power series serves inside it, and an integral outside
_SERIES_TERMS = 14
_TRAPEZOID_STEP = 0.22
_TRAPEZOID_POINTS = 29
_BLOCK = 4096  # arguments whose sums stay in cache
_MOST_UNBLOCKED = 8 * _BLOCK

_Pair = tuple[Complex[Array, "..."], Complex[Array, "..."]]


def series_coefficients(terms: int) -> Float[np.ndarray, "4 term"]:
    """Rows `a0, b0, a1, b1` of the series in `t = (z / 2)^2`:

    `K0(z) = a0(t) + log(z / 2) b0(t)` and `z K1(z) = a1(t) + log(z / 2) b1(t)`.
    """
    k = np.arange(terms)
    b0 = -1 / factorial(k) ** 2
    a0 = -digamma(k + 1) * b0
    return np.stack([a0, b0, -2 * k * a0 - b0, -2 * k * b0])  # z K1 = -z dK0/dz


def _series(z: Complex[Array, " n"], modulus: Float[Array, " n"], angle: Float[Array, " n"]) -> Complex[Array, "2 n"]:
    """`K0` and `K1` from `series_coefficients`, by Horner's rule."""
    t = z * z / 4

    def horner(total: Array, coefficients: Values) -> tuple[Array, None]:
        return total * t + coefficients[:, None], None

    highest_first = series_coefficients(_SERIES_TERMS).T[::-1]
    sums, _ = jax.lax.scan(horner, jnp.zeros((4, len(z)), z.dtype), highest_first)
    values = sums[::2] + jax.lax.complex(jnp.log(modulus / 2), angle) * sums[1::2]
    k0, z_k1 = values[0], values[1]
    return jnp.stack([k0, z_k1 * (z.conj() * (1 / modulus)) * (1 / modulus)])


def _integral(z: Complex[Array, " n"], modulus: Float[Array, " n"], angle: Float[Array, " n"]) -> Complex[Array, "2 n"]:
    """The trapezoidal rule, with `w = 1 + x^2 / 2z`, for

    `exp(z) K0 = 1 / sqrt(2z) int exp(-x^2) / sqrt(w) dx` and
    `exp(z) K1 = 1 / sqrt(2z) int 2 x^2 exp(-x^2) sqrt(w) dx`.
    """
    scale = 0.5 / modulus**2
    inverse_re, inverse_im = z.real * scale, -z.imag * scale  # 1 / 2z

    def add(sums: Array, node: Array) -> tuple[Array, None]:
        square, weight = node
        w_re, w_im = 1 + square * inverse_re, square * inverse_im
        w_modulus = jnp.sqrt(w_re * w_re + w_im * w_im)
        root_re = jnp.sqrt(0.5 * (w_modulus + w_re))
        root_im = 0.5 * w_im / root_re
        real_parts = [root_re / w_modulus, 2 * square * root_re]
        imaginary_parts = [-root_im / w_modulus, 2 * square * root_im]
        return sums + weight * jnp.stack(real_parts + imaginary_parts), None

    squares = (_TRAPEZOID_STEP * np.arange(_TRAPEZOID_POINTS)) ** 2
    weights = _TRAPEZOID_STEP * np.where(squares > 0, 2, 1) * np.exp(-squares)  # the integrands are even
    sums, _ = jax.lax.scan(add, jnp.zeros((4, len(z))), jnp.asarray(np.stack([squares, weights], axis=1)))
    return _unit(-angle / 2) / jnp.sqrt(2 * modulus) * jax.lax.complex(sums[:2], sums[2:])


def _unit(angle: Float[Array, " n"]) -> Complex[Array, " n"]:
    """`exp(i angle)`."""
    return jax.lax.complex(jnp.cos(angle), jnp.sin(angle))


def _both(z: Complex[Array, " n"], scaled: bool) -> Complex[Array, "2 n"]:
    """Written in real arithmetic, which compiles several times faster than complex functions do."""
    modulus, angle = jnp.hypot(z.real, z.imag), jnp.arctan2(z.imag, z.real)
    inside, outside = _series(z, modulus, angle), _integral(z, modulus, angle)
    if scaled:
        inside *= _unit(z.imag) * jnp.exp(z.real)
    else:
        outside *= _unit(-z.imag) * jnp.exp(-z.real)
    return jnp.where(modulus <= _SERIES_RADIUS, inside, outside)


def _in_blocks(z: Complex[Array, "..."], scaled: bool) -> _Pair:
    if z.size <= _MOST_UNBLOCKED:
        values = _both(z.ravel(), scaled)
    else:
        blocks = jnp.pad(z.ravel(), (0, -z.size % _BLOCK), constant_values=1).reshape(-1, _BLOCK)
        values = jax.lax.map(lambda block: _both(block, scaled), blocks).swapaxes(0, 1).reshape(2, -1)[:, : z.size]
    return values[0].reshape(z.shape), values[1].reshape(z.shape)


@jax.custom_jvp
def k0_k1(z: Complex[Array, "..."]) -> _Pair:
    return _in_blocks(z, scaled=False)


@jax.custom_jvp
def scaled_k0_k1(z: Complex[Array, "..."]) -> _Pair:
    """`exp(z) K0(z)` and `exp(z) K1(z)`, which neither oscillate nor underflow."""
    return _in_blocks(z, scaled=True)


@scaled_k0_k1.defjvp
def _scaled_k0_k1_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[_Pair, _Pair]:
    (z,), (dz,) = primals, tangents
    k0, k1 = scaled_k0_k1(z)
    return (k0, k1), ((k0 - k1) * dz, (k1 - k0 - k1 / z) * dz)


@k0_k1.defjvp
def _k0_k1_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[_Pair, _Pair]:
    """`K0' = -K1` and `K1' = -K0 - K1 / z`."""
    (z,), (dz,) = primals, tangents
    k0, k1 = k0_k1(z)
    return (k0, k1), (-k1 * dz, -(k0 + k1 / z) * dz)


@jax.jit
def _right_half_plane(z: Complex[Array, "..."]) -> _Pair:
    return k0_k1(z * jnp.where(z.real < 0, jnp.nan, 1.0))


def bessel_k(z: ArrayLike) -> tuple[Complex[Array, "..."], Complex[Array, "..."]]:
    """Return the modified Bessel functions `K0(z)` and `K1(z)` of a complex argument.

    They are accurate to 1e-13 for `Re z >= 0`, and are NaN elsewhere. JAX can differentiate them to any order.
    """
    require_x64()
    return _right_half_plane(jnp.asarray(z, complex))
