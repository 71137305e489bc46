"""The forward map as arrays and pure functions. It checks nothing, so its compiled code is shared by
all models of one size."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Complex, Float

from .._support import Advance, jax_array, stored, unreported
from ..bem import Integrals, Moments
from ..cq import Synthesis
from ..kinds import Deformation
from ..planning import Discretisation
from ..scene import Geometry, Materials
from ..solve import System, build_system
from ._excitation import Excitation
from ._mover import Mover
from ._transfer import Response, Transfer, select


class Forward(eqx.Module):
    transfer: Transfer
    synthesis: Synthesis
    excitation: Excitation
    mover: Mover | None

    @classmethod
    def build(cls, discretisation: Discretisation, advance: Advance = unreported) -> "Forward":
        """Integrate. `advance` is told each further fraction of the work that is done."""
        request, time = discretisation.request, discretisation.time
        system, deformation = _system(discretisation, advance) if discretisation.dofs.count else (None, None)
        synthesis = Synthesis(
            nodes=jax_array(time.nodes),
            exponents=jax_array(time.contour.s[time.index]),
            weights=jax_array(time.weights),
            times=jax_array(request.times - time.contour.start),
        )
        mover = Mover.build(discretisation, deformation) if request.movable else None
        forward = cls(Transfer.build(discretisation, system), synthesis, Excitation.build(discretisation), mover)
        return request.devices.replicate(forward)

    @property
    def geometry(self) -> Geometry | None:
        """The coordinates planned for, if they may move."""
        return None if self.mover is None else self.mover.original

    def traces(
        self,
        materials: Materials,
        geometry: Geometry | None,
        weights: Complex[Array, "frequency source"] | None,
        field: str,
    ) -> Float[Array, "source time receiver"]:
        """`u(t) = Re sum_l weight_l H(node_l) exp(s_l t)`, with the transfer function `H`."""
        synthesis = self.synthesis if weights is None else dataclasses.replace(self.synthesis, weights=weights)
        total, incident = self._at(geometry)(materials, synthesis.nodes, self.excitation.shifts)
        return synthesis(select(field, total, incident))

    def response(
        self, materials: Materials, geometry: Geometry | None, s: Complex[Array, " frequency"], field: str
    ) -> Response:
        """`H(s)`."""
        return select(field, *self._at(geometry)(materials, s, jnp.zeros_like(self.excitation.shifts)))

    def far_field(
        self, materials: Materials, geometry: Geometry | None, s: Array, directions: Array
    ) -> Complex[Array, "frequency source direction"]:
        return self._at(geometry).far_field(materials, s, directions)

    def _at(self, geometry: Geometry | None) -> Transfer:
        return self.transfer if self.mover is None else self.mover.move(self.transfer, geometry)


def _system(discretisation: Discretisation, advance: Advance) -> tuple[System, Deformation | None]:
    """The system, and for a movable model what computes its moments."""
    request, layout = discretisation.request, discretisation.layout
    integration, storage = discretisation.integration, discretisation.storage
    if request.movable:
        integrals, deformation = request.kind.deformation(layout, integration, storage)
    else:
        integrals, deformation = _cached_integrals(discretisation, advance), None
    reference_points, batch = discretisation.timing.reference_points, discretisation.batch
    system = build_system(
        layout, integration, storage, discretisation.dissection, integrals, reference_points, batch, request.devices
    )
    return system, deformation


def _cached_integrals(discretisation: Discretisation, advance: Advance) -> Integrals:
    integration, storage = discretisation.integration, discretisation.storage
    dofs, probes = discretisation.dofs, discretisation.layout.probes

    def all_that_they_depend_on() -> list[ArrayLike | str]:
        shapes = repr([region.shape for region in discretisation.scene.regions])
        nodes = dofs.sample(np.arange(len(dofs.elements)), 3).points
        spaces = [dofs.dirichlet, dofs.neumann, integration.signs, storage.starts]
        resolution = [integration.wavenumbers, np.array([integration.accuracy, integration.terms])]
        return [shapes, nodes, *spaces, *resolution, *probes, np.array(discretisation.request.devices.chunks_per_step)]

    arrays = stored(all_that_they_depend_on, lambda: jax.tree.leaves(integration.integrate(storage, probes, advance)))
    kernel = integration.kernel_from(arrays)
    of_moments = arrays[len(jax.tree.leaves(kernel)) :]
    potentials = Moments.of(of_moments[:3], len(probes.points) * dofs.count)  # they are used once: three arrays
    return Integrals(kernel, potentials, Moments.of(of_moments[3:], storage.size))
