"""Given a mesh and the frequencies to solve at: the integrals, the solver, and what they cost in memory and time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from ..bem import Dofs, Integration, Storage, panel_terms
from ..calibration import INTEGRALS, SPECTRUM
from ..kinds import MeshDemand, density_contrast
from ..solve import Budget, Dissection, Need
from ._memory import estimate
from ._request import Request

_LU_OPERATIONS = 8 / 3 * 2000.0**3
_COMPILATION = 15.0  # in LU units
_INTEGRATION_PER_ENTRY = {2: 2e-6, 3: 8e-6}  # by dimension
_ASSEMBLY_PER_ENTRY = 5e-8


class Workload(NamedTuple):
    """What one system is to be solved for."""

    s: Complex[np.ndarray, " frequency"]
    sizes: Float[np.ndarray, " frequency"]  # the most that a unit error in each response adds to a relative result
    highest_response: float  # any |s| up to it may be asked for later; 0 if only `s` and the request's materials will


class Effort(NamedTuple):
    """Estimated times, in LU units."""

    setup: float  # of the work that is done once: integration and compilation
    sweep: float  # of all the solves of one call


@dataclass(frozen=True, eq=False)
class SystemPlan:
    integration: Integration
    storage: Storage
    dissection: Dissection
    need: Need
    batch: int  # frequencies assembled at a time
    contrast: float  # of the densities for which the integrals were planned
    effort: Effort


def admission(request: Request, budget: Budget, remedy: str) -> Callable[[float], None]:
    """What refuses a number of unknowns that cannot fit, and already the fewest that the given geometry can have.

    The largest region's own matrix is dense however the rest is eliminated.
    """
    layout = request.layout

    def on_largest_fluid(values: Float[np.ndarray, " part"]) -> float:
        return float(layout.sum_over_boundaries(values)[layout.is_fluid].max())

    budget.admit_unknowns(on_largest_fluid(request.kind.fewest_unknowns(layout)), remedy=remedy)
    measures = layout.interfaces.measures
    dense_share = on_largest_fluid(measures) / max(measures.sum(), 1e-300)
    return partial(budget.admit_unknowns, dense_share=dense_share, remedy=remedy)


def plan_system(
    request: Request, demand: MeshDemand, dofs: Dofs, workload: Workload, outputs: float, budget: Budget, remedy: str
) -> SystemPlan:
    """Raises a `PlanError` that ends with the `remedy` if the system does not fit beside `outputs` bytes of results."""
    layout, solves = request.layout, len(workload.s)
    contrast = max(density_contrast(layout, request.density_range), INTEGRALS.least_contrast)
    integration = _plan_integration(request, demand, dofs, workload, contrast)
    storage = Storage(dofs, layout.supports(dofs.elements))
    dissection = Dissection.cheapest(storage.region_unknowns, layout.centres) if dofs.count else Dissection([])
    need, batch = estimate(layout, integration, storage, dissection, outputs, solves, budget, request.movable)
    budget.admit_unknowns(dofs.count, need, remedy=remedy)
    effort = _effort(request, storage, dissection, solves) if dofs.count else Effort(0.0, 0.0)
    return SystemPlan(integration, storage, dissection, need, batch, contrast, effort)


def _plan_integration(
    request: Request, demand: MeshDemand, dofs: Dofs, workload: Workload, contrast: float
) -> Integration:
    """The integrals resolve the solves' wavenumbers and the response's highest.

    The error of a panel grows as the wavenumber to the power of its terms, so a frequency that matters little can be
    resolved as if it were lower. None may err by more than the square root of the accuracy.
    """
    kind = request.kind
    elements = dofs.elements
    wanted = kind.constants.quadrature_share * request.tolerance / (demand.ringing * contrast)
    accuracy = max(INTEGRALS.finest_accuracy, wanted)

    s, importance = workload.s, workload.sizes / workload.sizes.max()
    if workload.highest_response:
        s, importance = np.append(s, 1j * workload.highest_response), np.append(importance, 1)
    passband = workload.highest_response or np.abs(s[importance >= SPECTRUM.passband_level]).max()
    wavenumbers = np.abs(request.largest_wavenumbers(np.array([1j * passband])))[0]
    phases = wavenumbers[elements.regions].max(axis=1, initial=0) * elements.length
    typical_phase = float(np.average(phases, weights=dofs.degree + 1)) if len(phases) else 0.0
    terms = panel_terms(accuracy, typical_phase)

    importance = np.maximum(importance, accuracy**INTEGRALS.minor_accuracy_power)
    resolved = request.largest_wavenumbers(s) * importance[:, None] ** (1 / terms)
    signs = request.layout.signs(elements)
    return kind.integration(dofs, signs, resolved, accuracy, terms, request.strain, request.devices)


def _effort(request: Request, storage: Storage, dissection: Dissection, solves: int) -> Effort:
    integration = _INTEGRATION_PER_ENTRY[request.scene.dimension] * storage.size
    one_solve = dissection.operations / _LU_OPERATIONS + _ASSEMBLY_PER_ENTRY * storage.size
    return Effort(setup=_COMPILATION + integration, sweep=solves * one_solve)
