"""Whether the receivers get a probe each, or are read out by a treecode. The quicker way is taken."""

from typing import NamedTuple

import numpy as np

from ..bem import Forest, Integration, Probes, Storage, Wavenumbers, panel_terms
from ..calibration import COSTS, INTEGRALS, READOUT
from ..solve import Need
from ._request import Request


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
    def time(self) -> float:
        forecast, evaluations = self.forest.forecast, self.forest.evaluations
        of_distant = READOUT.entry * (forecast.setup + evaluations * forecast.entries)
        return READOUT.compilation + of_distant + _moment_time(self.near_bytes, evaluations)


def plan_readout(request: Request, integration: Integration, storage: Storage) -> ReadoutPlan | None:
    """None for probes. Only those can move."""
    layout = request.layout
    hosts, unknowns = layout.represented, integration.dofs.count
    if request.movable or not unknowns or len(hosts) < READOUT.fewest_receivers:
        return None
    evaluations = READOUT.calls * len(integration.wavenumbers)
    by_region = np.bincount(hosts[hosts >= 0], minlength=len(integration.signs))
    of_moments = integration.moment_bytes(by_region, storage) - integration.moment_bytes(0 * by_region, storage)
    of_probes = _moment_time(of_moments, evaluations) + READOUT.entry * evaluations * len(hosts) * unknowns
    if of_probes < READOUT.compilation:
        return None
    share = request.kind.constants.compression.readout_share
    wavenumbers, receivers = _wavenumbers(integration), Probes(layout.receivers, hosts)
    largest = np.abs(wavenumbers.sigma).max(axis=0)
    forest = Forest(integration.dofs, integration.signs, receivers, largest, share * integration.accuracy, evaluations)
    plan = ReadoutPlan(forest, wavenumbers, integration.near_bytes(forest.around.near))
    takes_less_memory = plan.need(len(layout.emitters)).total < of_moments / 2
    return plan if plan.time < of_probes or takes_less_memory else None


def _moment_time(size: float, evaluations: int) -> float:
    """To integrate so many bytes of moments, and to contract them."""
    return size * (READOUT.moment_byte + evaluations * (COSTS.moment_byte + COSTS.moment_byte_read))


def _wavenumbers(integration: Integration) -> Wavenumbers:
    """All that the integrals serve: any smaller than their largest, and larger ones that matter less.

    A frequency of importance `w` is integrated as if it were lower by the factor `w^(1 / terms)`, and this undoes that.
    An error that is analytic is largest on the imaginary axis, so most samples lie there.
    """
    rng, count = np.random.default_rng(0), READOUT.wavenumber_samples
    terms = panel_terms(integration.accuracy, phase=0.0)  # the fewest
    highest = integration.accuracy ** (-INTEGRALS.minor_accuracy_power / terms)
    factors = highest * np.clip(rng.uniform(-0.05, 1.05, count), 1e-9, 1)  # both ends come often
    angles = np.where(rng.random(count) < READOUT.damped_share, rng.random(count), 1) * np.pi / 2
    sigma = np.outer(factors * np.exp(1j * angles), np.abs(integration.wavenumbers).max(axis=0))
    return Wavenumbers(sigma, np.maximum(factors, 1) ** -terms)
