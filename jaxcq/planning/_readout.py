"""Whether the receivers get a probe each, or are read out by a treecode. The quicker way is taken."""

from typing import NamedTuple

import numpy as np

from ..bem import AnyIntegration, Forest, Integration, ModalIntegration, Probes, Storage, Wavenumbers, panel_terms
from ..calibration import COSTS, INTEGRALS, READOUT
from ..solve import Need
from ._compression import compression_of
from ._request import Request
from ._wavenumbers import all_smaller


class ReadoutPlan(NamedTuple):
    forest: Forest
    wavenumbers: Wavenumbers  # that its skeletons must serve
    near_bytes: float  # of the moments

    def need(self, emitters: int) -> Need:
        """What the host needs to build the tables is freed before the solves."""
        tables, work = self.forest.table_bytes + self.near_bytes, self.forest.work_bytes(emitters)
        to_build = (READOUT.building_copies - 1) * tables
        return Need(host=READOUT.work_bytes + max(0.0, to_build - work), both=tables, device=work)

    @property
    def setup_time(self) -> float:
        of_skeletons = READOUT.entry * self.forest.forecast.setup
        return READOUT.compilation + of_skeletons + READOUT.moment_byte * self.near_bytes

    @property
    def evaluation_time(self) -> float:
        """At one frequency."""
        return READOUT.entry * self.forest.forecast.entries + COSTS.contraction(self.near_bytes)


class ModalReadoutPlan(NamedTuple):
    """For a `ModalIntegration`'s own `fields`."""

    table_bytes: float
    setup_time: float
    evaluation_time: float

    def need(self, emitters: int) -> Need:
        return Need(host=READOUT.work_bytes + self.table_bytes, both=self.table_bytes)


AnyReadoutPlan = ReadoutPlan | ModalReadoutPlan


def plan_readout(request: Request, integration: AnyIntegration, storage: Storage) -> AnyReadoutPlan | None:
    """None for probes. Only those can move, give traces, or be transducers."""
    layout = request.layout
    hosts, unknowns = layout.represented, integration.dofs.count
    needs_probes = request.movable or request.tracing is not None or layout.receiver_shapes
    if needs_probes or not unknowns or len(hosts) < READOUT.fewest_receivers:
        return None
    evaluations = READOUT.calls * len(integration.wavenumbers)
    by_region = np.bincount(hosts[hosts >= 0], minlength=len(integration.signs))
    if isinstance(integration, ModalIntegration):
        entries = len(hosts) * unknowns * integration.dofs.harmonics
        is_large = entries > READOUT.most_modal_entries and by_region @ integration.signs.any(axis=1)
        return ModalReadoutPlan(*integration.fields_cost(by_region)) if is_large else None
    of_moments = integration.moment_bytes(by_region, storage) - integration.moment_bytes(0 * by_region, storage)
    of_each_call = COSTS.contraction(of_moments) + READOUT.entry * len(hosts) * unknowns
    of_probes = READOUT.moment_byte * of_moments + evaluations * of_each_call
    if of_probes < READOUT.compilation:
        return None
    share = compression_of(request).readout_share
    wavenumbers, receivers = _wavenumbers(integration), Probes(layout.receivers, hosts)
    largest = np.abs(wavenumbers.sigma).max(axis=0)
    forest = Forest(integration.dofs, integration.signs, receivers, largest, share * integration.accuracy, evaluations)
    plan = ReadoutPlan(forest, wavenumbers, integration.near_bytes(forest.around.near))
    takes_less_memory = plan.need(len(layout.emitters)).total < of_moments / 2
    is_quicker = plan.setup_time + evaluations * plan.evaluation_time < of_probes
    return plan if is_quicker or takes_less_memory else None


def _wavenumbers(integration: Integration) -> Wavenumbers:
    """All that the integrals serve: any smaller than their largest, and larger ones that matter less.

    A frequency of importance `w` is integrated as if it were lower by the factor `w^(1 / terms)`, and this undoes that.
    """
    terms = panel_terms(integration.accuracy, phase=0.0)  # the fewest
    highest = integration.accuracy ** (-INTEGRALS.minor_accuracy_power / terms)
    return all_smaller(
        moduli=lambda shares: np.outer(highest * shares, np.abs(integration.wavenumbers).max(axis=0)),
        importance=lambda shares: np.maximum(highest * shares, 1) ** -terms,
    )
