"""The bands of a plan in time: ranges of the contour's terms, each with its own mesh and share of the tolerance.

The response at a node is the sum of the bands' responses there, times their gains. The gains sum to one, and a
`crossover` hands over from each band to the next.
"""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Complex, Float

from .._support import PlanError
from ..calibration import CUTS, ROOM
from ..cq import crossover
from ..kinds import Band, MeshDemand
from ..scene import TOLERANCES
from ..solve import Budget, Need
from ._cuts import promising_cuts
from ._mesh_plan import ChosenMesh, choose_mesh
from ._request import Request
from ._spectrum import Spectrum
from ._system_plan import SystemPlan
from ._time_plan import TimePlan
from ._workload import Workload


@dataclass(frozen=True, eq=False)
class BandPlan:
    mesh: ChosenMesh
    system: SystemPlan
    nodes: slice  # of the time plan's
    gains: Complex[np.ndarray, " node"]

    @property
    def request(self) -> Request:
        """Its tolerance is relative to the part of the signals that lies in the band."""
        return self.mesh.request


def mesh_for_all(request: Request, spectrum: Spectrum, budget: Budget) -> ChosenMesh:
    return _mesh(request, spectrum, spectrum.frequencies, spectrum.weights, highest_response(request, spectrum), budget)


def one_band(mesh: ChosenMesh, spectrum: Spectrum, time: TimePlan, outputs: float) -> BandPlan:
    workload = Workload(time.nodes, time.sizes, highest_response(mesh.request, spectrum))
    return BandPlan(mesh, mesh.system(workload, outputs), slice(0, len(time.nodes)), np.ones(len(time.nodes), complex))


def highest_response(request: Request, spectrum: Spectrum) -> float:
    """The largest `|s|` at which single frequencies are to meet the tolerance; 0 if none will be asked for."""
    return max(2 * np.pi * request.response_frequency, spectrum.passband) if request.has_room else 0.0


def cheapest_bands(whole: BandPlan, spectrum: Spectrum, time: TimePlan, outputs: float) -> tuple[BandPlan, ...]:
    """From the lowest up. The `whole` stays one band unless several take less time, and fit in memory."""
    request, effort = whole.request, whole.system.effort
    is_forced = request.band_count is not None
    if request.band_count == 1 or (not is_forced and effort.sweep < CUTS.least_setup):
        return (whole,)
    handover = crossover(time.contour)
    if handover is None:
        return (whole,)
    if request.band_count is None:
        top = max(highest_response(request, spectrum), spectrum.passband)
        cuts = promising_cuts(whole.mesh, effort, time.contour.s[time.index].imag, top, overlap=len(handover))
    else:
        cuts = [k * (len(time.nodes) - len(handover)) // request.band_count for k in range(1, request.band_count)]
    first_terms = np.unique(time.index[[cut for cut in cuts if cut > 0]])
    if not len(first_terms):
        return (whole,)
    try:
        bands = _Splitter(request, spectrum, time, outputs, whole.mesh).bands(first_terms.tolist(), handover)
        whole.mesh.budget.admit(need_of(request, bands), "all bands together", whole.mesh.remedy)
    except PlanError:
        return (whole,)
    return bands if is_forced or sum(sum(band.system.effort) for band in bands) < sum(effort) else (whole,)


def need_of(request: Request, bands: Sequence[BandPlan]) -> Need:
    """A single run holds one band at a time, and a model all of them."""
    needs = [band.system.need for band in bands]
    if request.is_single:
        return max(needs, key=lambda need: need.total)
    host, both, device = zip(*needs, strict=True)
    return Need(host=max(host), both=sum(both), device=sum(device))


@dataclass(frozen=True, eq=False)
class _Splitter:
    request: Request
    spectrum: Spectrum
    time: TimePlan
    outputs: float
    whole: ChosenMesh

    def bands(self, first_terms: list[int], handover: Complex[np.ndarray, " term"]) -> tuple[BandPlan, ...]:
        """`first_terms` holds the first term of each band but the lowest."""
        terms, steps = self.time.index, np.concatenate([[1], handover, [0]])
        below_cuts = [steps[np.clip(terms - first + 1, 0, len(steps) - 1)] for first in first_terms]
        gains = np.diff([np.zeros(len(terms)), *below_cuts, np.ones(len(terms))], axis=0)
        firsts = [0, *first_terms]
        stops = [*(first + len(handover) for first in first_terms), np.inf]
        # The top band is the dearest, so it gains most from a larger share.
        shares = [(1 - CUTS.top_share) / len(first_terms)] * len(first_terms) + [CUTS.top_share]
        return tuple(self._band(*given) for given in zip(firsts, stops, gains, shares, strict=True))

    def _band(self, first: int, stop: float, gains: Complex[np.ndarray, " node"], share: float) -> BandPlan:
        """For the terms from `first` to before `stop`, with this `share` of the tolerance.

        The band is planned as a problem of its own, whose signals are scaled up to full strength. That loosens its
        tolerance by as much, so a weak band gets few digits from its integrals too.
        """
        request, spectrum, time = self.request, self.spectrum, self.time
        spacing = 2 * np.pi / time.contour.period
        frequencies, weights = spectrum.between(spacing * first, spacing * stop)
        response = highest_response(request, spectrum) if np.isinf(stop) else 0.0
        strength = max(weights.sum() / spectrum.weights.sum(), request.tolerance / TOLERANCES[1] * share)
        scale = 1 / share if response else 1 / strength  # the response has the whole tolerance to itself
        own = dataclasses.replace(request, tolerance=request.tolerance * share * scale)

        mesh = _mesh(own, spectrum, frequencies, scale * weights, response, self.whole.budget, self.whole.demand)
        nodes = slice(*np.searchsorted(time.index, [first, stop]).tolist())
        workload = Workload(time.nodes[nodes], scale * (time.sizes * np.abs(gains))[nodes], response)
        return BandPlan(mesh, mesh.system(workload, self.outputs), nodes, gains[nodes])


def _mesh(
    request: Request,
    spectrum: Spectrum,
    frequencies: Float[np.ndarray, " bin"],
    weights: Float[np.ndarray, " bin"],
    response: float,
    budget: Budget,
    whole: MeshDemand | None = None,
) -> ChosenMesh:
    """For some of the spectrum's bins, and for single frequencies up to `response`.

    A mesh that resolves the response is finer than the spectrum's weak top needs, and the estimates count on that
    margin. Without a response the top weighs more instead, and the mean frequency, which asks nothing more, stands in.
    """
    if not response:
        response = float(np.average(frequencies, weights=weights + 1e-300))
        weights = np.where(frequencies >= spectrum.tail, ROOM.tail_caution, 1) * weights
    moduli = np.abs(request.largest_wavenumbers(1j * np.append(frequencies, [spectrum.typical, response])))
    band = Band(wavenumbers=moduli[:-2], weights=weights, typical=moduli[-2], response=moduli[-1])
    record_phase = spectrum.typical * (spectrum.end - spectrum.start)
    return choose_mesh(request, band, record_phase, budget, spectrum.roughness, whole)
