"""From a request to a discretisation in space and time that meets its tolerance and fits in memory."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._support import AccuracyWarning, step
from ..bem import Dofs
from ..calibration import ERRORS, MESHING
from ..kinds import Band, MeshDemand, find_wedges, smallest_exponents
from ..scene import Layout, Scene
from ..solve import Budget
from ._advice import memory_advice
from ._limits import Limits
from ._memory import output_bytes
from ._request import Request
from ._spectrum import Spectrum, analyse
from ._system_plan import SystemPlan, Workload, admission, plan_system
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
    system: SystemPlan
    limits: Limits
    notes: tuple[str, ...]

    @property
    def scene(self) -> Scene:
        return self.request.scene

    @property
    def layout(self) -> Layout:
        return self.request.layout

    @property
    def dofs(self) -> Dofs:
        return self.system.integration.dofs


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
        demand = _mesh_demand(request, spectrum, band, admission(request, budget, remedy))
        advance(0.15)
        dofs, shortfall, notes = request.kind.choose_mesh(demand)
        demand.admit(dofs.count)
        advance(0.65)

        # Time
        time = plan_time(spectrum, scene.time, scene.solver, request.tolerance)

        # The integrals and the solver
        solves = len(time.nodes)
        outputs = output_bytes(layout, len(request.times), solves)
        budget.admit(outputs, "the traces and their spectra", _FEWER_TRACES)
        workload = Workload(time.nodes, time.sizes, highest_response)
        system = plan_system(request, demand, dofs, workload, outputs, budget, remedy)

    request.devices.require_agreement("plans", [request.tolerance, dofs.count, solves, system.batch, system.need.total])
    _warn_if_out_of_reach(request, shortfall, time)
    limits = Limits.of(request, demand, timing.background_speeds, system.contrast)
    return Discretisation(
        request=request,
        timing=timing,
        spectrum=spectrum,
        time=time,
        highest_response=highest_response,
        system=system,
        limits=limits,
        notes=notes,
    )


def _band(request: Request, spectrum: Spectrum, highest_response: float) -> Band:
    frequencies = np.append(spectrum.frequencies, [spectrum.typical, highest_response])
    moduli = np.abs(request.largest_wavenumbers(1j * frequencies))
    return Band(wavenumbers=moduli[:-2], weights=spectrum.weights, typical=moduli[-2], response=moduli[-1])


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
