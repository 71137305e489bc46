"""How much memory a plan needs."""

import math
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .._support import even_batches
from ..bem import AnyIntegration, Storage
from ..calibration import MEMORY
from ..scene import Layout
from ..solve import BATCH_COPIES, RUNTIME, Budget, Need, operator_bytes
from ._readout import AnyReadoutPlan
from ._request import Request

_REAL_BYTES = 8.0
_COMPLEX_BYTES = 16.0
_BATCH_WITHOUT_SYSTEM = 16
_PANEL_PHASE = 4.0  # radians across a typical panel


class Footprint(NamedTuple):
    need: Need  # at the peak of a forward run
    batch: int  # frequencies that a worker assembles at a time
    workers: int  # batches that a single run solves side by side


def output_bytes(layout: Layout, times: int, frequencies: int) -> float:
    """Of the traces of all sources, and of the responses to all emitters."""
    traces = MEMORY.trace_copies * _REAL_BYTES * times * len(layout.parts.sources)
    spectra = MEMORY.spectrum_copies * _COMPLEX_BYTES * frequencies * len(layout.emitters)
    return len(layout.receivers) * (traces + spectra)


def estimate(
    request: Request,
    integration: AnyIntegration,
    storage: Storage,
    readout: AnyReadoutPlan | None,
    solver: Need,
    outputs: float,
    solves: int,
    budget: Budget,
    side_by_side: bool,
) -> Footprint:
    """`solver` is what one solve holds beside the moments and the entries. `side_by_side` allows several workers."""
    layout, unknowns = request.layout, integration.dofs.count
    if unknowns == 0:
        return Footprint(Need(host=RUNTIME, both=outputs), _BATCH_WITHOUT_SYSTEM, 1)
    hosts = layout.probes.regions if readout is None else layout.probes.regions[: len(layout.emitters)]
    spans = _spans(layout, np.abs(integration.wavenumbers).max())[: len(hosts)]
    probes_by_region = np.bincount(hosts[hosts >= 0], spans[hosts >= 0], len(integration.signs)).astype(int)
    moments, per_frequency = operator_bytes(integration, storage, probes_by_region)
    per_frequency += BATCH_COPIES * _COMPLEX_BYTES * len(hosts) * unknowns * integration.dofs.harmonics

    copies = MEMORY.movable_copies if request.movable else 1
    fixed = Need(
        host=RUNTIME + solver.host, both=outputs + copies * moments + solver.both, device=copies * solver.device
    )
    if readout is not None:
        fixed = fixed.plus(*readout.need(len(layout.emitters)))
    tables = fixed._replace(device=0.0)
    workers = min(solves, budget.workers(tables, fixed.device + per_frequency)) if side_by_side else 1
    is_compressed = not storage.neighbourhood.is_whole
    largest = budget.batch(tables.plus(device=workers * fixed.device), per_frequency * workers, is_compressed)
    batch = even_batches(math.ceil(solves / workers), largest).shape[1]
    return Footprint(tables.plus(device=workers * (fixed.device + batch * per_frequency)), batch, workers)


def _spans(layout: Layout, wavenumber: float) -> Float[np.ndarray, " probe"]:
    """The moments of each emitter and receiver, in those of a point. A transducer's spread over more panels."""
    spans = np.ones(len(layout.emitters) + len(layout.receivers))
    for first, shapes in ((0, layout.emitter_shapes), (len(layout.emitters), layout.receiver_shapes)):
        for k, shape in shapes.items():
            spans[first + k] += 1 + wavenumber * np.ptp(shape._rim, axis=0).max() / _PANEL_PHASE
    for k, blobs in layout.emitter_blobs.items():
        spans[k] = min(len(blobs.points), 2 + wavenumber * np.ptp(blobs.points, axis=0).max() / _PANEL_PHASE)
    return spans
