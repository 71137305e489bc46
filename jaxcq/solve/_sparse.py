"""The few entries that need no moments: above all, what walls with an impedance and sponges add to the system."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int
from scipy.sparse import coo_array, diags_array

from .._support import jax_array, join
from ..bem import Dofs, Projector, Storage
from ..scene import Layout


class SparseTerms(NamedTuple):
    """At `kappa = 1`, each entry gains `constant + factor sigma + quotient / sigma`."""

    entry: Int[Array, " entry"]
    region: Int[Array, " entry"]  # whose wavenumber it is
    constant: Float[Array, " entry"]
    factor: Float[Array, " entry"]
    quotient: Float[Array, " entry"]

    @classmethod
    def of(
        cls,
        storage: Storage,
        region: int,
        matrix: coo_array,
        constant: float = 0,
        factor: float = 0,
        quotient: float = 0,
    ) -> "SparseTerms":
        """Multiples of a matrix, of which the stored half is added to its transpose."""
        entry = storage.place(region, matrix.row, matrix.col).astype(np.int32)
        values = (jax_array(own * matrix.data) for own in (constant, factor, quotient))
        return cls(jax_array(entry), jax_array(np.full_like(entry, region)), *values)

    def plus(self, other: "SparseTerms") -> "SparseTerms":
        return SparseTerms(*map(jax_array, join([self, other])))

    def add_to(
        self, entries: Complex[Array, "frequency stored"], sigma: Complex[Array, "frequency region"]
    ) -> Complex[Array, "frequency stored"]:
        if not len(self.entry):
            return entries
        own = sigma[:, self.region]
        return entries.at[:, self.entry].add(self.constant + self.factor * own + self.quotient / own)


def local_terms(layout: Layout, dofs: Dofs, storage: Storage) -> SparseTerms:
    nothing = SparseTerms(*map(jax_array, (*np.zeros((2, 0), np.int32), *np.zeros((3, 0)))))
    parts = [nothing, *_impedance_terms(layout, dofs, storage), *_sponge_terms(layout, dofs, storage)]
    return SparseTerms(*map(jax_array, join(parts)))


def _impedance_terms(layout: Layout, dofs: Dofs, storage: Storage) -> Iterator[SparseTerms]:
    """Costabel's symmetric coupling `[[kappa sigma I, I / 2], [I / 2, 0]]`, for an impedance `Z = speed density`."""
    supports = layout.supports(dofs.elements)
    for region in layout.obstacles.impedance:
        if supports[region].any():
            projector = Projector(dofs, -dofs.elements.signs(region) * supports[region])  # out of the fluid
            yield SparseTerms.of(storage, region, projector.mass().tocoo(), constant=0.5)
            yield SparseTerms.of(storage, region, projector.gram()[: dofs.dirichlet_count].tocoo(), factor=0.5)


def _sponge_terms(layout: Layout, dofs: Dofs, storage: Storage) -> Iterator[SparseTerms]:
    """`g diag(kappa sigma I, -I / (kappa sigma)) / 2`: `g` times a fluid's own operator for a wave that falls straight
    on a face. It absorbs, and where `g` is large it leaves the face with no field at all."""
    closure = layout.closure
    if closure is None or closure.sponge is None:
        return
    nodes = dofs.sample(np.arange(len(dofs.elements)), 7).points
    is_fading = closure.fading(nodes.reshape(-1, nodes.shape[2])).reshape(nodes.shape[:2]).any(axis=1)
    for region, signs in enumerate(layout.signs(dofs.elements) * is_fading):
        if signs.any():
            projector = Projector(dofs, signs)
            gram, first = projector.gram(closure.fading(projector.points)), dofs.dirichlet_count
            of_neumann = diags_array(1.0 * (np.arange(dofs.count) >= first)) @ gram
            yield SparseTerms.of(storage, region, gram[:first].tocoo(), factor=0.25)
            yield SparseTerms.of(storage, region, of_neumann.tocoo(), quotient=-0.25)
