"""Given a mesh and the frequencies to solve at: the integrals, the solver, and what they cost in memory and time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jaxtyping import Float

from .._support import PlanError
from ..bem import AnyIntegration, ClusterTree, Dofs, ModalIntegration, Storage, panel_terms
from ..calibration import COMPRESSION, COSTS, INTEGRALS, SPECTRUM
from ..kinds import MeshDemand, density_contrast
from ..solve import RUNTIME, Budget, Compression, Dissection, Need, dense_need, holds_constants
from ._compression import compression_of, distant_accuracy, own_media, plan_compression
from ._memory import Footprint, estimate
from ._ranks import Forecast
from ._readout import AnyReadoutPlan, plan_readout
from ._request import Request
from ._trees import Trees
from ._workload import Effort, Workload


@dataclass(frozen=True, eq=False)
class SystemPlan:
    integration: AnyIntegration
    storage: Storage
    method: Dissection | Compression
    readout: AnyReadoutPlan | None  # None if each receiver has a probe
    need: Need
    batch: int  # frequencies assembled at a time
    contrast: float  # of the densities for which the integrals were planned
    effort: Effort
    is_fixed: bool  # as in the `Workload`
    integration_share: float = 1.0  # of the work that is done before compiling the solves
    workers: int = 1  # batches that a single run solves side by side


def may_compress(request: Request) -> bool:
    method = request.scene.solver.method
    if request.movable and method == "compressed":
        raise PlanError("""A movable model cannot be compressed. Remove the override of 'method', or 'movable'.""")
    return method != "dense" and not request.movable and request.kind.constants.compression is not None


def admission(request: Request, budget: Budget, remedy: str) -> Callable[[float], None]:
    """What refuses a number of unknowns that cannot fit, and already the fewest that the given geometry can have.

    Unless it is compressed, the largest region's own matrix is dense however the rest is eliminated.
    """
    layout = request.layout
    bytes_each = compression_of(request).least_bytes if may_compress(request) else np.inf

    def on_largest_fluid(values: Float[np.ndarray, " part"]) -> float:
        return float(layout.sum_over_boundaries(values)[layout.is_fluid].max())

    def admit(unknowns: float, dense_share: float) -> None:
        compressed = Need(host=RUNTIME + COMPRESSION.compiling_bytes, both=bytes_each * max(unknowns, 1))
        least = min(dense_need(dense_share * unknowns), compressed, key=lambda need: need.total)
        budget.admit(least, f"at least {unknowns:.6g} unknowns", remedy)

    admit(on_largest_fluid(request.kind.fewest_unknowns(layout)), 1.0)
    measures = layout.interfaces.measures
    dense_share = on_largest_fluid(measures) / max(measures.sum(), 1e-300)
    return lambda unknowns: admit(unknowns, dense_share)


def plan_system(
    request: Request, demand: MeshDemand, dofs: Dofs, workload: Workload, outputs: float, budget: Budget, remedy: str
) -> SystemPlan:
    """The quickest that fits beside `outputs` bytes of results, or else a `PlanError` that ends with the `remedy`."""
    planner = _Planner(request, demand, dofs, workload, outputs, budget)
    if not dofs.count or not may_compress(request):
        choices = [planner.direct()]
    elif request.scene.solver.method == "compressed":
        choices = [planner.compressed()]
    else:
        choices = [planner.direct()]
        least_time = 2 * COSTS.compilation + COSTS.compilation_by_level  # of any compressed system
        if planner.time(choices[0].effort) > least_time or not budget.fits(choices[0].need):
            choices.append(planner.compressed())
    fitting = [choice for choice in choices if budget.fits(choice.need)]
    if not fitting:
        budget.admit(min((choice.need for choice in choices), key=sum), f"{dofs.count:.6g} unknowns", remedy)
    return min(fitting, key=lambda choice: planner.time(choice.effort))


@dataclass(frozen=True, eq=False)
class _Planner:
    request: Request
    demand: MeshDemand
    dofs: Dofs
    workload: Workload
    outputs: float
    budget: Budget

    def time(self, effort: Effort) -> float:
        return effort.setup + effort.sweep * (1 if self.request.is_single else COSTS.calls)

    def direct(self) -> SystemPlan:
        """One dense matrix, or the elimination of blocks."""
        layout, dofs = self.request.layout, self.dofs
        integration, storage = self._integration(self._accuracy), Storage(dofs, layout.supports(dofs.elements))
        dissection = Dissection.cheapest(storage.region_unknowns, layout.centres) if dofs.count else Dissection([])
        solver = Need(device=16 * dissection.entries) if dofs.count else Need()
        readout = plan_readout(self.request, integration, storage)
        need, batch, _ = self._memory(integration, storage, readout, solver, side_by_side=False)
        effort = Effort(0.0, 0.0)
        if dofs.count:
            solve = dofs.modes * dissection.operations / COSTS.operations + _contraction(integration, storage, batch)
            effort = self._effort(integration.work(storage), solve, readout)
        is_fixed = self.workload.is_fixed
        return SystemPlan(integration, storage, dissection, readout, need, batch, self._contrast, effort, is_fixed)

    def compressed(self) -> SystemPlan:
        """On the smallest of the quickest trees; or, if that does not fit, on the smallest of all."""
        request, dofs = self.request, self.dofs
        is_corrected = holds_constants(dofs, request.layout.signs(dofs.elements), request.scene.dimension).all()
        accuracy = max(INTEGRALS.finest_accuracy, self._accuracy / (1 if is_corrected else COMPRESSION.pinned_margin))
        trees = Trees(request, dofs, self.workload, distant_accuracy(request, accuracy), self.time)
        plan = self._on_tree(*trees.quickest(), accuracy)
        if self.budget.fits(plan.need):
            return plan
        return min(plan, self._on_tree(*trees.smallest(), accuracy), key=lambda own: own.need.total)

    def _on_tree(self, tree: ClusterTree, forecast: Forecast, accuracy: float) -> SystemPlan:
        request, dofs, layout = self.request, self.dofs, self.request.layout
        loads = len(layout.emitters)
        compression = plan_compression(request, tree, forecast.subbands, self.workload, accuracy, self._contrast)
        integration = self._integration(accuracy)
        storage = Storage(dofs, layout.supports(dofs.elements), tree.neighbourhood)
        readout = plan_readout(request, integration, storage)

        solver = forecast.need(loads, compression.is_single)
        need, batch, workers = self._memory(integration, storage, readout, solver, side_by_side=self.request.is_single)
        work, of_compression = integration.work(storage), forecast.setup_time(_contraction(integration, storage, 1))
        solve = forecast.solve_time(loads) + _contraction(integration, storage, batch)
        return SystemPlan(
            integration=integration,
            storage=storage,
            method=compression,
            readout=readout,
            need=need,
            batch=batch,
            contrast=self._contrast,
            effort=self._effort(work + of_compression, solve / self._speedup(workers), readout),
            is_fixed=self.workload.is_fixed,
            integration_share=work / (work + of_compression),
            workers=workers,
        )

    def _effort(self, setup: float, solve: float, readout: AnyReadoutPlan | None) -> Effort:
        """From the times of the system itself: to make its tables, and to solve at one frequency."""
        if readout is not None:
            setup, solve = setup + readout.setup_time, solve + readout.evaluation_time
        return Effort(COSTS.compilation + setup, len(self.workload.s) * solve)

    def _memory(
        self,
        integration: AnyIntegration,
        storage: Storage,
        readout: AnyReadoutPlan | None,
        solver: Need,
        side_by_side: bool,
    ) -> Footprint:
        solves = len(self.workload.s)
        return estimate(
            self.request, integration, storage, readout, solver, self.outputs, solves, self.budget, side_by_side
        )

    @staticmethod
    def _speedup(workers: int) -> float:
        """An LU unit uses all cores too, so it does not grow with their number."""
        return COSTS.side_by_side if workers > 1 else 1.0

    @cached_property
    def _contrast(self) -> float:
        return max(density_contrast(self.request.layout, self.request.density_range), INTEGRALS.least_contrast)

    @property
    def _accuracy(self) -> float:
        """Of the integrals."""
        share = self.request.kind.constants.quadrature_share
        return max(INTEGRALS.finest_accuracy, share * self.request.tolerance / (self.demand.ringing * self._contrast))

    def _integration(self, accuracy: float) -> AnyIntegration:
        """The error of a panel grows as the wavenumber to the power of its terms, so a frequency that matters little
        can be resolved as if it were lower."""
        request, dofs, elements = self.request, self.dofs, self.dofs.elements
        s, sizes, highest_response, is_fixed = self.workload
        passband = highest_response or np.abs(s[sizes >= SPECTRUM.passband_level * sizes.max()]).max()
        wavenumbers = np.abs(request.largest_wavenumbers(np.array([1j * passband])))[0]
        phases = wavenumbers[elements.regions].max(axis=1, initial=0) * elements.length
        phase = float(np.average(phases, weights=dofs.degree + 1)) if len(phases) else 0.0
        is_reshaped = request.tracing is not None and bool(request.tracing.moving)  # its plans must share their terms
        terms = panel_terms(accuracy, INTEGRALS.usual_phase if is_reshaped else phase)

        s, importance = self.workload.weighted(accuracy)
        if is_fixed:
            resolved = own_media(request, s).sigma
        elif request.kind.constants.compression is None:  # there are no panels
            resolved = request.largest_wavenumbers(s)
        else:
            resolved = request.largest_wavenumbers(s) * importance[:, None] ** (1 / terms)
        signs = request.layout.signs(elements)
        return request.kind.integration(
            dofs, signs, resolved, accuracy, terms, request.strain, request.devices, is_fixed
        )


def _contraction(integration: AnyIntegration, storage: Storage, batch: int) -> float:
    """The time that the operators' moments take for each frequency."""
    if isinstance(integration, ModalIntegration):
        return integration.assembly_work(storage)
    no_points = np.zeros(len(integration.signs), int)
    return COSTS.contraction(integration.moment_bytes(no_points, storage), batch)
