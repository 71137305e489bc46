"""The single-trace system of a scene, reduced to tables that no material or frequency changes.

It is the system of section 3 of the paper, in the Laplace domain. A fluid region adds

    [ kappa W    K^T        ] [psi]
    [ K          -V / kappa ] [phi]

at its own wavenumber. Each emitter and each receiver has a probe `[a, b / kappa]`: the right-hand side of an emitter is
its probe, and a receiver's field is its probe times the solution. A point has the same probe in both roles, so
reciprocity is exact. Many receivers have no probes, and a readout gives their fields.
"""

import dataclasses
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from .._support import Advance, Cache, DevicePolicy, jax_array
from ..bem import (
    AnyIntegration,
    DistantBlocks,
    Integrals,
    ModalIntegrals,
    ModalIntegration,
    PointFields,
    Probes,
    Rows,
    Storage,
)
from ..scene import Layout
from ._compression import Compression, compress
from ._dense import Columns
from ._dissection import Dissection
from ._elimination import Elimination, Entries
from ._iteration import Iteration
from ._matrices import Matrices, kappa_factors
from ._modes import ByMode, terms_of_each, tiles_of_each
from ._probes import InterfaceReceivers, PlaneWaves
from ._readouts import PointReadout, Readout, far_readout
from ._ring_waves import plane_waves
from ._sparse import local_terms


class Assembled(NamedTuple):
    """The regions' matrices and the probes, at one frequency or with a first axis of several."""

    entries: Complex[Array, "*frequency tile row column"]
    probes: Complex[Array, "*frequency probe unknown"]

    def times(self, factors: "Assembled") -> "Assembled":
        return Assembled(self.entries * factors.entries, self.probes * factors.probes)


class System(eqx.Module):
    matrices: Matrices
    solver: Elimination | ByMode | Iteration
    potentials: Rows
    planes: PlaneWaves
    interface_receivers: InterfaceReceivers
    probe_region: Int[Array, " probe"]  # the emitters, then the receivers unless they are read out
    readout: Readout | None
    emitters: int = eqx.field(static=True)
    batch: int = eqx.field(static=True)  # frequencies assembled at a time
    devices: DevicePolicy = eqx.field(static=True)

    @property
    def is_dirichlet(self) -> Bool[Array, " unknown"]:
        return self.matrices.is_dirichlet

    @property
    def iterates(self) -> bool:
        """If so, a solve that does not converge gives NaN."""
        return isinstance(self.solver, Iteration)

    def assemble(self, sigma: Complex[Array, "frequency region"]) -> Assembled:
        """At `kappa = 1`. The wavenumbers enter through the kernel's coefficients, which the moments contract."""
        coefficients = self.matrices.kernel(sigma)
        probes = self.potentials.contract(coefficients).reshape(len(sigma), len(self.probe_region), -1)
        probes = self.interface_receivers.add_to(self.planes.add_to(probes, sigma[:, 0]), self.emitters)
        return Assembled(self.matrices.entries(sigma, coefficients), probes)

    def kappa_factors(self, kappa: Float[Array, " region"]) -> Assembled:
        """What turns the assembly at `kappa = 1` into that at `kappa`."""
        of_probes = jnp.where(self.is_dirichlet, 1, 1 / kappa[self.probe_region, None])
        return Assembled(kappa_factors(self.matrices.tiles, self.is_dirichlet, kappa), of_probes)

    def solve(
        self,
        entries: Entries,
        sigma: Complex[Array, " region"],
        kappa: Float[Array, " region"],
        loads: Columns,
        distant: DistantBlocks | None = None,
    ) -> Columns:
        """At one frequency. The `entries` are those at `sigma` and `kappa`, and so are the `distant` ones, if the
        caller has them."""
        if not isinstance(self.solver, Iteration):
            return self.solver.solve(entries, loads)
        assert self.matrices.distant is not None
        return self.solver.solve(entries, distant or self.matrices.distant.at(sigma, kappa), sigma, loads)

    def solutions(
        self, sigma: Complex[Array, "frequency region"], kappa: Float[Array, " region"]
    ) -> Complex[Array, "frequency unknown emitter"]:
        """`X = A^-1 B`, for one batch of frequencies."""
        factors = self.kappa_factors(kappa)

        def solve(own_sigma: Array, assembled: Assembled) -> Columns:
            entries, probes = assembled.times(factors)
            return self.solve(entries, own_sigma, kappa, probes[: self.emitters].T)

        return jax.lax.map(lambda own: solve(*own), (sigma, self.assemble(sigma)))

    def listening_far(
        self, directions: Float[Array, "direction dimension"], reference_point: Float[Array, " dimension"]
    ) -> "System":
        """The same, with receivers at infinity. By reciprocity each is the plane wave that comes from there."""
        unknowns, readout = len(self.is_dirichlet), None
        if len(directions) > self.planes.most_probes:
            readout, directions = far_readout(self.planes, directions, reference_point, unknowns), directions[:0]
        receivers = len(directions)
        probes = self.emitters + jnp.arange(receivers, dtype=np.int32)
        return dataclasses.replace(
            self,
            planes=self.planes.with_more(probes, -directions, reference_point),
            potentials=self.potentials.first(self.emitters * unknowns, (self.emitters + receivers) * unknowns),
            interface_receivers=self.interface_receivers.emptied(),
            probe_region=jnp.concatenate([self.probe_region[: self.emitters], jnp.zeros(receivers, np.int32)]),
            readout=readout,
        )


def build_system(
    layout: Layout,
    integration: AnyIntegration,
    storage: Storage,
    method: Dissection | Compression,
    integrals: Integrals | ModalIntegrals,
    interface_nodes: Probes,
    fields: PointFields | None,
    reference_points: Float[np.ndarray, "emitter dimension"],
    batch: int,
    devices: DevicePolicy,
    cache: Cache,
    advance: Advance,
) -> System:
    """A plane wave's phase is zero at its reference point. Only a compression takes time, and uses the `cache`.

    If the receivers have `fields`, the `integrals` hold the potentials of the emitters alone.
    """
    dofs = integration.dofs
    matrices = Matrices(
        kernel=integrals.kernel,
        moments=integrals.operators,
        sparse=terms_of_each(local_terms(layout, dofs, storage), dofs.harmonics, storage.size),
        tiles=tiles_of_each(storage.tiles(), dofs.harmonics),
        is_dirichlet=jax_array(dofs.is_dirichlet),
        distant=None,
    )
    solver: Elimination | ByMode | Iteration
    if isinstance(method, Dissection):
        solver = Elimination.build(method, storage, devices)
        if dofs.modes > 1:
            solver = ByMode(solver, dofs.modes)
    else:
        assert not isinstance(integration, ModalIntegration)
        matrices, solver = compress(method, integration, storage, matrices, devices, cache, advance)
    emitters, probe_region = len(layout.emitters), jax_array(np.maximum(layout.probes.regions, 0), np.int32)
    on_interfaces, readout = InterfaceReceivers.build(layout, dofs, interface_nodes), None
    if fields is not None:
        readout = PointReadout(fields, on_interfaces, probe_region[emitters:])
        on_interfaces, probe_region = on_interfaces.emptied(), probe_region[:emitters]
    return System(
        matrices=matrices,
        solver=solver,
        potentials=integrals.potentials,
        planes=plane_waves(layout, integration, reference_points),
        interface_receivers=on_interfaces,
        probe_region=probe_region,
        readout=readout,
        emitters=emitters,
        batch=batch,
        devices=devices,
    )
