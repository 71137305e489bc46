"""How much memory a plan needs."""

import numpy as np

from .._support import even_batches
from ..bem import Integration, Storage
from ..scene import Layout
from ..solve import BATCH_COPIES, RUNTIME, Budget, Dissection, Need, operator_bytes

_MOVABLE_COPIES = 4
_BATCH_WITHOUT_SYSTEM = 16


def output_bytes(layout: Layout, times: int, frequencies: int) -> float:
    return len(layout.receivers) * (
        4 * 8.0 * times * (layout.owner[-1] + 1) + 5 * 16.0 * frequencies * len(layout.owner)
    )


def estimate(
    layout: Layout,
    integration: Integration,
    storage: Storage,
    dissection: Dissection,
    outputs: float,
    solves: int,
    budget: Budget,
    movable: bool,
) -> tuple[Need, int]:
    """The peak need of a forward run, and the number of frequencies to assemble at a time."""
    dofs, hosts = integration.dofs, layout.probes.regions
    if dofs.count == 0:
        return Need(host=RUNTIME, both=outputs), _BATCH_WITHOUT_SYSTEM
    points = np.bincount(hosts[hosts >= 0], minlength=len(integration.signs))
    operators, each = operator_bytes(integration, storage, points, dissection.entries)
    copies = _MOVABLE_COPIES if movable else 1
    fixed = Need(host=RUNTIME, both=outputs + copies * operators.both, device=copies * operators.device)
    each += BATCH_COPIES * 16 * (len(layout.emitters) + len(layout.receivers)) * dofs.count
    batch = even_batches(solves, budget.batch(fixed, each)).shape[1]
    return fixed.plus(device=batch * each), batch
