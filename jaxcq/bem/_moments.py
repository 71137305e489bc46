"""Moments: the real, frequency-independent map from kernel coefficients to matrix entries.

    entry[target] = sum over its moments of  sum_k weights[k] * coefficients[row, k]

Moments that share a row of coefficients are stored side by side, so that many frequencies are
assembled at once by real matrix products.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.sparse import csr_array

from .._arrays import jax_array

_MOST_UNSUMMED = 20_000_000  # values; long elements at high wavenumbers have very many cells
WIDTH = 512  # moments in a strip, which shares one row of coefficients


def _step_shape() -> tuple[int, ...]:
    """The strips contracted at a time. One, which stays in cache, is twice as fast on a CPU as a batch."""
    return () if jax.default_backend() == "cpu" else (128,)


class Moments(eqx.Module):
    weights: Array  # (step, ..., WIDTH, term)
    rows: Array  # (step, ...)
    targets: Array  # (step, ..., WIDTH); padding has zero weights
    size: int = eqx.field(static=True)

    def contract(self, coefficients: Array) -> Array:
        """From coefficients (row, term, frequency) to entries (frequency, size)."""
        count = coefficients.shape[-1]
        real = jnp.concatenate([coefficients.real, coefficients.imag], axis=-1)

        def add(total: Array, step: tuple[Array, Array, Array]) -> tuple[Array, None]:
            weights, rows, targets = step
            return total.at[targets].add(weights @ real[rows], mode="promise_in_bounds"), None

        total = jnp.zeros((self.size, 2 * count))
        if self.size:
            total, _ = jax.lax.scan(add, total, (self.weights, self.rows, self.targets))
        return jax.lax.complex(total[:, :count], total[:, count:]).T


class MomentCollector:
    """Gathers moments, summing those that share a row and a target."""

    def __init__(self, size: int, terms: int) -> None:
        self.size, self.terms = size, terms
        self._added = 0
        self._keys: list[np.ndarray] = []
        self._values: list[np.ndarray] = []
        self._strips: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def add(self, rows: np.ndarray, targets: np.ndarray, values: np.ndarray) -> None:
        """`values` holds the terms of each target in turn. Negative targets are dropped."""
        self._keys.append(np.where(targets < 0, -1, rows * self.size + targets).ravel())
        self._values.append(values.reshape(-1, self.terms))
        self._added += values.size
        if self._added > _MOST_UNSUMMED:
            keys, sums = self._sum()
            self._keys, self._values = [keys], [sums]

    def _sum(self) -> tuple[np.ndarray, np.ndarray]:
        keys, values = np.concatenate(self._keys), np.concatenate(self._values)
        self._keys, self._values, self._added = [], [], 0
        kept = np.flatnonzero(keys >= 0)
        distinct, which = np.unique(keys[kept], return_inverse=True)
        return distinct, csr_array((np.ones(len(kept)), (which, kept)), shape=(len(distinct), len(keys))) @ values

    def flush(self) -> None:
        """Sum and pack what was added since the last flush."""
        if self._keys:
            keys, sums = self._sum()
            slots, rows, targets = pack(*np.divmod(keys, max(1, self.size)))
            weights = np.zeros((targets.size, self.terms))
            weights[slots] = sums
            self._strips.append((weights.reshape(-1, WIDTH, self.terms), rows, targets))

    def finish(self) -> Moments:
        self.flush()
        step = _step_shape()
        count = sum(len(rows) for _, rows, _ in self._strips)
        count += -count % int(np.prod(step))
        weights = _aligned_zeros((count, WIDTH, self.terms))
        rows, targets = np.zeros(count, np.int32), np.zeros((count, WIDTH), np.int32)
        start = 0
        while self._strips:  # each part is freed as it is copied
            part = self._strips.pop(0)
            place = slice(start, start := start + len(part[1]))
            weights[place], rows[place], targets[place] = part
        return Moments(
            jax.device_put(weights.reshape(-1, *step, WIDTH, self.terms), may_alias=True),
            jax_array(rows.reshape(-1, *step)),
            jax_array(targets.reshape(-1, *step, WIDTH)),
            self.size,
        )


def pack(rows: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lay out moments, sorted by row, in strips: the slot of each, and the strips' rows and targets."""
    distinct, first, counts = np.unique(rows, return_index=True, return_counts=True)
    strips = -(-counts // WIDTH)
    slots = np.arange(len(rows)) + np.repeat(WIDTH * (np.cumsum(strips) - strips) - first, counts)
    packed = np.zeros(WIDTH * strips.sum(), np.int32)
    packed[slots] = targets
    return slots, np.repeat(distinct, strips), packed.reshape(-1, WIDTH)


def _aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Aligned to 64 bytes, which lets JAX on a CPU adopt the array without a copy."""
    size = int(np.prod(shape))
    buffer = np.zeros(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(shape)
