"""The distant part of the regions' matrices, as compiled code uses it.

A sheet is the share that one region has of one cluster. Between the sheets `a` and `b` of one region, the matrix is

    S T_a  B(skeleton_a, skeleton_b)  T_b^T S

`B` holds the kernel between the two skeletons, and `T` interpolates from a skeleton to the unknowns, level by level.
`S` is `sqrt(kappa)` on the Dirichlet unknowns and its inverse on the Neumann ones.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Int

from ..common import Green
from ._poles import Poles, between
from ._products import RealPart, real_times, symmetric_product

LeafVectors = Inexact[Array, "leaf slot column"]
Strengths = Inexact[Array, "sheet pole column"]

PAIR_SIZES = 3  # on each level; with one, the padding of the skeletons would double the entries

_ENTRIES_AT_A_TIME = 2**20


class Pairs(NamedTuple):
    """Of sheets that are distant while their parents are not. Their blocks have one size."""

    sheets: Int[Array, "2 pair"]  # the lower cluster first
    middle: Float[Array, " pair"]  # of the distances between their skeletons
    poles: Int[Array, " pole"]  # the first of each skeleton, among which are all that have any strength


class Sheets(NamedTuple):
    """Those of one level from which something is distant. Skeletons are padded with poles of no strength."""

    cluster: Int[Array, " sheet"]
    region: Int[Array, " sheet"]
    skeleton: Poles[Array]  # (sheet, pole)
    # On level 0 from each sheet's skeleton to its leaf's slots. Above, from the skeleton of each parent to its child's.
    interpolation: Float[Array, "sheet_below size_below pole"]
    parent: Int[Array, " sheet_below"]  # the sheet on this level; out of range for none
    pairs: tuple[Pairs, ...]  # one for each of the sizes; some may be empty


class DistantCoupling(eqx.Module):
    """No material or frequency changes these tables. The levels end before the first that has no sheet."""

    levels: list[Sheets]
    slots: Int[Array, "leaf slot"]  # the unknowns; padding is one past the last
    is_dirichlet: Bool[Array, "leaf slot"]
    green: Green = eqx.field(static=True)
    batched: bool = eqx.field(static=True)  # whether the blocks of a level are handled together
    is_single: bool = eqx.field(static=True, default=False)  # whether they are stored in single precision

    @classmethod
    def of(cls, arrays: Sequence[Array], green: Green, batched: bool, is_single: bool) -> "DistantCoupling":
        """From the leaves of the pytree."""
        *of_levels, slots, is_dirichlet = arrays
        zero = jnp.zeros(0)
        level = Sheets(zero, zero, Poles(zero, zero, zero), zero, zero, (Pairs(zero, zero, zero),) * PAIR_SIZES)
        depth = len(of_levels) // len(jax.tree.leaves(level))
        levels = jax.tree.unflatten(jax.tree.structure([level] * depth), of_levels)
        return cls(levels, slots, is_dirichlet, green, batched, is_single)

    def by_leaf(self, vectors: Complex[Array, "unknown column"]) -> LeafVectors:
        return vectors.at[self.slots].get(mode="fill", fill_value=0)

    def at(self, sigma: Complex[Array, " region"], kappa: Float[Array, " region"]) -> "DistantBlocks":
        """Assemble the kernel between the skeletons."""
        if not self.levels:
            return DistantBlocks(self, [], self.scale(kappa))
        # All pairs are expanded together, so that it is compiled once.
        everything = [(sheets, pairs) for sheets in self.levels for pairs in sheets.pairs]
        regions = jnp.concatenate([sheets.region[pairs.sheets[0]] for sheets, pairs in everything])
        middles = [pairs.middle for _, pairs in everything]
        expansions = self.green.expand(sigma[regions], jnp.concatenate(middles))
        in_turn = iter(jnp.split(expansions, np.cumsum([len(own) for own in middles])[:-1]))
        blocks = [[self._blocks(sheets, pairs, next(in_turn)) for pairs in sheets.pairs] for sheets in self.levels]
        return DistantBlocks(self, blocks, self.scale(kappa))

    def with_slope(
        self, sigma: Complex[Array, " region"], kappa: Float[Array, " region"]
    ) -> tuple["DistantBlocks", "DistantBlocks"]:
        """And each region's derivative by its own wavenumber."""
        blocks, slope = jax.jvp(lambda own: self.at(own, kappa).blocks, (sigma,), (jnp.ones_like(sigma),))
        return DistantBlocks(self, blocks, self.scale(kappa)), DistantBlocks(self, slope, self.scale(kappa))

    def scale(self, kappa: Float[Array, " region"]) -> Float[Array, "sheet slot"]:
        """`S`."""
        if not self.levels:
            return jnp.zeros((0, self.slots.shape[1]))
        leaves = self.levels[0]
        root = jnp.sqrt(kappa)[leaves.region, None]
        return jnp.where(self.is_dirichlet[leaves.cluster], root, 1 / root)

    def _blocks(
        self, sheets: Sheets, pairs: Pairs, expansions: Complex[Array, "pair term"]
    ) -> Complex[Array, "pair pole pole"]:
        """A few at a time, which bounds the memory of the kernel's steps."""
        count, poles = len(expansions), len(pairs.poles)
        dtype = jnp.complex64 if self.is_single else jnp.complex128
        turns = max(1, math.ceil(count * poles**2 / _ENTRIES_AT_A_TIME))
        size = math.ceil(count / turns)
        shortened = jax.tree.map(lambda values: values[:, :poles], sheets.skeleton)

        def fill(turn: Array, blocks: Array) -> Array:
            first = jnp.minimum(turn * size, count - size)
            some = first + jnp.arange(size)
            skeletons = map(shortened.take, pairs.sheets[:, some])
            found = jax.vmap(partial(between, self.green))(expansions[some, None], *skeletons)
            return jax.lax.dynamic_update_slice_in_dim(blocks, found.astype(dtype), first, 0)

        blocks = jnp.zeros((count, poles, poles), dtype)
        return jax.lax.fori_loop(0, turns, fill, blocks) if count else blocks


class DistantBlocks(NamedTuple):
    """At one frequency, and with one set of materials."""

    tables: DistantCoupling
    blocks: list[list[Complex[Array, "_pair _pole _pole"]]]  # `B`, by level and by size
    scale: Float[Array, "sheet slot"]  # `S`

    def with_kappa(self, kappa: Float[Array, " region"]) -> "DistantBlocks":
        return self._replace(scale=self.tables.scale(kappa))

    def multiply(self, vectors: LeafVectors, part: RealPart | None = None) -> LeafVectors:
        """The sum of all regions' products."""
        product = jnp.zeros_like(vectors)
        if not self.blocks:
            return product
        return product.at[self.tables.levels[0].cluster].add(self.by_sheet(vectors, part))

    def by_sheet(self, vectors: LeafVectors, part: RealPart | None = None) -> Inexact[Array, "sheet slot column"]:
        """Each region's own product, on its sheets of the leaves."""
        levels = self.tables.levels
        fields = self._taken(self._strengths(vectors), part)
        passed_down: Array | float = 0.0
        for sheets, own in zip(levels[::-1], fields[::-1], strict=True):
            at_parents = (own + passed_down).at[sheets.parent].get(mode="fill", fill_value=0)
            passed_down = real_times(sheets.interpolation, at_parents)
        return self._scale_for(vectors) * passed_down

    def forms(self, left: LeafVectors, right: LeafVectors, regions: int) -> Complex[Array, "region left right"]:
        """`left^T A right` for each region."""
        total = jnp.zeros((regions, left.shape[-1], right.shape[-1]), complex)
        fields = self._taken(self._strengths(right), None)
        for sheets, strengths, own in zip(self.tables.levels, self._strengths(left), fields, strict=True):
            total = total.at[sheets.region].add(strengths.swapaxes(1, 2) @ own)
        return total

    def _scale_for(self, vectors: LeafVectors) -> Float[Array, "sheet slot 1"]:
        return self.scale[..., None].astype(jnp.finfo(vectors.dtype).dtype)

    def _strengths(self, vectors: LeafVectors) -> list[Strengths]:
        """`T^T S vectors` on each level: the strengths with which the skeletons stand in for the unknowns."""
        found: list[Strengths] = []
        for sheets in self.tables.levels:
            below = found[-1] if found else self._scale_for(vectors) * vectors[sheets.cluster]
            shares = real_times(sheets.interpolation.swapaxes(1, 2), below)
            found.append(jax.ops.segment_sum(shares, sheets.parent, len(sheets.cluster)))
        return found

    def _taken(self, strengths: list[Strengths], part: RealPart | None) -> list[Strengths]:
        """What each skeleton takes of the fields of those that it is paired with."""
        found = []
        for level, (sheets, by_size, own) in enumerate(zip(self.tables.levels, self.blocks, strengths, strict=True)):
            total = jnp.zeros_like(own)
            for pairs, blocks in zip(sheets.pairs, by_size, strict=True):
                if len(blocks):
                    wanted = part.has(level, sheets.cluster[pairs.sheets]) if part else None
                    first = np.s_[:, : len(pairs.poles)]
                    product = symmetric_product(blocks, pairs.sheets, own[first], self.tables.batched, part, wanted)
                    total = total.at[first].add(product)
            found.append(total)
        return found
