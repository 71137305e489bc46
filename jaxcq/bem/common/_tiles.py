"""Storage for the symmetric matrices of many regions, whatever their sizes.

Each region's unknowns are cut into runs of `TILE`. Its matrix is `H + H^T`, and the square tiles of the
upper triangular `H` are stored one after another. Every region is then handled by the same array
operations, so the compiled program does not grow with the number of regions.
"""

from functools import cached_property

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._support import jax_array
from ._dofs import Dofs

TILE = 16


class Storage:
    """Where each entry of each region's matrix is kept. `signs` (region, element) marks the regions' boundaries."""

    def __init__(self, dofs: Dofs, signs: np.ndarray) -> None:
        self.own, self.unknowns = [dofs.of(np.flatnonzero(row)) for row in signs], dofs.count
        runs = -(-np.array([len(unknowns) for unknowns in self.own]) // TILE)
        self.starts = TILE**2 * np.cumsum([0, *(runs * (runs + 1) // 2)])
        self.size = int(self.starts[-1])

    def place(self, region: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Of the entry of two unknowns, in either order; -1 if one of them is."""
        i, j = (np.searchsorted(self.own[region], unknowns) for unknowns in (first, second))
        (row, in_row), (column, in_column) = np.divmod(np.minimum(i, j), TILE), np.divmod(np.maximum(i, j), TILE)
        found = self.starts[region] + ((column * (column + 1) // 2 + row) * TILE + in_row) * TILE + in_column
        return np.where((first < 0) | (second < 0), -1, found)

    @cached_property
    def runs(self) -> tuple[np.ndarray, ...]:
        """The arrays of `Tiles`."""
        runs = [np.append(own, own[-1:].repeat(-len(own) % TILE)).reshape(-1, TILE) for own in self.own]
        counts = np.array([len(own) for own in runs])
        firsts = np.cumsum(counts) - counts
        column, row = np.hstack([first + np.array(np.tril_indices(n)) for first, n in zip(firsts, counts, strict=True)])
        return np.vstack(runs), np.repeat(np.arange(len(runs)), counts), row, column

    def tiles(self) -> "Tiles":
        runs, region, row, column = (jax_array(values, np.int32) for values in self.runs)
        return Tiles(runs, region, row, column, self.unknowns)


class Tiles(eqx.Module):
    runs: Array  # (run, TILE) unknowns; padding repeats one, and its entries are zero
    region: Array  # (run,)
    row: Array  # (tile,) run
    column: Array  # (tile,) run
    unknowns: int = eqx.field(static=True)

    def matrix(self, entries: Array) -> Array:
        """The sum of all regions' matrices, from their entries (tile, TILE, TILE)."""
        rows, columns = self.runs[self.row, :, None], self.runs[self.column, None, :]
        half = jnp.zeros((self.unknowns,) * 2, entries.dtype)
        half = half.at[rows, columns].add(entries, mode="promise_in_bounds")
        return half + half.T

    def multiply(self, entries: Array, local: Array) -> Array:
        """Each region's matrix times its own vectors; both those and the result are (run, TILE, column)."""
        product = jnp.zeros_like(local).at[self.row].add(entries @ local[self.column])
        return product.at[self.column].add(entries.swapaxes(1, 2) @ local[self.row])

    def forms(self, entries: Array, left: Array, right: Array, regions: int) -> Array:
        """`left^T (H + H^T) right` for each region: (region, column of left, column of right)."""
        product = left[self.runs].swapaxes(1, 2) @ self.multiply(entries, right[self.runs])
        return jax.ops.segment_sum(product, self.region, regions)
