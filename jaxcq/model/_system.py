"""From the plan of a system to its tables."""

import jax
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Float

from .._support import Advance, stored, unreported
from ..bem import Integrals, Moments
from ..kinds import Deformation
from ..planning import Request, SystemPlan
from ..solve import System, build_system


def integrate_system(
    request: Request,
    plan: SystemPlan,
    reference_points: Float[np.ndarray, "emitter dimension"],
    advance: Advance = unreported,
) -> tuple[System | None, Deformation | None]:
    """The system, unless nothing scatters, and for a movable model what computes its moments.

    `advance` is told each further fraction of the work that is done.
    """
    layout, integration, storage = request.layout, plan.integration, plan.storage
    if not integration.dofs.count:
        return None, None
    if request.movable:
        integrals, deformation = request.kind.deformation(layout, integration, storage)
    else:
        integrals, deformation = _cached_integrals(request, plan, advance), None
    system = build_system(
        layout, integration, storage, plan.dissection, integrals, reference_points, plan.batch, request.devices
    )
    return system, deformation


def _cached_integrals(request: Request, plan: SystemPlan, advance: Advance) -> Integrals:
    integration, storage = plan.integration, plan.storage
    dofs, probes = integration.dofs, request.layout.probes

    def all_that_they_depend_on() -> list[ArrayLike | str]:
        shapes = repr([region.shape for region in request.scene.regions])
        nodes = dofs.sample(np.arange(len(dofs.elements)), 3).points
        spaces = [dofs.dirichlet, dofs.neumann, integration.signs, storage.starts]
        resolution = [integration.wavenumbers, np.array([integration.accuracy, integration.terms])]
        return [shapes, nodes, *spaces, *resolution, *probes, np.array(request.devices.chunks_per_step)]

    arrays = stored(all_that_they_depend_on, lambda: jax.tree.leaves(integration.integrate(storage, probes, advance)))
    kernel = integration.kernel_from(arrays)
    of_moments = arrays[len(jax.tree.leaves(kernel)) :]
    potentials = Moments.of(of_moments[:3], len(probes.points) * dofs.count)  # they are used once: three arrays
    return Integrals(kernel, potentials, Moments.of(of_moments[3:], storage.size))
