"""Integrate once: the moments of a form on fixed geometry."""

from collections.abc import Iterator

import numpy as np
from jaxtyping import Int

from ..._support import Advance, DevicePolicy, groups, slices, unreported
from ..common import RADIAL_FUNCTIONS, MomentCollector, Moments, take
from ._cells import Cells
from ._forms import Form
from ._integrals import Batch, gauss_rule
from ._kernel import PanelIndex

_BATCH_VALUES = 400_000  # panel function values computed at a time


def integrate(form: Form, panels: PanelIndex, devices: DevicePolicy, advance: Advance = unreported) -> Moments:
    """`advance` is told each further fraction of the work that is done."""
    collector = MomentCollector(form.size, panels.terms, devices)
    for job in form.jobs():
        resolution = panels.resolutions[job.region]
        cells = job.refined_cells(resolution)
        upper = resolution.upper(cells.lower)
        cell_degrees = job.degrees[cells.pair]
        first_rows = RADIAL_FUNCTIONS * panels.number(job.region, cells.lower)
        for chosen in _alike(cells, cell_degrees, panels.terms):
            order_u, order_v = cells.orders[chosen[0]]
            degrees = tuple(cell_degrees[chosen[0]])
            pairs = take(job.pairs, (cells.pair[chosen], None, None))
            batch = Batch(pairs, take(cells, chosen), upper[chosen], u=gauss_rule(order_u), v=gauss_rule(order_v))
            sign, blocks = form.entries(job.region, pairs, degrees)
            integrals = form.integrals(batch, degrees, panels.terms)
            for (radial, targets), block in zip(blocks, integrals, strict=True):
                values = sign[:, None] * block.reshape(len(chosen), -1)
                collector.add(first_rows[chosen, None] + radial, targets.reshape(len(chosen), -1), values)
        collector.flush()
        advance(job.share)
    return collector.finish()


def _alike(
    cells: Cells[np.ndarray], degrees: Int[np.ndarray, "cell 2"], terms: int
) -> Iterator[Int[np.ndarray, " _chosen"]]:
    """Batches of cells that have the same orders and degrees, and are all on origin panels or all on regular ones."""
    for group in groups(*cells.orders.T, *degrees.T, cells.lower == 0):
        values_each = terms * cells.orders[group[0]].prod()
        for some in slices(len(group), _BATCH_VALUES // values_each):
            yield group[some]
