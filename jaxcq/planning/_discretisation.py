"""From a request to a discretisation in space and time that meets its tolerance and fits in memory."""

import contextlib
import warnings
from dataclasses import dataclass

from .._support import AccuracyWarning, Advance, CostWarning, PlanError
from ..bem import Dofs
from ..calibration import ROOM
from ..scene import Layout, Scene, record_of
from ..solve import Budget, Need
from ._bands import BandPlan, cheapest_bands, highest_response, mesh_for_all, need_of, one_band
from ._closure import closed_in_time
from ._initial import check_initial_pressures
from ._limits import Limits
from ._memory import output_bytes
from ._mesh_plan import overridden, planning_step
from ._request import Request
from ._spectrum import Spectrum, analyse
from ._system_plan import SystemPlan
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
    bands: tuple[BandPlan, ...]  # from the lowest frequencies up

    @property
    def scene(self) -> Scene:
        return self.request.scene

    @property
    def layout(self) -> Layout:
        return self.request.layout

    @property
    def highest_response(self) -> float:
        """The largest `|s|` at which single frequencies meet the tolerance. The top band serves them."""
        return highest_response(self.request, self.spectrum)

    @property
    def system(self) -> SystemPlan:
        """Of the band with the most unknowns."""
        return self._largest_band.system

    @property
    def dofs(self) -> Dofs:
        """Of that band too."""
        return self._largest_band.mesh.dofs

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self._largest_band.mesh.notes, *self.layout.notes)

    @property
    def need(self) -> Need:
        return need_of(self.request, self.bands)

    @property
    def limits(self) -> Limits:
        """They are the same in all bands."""
        top = self.bands[-1]
        return Limits.of(self.request, top.mesh.demand, self.timing.background_speeds, top.system.contrast)

    @property
    def _largest_band(self) -> BandPlan:
        return max(self.bands, key=lambda band: band.mesh.dofs.count)


def discretise(request: Request) -> Discretisation:
    """Choose the meshes, the frequencies, the integrals and the solvers, or raise a `PlanError` if they do not fit."""
    check_initial_pressures(request)
    budget = Budget.find(request.scene.solver.memory_limit, request.devices)
    budget.admit(output_bytes(request.layout, len(request.times), 0), "the traces", _FEWER_TRACES)
    with planning_step(request) as advance:
        whole = _for_one_run(request, budget, advance) if request.is_single else _in_one_band(request, budget, advance)
        bands = cheapest_bands(whole.bands[0], whole.spectrum, whole.time, _outputs(request, whole.time))
    max(bands, key=lambda band: band.mesh.shortfall).mesh.warn_if_out_of_reach(request.tolerance)
    _warn_of_coarse_steps(request, whole.time)
    return Discretisation(whole.request, whole.timing, whole.spectrum, whole.time, bands)


def _for_one_run(request: Request, budget: Budget, advance: Advance) -> Discretisation:
    """Room for other materials and frequencies adds to the margin, so it is kept where it is cheap."""
    if not request.has_room or request.kind.fewest_unknowns(request.layout).sum() > ROOM.dear_unknowns:
        return _in_one_band(request.without_room(), budget, advance)
    with contextlib.suppress(PlanError):
        with_room = _in_one_band(request, budget, advance)
        if sum(with_room.system.effort) <= ROOM.dear_effort:
            return with_room
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)  # the signals have been warned of
        warnings.simplefilter("ignore", CostWarning)
        return _in_one_band(request.without_room(), budget, lambda _: None)


def _in_one_band(request: Request, budget: Budget, advance: Advance) -> Discretisation:
    # What the signals ask for
    request = closed_in_time(request)
    timing = plan_timing(request)
    spectrum = analyse(request, timing.shifts, timing.arrivals)
    advance(0.15)

    # Space, then time
    mesh = mesh_for_all(request, spectrum, budget)
    advance(0.65)
    time = plan_time(spectrum, record_of(request.scene), request.scene.solver, request.tolerance)

    # The integrals and the solver
    outputs = _outputs(request, time)
    budget.admit(outputs, "the traces and their spectra", _FEWER_TRACES)
    return Discretisation(request, timing, spectrum, time, (one_band(mesh, spectrum, time, outputs),))


def _outputs(request: Request, time: TimePlan) -> float:
    return output_bytes(request.layout, len(request.times), len(time.nodes))


def _warn_of_coarse_steps(request: Request, time: TimePlan) -> None:
    if time.stepping_error > request.tolerance:
        message = (
            f"The tolerance {request.tolerance:g} may be out of reach: the error of {time.scheme.name} with "
            f"{time.substeps} substep(s) is estimated at up to {time.stepping_error:.1g}. Remove the override of "
            f"{overridden(request.scene.solver, 'scheme', 'substeps')}."
        )
        warnings.warn(message, AccuracyWarning, stacklevel=4)
