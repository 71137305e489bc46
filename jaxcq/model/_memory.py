"""How much memory a plan needs."""

import numpy as np

from .._arrays import even_batches
from ..bem._integration import Integration
from ..bem._tiles import Storage
from ..scene._layout import Layout
from ..solve._dissection import Dissection
from ..solve._system import probe_points
from ._budget import RUNTIME, Budget, Need

_BATCH_COPIES = 2.5
_MOVABLE_COPIES = 4
_BATCH_WITHOUT_SYSTEM = 16


def output_bytes(layout: Layout, times: int, frequencies: int) -> float:
    return len(layout.receivers) * (
        4 * 8.0 * times * (layout.owner[-1] + 1) + 5 * 16.0 * frequencies * len(layout.owner)
    )


def operator_bytes(recipe: Integration, storage: Storage, points: np.ndarray, held: float) -> tuple[Need, float]:
    """What any solve needs, and the device's bytes for each frequency of a batch. `points` counts them by region,
    and `held` is the number of matrix entries that one factorisation holds."""
    return Need(both=recipe.moment_bytes(points), device=16 * held), _BATCH_COPIES * 16 * storage.size


def estimate(
    layout: Layout,
    recipe: Integration,
    storage: Storage,
    dissection: Dissection,
    outputs: float,
    solves: int,
    budget: Budget,
    movable: bool,
) -> tuple[Need, int]:
    """The peak need of a forward run, and the number of frequencies to assemble at a time."""
    dofs, hosts = recipe.dofs, probe_points(layout)[1]
    if dofs.count == 0:
        return Need(host=RUNTIME, both=outputs), _BATCH_WITHOUT_SYSTEM
    points = np.bincount(hosts[hosts >= 0], minlength=len(recipe.signs))
    operators, each = operator_bytes(recipe, storage, points, dissection.entries)
    copies = _MOVABLE_COPIES if movable else 1
    fixed = Need(host=RUNTIME, both=outputs + copies * operators.both, device=copies * operators.device)
    each += _BATCH_COPIES * 16 * (len(layout.sources) + len(layout.receivers)) * dofs.count
    batch = even_batches(solves, budget.batch(fixed, each)).shape[1]
    return fixed.plus(device=batch * each), batch
