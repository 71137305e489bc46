"""Two ways to build `Moments`: fill chunks whose layout is known beforehand, or collect moments as they come."""

import math
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int
from scipy.sparse import csr_array

from ..._support import DevicePolicy, jax_array
from ._moments import WIDTH, Moments

_MOST_UNSUMMED = 20_000_000  # values; long elements at high wavenumbers have very many cells
_ALIGNMENT = 64  # bytes


class Chunks:
    """Moments that are filled in place. The first `doubled` chunks are used twice, with other rows and targets.

    A slot is a moment's place among all of them: `chunk * WIDTH + place in the chunk`.
    """

    def __init__(self, count: int, terms: int, devices: DevicePolicy, doubled: int = 0) -> None:
        self._step = devices.chunks_per_step
        per_step = math.prod(self._step)
        by_use = [count, doubled] if doubled else [count]
        padded = [n + -n % per_step for n in by_use]
        self.weights = _aligned_zeros((padded[0], WIDTH, terms))
        self.rows = [np.zeros(n, np.int32) for n in padded]
        self.targets = [np.full((n, WIDTH), -1, np.int32) for n in padded]

    def direct(self, use: int, start: int, row: int, targets: Int[np.ndarray, " moment"]) -> None:
        """Give the moments from the slot `start` on their row of coefficients and their targets."""
        if len(targets):
            stop = start + len(targets)
            self.rows[use][start // WIDTH : math.ceil(stop / WIDTH)] = row
            self.targets[use].reshape(-1)[start:stop] = targets

    def finish(self, size: int) -> Moments:
        uses = []
        for rows, targets in zip(self.rows, self.targets, strict=True):
            targets = np.where(targets < 0, size, targets).reshape(-1, *self._step, WIDTH)
            uses.append((jax_array(rows.reshape(-1, *self._step)), jax_array(targets)))
        weights = self.weights.reshape(-1, *self._step, *self.weights.shape[1:])
        return Moments(jax.device_put(weights, may_alias=True), tuple(uses), size)


class Packing(NamedTuple):
    slots: Int[np.ndarray, " moment"]
    rows: Int[np.ndarray, " chunk"]
    targets: Int[np.ndarray, "chunk WIDTH"]


def pack(rows: Int[np.ndarray, " moment"], targets: Int[np.ndarray, " moment"]) -> Packing:
    """Lay out moments, which are sorted by row, in chunks."""
    distinct_rows, first_moment, moment_counts = np.unique(rows, return_index=True, return_counts=True)
    chunk_counts = chunks_for(moment_counts)
    first_slot = WIDTH * (np.cumsum(chunk_counts) - chunk_counts)
    slots = np.arange(len(rows)) + np.repeat(first_slot - first_moment, moment_counts)
    packed_targets = np.zeros(WIDTH * chunk_counts.sum(), np.int32)
    packed_targets[slots] = targets
    return Packing(slots, np.repeat(distinct_rows, chunk_counts), packed_targets.reshape(-1, WIDTH))


def chunks_for(moments: Int[np.ndarray, "*row"]) -> Int[np.ndarray, "*row"]:
    """How many chunks hold so many moments of one row."""
    return (moments + WIDTH - 1) // WIDTH


class MomentCollector:
    """Gathers moments, summing those that share a row and a target. Their key is `row * size + target`."""

    def __init__(self, size: int, terms: int, devices: DevicePolicy) -> None:
        self.size = size
        self.terms = terms
        self._devices = devices
        self._unsummed = 0
        self._keys: list[Int[np.ndarray, " moment"]] = []
        self._values: list[Float[np.ndarray, "moment term"]] = []
        self._packed: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []  # weights, rows and targets of chunks

    def add(
        self, rows: Int[np.ndarray, "pair 1"], targets: Int[np.ndarray, "pair entry"], values: Float[np.ndarray, "..."]
    ) -> None:
        """`values` holds the terms of each target in turn. Negative targets are dropped."""
        self._keys.append(np.where(targets < 0, -1, rows * self.size + targets).ravel())
        self._values.append(values.reshape(-1, self.terms))
        self._unsummed += values.size
        if self._unsummed > _MOST_UNSUMMED:
            keys, sums = self._take_sums()
            self._keys, self._values = [keys], [sums]

    def _take_sums(self) -> tuple[Int[np.ndarray, " moment"], Float[np.ndarray, "moment term"]]:
        """Remove what was added, and return it with distinct, sorted keys."""
        keys = np.concatenate(self._keys)
        values = np.concatenate(self._values)
        self._keys, self._values = [], []
        self._unsummed = 0
        kept = np.flatnonzero(keys >= 0)
        distinct, which = np.unique(keys[kept], return_inverse=True)
        adder = csr_array((np.ones(len(kept)), (which, kept)), shape=(len(distinct), len(keys)))
        return distinct, adder @ values

    def flush(self) -> None:
        """Sum and pack what was added since the last flush."""
        if self._keys:
            keys, sums = self._take_sums()
            slots, rows, targets = pack(*np.divmod(keys, max(1, self.size)))
            weights = np.zeros((targets.size, self.terms))
            weights[slots] = sums
            self._packed.append((weights.reshape(-1, WIDTH, self.terms), rows, targets))

    def finish(self) -> Moments:
        self.flush()
        chunks = Chunks(sum(len(rows) for _, rows, _ in self._packed), self.terms, self._devices)
        start = 0
        while self._packed:  # each is freed as it is copied
            weights, rows, targets = self._packed.pop(0)
            stop = start + len(rows)
            chunks.weights[start:stop] = weights
            chunks.rows[0][start:stop] = rows
            chunks.targets[0][start:stop] = targets
            start = stop
        return chunks.finish(self.size)


def _aligned_zeros(shape: tuple[int, ...]) -> Float[np.ndarray, "..."]:
    """JAX on a CPU adopts an aligned array without a copy."""
    size = math.prod(shape)
    item_bytes = np.dtype(float).itemsize
    buffer = np.zeros(size + _ALIGNMENT // item_bytes)
    start = -buffer.ctypes.data % _ALIGNMENT // item_bytes
    return buffer[start : start + size].reshape(shape)
