"""From the near entries of a system to its compressed matrices and their solver."""

import dataclasses
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import Advance, Cache, DevicePolicy, jax_array
from ..bem import ClusterTree, DistantBlocks, DistantCoupling, Green, Integration, Storage, Wavenumbers, skeletonise
from ._bases import Media, shared_bases
from ._constants import RowSums, cancelling_terms, hats
from ._elimination import Entries
from ._hierarchical import Hierarchical, Subbands
from ._host_memory import return_freed_memory
from ._iteration import CompressedMatrix, Iteration, NearBlocks, Targets
from ._matrices import Matrices, kappa_factors
from ._sparse import SparseTerms

_STATIC = 1e-9  # a wavenumber that counts as zero, over the scene's size
_SKELETONS_SHARE = 0.5  # of the work


@dataclass(frozen=True, eq=False)
class Compression:
    """How a system is to be compressed and solved."""

    tree: ClusterTree
    green: Green
    dimension: int
    accuracy: float  # of the distant entries
    wavenumbers: Wavenumbers  # at which they must have it
    has_long_waves: bool  # if so, those include the static limit, and the row sums are corrected there
    energy: Media  # with real wavenumbers
    samples: Media  # like those that will be solved for; any first few are spread over all
    longest: Media  # further samples, if some waves are far longer than those of the `energy`
    subbands: Subbands  # each holds some of them
    threshold: float  # the solver leaves out weaker couplings
    targets: Targets  # for the residuals
    is_single: bool  # whether the distant entries may be rounded to single precision

    def fingerprint(self) -> list[np.ndarray]:
        """All that the tables depend on, beside the mesh and the integrals."""
        numbers = np.array([self.tree.depth, self.tree.wavelength, self.accuracy, self.threshold])
        return [
            numbers,
            self.tree.leaf,
            *self.wavenumbers,
            *self.energy,
            *self.samples,
            *self.longest,
            np.asarray(self.subbands.edges),
        ]


@jax.core.eval_context()  # its programs are compiled and run at once, even if the caller is being traced
def compress(
    plan: Compression,
    integration: Integration,
    storage: Storage,
    near_only: Matrices,
    devices: DevicePolicy,
    cache: Cache,
    advance: Advance,
) -> tuple[Matrices, Iteration]:
    tree, near = plan.tree, NearBlocks.build(plan.tree, storage)

    def skeletons() -> list[Array]:
        share = partial(_share_of, advance, _SKELETONS_SHARE)
        tables = skeletonise(tree, integration.signs, plan.green, plan.wavenumbers, plan.accuracy, devices, share)
        return jax.tree.leaves(tables)

    distant = DistantCoupling.of(cache("skeletons", skeletons), plan.green, devices.batches_blocks, plan.is_single)
    return_freed_memory()
    uncorrected = dataclasses.replace(near_only, distant=distant)

    def correction() -> list[Array]:
        sums = _static_row_sums(plan, uncorrected)
        return list(cancelling_terms(tree.dofs, integration.signs, storage, sums, plan.dimension))

    matrices = uncorrected
    if plan.has_long_waves:
        matrices = dataclasses.replace(
            matrices, sparse=near_only.sparse.plus(SparseTerms(*cache("row sums", correction)))
        )

    latest: dict[bytes, CompressedMatrix] = {}

    def matrix_at(media: Media) -> CompressedMatrix:
        """The correction is left out, since that spares a compilation and changes the bases little."""
        key = media.sigma.tobytes() + media.kappa.tobytes()
        if key not in latest:
            latest.clear()
            entries, blocks = _assemble(uncorrected, *media)
            latest[key] = CompressedMatrix(near.pairs, _near_blocks(near, entries), blocks)
        return latest[key]

    def bases() -> list[Array]:
        share = partial(_share_of, advance, 1 - _SKELETONS_SHARE)
        kept, eliminated, scale = shared_bases(
            tree, matrix_at, plan.energy, plan.samples, plan.longest, plan.subbands, plan.threshold, share
        )
        in_turn = [jax_array(basis, np.float32) for both in zip(kept, eliminated, strict=True) for basis in both]
        return [*in_turn, jax_array(scale)]

    *in_turn, scale = cache("bases", bases)
    latest.clear()
    return_freed_memory()
    chosen = [float(np.abs(np.asarray(sheets.skeleton.position)).sum()) for sheets in distant.levels]
    devices.require_agreement("compressions", [sum(chosen), sum(basis.size for basis in in_turn[::2])])
    place = jax_array(tree.leaf * tree.slots.shape[1] + tree.slot, np.int32)
    hierarchical = Hierarchical.build(tree, distant, in_turn, plan.subbands, devices)
    return matrices, Iteration(near, hierarchical, scale, place, jax.tree.map(jax_array, plan.targets))


def _share_of(advance: Advance, share: float, fraction: float) -> None:
    advance(share * fraction)


def _assemble(
    matrices: Matrices, sigma: Complex[np.ndarray, " region"], kappa: Float[np.ndarray, " region"]
) -> tuple[Entries, DistantBlocks]:
    assert matrices.distant is not None
    entries, blocks, scale = _assembled_arrays(matrices, sigma, kappa)
    return entries, DistantBlocks(matrices.distant, blocks, scale)


@jax.jit
def _assembled_arrays(matrices: Matrices, sigma: Array, kappa: Array) -> tuple[Entries, list[list[Array]], Array]:
    """Without the tables, which would be copied."""
    assert matrices.distant is not None
    entries = matrices.entries(sigma[None], matrices.kernel(sigma[None]))[0]
    _, blocks, scale = matrices.distant.at(sigma, kappa)
    return entries * kappa_factors(matrices.tiles, matrices.is_dirichlet, kappa), blocks, scale


_near_blocks = jax.jit(NearBlocks.of)


def _static_row_sums(plan: Compression, matrices: Matrices) -> RowSums:
    tree, tiles = plan.tree, matrices.tiles
    one = np.zeros(tree.dofs.count + 1)  # the last place takes the absent functions
    one[hats(tree.dofs, plan.dimension)] = 1
    regions = len(plan.energy.kappa)
    entries, blocks = _assemble(matrices, np.full(regions, _STATIC / tree.size, complex), np.ones(regions))
    near, distant = map(np.asarray, _row_sums(matrices, entries, blocks, one[:-1, None] + 0j))

    def parts(
        region: Int[Array, " row"], unknowns: Int[np.ndarray, "row slot"], values: np.ndarray
    ) -> list[np.ndarray]:
        return [np.asarray(region).repeat(unknowns.shape[1]), unknowns.ravel(), values.ravel()]

    found = [parts(tiles.region, np.asarray(tiles.runs), near)]
    for sheets in blocks.tables.levels[:1]:
        found.append(parts(sheets.region, tree.slots[np.asarray(sheets.cluster)], distant))
    return RowSums(*map(np.concatenate, zip(*found, strict=True)))


@jax.jit
def _row_sums(matrices: Matrices, entries: Entries, distant: DistantBlocks, one: Array) -> tuple[Array, Array]:
    """Each region's own: by its runs for the near entries, and by its sheets of the leaves for the others."""
    near = matrices.tiles.multiply(entries, one[matrices.tiles.runs])
    return near.real, distant.by_sheet(distant.tables.by_leaf(one)).real if distant.blocks else jnp.zeros(0)
