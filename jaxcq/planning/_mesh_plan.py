"""The mesh for some wavenumbers. Plans in time and plans for a steady state both start from it."""

import warnings
from contextlib import AbstractContextManager
from dataclasses import dataclass

from .._support import AccuracyWarning, Advance, step
from ..bem import Dofs
from ..calibration import ERRORS, MESHING
from ..kinds import Band, MeshDemand, find_wedges, smallest_exponents
from ..scene import Solver
from ..solve import Budget
from ._advice import memory_advice
from ._request import Request
from ._system_plan import SystemPlan, admission, plan_system
from ._workload import Workload


@dataclass(frozen=True, eq=False)
class ChosenMesh:
    request: Request
    demand: MeshDemand
    dofs: Dofs
    shortfall: float  # the largest estimated error of an element, over its target
    notes: tuple[str, ...]  # what was done to a given mesh
    budget: Budget
    remedy: str  # ends the refusal of a system that does not fit

    def system(self, workload: Workload, outputs: float) -> SystemPlan:
        """`outputs` is the bytes that the results take."""
        request, dofs = self.request, self.dofs
        system = plan_system(request, self.demand, dofs, workload, outputs, self.budget, self.remedy)
        sizes = [request.tolerance, dofs.count, len(workload.s), system.batch, system.need.total]
        request.devices.require_agreement("plans", sizes)
        return system

    @property
    def is_out_of_reach(self) -> bool:
        return self.shortfall > MESHING.shortfall_to_warn

    def warn_if_out_of_reach(self, tolerance: float) -> None:
        """`tolerance` is the user's, of which this mesh may have had a share."""
        request = self.request
        if request.tracing is not None and self.demand.error_at_moving_corners > request.tracing.worst_at_corners:
            message = (
                "A corner that moves is so singular that the derivatives by shape may err by "
                f"{self.demand.error_at_moving_corners:.1g} or more. Round it, or use Model(scene, movable=True)."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=4)
        if not self.is_out_of_reach:
            return
        keys = overridden(request.scene.solver, "degree", "mesh_size", "grading")
        remedy = f"Remove the override of {keys}." if keys else f"Loosen it, or {request.kind.singularity_advice}."
        message = (
            f"The tolerance {tolerance:g} may be out of reach: the mesh's error is estimated at up to "
            f"{self.shortfall * tolerance:.1g}. {remedy}"
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)


def choose_mesh(
    request: Request, band: Band, phase: float, budget: Budget, roughness: str = "", whole: MeshDemand | None = None
) -> ChosenMesh:
    """`phase` is how long the waves ring, in radians. `roughness` is as in `memory_advice`, `whole` as in a demand."""
    remedy = memory_advice(request, band, budget, roughness)
    wedges = whole.wedges if whole else find_wedges(request.layout, straight_too=request.movable)
    demand = MeshDemand(
        layout=request.layout,
        band=band,
        density_range=request.density_range,
        wedges=wedges,
        exponents=smallest_exponents(wedges, *request.density_range),
        tolerance=request.tolerance,
        ringing=max(1.0, phase / ERRORS.ringing_phase),
        strain=request.strain,
        window=request.window,
        has_far_field=request.has_far_field,
        solver=request.scene.solver,
        admit=admission(request, budget, remedy),
        whole=whole,
        tracing=request.tracing,
        sends_back=request.sends_back,
    )
    dofs, shortfall, notes = request.kind.choose_mesh(demand)
    demand.admit(dofs.count)
    return ChosenMesh(request, demand, dofs, shortfall, notes, budget, remedy)


def planning_step(request: Request) -> AbstractContextManager[Advance]:
    interfaces = request.layout.interfaces
    parts = len(interfaces.regions)
    return step(f"Planning for {parts:,} {interfaces.part_name}", parts)


def overridden(solver: Solver, *keys: str) -> str:
    """Those of the keys that are set, in words."""
    return " and ".join(f"'{key}'" for key in keys if getattr(solver, key) is not None)
