"""A discrete Fourier transform made of two matrix products.

XLA's own FFT can deadlock on a CPU when two run at once, as they do in derivatives (JAX 0.10).
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Inexact


def factors(length: int) -> tuple[int, int]:
    """Two similar factors of the shortest such length that is at least `length`."""
    root = math.isqrt(length)
    pairs = [(p, math.ceil(length / p)) for p in range(root, root // 2, -1)]
    return min(pairs, key=math.prod)


def dft(values: Inexact[Array, " sample *rest"], shape: tuple[int, int], sign: int) -> Complex[Array, " length *rest"]:
    """`sum_n values[n] exp(sign 2 pi i l n / L)` along the first axis, padded to `L = p q` for `shape = (p, q)`.

    This is one step of the Cooley-Tukey algorithm: transforms of length `q`, twiddle factors, and transforms of
    length `p`.
    """
    p, q = shape

    def phases(rows: int, columns: int, period: int) -> Complex[np.ndarray, "row column"]:
        products = np.outer(np.arange(rows), np.arange(columns)) % period
        return np.exp(sign * 2j * np.pi * products / period)

    columns = values.reshape(len(values), -1)
    padded = jnp.pad(columns, ((0, p * q - len(values)), (0, 0)))
    inner = jnp.einsum("bq,qpx->bpx", phases(q, q, q), padded.reshape(q, p, -1))
    twiddled = inner * phases(q, p, p * q)[..., None]
    outer = jnp.einsum("ap,bpx->abx", phases(p, p, p), twiddled)
    return outer.reshape(p * q, *values.shape[1:])
