"""From the plan of a system to its tables."""

import jax
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Float

from .._support import Advance, Cache, stored, unreported
from ..bem import Accuracy, Integrals, ModalIntegrals, ModalIntegration, Moments, PointFields, Probes, build_treecode
from ..calibration import SHARES
from ..kinds import Deformation
from ..planning import AnyReadoutPlan, ReadoutPlan, Request, SystemPlan
from ..solve import Compression, Nodes, System, build_system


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
    readout = plan.readout
    nodes = Nodes.of(layout, integration.dofs, transducer_accuracy(request, plan), with_receivers=readout is None)
    cache = _cache(request, plan, nodes.in_regions)
    fields = None if readout is None else _receiver_fields(request, plan, readout, cache)
    integrals: Integrals | ModalIntegrals
    if request.movable:
        integrals, deformation = request.kind.deformation(layout, integration, storage)
    else:
        share = plan.integration_share
        integrals = _integrals(plan, nodes.in_regions, cache, lambda fraction: advance(share * fraction))
        deformation = None
    system = build_system(
        layout,
        integration,
        storage,
        plan.method,
        integrals,
        nodes.on_interfaces,
        fields,
        reference_points,
        plan.batch,
        request.devices,
        cache,
        advance=lambda fraction: advance((1 - plan.integration_share) * fraction),
    )
    return system, deformation


def transducer_accuracy(request: Request, plan: SystemPlan) -> Accuracy:
    wavenumbers = plan.integration.wavenumbers[:, request.layout.is_fluid]
    return Accuracy(SHARES.transducer * request.tolerance, float(np.abs(wavenumbers).max()))


def _receiver_fields(request: Request, plan: SystemPlan, readout: AnyReadoutPlan, cache: Cache) -> PointFields:
    if isinstance(plan.integration, ModalIntegration):
        return plan.integration.fields(Probes(request.layout.receivers, request.layout.represented))
    assert isinstance(readout, ReadoutPlan)
    green = request.kind.green(readout.forest.accuracy / 10)
    return build_treecode(readout.forest, plan.integration, green, readout.wavenumbers, cache)


def _cache(request: Request, plan: SystemPlan, probes: Probes) -> Cache:
    integration, dofs = plan.integration, plan.integration.dofs

    def all_that_they_depend_on(name: str) -> list[ArrayLike | str]:
        assert not isinstance(integration, ModalIntegration)
        shapes = repr([region.shape for region in request.scene.regions])
        nodes = dofs.sample(np.arange(len(dofs.elements)), 3).points
        spaces = [dofs.dirichlet, dofs.neumann, integration.signs, plan.storage.starts]
        resolution = [integration.wavenumbers, np.array([integration.accuracy, integration.terms, plan.is_fixed])]
        compression = plan.method.fingerprint() if isinstance(plan.method, Compression) else []
        chunks = np.array(request.devices.chunks_per_step)
        places: list[ArrayLike] = [*request.layout.probes[:2], probes.points, *probes.as_sums]
        return [name, shapes, nodes, *spaces, *resolution, *compression, *places, chunks]

    return lambda name, compute: stored(lambda: all_that_they_depend_on(name), compute)


def _integrals(plan: SystemPlan, probes: Probes, cache: Cache, advance: Advance) -> Integrals | ModalIntegrals:
    integration, storage = plan.integration, plan.storage
    if isinstance(integration, ModalIntegration):  # too quick to be worth keeping
        return integration.integrate(storage, probes, advance)
    arrays = cache(
        f"integrals of {len(probes.points)} probes",
        lambda: jax.tree.leaves(integration.integrate(storage, probes, advance)),
    )
    kernel = integration.kernel_from(arrays)
    of_moments = arrays[len(jax.tree.leaves(kernel)) :]
    potentials = Moments.of(of_moments[:3], probes.as_sums.rows * integration.dofs.count)  # used once: three arrays
    return Integrals(kernel, potentials, Moments.of(of_moments[3:], storage.size))
