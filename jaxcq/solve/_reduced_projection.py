"""The Galerkin projection `V^T A V` of each region's matrix. It is done once, on the host."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import groups, in_parallel
from ..bem import TILE, DistantCoupling, Tiles
from ._reduced_basis import each_assembly
from ._system import System


def projected_terms(
    system: System,
    vectors: Float[np.ndarray, "unknown vector"],
    region: Int[np.ndarray, " term"],
    sigma: Complex[np.ndarray, " term"],
    filler: Complex[np.ndarray, " region"],
) -> Complex[np.ndarray, "term vector vector"]:
    """Each term's region at its `sigma`, with `kappa = 1`. The terms are in the order of their regions.

    One assembly serves a term of every region. A region that has no more terms takes the `filler`.
    """
    turn = np.arange(len(region)) - np.searchsorted(region, region)
    assembled_at = np.tile(filler, (turn.max() + 1, 1))
    assembled_at[turn, region] = sigma
    tiles, distant = jax.tree.map(np.asarray, system.matrices.tiles), system.matrices.distant
    projected = np.zeros((len(region), vectors.shape[1], vectors.shape[1]), complex)
    for number, assembled in enumerate(each_assembly(system, assembled_at)):
        (terms,) = np.nonzero(turn == number)
        of_region = partial(_near_part, tiles, np.asarray(assembled.entries), vectors)
        projected[terms] = [own for _, own in in_parallel(of_region, region[terms])]
        if distant is not None and distant.levels:
            projected[terms] += np.asarray(_distant_parts(distant, assembled_at[number], vectors))[region[terms]]
    return projected


def _near_part(
    tiles: Tiles,
    entries: Complex[np.ndarray, "tile TILE TILE"],
    vectors: Float[np.ndarray, "unknown vector"],
    region: int,
) -> Complex[np.ndarray, "vector vector"]:
    """`V^T (H + H^T) V`. A whole column of tiles makes one real product, which is far quicker than a tile at a time."""
    runs, row, column = map(np.asarray, (tiles.runs, tiles.row, tiles.column))
    (own_runs,) = np.nonzero(np.asarray(tiles.region) == region)
    (own_tiles,) = np.nonzero(np.isin(row, own_runs))
    local, count = vectors[runs[own_runs]], vectors.shape[1]
    products = np.zeros((len(own_runs), 2 * TILE, count))
    for members in groups(column[own_tiles]):
        strip = own_tiles[members]
        rows, own = np.searchsorted(own_runs, row[strip]), np.searchsorted(own_runs, column[strip[0]])
        is_unbroken = np.all(np.diff(rows) == 1)
        above = local[rows[0] : rows[-1] + 1] if is_unbroken else local[rows]  # a slice is not copied
        products[own] = entries[strip].view(float).reshape(-1, 2 * TILE).T @ above.reshape(-1, count)
    real, imaginary = np.split(local.reshape(-1, count).T @ products.reshape(-1, 2 * count), 2, axis=1)
    half = real + 1j * imaginary
    return half + half.T


@jax.jit
def _distant_parts(
    distant: DistantCoupling, sigma: Complex[Array, " region"], vectors: Float[Array, "unknown vector"]
) -> Complex[Array, "region vector vector"]:
    by_leaf = distant.by_leaf(vectors.astype(complex))
    return distant.at(sigma, jnp.ones(len(sigma))).forms(by_leaf, by_leaf, len(sigma))
