"""A discrete Fourier transform made of two matrix products.

XLA's own FFT can deadlock on a CPU when two run at once, as they do in derivatives (JAX 0.10).
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array


def factors(length: int) -> tuple[int, int]:
    """Two similar factors of the shortest such length that is at least `length`."""
    root = math.isqrt(length)
    return min(((p, -(-length // p)) for p in range(root, root // 2, -1)), key=math.prod)


def dft(values: Array, shape: tuple[int, int], sign: int) -> Array:
    """`sum_n values[n] exp(sign 2 pi i l n / L)` along the first axis, padded to `L = prod(shape)`."""
    p, q = shape

    def phases(rows: int, columns: int, period: int) -> np.ndarray:
        return np.exp(sign * 2j * np.pi * (np.outer(np.arange(rows), np.arange(columns)) % period) / period)

    flat = jnp.pad(values.reshape(len(values), -1), ((0, p * q - len(values)), (0, 0))).reshape(q, p, -1)
    inner = jnp.einsum("bq,qpx->bpx", phases(q, q, q), flat) * phases(q, p, p * q)[..., None]
    return jnp.einsum("ap,bpx->abx", phases(p, p, p), inner).reshape(p * q, *values.shape[1:])
