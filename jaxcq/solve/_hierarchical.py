"""A direct solver for the compressed system, on bases that many frequencies share.

Each cluster has a real basis `[U, Z]`. The part `Z` couples to nearly nothing outside the cluster, so it is eliminated
within it. The parts `U` of a cluster's children are then its own unknowns, and the step repeats, until one dense
system is left. This is the ULV factorisation of a hierarchically semiseparable matrix. It works in single precision
and leaves out weak couplings, so it serves as a preconditioner.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import DevicePolicy, Values, jax_array, namespace
from ..bem import BRANCHES, ClusterTree, DistantBlocks, DistantCoupling, real_times
from ._dense import SingleFactors, in_single_precision

Blocks = Complex[Array, "pair size size"]
Outcome = TypeVar("Outcome")


class Subbands(NamedTuple):
    """Ranges of one fluid's wavenumber."""

    region: Int[Values, ""]
    edges: Float[Values, " edge"]  # between them: moduli, rising

    def number(self, sigma: Complex[Values, "*sample region"]) -> Int[Values, "*sample"]:
        modulus = namespace(sigma).abs(sigma[..., self.region, None])
        return (modulus > self.edges).sum(axis=-1)


class _Level(NamedTuple):
    """A place is a child's row and a child's column in a near pair of the next level, or in the root. The last level
    has bases for each sub-band."""

    kept: Float[Array, "*subband cluster size kept"]  # U
    eliminated: Float[Array, "*subband cluster size eliminated"]  # Z
    pairs: Int[Array, "2 pair"]  # the near ones, as `ClusterTree.near_pairs` lists them
    near_places: Int[Array, " pair"]
    distant_places: list[Int[Array, " _distant_pair"]]  # by the size of their blocks

    def in_subband(self, number: Int[Values, ""]) -> "_Level":
        return self._replace(kept=self.kept[number], eliminated=self.eliminated[number])


class _Eliminated(NamedTuple):
    """Of one cluster, or with a first axis for all of a level. `D` is the cluster's own block."""

    inverse: Complex[Array, "*cluster eliminated eliminated"]  # (Z^T D Z)^-1
    coupling: Complex[Array, "*cluster eliminated kept"]  # (Z^T D Z)^-1 Z^T D U


class Hierarchical(eqx.Module):
    levels: list[_Level]
    subbands: Subbands
    batched: bool = eqx.field(static=True)  # whether the blocks of a level are handled together

    @classmethod
    def build(
        cls,
        tree: ClusterTree,
        distant: DistantCoupling,
        bases: Sequence[Array],
        subbands: Subbands,
        devices: DevicePolicy,
    ) -> "Hierarchical":
        """`bases` holds `U` and `Z` of each level in turn."""
        levels = []
        for level in range(tree.depth):
            near = tree.near_pairs(level)
            of_distant = [
                _places(tree, level, np.asarray(sheets.cluster)[np.asarray(pairs.sheets)])
                for sheets in distant.levels[level : level + 1]
                for pairs in sheets.pairs
            ]
            tables = jax.tree.map(partial(jax_array, dtype=np.int32), (near, _places(tree, level, near), of_distant))
            levels.append(_Level(bases[2 * level], bases[2 * level + 1], *tables))
        return cls(levels, jax.tree.map(jax_array, subbands), devices.batches_blocks)

    def factorise(self, near: Blocks, distant: DistantBlocks, sigma: Complex[Array, " region"]) -> "Factors":
        """The near part of the matrix is `H + H^T`, and `near` holds the blocks of `H` between the near leaves."""
        levels = [*self.levels[:-1], self.levels[-1].in_subband(self.subbands.number(sigma))]
        blocks = near.astype(jnp.complex64)
        from_skeletons = None
        eliminated = []
        for number, level in enumerate(levels):
            clusters, _, kept = level.kept.shape
            own, complements = self._each(_eliminate, blocks[:clusters], level.kept, level.eliminated)
            eliminated.append(own)

            is_last = number + 1 == len(levels)
            parents, branches = (1, clusters) if is_last else (levels[number + 1].pairs.shape[1], BRANCHES)
            # Plain zeros would be made at the very start, and could then not reuse the memory of the assembly.
            half = jnp.full((parents * branches**2, kept, kept), 0 * complements[0, 0, 0])
            half = half.at[level.near_places[:clusters]].add(complements / 2)
            half = self._add_projected(half, level.near_places, blocks, level.kept, level.pairs, first=clusters)
            if number < len(distant.blocks):
                sheets = distant.tables.levels[number]
                from_skeletons = _from_skeletons(distant, number, from_skeletons, level.kept)
                for places, pairs, own_blocks in zip(
                    level.distant_places, sheets.pairs, distant.blocks[number], strict=True
                ):
                    between = from_skeletons.swapaxes(1, 2)[:, : len(pairs.poles)]
                    half = self._add_projected(half, places, own_blocks, between, pairs.sheets)
            by_children = half.reshape(parents, branches, branches, kept, kept)
            blocks = by_children.swapaxes(2, 3).reshape(parents, branches * kept, branches * kept)
        return Factors(levels, eliminated, SingleFactors.of(blocks[0] + blocks[0].T))

    def _each(self, function: Callable[..., Outcome], *arguments: Array) -> Outcome:
        return jax.vmap(function)(*arguments) if self.batched else jax.lax.map(lambda own: function(*own), arguments)

    def _add_projected(
        self,
        half: Complex[Array, "place kept kept"],
        places: Int[Array, " pair"],
        blocks: Blocks,
        bases: Float[Array, "member size kept"],
        pairs: Int[Array, "2 pair"],
        first: int = 0,
    ) -> Complex[Array, "place kept kept"]:
        """Add `basis_a^T block basis_b` of each pair `(a, b)`, from the `first` on, in its place."""

        def projected(pair: Array) -> Array:
            return _congruence(bases[pairs[0, pair]], blocks[pair].astype(jnp.complex64), bases[pairs[1, pair]])

        if first == len(places):
            return half
        if self.batched:
            return half.at[places[first:]].add(jax.vmap(projected)(jnp.arange(first, len(places))))
        return jax.lax.fori_loop(
            first, len(places), lambda pair, so_far: so_far.at[places[pair]].add(projected(pair)), half
        )


class Factors(NamedTuple):
    levels: list[_Level]
    eliminated: list[_Eliminated]
    root: SingleFactors

    def solve(self, loads: Complex[Array, "leaf slot load"]) -> Complex[Array, "leaf slot load"]:
        """Eliminate from the leaves to the root, then substitute back."""
        columns = loads.shape[-1]
        remaining, particular = loads.astype(jnp.complex64), []
        for level, own in zip(self.levels, self.eliminated, strict=True):
            remaining = remaining.reshape(*level.kept.shape[:2], columns)
            on_eliminated = real_times(level.eliminated.swapaxes(1, 2), remaining)
            particular.append(own.inverse @ on_eliminated)
            remaining = real_times(level.kept.swapaxes(1, 2), remaining) - own.coupling.swapaxes(1, 2) @ on_eliminated

        solution = self.root.solve(remaining.reshape(-1, columns))
        for level, own, known in zip(self.levels[::-1], self.eliminated[::-1], particular[::-1], strict=True):
            on_kept = solution.reshape(len(level.kept), -1, columns)
            solution = real_times(level.kept, on_kept) + real_times(level.eliminated, known - own.coupling @ on_kept)
        return solution.astype(loads.dtype)


def _eliminate(
    half: Complex[Array, "size size"], kept: Float[Array, "size kept"], eliminated: Float[Array, "size eliminated"]
) -> tuple[_Eliminated, Complex[Array, "kept kept"]]:
    """And the Schur complement `U^T D U - U^T D Z (Z^T D Z)^-1 Z^T D U`."""
    basis, k = jnp.hstack([kept, eliminated]), kept.shape[1]
    block = _congruence(basis, half + half.T, basis)
    inverse = jnp.linalg.inv(in_single_precision(block[k:, k:]))
    coupling = inverse @ block[k:, :k]
    return _Eliminated(inverse, coupling), block[:k, :k] - block[:k, k:] @ coupling


def _congruence(
    left: Float[Array, "size kept"], block: Complex[Array, "size size"], right: Float[Array, "size kept"]
) -> Complex[Array, "kept kept"]:
    """`left^T block right`, by two real products."""
    halfway = jnp.concatenate([block.real, block.imag]) @ right
    both = left.T @ jnp.hstack(jnp.split(halfway, 2))
    return jax.lax.complex(*jnp.split(both, 2, axis=1))


def _from_skeletons(
    distant: DistantBlocks,
    level: int,
    below: Float[Array, "sheet_below kept_below pole_below"] | None,
    kept: Float[Array, "cluster size kept"],
) -> Float[Array, "sheet kept pole"]:
    """The interpolation from each sheet's skeleton to the unknowns that its cluster keeps."""
    sheets = distant.tables.levels[level]
    interpolation = sheets.interpolation.astype(jnp.float32)
    if below is None:
        whole = distant.scale[..., None].astype(jnp.float32) * interpolation
    else:
        child = distant.tables.levels[level - 1].cluster % BRANCHES
        whole = jnp.zeros((len(sheets.cluster), BRANCHES, below.shape[1], interpolation.shape[2]), jnp.float32)
        whole = whole.at[sheets.parent, child].set(below @ interpolation, mode="drop")
    return kept[sheets.cluster].swapaxes(1, 2) @ whole.reshape(len(whole), kept.shape[1], -1)


def _places(tree: ClusterTree, level: int, pairs: Int[np.ndarray, "2 pair"]) -> Int[np.ndarray, " pair"]:
    """Of pairs of clusters whose parents are near."""
    if level + 1 == tree.depth:
        return pairs[0] * tree.count(level) + pairs[1]
    parents, children = np.divmod(pairs, BRANCHES)
    return (tree.near_numbers(level + 1)[*parents] * BRANCHES + children[0]) * BRANCHES + children[1]
