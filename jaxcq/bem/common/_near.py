"""Points at which potentials are wanted, and the pairs of a point and an element that no Gauss rule serves."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ._dofs import Dofs


class Sums(NamedTuple):
    """How the rows of some points add up to fewer rows, as those of a transducer's nodes do."""

    row: Int[np.ndarray, " point"]
    weight: Float[np.ndarray, " point"]
    rows: int


class Probes(NamedTuple):
    """Points at which potentials are wanted, each over the boundary of one region. Region -1 gives zero."""

    points: Float[np.ndarray, "point dimension"]
    regions: Int[np.ndarray, " point"]
    sums: Sums | None = None  # only `Integration.integrate` forms them

    @property
    def as_sums(self) -> Sums:
        count = len(self.points)
        return self.sums or Sums(np.arange(count), np.ones(count), count)


class NearPairs:
    """Their share of the rows `sign [-D, S]` is a sparse matrix, whose entries are numbered point by point."""

    def __init__(
        self, dofs: Dofs, probes: Probes, point: Int[np.ndarray, " pair"], element: Int[np.ndarray, " pair"]
    ) -> None:
        self.probes, self.point, self.element = probes, point, element
        self._dofs = dofs
        unknowns = np.hstack([dofs.dirichlet, dofs.neumann])[element]
        self._keys = np.unique((point[:, None] * dofs.count + unknowns)[unknowns >= 0])
        self.entry_point, self.entry_unknown = np.divmod(self._keys, dofs.count)

    @property
    def size(self) -> int:
        """The number of entries."""
        return len(self._keys)

    def entry(
        self, point: Int[np.ndarray, "*#entry"], unknown: Int[np.ndarray, "*#entry"]
    ) -> Int[np.ndarray, "*entry"]:
        """-1 for the unknown -1."""
        return np.where(unknown < 0, -1, np.searchsorted(self._keys, point * self._dofs.count + unknown))
