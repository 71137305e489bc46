"""Integrate once: the moments of every region's operators.

The host lists the pairs of triangles, sorts them into jobs and cuts them into cells. A job's integrals are summed,
turned into moments and added to the others on the device.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float, Int

from ..._support import Advance, DevicePolicy, Values, groups, in_parallel, join, slices
from ..common import Moments, Storage
from ._congruence import Classes, classify
from ._cutting import Cutter
from ._forms import Contribution, FormTables, Pairs, add_to, compiled_contributions, contributions
from ._integrands import MeshTables, PairIntegrand, Places
from ._kernel import PanelIndex, Panels, RadialBasis
from ._pairs import Batch, PairList
from ._quadrature import LEAST_WORK, SAMPLED_PAIRS, Quadrature, evenly

_FORM_VALUES = 500_000  # integrals that are turned into moments at a time
_ADDED_VALUES = 200_000  # that go to the device at a time, if they were not made there
_CONGRUENCE_SECONDS = 2e-5  # pairs that are quicker than this are not worth comparing, if they are many

# For the estimate of the time, all in seconds of one core
_LU_SECONDS = 0.64
_OVERHEAD = 1.6  # of padding and of batches, as a factor on the `Effort`
_PAIR_SECONDS = 3e-6  # for listing and cutting
_MOMENT_SECONDS = 1e-8  # for turning one integral of one term into moments


class _Job(NamedTuple):
    """Pairs with one integrand. Only the leaders of the congruence classes are integrated."""

    quadrature: Quadrature
    integrand: PairIntegrand
    leaders: Int[np.ndarray, "leader 2"]
    pairs: Pairs


@dataclass(frozen=True, eq=False)
class OperatorForm:
    """The matrices `sign(e) sign(f) [[W, K'], [K, -V]]`, over the pairs of triangles on each region's boundary."""

    pair_list: PairList
    cutter: Cutter
    basis: RadialBasis
    _compiled: dict[PairIntegrand, Quadrature] = field(default_factory=dict)

    def moments(self, storage: Storage, index: PanelIndex, devices: DevicePolicy, advance: Advance) -> Moments:
        """`advance` is told each further fraction of the work that is done."""
        moments = self.pair_list.layout.empty_chunks(storage, index, devices).finish(storage.size)
        weights, remaining = moments.weights, 1.0
        for job, of_leaders in in_parallel(self._integrate, self._jobs()):
            for parts in self._contributions(job, of_leaders):
                # Waiting for the last addition keeps those that are still to be done from piling up.
                weights = add_to(weights.block_until_ready(), parts)
            fraction = min(remaining, self.pair_list.share(job.pairs.element))
            advance(fraction)
            remaining -= fraction
        advance(remaining)
        return dataclasses.replace(moments, weights=weights)

    def work(self) -> float:
        """About the time that `moments` takes, in LU units."""
        seconds = 0.0
        for sample in self.pair_list.samples.values():
            quadrature = Quadrature(sample.integrand, self._mesh, self.basis)
            compared = evenly(sample.element, SAMPLED_PAIRS)
            leading_share = len(np.unique(self._classes(compared).leader)) / len(compared)
            integrating = sample.pairs * leading_share * self.cutter.typical_seconds(quadrature, sample.element)
            seconds += _OVERHEAD * integrating + sample.pairs * (_PAIR_SECONDS + _MOMENT_SECONDS * quadrature.values)
            if quadrature.is_worth_compiling(integrating):
                seconds += LEAST_WORK * quadrature.compiling_seconds
        return seconds / _LU_SECONDS

    @cached_property
    def _mesh(self) -> MeshTables:
        return MeshTables.of(self.pair_list.dofs)

    @cached_property
    def _tables(self) -> FormTables:
        return FormTables(self._mesh, self.pair_list.layout.slot_tables(), self.pair_list.dofs.flips)

    @cached_property
    def _device_tables(self) -> FormTables:
        return jax.device_put(self._tables)

    def _jobs(self) -> Iterator[_Job]:
        for batch in self.pair_list.batches():
            quadrature, classes = self._prepare(batch)
            leading, rank = np.unique(classes.leader, return_inverse=True)
            leaders = batch.element[leading]
            signs = self.pair_list.signs_of(batch.element)
            pairs = Pairs(batch.element, signs, rank, leaders[rank], classes.numbering)
            job_number, rank_in_job = np.divmod(rank, quadrature.capacity)
            for some, rows in zip(slices(len(leaders), quadrature.capacity), groups(job_number), strict=True):
                own = pairs.take(rows)._replace(leader=rank_in_job[rows])
                yield _Job(quadrature, batch.integrand, leaders[some], own)

    def _prepare(self, batch: Batch) -> tuple[Quadrature, Classes]:
        """Congruent pairs are sought, and the quadrature is compiled, if either saves time."""
        integrand, element, _ = batch
        quadrature = self._compiled.get(integrand) or Quadrature(integrand, self._mesh, self.basis)
        typical = self.pair_list.typical(batch)
        seconds_each = self.cutter.typical_seconds(quadrature, typical.element)
        if seconds_each < _CONGRUENCE_SECONDS and quadrature.is_worth_compiling(seconds_each * typical.pairs):
            classes = Classes.singletons(len(element))
        else:
            classes = self._classes(element)
        all_leaders = typical.pairs * np.mean(classes.leader == np.arange(len(element)))
        if not quadrature.is_compiled and quadrature.is_worth_compiling(seconds_each * all_leaders):
            sample = evenly(typical.element, SAMPLED_PAIRS)
            quadrature = quadrature.compiled_for(self.cutter.cells(*sample.T), repeats=all_leaders / len(sample))
            self._compiled[integrand] = quadrature
        return quadrature, classes

    def _classes(self, element: Int[np.ndarray, "pair 2"]) -> Classes:
        return classify(self.pair_list.dofs.elements, *element.T, *map(np.asarray, self._panels(element)))

    def _panels(self, element: Int[np.ndarray, "pair 2"]) -> Panels:
        layout = self.pair_list.layout
        pair = layout.pair_of(*element.T)
        return Panels(layout.lower[pair], layout.upper[pair])

    def _integrate(self, job: _Job) -> Float[Values, "leader integral term"]:
        quadrature = job.quadrature
        cells, places = self.cutter.cells(*job.leaders.T), Places(self._panels(job.leaders))
        if not cells.swapped.any():
            return jax.block_until_ready(quadrature(cells, places))
        total = quadrature(cells.take(np.flatnonzero(~cells.swapped)), places)
        swapped = dataclasses.replace(quadrature, integrand=job.integrand.swapped)
        of_swapped = swapped(cells.take(np.flatnonzero(cells.swapped)), places)
        add = _add_reordered_compiled if quadrature.is_compiled else _add_reordered
        return jax.block_until_ready(add(total, of_swapped, job.integrand.places_when_swapped()))

    def _contributions(
        self, job: _Job, of_leaders: Float[Values, "leader integral term"]
    ) -> Iterator[list[Contribution]]:
        """Their shapes are few, so that few programs add them up."""
        count = max(1, _FORM_VALUES // job.quadrature.values)
        for some in slices(len(job.pairs.sign), count):
            if job.quadrature.is_compiled:
                wanted = np.arange(some.start, some.start + count)
                pairs = job.pairs.take(np.minimum(wanted, some.stop - 1))
                pairs = pairs._replace(sign=pairs.sign * (wanted < some.stop))
                yield compiled_contributions(job.integrand, self._device_tables, of_leaders, pairs)
            else:
                pairs = job.pairs.take(np.arange(some.start, some.stop))
                yield from _in_equal_parts(join(contributions(job.integrand, self._tables, of_leaders, pairs)))


def _add_reordered(total: Values, other: Values, places: Int[Values, " integral"]) -> Values:
    return total + other[:, places]


_add_reordered_compiled = jax.jit(_add_reordered, donate_argnums=0)


def _in_equal_parts(whole: Contribution) -> Iterator[list[Contribution]]:
    count = _ADDED_VALUES // whole.weights.shape[1] + 1
    for some in slices(len(whole.slots), count):
        slots, weights = whole.slots[some], whole.weights[some]
        if missing := count - len(slots):
            slots, weights = np.pad(slots, (0, missing), constant_values=-1), np.pad(weights, ((0, missing), (0, 0)))
        yield [Contribution(slots, weights)]
