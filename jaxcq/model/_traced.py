"""Derivatives from the traces of the sources' and the receivers' fields: by any shapes, and by very many materials."""

import dataclasses
import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Complex, Float, Int

from .._support import Sizes, even_batches, jax_array
from ..bem import Dofs
from ..planning import BandPlan, Limits, Request, SteadyPlan, discretise, plan_steady_model
from ..scene import Materials
from ..solve import with_room
from ._batch_slopes import BatchSlopes, Chain, Frequencies, Tangents
from ._forward import mirror_of
from ._linearised import Derivatives, Linearised
from ._motion import Motion, SampledMotion
from ._once import integrated
from ._transfer import Transfer

_MOST_BATCH_VALUES = 2**23  # of the products with one batch's solutions
_RULE_SHARE = 0.01  # of the derivatives' tolerance, for the integrals of the velocities


class Padding(NamedTuple):
    """Shared by the models of a scene whose shapes change, so that they share their compiled programs."""

    system: Sizes
    motion: Sizes

    @classmethod
    def fresh(cls) -> "Padding":
        return cls(Sizes(), Sizes())


class _Band(NamedTuple):
    transfer: Transfer
    dofs: Dofs
    first_term: int
    s: Complex[np.ndarray, " frequency"]
    weights: Complex[np.ndarray, "frequency channel"]  # of each signal

    @classmethod
    def build(
        cls,
        plan: BandPlan | SteadyPlan,
        reference_points: Float[np.ndarray, "emitter dimension"],
        first_term: int,
        s: Complex[np.ndarray, " frequency"],
        weights: Complex[np.ndarray, "frequency channel"],
        padding: Padding | None,
    ) -> "_Band":
        transfer = integrated(plan.request, plan.system, reference_points, "", progress=False)
        if padding is not None and transfer.system is not None:
            transfer = dataclasses.replace(transfer, system=with_room(transfer.system, padding.system))
        return cls(transfer, plan.system.integration.dofs, first_term, s, weights)


@dataclass(frozen=True, eq=False)
class TracedModel:
    """The tables of a request that has a `tracing`."""

    request: Request
    limits: Limits
    bands: list[_Band]
    s: Complex[np.ndarray, " term"]  # this and the next are as in `Linearised`
    start: float | None
    shifts: Float[np.ndarray, " channel"] | None  # as in a `Transfer`
    mirror: Complex[np.ndarray, "term source"] | None  # as in a `Synthesis`
    padding: Padding | None

    @classmethod
    def build(cls, request: Request, padding: Padding | None = None) -> "TracedModel":
        if request.is_steady:
            steady = plan_steady_model(request, request.sponge_scale)
            steady.mesh.warn_if_out_of_reach(request.tolerance)
            unit_signals = np.ones((len(request.s), len(request.scene.sources)), complex)
            only = _Band.build(steady, steady.reference_points, 0, request.s, unit_signals, padding)
            return cls(steady.request, steady.limits, [only], request.s, None, None, None, padding)
        plan, bands = discretise(request), []
        time, reference_points = plan.time, plan.timing.reference_points
        for band in plan.bands:
            weights = band.gains[:, None] * time.weights[band.nodes]
            bands.append(
                _Band.build(band, reference_points, band.nodes.start, time.nodes[band.nodes], weights, padding)
            )
        exponents, start = time.contour.s[time.index], time.contour.start
        return cls(plan.request, plan.limits, bands, exponents, start, plan.spectrum.shifts, mirror_of(plan), padding)

    def sampled(self, motion: Motion) -> list[SampledMotion]:
        """On each band's mesh."""
        assert self.request.tracing is not None
        accuracy = _RULE_SHARE * self.request.tracing.tolerance
        return [SampledMotion(motion, self.request.layout, band.dofs, accuracy) for band in self.bands]

    def linearise(
        self, materials: Materials, tangents: Tangents, motions: list[SampledMotion] | None, field: str
    ) -> Linearised:
        """The unknowns are those of the `tangents`, and then those of the `motions`."""
        chain = Chain.of(self.request.layout, materials, tangents, len(self.s), self.request.tolerance)
        terms = np.zeros((len(self.s), len(self.request.scene.sources), len(self.request.layout.receivers)), complex)
        batches: list[tuple[slice, BatchSlopes]] = []
        for k, band in enumerate(self.bands):
            moving = None if motions is None else motions[k].tables(self.padding and self.padding.motion)
            for members in self._batches(band, chain):
                count, first = len(np.unique(members)), band.first_term + members[0]
                batch = BatchSlopes(band.transfer, self._frequencies(band, members), count, chain, moving, field)
                terms[first : first + count] += band.transfer.converged(batch.terms)
                batches.append((slice(first, first + count), batch))
        unknowns = batches[0][1].unknowns

        def derivatives(sources: slice, receivers: slice) -> Derivatives:
            found = np.zeros(
                (*terms[:, sources, receivers].shape, unknowns), complex if chain.is_held else chain.precision
            )
            for own, batch in batches:
                batch.add_derivatives(found[own], sources, receivers)
            return found

        return Linearised(self.s, self.start, terms, unknowns, derivatives).with_mirror(self.mirror)

    def _batches(self, band: _Band, chain: Chain) -> Int[np.ndarray, "batch member"]:
        """With padding their size must not depend on the number of frequencies."""
        system, count = band.transfer.system, len(band.s)
        if system is None:
            return np.arange(count)[None]
        values = chain.coefficients * system.matrices.tiles.runs.size * len(self.request.scene.sources)
        size = max(1, min(system.batch, _MOST_BATCH_VALUES // values))
        if self.padding is None or self.request.is_steady:
            return even_batches(count, size)
        return np.minimum(np.arange(math.ceil(count / size) * size), count - 1).reshape(-1, size)

    def _frequencies(self, band: _Band, members: Int[np.ndarray, " member"]) -> Frequencies:
        layout, sources = self.request.layout, np.arange(len(self.request.scene.sources))
        channel, owner = (layout.owner, sources) if self.shifts is None else (layout.channel, layout.channel_owner)
        mixing = band.weights[members, None] * (sources[:, None] == owner)
        return Frequencies(*jax.tree.map(jax_array, (band.s[members], self.shifts, mixing, channel)))
