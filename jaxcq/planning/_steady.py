"""Plans for the steady state at single frequencies."""

import contextlib
from dataclasses import dataclass

import numpy as np
from jaxtyping import Complex, Float, Int

from .._support import PlanError, groups, inner
from ..calibration import STEADY
from ..kinds import Band, MeshDemand
from ..scene import Layout
from ..solve import Budget
from ._closure import closed_by_a_sponge
from ._cuts import promising_cuts
from ._initial import require_signals
from ._memory import output_bytes
from ._mesh_plan import ChosenMesh, choose_mesh, planning_step
from ._request import Request
from ._system_plan import SystemPlan
from ._workload import Workload


@dataclass(frozen=True, eq=False)
class Group:
    """Frequencies that share a mesh."""

    members: Int[np.ndarray, " member"]  # their places among all that were given, from the lowest frequency up
    s: Complex[np.ndarray, " member"]
    phase: float  # for how many radians the waves may ring
    mesh: ChosenMesh
    system: SystemPlan
    can_be_probed: bool  # whether a second solve beside each frequency, to measure that, is cheap

    @property
    def request(self) -> Request:
        return self.mesh.request

    @property
    def reference_points(self) -> Float[np.ndarray, "emitter dimension"]:
        return first_reached(self.request.layout)


def first_reached(layout: Layout) -> Float[np.ndarray, "emitter dimension"]:
    """For each plane wave, the first point of the interfaces that it reaches."""
    outline = layout.interfaces.outline()
    points = np.zeros_like(layout.emitters)
    for emitter in np.flatnonzero(layout.is_plane) if len(outline) else ():
        points[emitter] = outline[inner(outline, layout.emitters[emitter]).argmin()]
    return points


def plan_groups(
    request: Request, frequencies: Float[np.ndarray, " frequency"], chosen: Int[np.ndarray, " chosen"] | None = None
) -> list[Group]:
    """The frequencies, or only the `chosen` ones, in as many groups as save time. The highest group comes first."""
    require_signals(request)
    chosen = np.arange(len(frequencies)) if chosen is None else chosen
    if request.layout.closure is None:
        return _groups(request, frequencies, chosen)
    # The longest wave sets the size of a sponge, and the shortest its mesh.
    octave = np.floor(np.log2(frequencies[chosen].max() / frequencies[chosen]))
    octaves = [chosen[own] for own in groups(octave)]
    return [
        one for own in octaves for one in _groups(closed_by_a_sponge(request, frequencies[own].min()), frequencies, own)
    ]


def _groups(
    request: Request, frequencies: Float[np.ndarray, " frequency"], chosen: Int[np.ndarray, " chosen"]
) -> list[Group]:
    budget = Budget.find(request.scene.solver.memory_limit, request.devices)
    outputs = output_bytes(request.layout, 0, len(frequencies))
    budget.admit(outputs, "the responses", "Use fewer frequencies, sources or receivers.")

    def group(
        members: Int[np.ndarray, " member"], mesh: ChosenMesh | None = None, whole: MeshDemand | None = None
    ) -> Group:
        s = 2j * np.pi * frequencies[members]
        band = tone_band(request, s[-1])
        phase = usual_phase(request, band)
        mesh = mesh or choose_mesh(request, band, phase, budget, whole=whole)
        workload = Workload(s, sizes=np.ones(len(s)), highest_response=0.0, is_fixed=True)
        system = mesh.system(workload, outputs)
        setup, sweep = system.effort
        if sweep <= max(STEADY.dearest_probe * len(s), STEADY.probe_share * setup):
            with contextlib.suppress(PlanError):
                probed = mesh.system(workload._replace(is_fixed=False), outputs)
                if sum(probed.effort) <= STEADY.dearest_probe + (1 + STEADY.probe_share) * sum(system.effort):
                    return Group(members, s, phase, mesh, probed, can_be_probed=True)
        return Group(members, s, phase, mesh, system, can_be_probed=False)

    with planning_step(request):
        whole = group(chosen[np.argsort(frequencies[chosen])])
        rising = frequencies[whole.members]
        *lower, top = np.split(whole.members, promising_cuts(whole.mesh, whole.system.effort, rising, rising[-1]))
        lower_groups = [group(members, whole=whole.mesh.demand) for members in reversed(lower)]
        parts = [group(top, whole.mesh), *lower_groups] if lower else [whole]
    return parts if sum(sum(part.system.effort) for part in parts) < sum(whole.system.effort) else [whole]


def tone_band(request: Request, s: complex) -> Band:
    moduli = np.abs(request.largest_wavenumbers(np.array([s])))
    return Band(
        wavenumbers=moduli,
        weights=np.array([request.kind.constants.tone_weight]),
        typical=moduli[0],
        response=moduli[0],
    )


def usual_phase(request: Request, band: Band) -> float:
    """Away from a resonance, a wave crosses the regions a few times before it leaves."""
    outline = request.layout.extent
    extent = np.ptp(outline, axis=0).max() if len(outline) else 0.0
    return max(STEADY.least_phase, float(STEADY.crossings * extent * band.typical[request.layout.is_fluid].max()))
