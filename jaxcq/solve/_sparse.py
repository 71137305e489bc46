"""The few entries that need no moments: above all, what walls with an impedance add to the system."""

from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import jax_array, join
from ..bem import Dofs, Projector, Storage
from ..scene import Layout


class SparseTerms(NamedTuple):
    """At `kappa = 1`, each entry gains `constant + factor sigma`."""

    entry: Int[Array, " entry"]
    region: Int[Array, " entry"]  # whose wavenumber it is
    constant: Float[Array, " entry"]
    factor: Float[Array, " entry"]

    def plus(self, other: "SparseTerms") -> "SparseTerms":
        return SparseTerms(*map(jax_array, join([self, other])))

    def add_to(
        self, entries: Complex[Array, "frequency stored"], sigma: Complex[Array, "frequency region"]
    ) -> Complex[Array, "frequency stored"]:
        if not len(self.entry):
            return entries
        return entries.at[:, self.entry].add(self.constant + self.factor * sigma[:, self.region])


def impedance_terms(layout: Layout, dofs: Dofs, storage: Storage) -> SparseTerms:
    """Costabel's symmetric coupling `[[kappa sigma I, I / 2], [I / 2, 0]]`, for an impedance `Z = speed density`."""
    supports = layout.supports(dofs.elements)
    parts = [(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros(0), np.zeros(0))]
    for region in layout.obstacles.impedance:
        if not supports[region].any():
            continue
        out_of_the_fluid = -dofs.elements.signs(region) * supports[region]
        projector = Projector(dofs, out_of_the_fluid)
        mixed_mass, dirichlet_mass = projector.mass().tocoo(), projector.gram()[: dofs.dirichlet_count].tocoo()
        # The stored half is added to its transpose, which doubles the symmetric block.
        for matrix, constant, factor in ((mixed_mass, 0.5, 0.0), (dirichlet_mass, 0.0, 0.5)):
            entry = storage.place(region, matrix.row, matrix.col).astype(np.int32)
            parts.append((entry, np.full_like(entry, region), constant * matrix.data, factor * matrix.data))
    return SparseTerms(*map(jax_array, join(parts)))
