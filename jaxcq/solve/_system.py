"""The single-trace system of a scene, reduced to tables that no material or frequency changes.

It is the system of section 3 of the paper, in the Laplace domain. A fluid region adds

    [ kappa W    K^T        ] [psi]
    [ K          -V / kappa ] [phi]

at its own wavenumber. Each emitter and each receiver has a probe `[a, b / kappa]`: the right-hand side of an emitter is
its probe, and a receiver's field is its probe times the solution. A point has the same probe in both roles, so
reciprocity is exact.
"""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from .._support import DevicePolicy, jax_array
from ..bem import TILE, Integrals, Integration, Kernel, Moments, Storage, Tiles
from ..scene import Layout
from ._dissection import Dissection
from ._elimination import Elimination
from ._impedance import ImpedanceWalls
from ._probes import InterfaceReceivers, PlaneWaves


class Assembled(NamedTuple):
    """The regions' matrices and the probes, at one frequency or with a first axis of several."""

    entries: Complex[Array, "*frequency tile row column"]
    probes: Complex[Array, "*frequency probe unknown"]

    def times(self, factors: "Assembled") -> "Assembled":
        return Assembled(self.entries * factors.entries, self.probes * factors.probes)


class System(eqx.Module):
    kernel: Kernel
    operators: Moments
    tiles: Tiles
    elimination: Elimination
    potentials: Moments
    planes: PlaneWaves
    interface_receivers: InterfaceReceivers
    walls: ImpedanceWalls
    probe_region: Int[Array, " probe"]  # the emitters, then the receivers
    is_dirichlet: Bool[Array, " unknown"]
    emitters: int = eqx.field(static=True)
    batch: int = eqx.field(static=True)  # frequencies assembled at a time
    devices: DevicePolicy = eqx.field(static=True)

    def assemble(self, sigma: Complex[Array, "frequency region"]) -> Assembled:
        """At `kappa = 1`. The wavenumbers enter through the kernel's coefficients, which the moments contract."""
        coefficients, frequencies = self.kernel(sigma), len(sigma)
        probes = self.potentials.contract(coefficients).reshape(frequencies, len(self.probe_region), -1)
        probes = self.interface_receivers.add_to(self.planes.add_to(probes, sigma[:, 0]))
        entries = self.walls.add_to(self.operators.contract(coefficients), sigma)
        return Assembled(entries.reshape(frequencies, -1, TILE, TILE), probes)

    def listening_far(
        self, directions: Float[Array, "direction dimension"], reference_point: Float[Array, " dimension"]
    ) -> "System":
        """The same, with receivers at infinity. By reciprocity each is the plane wave that comes from there."""
        receivers, unknowns = len(directions), len(self.is_dirichlet)
        probes = self.emitters + jnp.arange(receivers, dtype=np.int32)
        # The potentials keep the emitters' rows; the old receivers' targets go out of range.
        kept, size = self.emitters * unknowns, (self.emitters + receivers) * unknowns
        uses = tuple((rows, jnp.where(targets < kept, targets, size)) for rows, targets in self.potentials.uses)
        return dataclasses.replace(
            self,
            planes=self.planes.with_more(probes, -directions, reference_point),
            potentials=Moments(self.potentials.weights, uses, size),
            interface_receivers=self.interface_receivers.emptied(),
            probe_region=jnp.concatenate([self.probe_region[: self.emitters], jnp.zeros(receivers, np.int32)]),
        )


def build_system(
    layout: Layout,
    integration: Integration,
    storage: Storage,
    dissection: Dissection,
    integrals: Integrals,
    reference_points: Float[np.ndarray, "emitter dimension"],
    batch: int,
    devices: DevicePolicy,
) -> System:
    """A plane wave's phase is zero at its reference point."""
    dofs = integration.dofs
    return System(
        kernel=integrals.kernel,
        operators=integrals.operators,
        tiles=storage.tiles(),
        elimination=Elimination.build(dissection, storage, devices),
        potentials=integrals.potentials,
        planes=PlaneWaves.build(layout, integration, reference_points),
        interface_receivers=InterfaceReceivers.build(layout, dofs),
        walls=ImpedanceWalls.build(layout, dofs, storage),
        probe_region=jax_array(np.maximum(layout.probes.regions, 0), np.int32),
        is_dirichlet=jax_array(np.arange(dofs.count) < dofs.dirichlet_count),
        emitters=len(layout.emitters),
        batch=batch,
        devices=devices,
    )
