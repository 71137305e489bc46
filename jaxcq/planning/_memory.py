"""How much memory a plan needs."""

import numpy as np

from .._support import even_batches
from ..bem import Integration, Storage
from ..calibration import MEMORY
from ..scene import Layout
from ..solve import BATCH_COPIES, RUNTIME, Budget, Need, operator_bytes
from ._readout import plan_readout

_REAL_BYTES = 8.0
_COMPLEX_BYTES = 16.0
_BATCH_WITHOUT_SYSTEM = 16


def output_bytes(layout: Layout, times: int, frequencies: int) -> float:
    """Of the traces of all sources, and of the responses to all emitters."""
    traces = MEMORY.trace_copies * _REAL_BYTES * times * len(layout.parts.sources)
    spectra = MEMORY.spectrum_copies * _COMPLEX_BYTES * frequencies * len(layout.emitters)
    return len(layout.receivers) * (traces + spectra)


def estimate(
    layout: Layout,
    integration: Integration,
    storage: Storage,
    solver: Need,
    outputs: float,
    solves: int,
    budget: Budget,
    movable: bool,
) -> tuple[Need, int]:
    """The peak need of a forward run, and the number of frequencies to assemble at a time.

    `solver` is what the solver holds beside the moments and the entries.
    """
    unknowns = integration.dofs.count
    if unknowns == 0:
        return Need(host=RUNTIME, both=outputs), _BATCH_WITHOUT_SYSTEM
    readout = plan_readout(layout, integration, storage, movable)
    hosts = layout.probes.regions if readout is None else layout.probes.regions[: len(layout.emitters)]
    probes_by_region = np.bincount(hosts[hosts >= 0], minlength=len(integration.signs))
    moments, per_frequency = operator_bytes(integration, storage, probes_by_region)
    per_frequency += BATCH_COPIES * _COMPLEX_BYTES * len(hosts) * unknowns

    copies = MEMORY.movable_copies if movable else 1
    fixed = Need(host=RUNTIME, both=outputs + copies * moments + solver.both, device=copies * solver.device)
    if readout is not None:
        fixed = fixed.plus(*readout.need(len(layout.emitters)))
    batch = even_batches(solves, budget.batch(fixed, per_frequency)).shape[1]
    return fixed.plus(device=batch * per_frequency), batch
