"""Let the compressed hypersingular operator vanish on constants in the static limit, as the true one does.

Near and distant entries have different errors, which then no longer cancel in a row's sum. Beside the small energy of
a smooth field, what is left would weigh far more than the errors of the entries themselves. Taking each row's sum off
its diagonal turns the error's form into `sum e_ij (psi_i - psi_j)^2`, which is small beside that energy.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from .._support import jax_array, join
from ..bem import Dofs, Storage
from ._sparse import SparseTerms


class RowSums(NamedTuple):
    """Parts of the regions' static matrices times the function 1."""

    region: Int[np.ndarray, " part"]
    unknown: Int[np.ndarray, " part"]
    value: Float[np.ndarray, " part"]


def hats(dofs: Dofs, dimension: int) -> Int[np.ndarray, "element corner"]:
    """The unknowns whose functions sum to 1."""
    return dofs.dirichlet[:, :dimension]


def holds_constants(
    dofs: Dofs, signs: Int[np.ndarray, "region element"], dimension: int
) -> Bool[np.ndarray, " region"]:
    """It does not where a soft wall ends on another part of the region's boundary."""
    is_pinned = np.any(dofs.dirichlet >= 0, axis=1) & np.any(hats(dofs, dimension) < 0, axis=1)
    return ~np.any((signs != 0) & is_pinned, axis=1)


def cancelling_terms(
    dofs: Dofs, signs: Int[np.ndarray, "region element"], storage: Storage, sums: RowSums, dimension: int
) -> SparseTerms:
    """The sum of a row that is no hat's goes to its entry with a hat of its element, and so into that hat's row too."""
    parts: list[tuple[np.ndarray, np.ndarray]] = [(np.zeros(0, int), np.zeros(0))]
    for region in np.flatnonzero(holds_constants(dofs, signs, dimension) & signs.any(axis=1)).tolist():
        members = np.flatnonzero(signs[region])
        unknowns, corners = dofs.dirichlet[members], hats(dofs, dimension)[members]
        anchor = np.full(dofs.count + 1, -1)  # the last place takes the absent functions
        anchor[unknowns] = corners[:, :1]
        anchor[corners] = corners
        rows = np.flatnonzero(anchor[:-1] >= 0)

        is_own = sums.region == region
        excess = np.bincount(sums.unknown[is_own], sums.value[is_own], dofs.count + 1)
        others = rows[anchor[rows] != rows]
        excess -= np.bincount(anchor[others], excess[others], dofs.count + 1)
        on_diagonal = anchor[rows] == rows  # the stored half is added to its transpose, which doubles it
        parts.append((storage.place(region, rows, anchor[rows]), -excess[rows] * np.where(on_diagonal, 0.5, 1)))
    entry, constant = join(parts)
    zeros = jax_array(0 * constant)
    return SparseTerms(jax_array(entry, np.int32), jax_array(0 * entry, np.int32), jax_array(constant), zeros, zeros)
