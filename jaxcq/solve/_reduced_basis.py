"""A reduced basis, by proper orthogonal decomposition of the solutions at some frequencies and materials.

The basis is real, and holds `psi` and `phi` apart, so the projected system is symmetric and coercive like the full one.
It holds the receivers' solutions as well as the emitters', so the response errs by the product of their two errors.
"""

import dataclasses
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float
from scipy.linalg import block_diag

from .._support import in_parallel, jax_array
from ._bases import Media
from ._system import Assembled, System

_MOST_LOADS = 24  # of the emitters in one sample, and of the receivers. If there are more, random sums stand for them
_COPIES = 4

_assemble = jax.jit(System.assemble)


class Basis(NamedTuple):
    """The vectors for `psi` come first."""

    vectors: Float[np.ndarray, "unknown vector"]
    singular_values: Float[np.ndarray, " vector"]
    is_dirichlet: Bool[np.ndarray, " vector"]


@dataclasses.dataclass(frozen=True, eq=False)
class Snapshots:
    """The solutions so far, each scaled so that its energy is about its importance."""

    system: System
    scale: Float[np.ndarray, " unknown"]  # the root of the energy's diagonal
    columns: Float[np.ndarray, "unknown column"]  # real and imaginary parts

    @classmethod
    def none(cls, system: System, energy: Media) -> "Snapshots":
        """The energy is `diag(W, V)` at these real wavenumbers."""
        (assembled,) = each_assembly(system, energy.sigma[None])
        runs, region, row, column = map(np.asarray, jax.tree.leaves(system.matrices.tiles))
        is_dirichlet, on_diagonal = np.asarray(system.is_dirichlet), np.flatnonzero(row == column)
        unknowns, kappa = runs[row[on_diagonal]], energy.kappa[region[row[on_diagonal]], None]
        entries = np.abs(np.asarray(assembled.entries)[on_diagonal].diagonal(axis1=1, axis2=2))
        entries = entries * np.where(is_dirichlet[unknowns], kappa, 1 / kappa)
        diagonal = np.bincount(unknowns.ravel(), entries.ravel(), len(is_dirichlet))
        return cls(system, np.sqrt(diagonal), np.zeros((len(diagonal), 0)))

    def with_more(
        self, media: Media, importance: Float[np.ndarray, " sample"], rng: np.random.Generator
    ) -> "Snapshots":
        """Each sample takes one factorisation. One that a compressed solver fails at is left out."""
        system, parts = self.system, [self.columns]
        assemblies = each_assembly(system, media.sigma)
        for assembled, sigma, kappa, size in zip(assemblies, *media, importance ** (1 / self.order), strict=True):
            solutions = _solve(system, assembled, sigma, kappa, _mixing(system, rng))
            scaled = self.scale[:, None] * np.asarray(solutions)
            norms = np.linalg.norm(scaled, axis=0)
            scaled = size * scaled[:, norms > 0] / norms[norms > 0]
            parts += [scaled.real, scaled.imag]
        return dataclasses.replace(self, columns=np.hstack(parts))

    def bytes_of(self, samples: int) -> float:
        """While so many are decomposed."""
        return _COPIES * 16.0 * samples * len(self.scale) * min(len(self.system.probe_region), 2 * _MOST_LOADS)

    @property
    def order(self) -> int:
        """The power of the basis's error in the response's. Receivers that are read out have no solutions."""
        return 2 if self.system.readout is None else 1

    def basis(self, error: float) -> Basis:
        """Of the singular vectors whose values, to the power of the `order`, exceed the `error`; at least one."""
        is_dirichlet = np.asarray(self.system.is_dirichlet)
        blocks, values = [], []
        traces = self.columns[is_dirichlet], self.columns[~is_dirichlet]
        for _, (vectors, singular_values, _) in in_parallel(partial(np.linalg.svd, full_matrices=False), traces):
            count = max(1, int(np.count_nonzero(singular_values**self.order > error)))
            blocks.append(vectors[:, :count])
            values.append(singular_values[:count])
        vectors = np.empty((len(is_dirichlet), sum(map(len, values))))
        vectors[np.argsort(~is_dirichlet, kind="stable")] = block_diag(*blocks)
        return Basis(
            vectors / self.scale[:, None], np.concatenate(values), np.arange(vectors.shape[1]) < len(values[0])
        )


def each_assembly(system: System, sigma: Complex[np.ndarray, "sample region"]) -> Iterator[Assembled]:
    """One batch is held at a time. All have the same size, so that they are compiled once."""
    for first in range(0, len(sigma), system.batch):
        members = np.minimum(first + np.arange(system.batch), len(sigma) - 1)
        entries, probes = map(np.asarray, _assemble(system, jax_array(sigma[members], complex)))
        yield from (Assembled(entries[k], probes[k]) for k in range(min(system.batch, len(sigma) - first)))


def _mixing(system: System, rng: np.random.Generator) -> Float[np.ndarray, "probe load"]:
    counts = system.emitters, len(system.probe_region) - system.emitters
    return block_diag(*(np.eye(n) if n <= _MOST_LOADS else rng.normal(size=(n, _MOST_LOADS)) for n in counts))


@jax.jit
def _solve(system: System, assembled: Assembled, sigma: Array, kappa: Array, mixing: Array) -> Array:
    entries, probes = assembled.times(system.kappa_factors(kappa))
    sizes = abs(probes).max(axis=1, keepdims=True) + np.finfo(float).tiny
    return system.solve(entries, sigma, kappa, (probes / sizes).T @ mixing)
