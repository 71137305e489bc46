"""Storage for the symmetric matrices of many regions, whatever their sizes.

Each region's unknowns are cut into runs of `TILE`. Its matrix is `H + H^T`, and the square tiles of the
upper triangular `H` are stored one after another, column by column. Every region is then handled by the same array
operations, so the compiled program does not grow with the number of regions.
"""

import math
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

TILE = 16


class Runs(NamedTuple):
    """The arrays of `Tiles`, on the host."""

    unknowns: Int[np.ndarray, "run TILE"]
    region: Int[np.ndarray, " run"]
    row: Int[np.ndarray, " tile"]
    column: Int[np.ndarray, " tile"]


class Storage:
    """Where each entry of each region's matrix is kept. `signs` marks the regions' boundaries."""

    def __init__(self, dofs: Dofs, signs: Int[np.ndarray, "region element"]) -> None:
        self.region_unknowns = [dofs.of(np.flatnonzero(sign)) for sign in signs]
        self.unknown_count = dofs.count
        run_counts = np.array([math.ceil(len(own) / TILE) for own in self.region_unknowns])
        tile_counts = run_counts * (run_counts + 1) // 2
        self.starts = TILE**2 * np.cumsum([0, *tile_counts])
        self.size = int(self.starts[-1])

    def place(
        self, region: int, first: Int[np.ndarray, "*#entry"], second: Int[np.ndarray, "*#entry"]
    ) -> Int[np.ndarray, "*entry"]:
        """Where the entry of two unknowns is, in either order; -1 if one of them is -1."""
        i = np.searchsorted(self.region_unknowns[region], first)
        j = np.searchsorted(self.region_unknowns[region], second)
        row, in_row = np.divmod(np.minimum(i, j), TILE)
        column, in_column = np.divmod(np.maximum(i, j), TILE)
        tile = column * (column + 1) // 2 + row
        found = self.starts[region] + (tile * TILE + in_row) * TILE + in_column
        return np.where((first < 0) | (second < 0), -1, found)

    @cached_property
    def runs(self) -> Runs:
        by_region = [_cut_into_runs(own) for own in self.region_unknowns]
        counts = np.array([len(runs) for runs in by_region])
        firsts = np.cumsum(counts) - counts
        triangles = [first + np.array(np.tril_indices(count)) for first, count in zip(firsts, counts, strict=True)]
        column, row = np.hstack(triangles)
        region = np.repeat(np.arange(len(by_region)), counts)
        return Runs(np.vstack(by_region), region, row, column)

    def tiles(self) -> "Tiles":
        runs, region, row, column = (jax_array(values, np.int32) for values in self.runs)
        return Tiles(runs=runs, region=region, row=row, column=column, unknown_count=self.unknown_count)


def _cut_into_runs(unknowns: Int[np.ndarray, " unknown"]) -> Int[np.ndarray, "run TILE"]:
    padding = unknowns[-1:].repeat(-len(unknowns) % TILE)
    return np.append(unknowns, padding).reshape(-1, TILE)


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
