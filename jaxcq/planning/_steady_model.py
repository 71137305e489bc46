"""The plan of a model that gives only the steady state: one mesh, with room for other materials."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from jaxtyping import Float

from .._support import PlanError
from ..calibration import COSTS, STEADY
from ..solve import Budget, Compression
from ._closure import closed_by_a_sponge
from ._initial import require_signals
from ._limits import Limits
from ._memory import output_bytes
from ._mesh_plan import ChosenMesh, choose_mesh, planning_step
from ._plan import Plan
from ._request import Request
from ._steady import first_reached, tone_band, usual_phase
from ._system_plan import SystemPlan
from ._workload import Workload

_ANY_SPEED = 0.0, np.inf  # of the background, since no record begins that a plane wave could precede


@dataclass(frozen=True, eq=False)
class SteadyPlan:
    mesh: ChosenMesh
    system: SystemPlan

    @property
    def request(self) -> Request:
        return self.mesh.request

    @property
    def reference_points(self) -> Float[np.ndarray, "emitter dimension"]:
        return first_reached(self.request.layout)

    @property
    def limits(self) -> Limits:
        return Limits.of(self.request, self.mesh.demand, _ANY_SPEED, self.system.contrast)

    @property
    def summary(self) -> Plan:
        request, dofs = self.request, self.mesh.dofs
        return Plan(
            tolerance=request.tolerance,
            elements=len(dofs.elements),
            degrees=(int(dofs.degree.min()), int(dofs.degree.max())) if len(dofs.degree) else (0, 0),
            unknowns=dofs.count,
            scheme="",
            substeps=0,
            start=0.0,
            solves=len(request.s),
            response_frequency=request.response_frequency,
            memory=float(self.system.need.total),
            notes=(*self.mesh.notes, *request.layout.notes),
            effort=float(sum(self.system.effort)),
        )


def plan_steady_model(request: Request, sponge_scale: float = 1.0) -> SteadyPlan:
    """The `response_frequency` sets the mesh, and the lowest of the request's `s` the sponge of any layers."""
    require_signals(request)
    s, highest = request.s, 2 * np.pi * request.response_frequency
    budget = Budget.find(request.scene.solver.memory_limit, request.devices)
    outputs = output_bytes(request.layout, 0, len(s))
    budget.admit(outputs, "the responses", "Use fewer frequencies, sources or receivers.")
    request = closed_by_a_sponge(dataclasses.replace(request, sponge_scale=sponge_scale), np.abs(s).min() / (2 * np.pi))
    with planning_step(request):
        band = tone_band(request, 1j * highest)
        mesh = choose_mesh(request, band, usual_phase(request, band), budget)
        return SteadyPlan(mesh, _system(mesh, Workload(s, np.ones(len(s)), highest), outputs))


def _system(mesh: ChosenMesh, workload: Workload, outputs: float) -> SystemPlan:
    """An iteration stops at the tolerance, and so do its derivatives. So a direct solver is worth some more time."""
    quickest, scene = mesh.system(workload, outputs), mesh.request.scene
    if not isinstance(quickest.method, Compression) or scene.solver.method == "compressed":
        return quickest
    dense = scene.replace(solver=dataclasses.replace(scene.solver, method="dense"))
    try:
        direct = dataclasses.replace(mesh, request=dataclasses.replace(mesh.request, scene=dense)).system(
            workload, outputs
        )
    except PlanError:
        return quickest
    return direct if _time(direct) <= STEADY.dearest_direct * _time(quickest) else quickest


def _time(system: SystemPlan) -> float:
    return system.effort.setup + COSTS.calls * system.effort.sweep
