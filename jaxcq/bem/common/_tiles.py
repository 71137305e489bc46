"""Storage for the symmetric matrices of many regions, whatever their sizes.

Each region's unknowns are cut into runs of `TILE`, leaf by leaf. Its matrix is `H + H^T`, and the square tiles of the
upper triangular `H` between near leaves are stored one after another. Every region is then handled by the same array
operations, so the compiled program does not grow with the number of regions.
"""

from functools import cached_property
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Inexact, Int

from ..._support import jax_array
from ._dofs import Dofs
from ._neighbourhood import Neighbourhood

TILE = 16


class Runs(NamedTuple):
    """The arrays of `Tiles`, on the host."""

    unknowns: Int[np.ndarray, "run TILE"]
    region: Int[np.ndarray, " run"]
    row: Int[np.ndarray, " tile"]
    column: Int[np.ndarray, " tile"]


class Storage:
    """Where each entry of each region's matrix is kept. `signs` marks the regions' boundaries.

    With a `neighbourhood`, only the entries between near leaves are.
    """

    def __init__(
        self, dofs: Dofs, signs: Int[np.ndarray, "region element"], neighbourhood: Neighbourhood | None = None
    ) -> None:
        self.region_unknowns = [dofs.of(np.flatnonzero(sign)) for sign in signs]
        self.unknown_count = dofs.count
        self.neighbourhood = neighbourhood or Neighbourhood.whole(dofs.count)
        self._regions = [_RegionTiles(own, self.neighbourhood) for own in self.region_unknowns]
        self.starts = TILE**2 * np.cumsum([0, *(region.tile_count for region in self._regions)])
        self.size = int(self.starts[-1])

    def place(
        self, region: int, first: Int[np.ndarray, "*#entry"], second: Int[np.ndarray, "*#entry"]
    ) -> Int[np.ndarray, "*entry"]:
        """Where the entry of two unknowns is, in either order; -1 if one of them is -1, or if it is not kept."""
        found = self._regions[region].place(first, second)
        return np.where((first < 0) | (second < 0) | (found < 0), -1, self.starts[region] + found)

    def kept_share(self, region: int) -> float:
        """Of a region's tiles."""
        own = self._regions[region]
        return own.tile_count / max(1, own.run_count * (own.run_count + 1) // 2)

    @cached_property
    def runs(self) -> Runs:
        by_region = [region.runs() for region in self._regions]
        counts = np.array([len(runs) for runs in by_region])
        firsts = np.cumsum(counts) - counts
        row, column = np.hstack([first + region.tiles() for first, region in zip(firsts, self._regions, strict=True)])
        return Runs(np.vstack(by_region), np.repeat(np.arange(len(by_region)), counts), row, column)

    def tiles(self) -> "Tiles":
        runs, region, row, column = (jax_array(values, np.int32) for values in self.runs)
        return Tiles(runs=runs, region=region, row=row, column=column, unknown_count=self.unknown_count)


class _RegionTiles:
    """The tiles of one region. They are stored column by column, and a column holds the runs of all near leaves up to
    its own run."""

    def __init__(self, unknowns: Int[np.ndarray, " unknown"], neighbourhood: Neighbourhood) -> None:
        self._unknowns = unknowns
        leaves, leaf, sizes = np.unique(neighbourhood.leaf[unknowns], return_inverse=True, return_counts=True)
        run_counts = -(-sizes // TILE)
        first_runs = np.cumsum(run_counts) - run_counts
        self._run_leaf = np.repeat(np.arange(len(leaves)), run_counts)
        self._run_rank = np.arange(run_counts.sum()) - first_runs[self._run_leaf]  # among the runs of its leaf

        # The place of each unknown among the runs
        by_leaf = np.argsort(leaf, kind="stable")
        padding_before = TILE * first_runs - (np.cumsum(sizes) - sizes)
        self._slot = np.zeros(len(unknowns), int)
        self._slot[by_leaf] = np.arange(len(unknowns)) + padding_before[leaf[by_leaf]]

        # (row's leaf, column's leaf): how many tiles of a column lie above those of a leaf; -1 if it has none
        is_kept = np.triu(neighbourhood.are_near[np.ix_(leaves, leaves)])
        kept_runs = is_kept * run_counts[:, None]
        self._tiles_above = np.where(is_kept, np.cumsum(kept_runs, axis=0) - kept_runs, -1)
        heights = np.diag(self._tiles_above)[self._run_leaf] + self._run_rank + 1
        self._column_starts = np.cumsum(heights) - heights
        self.run_count, self.tile_count = len(heights), int(heights.sum())

    def place(self, first: Int[np.ndarray, "*#entry"], second: Int[np.ndarray, "*#entry"]) -> Int[np.ndarray, "*entry"]:
        i, j = (self._slot.take(np.searchsorted(self._unknowns, own), mode="clip") for own in (first, second))
        row, in_row = np.divmod(np.minimum(i, j), TILE)
        column, in_column = np.divmod(np.maximum(i, j), TILE)
        above = self._tiles_above[self._run_leaf[row], self._run_leaf[column]]
        tile = self._column_starts[column] + above + self._run_rank[row]
        return np.where(above < 0, -1, (tile * TILE + in_row) * TILE + in_column)

    def runs(self) -> Int[np.ndarray, "run TILE"]:
        """Padding repeats the last unknown of its leaf."""
        owner = np.full(TILE * len(self._run_leaf), -1)
        owner[self._slot] = self._unknowns
        last_filled = np.maximum.accumulate(np.where(owner >= 0, np.arange(len(owner)), 0))
        return owner[last_filled].reshape(-1, TILE)

    def tiles(self) -> Int[np.ndarray, "2 tile"]:
        """The runs of the rows and of the columns."""
        is_kept = self._tiles_above[self._run_leaf[None, :], self._run_leaf[:, None]] >= 0
        column, row = np.nonzero(np.tril(is_kept))
        return np.array([row, column], int)


class Tiles(eqx.Module):
    """What compiled code does with the entries that a `Storage` keeps."""

    runs: Int[Array, "run TILE"]  # unknowns; padding repeats one, and its entries are zero
    region: Int[Array, " run"]
    row: Int[Array, " tile"]  # the run of each tile's rows
    column: Int[Array, " tile"]
    unknown_count: int = eqx.field(static=True)

    def matrix(self, entries: Inexact[Array, "tile TILE TILE"]) -> Inexact[Array, "unknown unknown"]:
        """The sum of all regions' matrices `H + H^T`."""
        rows = self.runs[self.row, :, None]
        columns = self.runs[self.column, None, :]
        half = jnp.zeros((self.unknown_count, self.unknown_count), entries.dtype)
        half = half.at[rows, columns].add(entries, mode="promise_in_bounds")
        return half + half.T

    def multiply(
        self, entries: Inexact[Array, "tile TILE TILE"], local: Inexact[Array, "run TILE vector"]
    ) -> Inexact[Array, "run TILE vector"]:
        """`(H + H^T) local`: each region's matrix times its own vectors."""
        product = jnp.zeros_like(local).at[self.row].add(entries @ local[self.column])
        return product.at[self.column].add(entries.swapaxes(1, 2) @ local[self.row])

    def forms(
        self,
        entries: Inexact[Array, "tile TILE TILE"],
        left: Inexact[Array, "unknown left"],
        right: Inexact[Array, "unknown right"],
        regions: int,
    ) -> Inexact[Array, "region left right"]:
        """`left^T (H + H^T) right` for each region."""
        by_run = left[self.runs].swapaxes(1, 2) @ self.multiply(entries, right[self.runs])
        return jax.ops.segment_sum(by_run, self.region, regions)
