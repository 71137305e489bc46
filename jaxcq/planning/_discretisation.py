"""From a request to a discretisation in space and time that meets its tolerance and fits in memory."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from jaxtyping import Complex, Float

from .._support import AccuracyWarning, step
from ..bem import Dofs, Integration, Storage, panel_terms
from ..calibration import ERRORS, INTEGRALS, MESHING
from ..kinds import Band, MeshDemand, density_contrast, find_wedges, smallest_exponents
from ..scene import Layout, Scene, material_values, wavenumbers
from ..solve import Budget, Dissection, Need
from ._advice import memory_advice
from ._limits import Limits
from ._memory import estimate, output_bytes
from ._request import Request
from ._spectrum import Spectrum, analyse
from ._time_plan import TimePlan, plan_time
from ._timing import Timing, plan_timing

_FEWER_TRACES = "Use fewer 'steps', sources or receivers."


@dataclass(frozen=True, eq=False)
class Discretisation:
    """All that planning hands to the forward map."""

    request: Request
    timing: Timing
    spectrum: Spectrum
    time: TimePlan
    highest_response: float  # the largest |s| at which single frequencies meet the tolerance
    integration: Integration
    storage: Storage
    dissection: Dissection
    limits: Limits
    need: Need
    batch: int  # frequencies assembled at a time
    notes: tuple[str, ...]

    @property
    def scene(self) -> Scene:
        return self.request.scene

    @property
    def layout(self) -> Layout:
        return self.request.layout

    @property
    def dofs(self) -> Dofs:
        return self.integration.dofs


def discretise(request: Request) -> Discretisation:
    """Choose the mesh, the frequencies, the integrals and the solver, or raise a `PlanError` if they do not fit."""
    scene = request.scene
    layout = request.layout
    budget = Budget.find(scene.solver.memory_limit, request.devices)
    budget.admit(output_bytes(layout, len(request.times), 0), "the traces", _FEWER_TRACES)

    # What the signals ask for
    timing = plan_timing(request)
    spectrum = analyse(request, timing.shifts, timing.arrivals)
    highest_response = max(2 * np.pi * request.response_frequency, spectrum.passband)
    band = _band(request, spectrum, highest_response)
    remedy = memory_advice(request, band, budget, spectrum.roughness)

    parts = len(layout.interfaces.regions)
    with step(f"Planning for {parts:,} {layout.interfaces.part_name}", parts) as advance:
        # Space
        demand = _mesh_demand(request, spectrum, band, _admission(request, budget, remedy))
        advance(0.15)
        dofs, shortfall, notes = request.kind.choose_mesh(demand)
        demand.admit(dofs.count)
        advance(0.65)

        # Time
        time = plan_time(spectrum, scene.time, scene.solver, request.tolerance)

        # The integrals and the solver
        contrast = max(density_contrast(layout, request.density_range), INTEGRALS.least_contrast)
        integration = _plan_integration(request, demand, dofs, time, highest_response, contrast)
        storage = Storage(dofs, layout.supports(dofs.elements))
        dissection = Dissection.cheapest(storage.region_unknowns, layout.centres) if dofs.count else Dissection([])

        # Memory
        solves = len(time.nodes)
        outputs = output_bytes(layout, len(request.times), solves)
        budget.admit(outputs, "the traces and their spectra", _FEWER_TRACES)
        need, batch = estimate(layout, integration, storage, dissection, outputs, solves, budget, request.movable)
        budget.admit_unknowns(dofs.count, need, remedy=remedy)

    request.devices.require_agreement("plans", [request.tolerance, dofs.count, solves, batch, need.total])
    _warn_if_out_of_reach(request, shortfall, time)
    limits = Limits.of(request, demand, timing.background_speeds, contrast)
    return Discretisation(
        request=request,
        timing=timing,
        spectrum=spectrum,
        time=time,
        highest_response=highest_response,
        integration=integration,
        storage=storage,
        dissection=dissection,
        limits=limits,
        need=need,
        batch=batch,
        notes=notes,
    )


def _largest_wavenumbers(
    request: Request, s: Complex[np.ndarray, " frequency"]
) -> Complex[np.ndarray, "frequency region"]:
    """`sigma` at the slowest speeds, raised to cover the strongest loss and any strain."""
    slowest = request.speed_range[0] / (1 + request.strain)
    reference_frequency = material_values(request.scene, "reference_frequency", 1.0)
    lossless = wavenumbers(s, slowest, None, None)
    lossy = wavenumbers(s, slowest, request.lowest_quality, reference_frequency)
    return lossless * np.maximum(1, np.abs(lossy / lossless))


def _band(request: Request, spectrum: Spectrum, highest_response: float) -> Band:
    frequencies = np.append(spectrum.frequencies, [spectrum.typical, highest_response])
    moduli = np.abs(_largest_wavenumbers(request, 1j * frequencies))
    return Band(wavenumbers=moduli[:-2], weights=spectrum.weights, typical=moduli[-2], response=moduli[-1])


def _admission(request: Request, budget: Budget, remedy: str) -> Callable[[float], None]:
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


def _mesh_demand(request: Request, spectrum: Spectrum, band: Band, admit: Callable[[float], None]) -> MeshDemand:
    wedges = find_wedges(request.layout, straight_too=request.movable)
    record_phase = spectrum.typical * (spectrum.end - spectrum.start)
    return MeshDemand(
        layout=request.layout,
        band=band,
        density_range=request.density_range,
        wedges=wedges,
        exponents=smallest_exponents(wedges, *request.density_range),
        tolerance=request.tolerance,
        ringing=max(1.0, record_phase / ERRORS.ringing_phase),
        strain=request.strain,
        everywhere=request.window is not None,
        solver=request.scene.solver,
        admit=admit,
    )


def _plan_integration(
    request: Request, demand: MeshDemand, dofs: Dofs, time: TimePlan, highest_response: float, contrast: float
) -> Integration:
    """The integrals resolve the solves' wavenumbers and the response's highest.

    The error of a panel grows as the wavenumber to the power of its terms, so a frequency that matters little can be
    resolved as if it were lower. None may err by more than the square root of the accuracy.
    """
    kind = request.kind
    elements = dofs.elements
    wanted = kind.constants.quadrature_share * request.tolerance / (demand.ringing * contrast)
    accuracy = max(INTEGRALS.finest_accuracy, wanted)
    phases = demand.band.response[elements.regions].max(axis=1, initial=0) * elements.length
    typical_phase = float(np.average(phases, weights=dofs.degree + 1)) if len(phases) else 0.0
    terms = panel_terms(accuracy, typical_phase)

    sigma = _largest_wavenumbers(request, np.append(time.nodes, 1j * highest_response))
    importance = np.append(time.sizes / time.sizes.max(), 1)
    importance = np.maximum(importance, accuracy**INTEGRALS.minor_accuracy_power)
    resolved = sigma * importance[:, None] ** (1 / terms)
    signs = request.layout.signs(elements)
    return kind.integration(dofs, signs, resolved, accuracy, terms, request.strain, request.devices)


def _warn_if_out_of_reach(request: Request, shortfall: float, time: TimePlan) -> None:
    solver = request.scene.solver
    opening = f"The tolerance {request.tolerance:g} may be out of reach"

    def fixed(*keys: str) -> str:
        return " and ".join(f"'{key}'" for key in keys if getattr(solver, key) is not None)

    if shortfall > MESHING.shortfall_to_warn:
        keys = fixed("degree", "mesh_size", "grading")
        remedy = f"Remove the override of {keys}." if keys else f"Loosen it, or {request.kind.singularity_advice}."
        message = f"{opening}: the mesh's error is estimated at up to {shortfall * request.tolerance:.1g}. {remedy}"
        warnings.warn(message, AccuracyWarning, stacklevel=4)
    if time.stepping_error > request.tolerance:
        message = (
            f"{opening}: the error of {time.scheme.name} with {time.substeps} substep(s) is estimated at up to "
            f"{time.stepping_error:.1g}. Remove the override of {fixed('scheme', 'substeps')}."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
