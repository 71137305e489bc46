"""Which entries of the matrices are integrated: those between unknowns whose leaves are near each other."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Int
from scipy.sparse import csr_array

from ..._support import groups
from ._dofs import Dofs

ElementPairs = tuple[Int[np.ndarray, " pair"], Int[np.ndarray, " pair"]]


class Neighbourhood(NamedTuple):
    """A leaf is a compact set of unknowns. A matrix that is kept whole has only one."""

    leaf: Int[np.ndarray, " unknown"]
    are_near: Bool[np.ndarray, "leaf leaf"]  # symmetric; each leaf is near itself

    @classmethod
    def whole(cls, unknowns: int) -> "Neighbourhood":
        return cls(np.zeros(unknowns, int), np.ones((1, 1), bool))

    @property
    def is_whole(self) -> bool:
        return bool(self.are_near.all())

    def element_pairs(
        self, dofs: Dofs, members: Int[np.ndarray, " member"], work: Int[np.ndarray, " member"], most_work: float
    ) -> Iterator[ElementPairs]:
        """The pairs of these elements that add to an entry between near leaves, in batches.

        Each pair comes once, with the later of the `members` first. A pair's work is the product of its elements', and
        a batch has about `most_work`.
        """
        carried = self.leaves_of(dofs, members)
        reached = carried @ csr_array(self.are_near.astype(float))
        # It counts a partner once for each of its leaves, and the later partners too, which are half of all.
        row_work = work * (reached.sign() @ (carried.T @ work)) / 2
        for rows in groups(np.cumsum(row_work) // most_work):
            row, column = (reached[rows] @ carried[: rows[-1] + 1].T).sorted_indices().nonzero()
            is_first = rows[row] >= column
            if is_first.any():
                yield members[rows[row[is_first]]], members[column[is_first]]

    def leaves_of(self, dofs: Dofs, members: Int[np.ndarray, " member"]) -> csr_array:
        """(member, leaf): 1 where an element carries an unknown of a leaf."""
        unknowns = np.hstack([dofs.dirichlet[members], dofs.neumann[members]])
        member, function = np.nonzero(unknowns >= 0)
        places = member, self.leaf[unknowns[member, function]]
        return csr_array((np.ones(len(member)), places), shape=(len(members), len(self.are_near))).sign()
