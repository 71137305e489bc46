"""The forward map as arrays and pure functions. It checks nothing, so its compiled code is shared by
all models of one size."""

import dataclasses

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float

from .._support import Advance, jax_array, unreported
from ..cq import Synthesis
from ..planning import Discretisation
from ..scene import Geometry, Materials
from ._excitation import Excitation
from ._mover import Mover
from ._system import integrate_system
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
        system, deformation = integrate_system(
            request, discretisation.system, discretisation.timing.reference_points, advance
        )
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
