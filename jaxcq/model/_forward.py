"""The forward map as arrays and pure functions. It checks nothing, so its compiled code is shared by
all models of one size."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from .._support import Guard, jax_array
from ..cq import Synthesis
from ..planning import BandPlan, Discretisation, SteadyPlan
from ..scene import Geometry, Materials
from ._diameters import boundary_diameters
from ._excitation import Excitation
from ._mover import Mover
from ._system import integrate_system
from ._transfer import Response, Transfer, Tree, select


class BandTables(eqx.Module):
    """The transfer function on one band's mesh, and what that band adds to the response at its nodes."""

    transfer: Transfer
    mover: Mover | None
    gains: Complex[Array, " node"]
    diameters: Float[Array, " region"]  # of the regions' boundaries, for a reduced model
    first_node: int = eqx.field(static=True)

    @classmethod
    def build(
        cls, plan: BandPlan | SteadyPlan, reference_points: Float[np.ndarray, "emitter dimension"], duration: float
    ) -> "BandTables":
        """`duration` is as in `Mover.build`. A steady state has no nodes."""
        request = plan.request
        system, deformation = integrate_system(request, plan.system, reference_points)
        mover = Mover.build(request, reference_points, duration, deformation) if request.movable else None
        gains, first_node = (plan.gains, plan.nodes.start) if isinstance(plan, BandPlan) else (np.zeros(0, complex), 0)
        transfer = Transfer.build(request, plan.system, reference_points, system)
        diameters = boundary_diameters(request.layout, plan.system.integration)
        return cls(transfer, mover, jax_array(gains), jax_array(diameters), first_node)

    @property
    def nodes(self) -> slice:
        return slice(self.first_node, self.first_node + len(self.gains))

    def at(self, geometry: Geometry | None) -> Transfer:
        return self.transfer if self.mover is None else self.mover.move(self.transfer, geometry)


class SteadyForward(eqx.Module):
    """The map at single frequencies."""

    bands: tuple[BandTables, ...]  # from the lowest frequencies up. The top one serves all single frequencies

    @staticmethod
    def of(plan: SteadyPlan) -> "SteadyForward":
        """Integrate."""
        return plan.request.devices.replicate(SteadyForward((BandTables.build(plan, plan.reference_points, np.inf),)))

    @property
    def transfer(self) -> Transfer:
        """Of the top band."""
        return self.bands[-1].transfer

    @property
    def geometry(self) -> Geometry | None:
        """The coordinates planned for, if they may move."""
        mover = self.bands[-1].mover
        return None if mover is None else mover.original

    def converged(self, results: Tree, guard: Guard) -> Tree:
        """As in `Transfer.converged`. The bands' solvers may differ."""
        iterating = [band.transfer for band in self.bands if band.transfer.iterates]
        return iterating[0].converged(results, guard) if iterating else results

    def response(
        self, materials: Materials, geometry: Geometry | None, s: Complex[Array, " frequency"], field: str
    ) -> Response:
        """`H(s)`."""
        return select(field, *self.bands[-1].at(geometry)(materials, s, None))

    def far_field(
        self, materials: Materials, geometry: Geometry | None, s: Array, directions: Array
    ) -> Complex[Array, "frequency source direction"]:
        return self.bands[-1].at(geometry).far_field(materials, s, directions)


class Forward(SteadyForward):
    """And in time."""

    synthesis: Synthesis
    excitation: Excitation

    @classmethod
    def build(cls, discretisation: Discretisation) -> "Forward":
        """Integrate."""
        reference_points, spectrum = discretisation.timing.reference_points, discretisation.spectrum
        duration = spectrum.end - spectrum.start
        bands = tuple(BandTables.build(band, reference_points, duration) for band in discretisation.bands)
        forward = cls(bands, synthesis_of(discretisation), Excitation.build(discretisation))
        return discretisation.request.devices.replicate(forward)

    def traces(
        self,
        materials: Materials,
        geometry: Geometry | None,
        weights: Complex[Array, "frequency channel"] | None,
        field: str,
    ) -> Float[Array, "source time receiver"]:
        """`u(t) = Re sum_l weight_l H(node_l) exp(s_l t)`, with the transfer function `H = sum_band gain H_band`."""
        synthesis = self.synthesis if weights is None else dataclasses.replace(self.synthesis, weights=weights)
        return synthesis(self.at_nodes(materials, geometry, field))

    def at_nodes(
        self, materials: Materials, geometry: Geometry | None, field: str
    ) -> Complex[Array, "node channel receiver"]:
        """`H`."""
        nodes, shifts = self.synthesis.nodes, self.excitation.shifts
        response = jnp.zeros((len(nodes), len(shifts), self.transfer.direct.shape[1]), complex)
        for band in self.bands:
            own = select(field, *band.at(geometry)(materials, nodes[band.nodes], shifts))
            response = response.at[band.nodes].add(band.gains[:, None, None] * own)
            # The next band waits for this one. Factorisations that run side by side have hung on CPUs.
            nodes = nodes + 0 * jax.lax.stop_gradient(own[0, 0, 0].real)
        return response


def synthesis_of(discretisation: Discretisation) -> Synthesis:
    time, owner = discretisation.time, discretisation.layout.channel_owner
    mixing = np.arange(owner.max() + 1)[:, None] == owner
    mirror = mirror_of(discretisation)
    return Synthesis(
        nodes=jax_array(time.nodes),
        exponents=jax_array(time.contour.s[time.index]),
        weights=jax_array(time.weights),
        times=jax_array(discretisation.request.times - time.contour.start),
        mixing=None if len(mixing) == len(owner) else jax_array(mixing, float),
        mirror=None if mirror is None else jax_array(mirror),
    )


def mirror_of(discretisation: Discretisation) -> Complex[np.ndarray, "frequency source"] | None:
    """That of its `Synthesis`. The field of an initial pressure is even in time."""
    time, layout = discretisation.time, discretisation.layout
    is_even = np.isin(np.arange(len(layout.parts.sources)), layout.owner[list(layout.emitter_blobs)])
    mirror = np.exp(np.outer(-2 * time.contour.start * time.contour.s[time.index], is_even)) * is_even
    return mirror if is_even.any() else None


compiled_traces = jax.jit(Forward.traces, static_argnames="field")
compiled_jacobian = jax.jit(jax.jacfwd(Forward.traces, argnums=1), static_argnames="field")
compiled_response = jax.jit(SteadyForward.response, static_argnames="field")
