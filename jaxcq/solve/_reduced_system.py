"""The single-trace system on a reduced basis `V`. Its response is `U = (V^T C)^T (V^T A V)^-1 V^T B`.

The matrix is a sum of small tables. The probes and the readout are those of the full system, since they cost little,
and a distant receiver would need many terms.
"""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from .._support import even_batches, jax_array
from ..bem import Kernel, Rows
from ._probes import InterfaceReceivers, PlaneWaves
from ._readouts import Readout
from ._reduced_matrix import Entries, ReducedMatrix
from ._system import System

_ENTRIES_AT_A_TIME = 2**21  # of the matrices and the probes of a batch of frequencies


class _Probing(NamedTuple):
    """What a `System` has beside its matrix."""

    kernel: Kernel
    potentials: Rows
    planes: PlaneWaves
    interface_receivers: InterfaceReceivers
    probe_region: Int[Array, " probe"]
    readout: Readout | None
    is_dirichlet: Bool[Array, " unknown"]

    def probes(
        self, sigma: Complex[Array, "frequency region"], kappa: Float[Array, " region"], emitters: int
    ) -> Complex[Array, "frequency probe unknown"]:
        probes = self.potentials.contract(self.kernel(sigma)).reshape(len(sigma), len(self.probe_region), -1)
        probes = self.interface_receivers.add_to(self.planes.add_to(probes, sigma[:, 0]), emitters)
        return probes * jnp.where(self.is_dirichlet, 1, 1 / kappa[self.probe_region, None])

    def read(
        self,
        kappa: Float[Array, " region"],
        sigma: Complex[Array, " region"],
        solutions: Complex[Array, "emitter unknown"],
    ) -> Complex[Array, "emitter receiver"]:
        assert self.readout is not None
        unknown, region = self.readout.datum_unknown, self.readout.datum_region
        data = solutions[:, unknown] * jnp.where(self.is_dirichlet[unknown], 1, 1 / kappa[region])
        return self.readout(sigma, data.T).T


class ReducedSystem(eqx.Module):
    matrix: ReducedMatrix
    vectors: Float[Array, "unknown vector"]
    is_used: Bool[Array, " vector"]  # so that smaller bases can be tried without compiling again
    probing: _Probing
    emitters: int = eqx.field(static=True)

    @classmethod
    def of(cls, system: System, vectors: Float[np.ndarray, "unknown vector"], matrix: ReducedMatrix) -> "ReducedSystem":
        probing = _Probing(
            system.matrices.kernel,
            system.potentials,
            system.planes,
            system.interface_receivers,
            system.probe_region,
            system.readout,
            system.is_dirichlet,
        )
        return cls(matrix, jax_array(vectors), jax_array(np.ones(vectors.shape[1], bool)), probing, system.emitters)

    def using(self, is_used: Bool[np.ndarray, " vector"]) -> "ReducedSystem":
        return dataclasses.replace(self, is_used=jax_array(is_used))

    def sweep(
        self, sigma: Complex[Array, "frequency region"], kappa: Float[Array, " region"]
    ) -> Complex[Array, "frequency emitter receiver"]:
        """`U`. All steps are small enough for JAX to differentiate them as they are."""
        each = self.matrix.place.size + len(self.probing.probe_region) * len(self.vectors)
        batches = even_batches(len(sigma), _ENTRIES_AT_A_TIME // each)
        if len(batches) == 1:
            return self._batch(sigma, kappa)
        responses = jax.lax.map(jax.checkpoint(lambda own: self._batch(own, kappa)), sigma[batches])
        return responses.reshape(-1, *responses.shape[2:])[: len(sigma)]

    def _batch(self, sigma: Array, kappa: Array) -> Complex[Array, "frequency emitter receiver"]:
        is_kept, identity = self.is_used[:, None] & self.is_used, jnp.eye(len(self.is_used))

        def solve(entries: Entries, loads: Array) -> Complex[Array, "emitter vector"]:
            return jnp.linalg.solve(jnp.where(is_kept, self.matrix.filled(entries), identity), loads.T).T

        probes = self.probing.probes(sigma, kappa, self.emitters)
        loads = _times_real(probes[:, : self.emitters], self.vectors) * self.is_used
        # One at a time, since batched factorisations have hung on CPUs.
        reduced = jax.lax.map(lambda own: solve(*own), (self.matrix.entries(sigma, kappa), loads))
        solutions = _times_real(reduced, self.vectors.T)
        if self.probing.readout is None:
            return solutions @ probes[:, self.emitters :].swapaxes(1, 2)
        return jax.lax.map(jax.checkpoint(lambda own: self.probing.read(kappa, *own)), (sigma, solutions))


def _times_real(
    rows: Complex[Array, "*batch inner"], matrix: Float[Array, "inner column"]
) -> Complex[Array, "*batch column"]:
    return jax.lax.complex(*(jnp.stack([rows.real, rows.imag]) @ matrix))
