"""Storage for the symmetric matrices of many regions, whatever their sizes.

Each region's unknowns are cut into runs of `TILE`. Its matrix is `H + H^T`, and the square tiles of the
upper triangular `H` are stored one after another. Every region is then handled by the same array
operations, so the compiled program does not grow with the number of regions.
"""

from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import jax_array

TILE = 16


def tile_count(unknowns: int) -> int:
    runs = -(-unknowns // TILE)
    return runs * (runs + 1) // 2


def position(i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Where a region keeps the entry of its own unknowns `i` and `j`, in either order."""
    (row, within_row), (column, within_column) = np.divmod(np.minimum(i, j), TILE), np.divmod(np.maximum(i, j), TILE)
    return ((column * (column + 1) // 2 + row) * TILE + within_row) * TILE + within_column


class Tiles(eqx.Module):
    rows: Array  # (tile, TILE) unknowns; padding repeats one, and its entries are zero
    columns: Array  # (tile, TILE)
    region: Array  # (tile,)
    unknowns: int = eqx.field(static=True)

    @classmethod
    def cover(cls, unknowns_of_region: Sequence[np.ndarray], unknowns: int) -> "Tiles":
        rows, columns = [], []
        for own in unknowns_of_region:
            runs = np.concatenate([own, own[-1:].repeat(-len(own) % TILE)]).reshape(-1, TILE)
            column, row = np.tril_indices(len(runs))
            rows.append(runs[row])
            columns.append(runs[column])
        region = np.repeat(np.arange(len(rows)), [len(part) for part in rows])
        return cls(*(jax_array(a, np.int32) for a in (np.vstack(rows), np.vstack(columns), region)), unknowns)

    def matrix(self, entries: Array) -> Array:
        """The sum of all regions' matrices, from their entries (tile, TILE, TILE)."""
        half = jnp.zeros((self.unknowns,) * 2, entries.dtype)
        half = half.at[self.rows[:, :, None], self.columns[:, None, :]].add(entries, mode="promise_in_bounds")
        return half + half.T
