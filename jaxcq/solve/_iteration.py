"""Solve the compressed system at one frequency, to a residual that the time domain cannot hear.

The hierarchical solver is nearly an inverse, so each step gains digits. A solve that does not converge gives NaN.
"""

import math
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import Values, even_batches, jax_array
from ..bem import ClusterTree, DistantBlocks, LeafVectors, RealPart, Storage, symmetric_product
from ._dense import Columns
from ._elimination import Entries
from ._hierarchical import Hierarchical
from ._krylov import minimise_residual

MOST_LOADS = 16  # that iterate together

_TILES_AT_A_TIME = 1024  # the places of all entries would take nearly as much memory as they do


class NearBlocks(NamedTuple):
    """How the regions' tiles add up to one dense block for each pair of near leaves."""

    pairs: Int[Array, "2 pair"]  # as `ClusterTree.near_pairs` lists them
    pair: Int[Array, " tile"]
    rows: Int[Array, "tile row"]  # slots of the leaves
    columns: Int[Array, "tile column"]
    is_padding: Float[Array, "leaf slot"]

    @classmethod
    def build(cls, tree: ClusterTree, storage: Storage) -> "NearBlocks":
        runs, _, row, column = storage.runs
        leaf, slots = tree.leaf[runs[:, 0]], tree.slot[runs]
        return cls(
            pairs=jax_array(tree.near_pairs(0), np.int32),
            pair=jax_array(tree.near_numbers(0)[leaf[row], leaf[column]], np.int32),
            rows=jax_array(slots[row], np.int32),
            columns=jax_array(slots[column], np.int32),
            is_padding=jax_array(tree.slots == tree.dofs.count, float),
        )

    def of(self, entries: Entries) -> Complex[Array, "pair slot slot"]:
        """The blocks of `H` in `H + H^T`. A padding slot gets an equation of its own."""
        leaves, size = self.is_padding.shape
        half = jnp.zeros((self.pairs.shape[1], size, size), complex)
        half = half.at[np.arange(leaves)[:, None], np.arange(size), np.arange(size)].set(0.5 * self.is_padding)
        tiles = len(entries)
        count = min(tiles, _TILES_AT_A_TIME)

        def add(turn: Array, so_far: Array) -> Array:
            some = turn * count + jnp.arange(count)
            pair = self.pair.at[some].get(mode="fill", fill_value=len(half))  # beyond the last tile, it is dropped
            places = pair[:, None, None], self.rows[some, :, None], self.columns[some, None]
            return so_far.at[places].add(entries[some], mode="drop")

        return jax.lax.fori_loop(0, math.ceil(tiles / count), add, half)


class CompressedMatrix(NamedTuple):
    """The sum of all regions' matrices."""

    pairs: Int[Array, "2 pair"]
    near: Complex[Array, "pair slot slot"]
    distant: DistantBlocks

    def multiply(self, vectors: LeafVectors, part: RealPart | None = None) -> LeafVectors:
        wanted = part.has(0, self.pairs) if part else None
        near = symmetric_product(self.near, self.pairs, vectors, self.distant.tables.batched, part, wanted)
        return near + self.distant.multiply(vectors, part)


class Targets(NamedTuple):
    """For the residual, over the load. The weak top of a spectrum needs fewer digits than the rest."""

    region: Int[Values, ""]  # a fluid, whose wavenumber tells the frequency
    wavenumber: Float[Values, " sample"]  # its modulus, rising
    residual: Float[Values, " sample"]

    def at(self, sigma: Complex[Array, " region"]) -> Float[Array, ""]:
        return jnp.interp(jnp.abs(jax.lax.stop_gradient(sigma[self.region])), self.wavenumber, self.residual)


class Iteration(eqx.Module):
    near: NearBlocks
    hierarchical: Hierarchical
    scale: Float[Array, "leaf slot"]  # makes the diagonal about 1, so that all residuals weigh alike
    place: Int[Array, " unknown"]  # among the slots of all leaves
    targets: Targets

    def solve(
        self, entries: Entries, distant: DistantBlocks, sigma: Complex[Array, " region"], loads: Columns
    ) -> Columns:
        target = self.targets.at(sigma)
        matrix = CompressedMatrix(self.near.pairs, self.near.of(entries), distant)
        factors = self.hierarchical.factorise(*jax.lax.stop_gradient((matrix.near, distant, sigma)))
        scale = self.scale.reshape(-1, 1)

        def by_leaf(columns: Columns) -> LeafVectors:
            return columns.reshape(*self.scale.shape, -1)

        def multiply(columns: Columns) -> Columns:
            return scale * matrix.multiply(by_leaf(scale * columns)).reshape(columns.shape)

        def precondition(columns: Columns) -> Columns:
            return factors.solve(by_leaf(columns / scale)).reshape(columns.shape) / scale

        def solve_some(some: Columns) -> Columns:
            def solve(product: object, right: Columns) -> Columns:
                return minimise_residual(multiply, precondition, right, target).solution

            return jax.lax.custom_linear_solve(multiply, some, solve, symmetric=True)

        scaled_loads = scale * distant.tables.by_leaf(loads).reshape(len(scale), -1)
        batches = even_batches(loads.shape[1], MOST_LOADS)
        solved = jax.lax.map(solve_some, scaled_loads[:, batches].swapaxes(0, 1))
        solution = scale * solved.swapaxes(0, 1).reshape(len(scale), -1)
        return solution[self.place, : loads.shape[1]]
