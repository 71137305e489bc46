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

from ..._support import DevicePolicy, jax_array

_MOST_UNSUMMED = 20_000_000  # values; long elements at high wavenumbers have very many cells
WIDTH = 512  # moments in a chunk, which shares one row of coefficients


class Moments(eqx.Module):
    weights: Array  # (step, ..., WIDTH, term)
    uses: tuple[
        tuple[Array, Array], ...
    ]  # rows (step, ...) and targets (step, ..., WIDTH) of the first steps; padding is out of range
    size: int = eqx.field(static=True)

    @classmethod
    def of(cls, leaves: list[Array], size: int) -> "Moments":
        return cls(leaves[0], tuple(zip(leaves[1::2], leaves[2::2], strict=True)), size)

    @classmethod
    def empty(cls, size: int = 0) -> "Moments":
        """Of entries that are all zero."""
        rows, targets = jax_array([], np.int32), jax_array(np.zeros((0, WIDTH)), np.int32)
        return cls(jax_array(np.zeros((0, WIDTH, 0))), ((rows, targets),), size)

    @property
    def products(self) -> int:
        """Of a weight and a coefficient, for each frequency."""
        return sum(targets.size for _, targets in self.uses) * self.weights.shape[-1]

    def contract(self, coefficients: Array) -> Array:
        """From coefficients (row, term, frequency) to entries (frequency, size)."""
        count = coefficients.shape[-1]
        real = jnp.concatenate([coefficients.real, coefficients.imag], axis=-1)

        def add(total: Array, step: tuple[Array, Array, Array]) -> tuple[Array, None]:
            weights, rows, targets = step
            return total.at[targets].add(weights @ real[rows], mode="drop"), None

        def add_again(total: Array, step: tuple[Array, Array, Array]) -> tuple[Array, None]:
            return add(total, (self.weights[step[0]], *step[1:]))

        total = jnp.zeros((self.size, 2 * count))
        if self.size and len(self.weights):
            total, _ = jax.lax.scan(add, total, (self.weights, *self.uses[0]))
        for rows, targets in self.uses[1:]:
            total, _ = jax.lax.scan(add_again, total, (jnp.arange(len(rows)), rows, targets))
        return jax.lax.complex(total[:, :count], total[:, count:]).T


class Chunks:
    """Moments that are filled in place. The first `doubled` chunks are used twice, with other rows and targets."""

    def __init__(self, count: int, terms: int, devices: DevicePolicy, doubled: int = 0) -> None:
        self._step = devices.chunks_per_step
        group = int(np.prod(self._step))
        counts = [n + -n % group for n in ([count, doubled] if doubled else [count])]
        self.weights = _aligned_zeros((counts[0], WIDTH, terms))
        self.rows = [np.zeros(n, np.int32) for n in counts]
        self.targets = [np.full((n, WIDTH), -1, np.int32) for n in counts]

    def direct(self, use: int, start: int, row: int, targets: np.ndarray) -> None:
        """Give the moments from the slot `start` on their row of coefficients and their targets."""
        if len(targets):
            self.rows[use][start // WIDTH : -(-(start + len(targets)) // WIDTH)] = row
            self.targets[use].reshape(-1)[start : start + len(targets)] = targets

    def finish(self, size: int) -> Moments:
        step = self._step
        uses = tuple(
            (
                jax_array(rows.reshape(-1, *step)),
                jax_array(np.where(targets < 0, size, targets).reshape(-1, *step, WIDTH)),
            )
            for rows, targets in zip(self.rows, self.targets, strict=True)
        )
        return Moments(
            jax.device_put(self.weights.reshape(-1, *step, *self.weights.shape[1:]), may_alias=True), uses, size
        )


class MomentCollector:
    """Gathers moments, summing those that share a row and a target."""

    def __init__(self, size: int, terms: int, devices: DevicePolicy) -> None:
        self.size, self.terms, self._devices = size, terms, devices
        self._added = 0
        self._keys: list[np.ndarray] = []
        self._values: list[np.ndarray] = []
        self._chunks: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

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
            self._chunks.append((weights.reshape(-1, WIDTH, self.terms), rows, targets))

    def finish(self) -> Moments:
        self.flush()
        chunks, start = Chunks(sum(len(rows) for _, rows, _ in self._chunks), self.terms, self._devices), 0
        while self._chunks:  # each part is freed as it is copied
            part = self._chunks.pop(0)
            place = slice(start, start := start + len(part[1]))
            chunks.weights[place], chunks.rows[0][place], chunks.targets[0][place] = part
        return chunks.finish(self.size)


def pack(rows: np.ndarray, targets: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Lay out moments, sorted by row, in chunks: the slot of each, and the chunks' rows and targets."""
    distinct, first, counts = np.unique(rows, return_index=True, return_counts=True)
    chunks = -(-counts // WIDTH)
    slots = np.arange(len(rows)) + np.repeat(WIDTH * (np.cumsum(chunks) - chunks) - first, counts)
    packed = np.zeros(WIDTH * chunks.sum(), np.int32)
    packed[slots] = targets
    return slots, np.repeat(distinct, chunks), packed.reshape(-1, WIDTH)


def _aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """Aligned to 64 bytes, which lets JAX on a CPU adopt the array without a copy."""
    size = int(np.prod(shape))
    buffer = np.zeros(size + 8)
    start = -buffer.ctypes.data % 64 // 8
    return buffer[start : start + size].reshape(shape)
