"""From a model's tables to reduced ones: sample, project, choose the dimension, and test on other materials."""

import bisect
import dataclasses
import math
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from .._support import AccuracyWarning, jax_array, raise_if
from ..planning import Request
from ..scene import Materials
from ..solve import Budget
from ._forward import BandTables, Forward, SteadyForward, compiled_response, compiled_traces
from ._ranges import Ranges
from ._reduced_band import BandReduction, Projection

# Shares of the tolerance
_AIM = 0.1  # on the materials that choose the dimension
_ACCEPTED = 0.3  # on unseen ones. The rest is left for the full model's error, and for materials that were not tried

_MOST_ROUNDS = 6
_MOST_CAUTION = 0.25  # a factor on the aim
_TIGHTENING = 10.0  # of the basis and the interpolant, after a round that missed the aim
_SOLVES_OF_A_TEST = 60
_SETS_OF_A_TEST = 3, 24  # the fewest and the most
_EXCESS_OF_THE_BASIS = 2e-3  # the basis that is projected is meant to err by this share of the aim

Outputs = Inexact[np.ndarray, "group value"]  # the tolerance is relative to the peak of each group


class Reduction(NamedTuple):
    forward: SteadyForward
    dimension: int
    error: float


class _Case(NamedTuple):
    materials: Materials
    outputs: Outputs  # of the full model


def reduce_tables(forward: SteadyForward, request: Request, ranges: Ranges) -> Reduction:
    """For the traces, or for the response at the frequencies of a steady `request`."""
    with jax.core.eval_context():  # the caller may be being traced
        fixed = (dataclasses.replace(band, transfer=band.at(None), mover=None) for band in forward.bands)
        forward = dataclasses.replace(forward, bands=tuple(fixed))
        if forward.transfer.system is None:
            return Reduction(forward, dimension=0, error=0.0)
        reduction = _Reducer(forward, request, ranges).run()
    if not reduction.error <= _ACCEPTED * request.tolerance:
        warnings.warn(
            f"The reduced model errs by {reduction.error:.1g} on materials that it was not built from, which is too "
            f"much for the tolerance {request.tolerance:g}. Give 'reduce' narrower ranges, or use the full model.",
            AccuracyWarning,
            stacklevel=3,
        )
    return reduction


class _Reducer:
    def __init__(self, forward: SteadyForward, request: Request, ranges: Ranges) -> None:
        self._forward, self._request, self._ranges = forward, request, ranges
        self._rng = np.random.default_rng(0)
        budget = Budget.find(request.scene.solver.memory_limit, request.devices)
        self._bands = [
            BandReduction(band, s, importance, ranges, budget, self._rng)
            for band, (s, importance) in zip(forward.bands, _frequencies(forward, request), strict=True)
        ]
        solves = sum(len(s) for s, _ in _frequencies(forward, request))
        self._sets = int(np.clip(math.ceil(_SOLVES_OF_A_TEST / solves), *_SETS_OF_A_TEST))

    def run(self) -> Reduction:
        """Each round doubles the samples. Materials that fail a test help to choose the next dimension."""
        aim, accepted = _AIM * self._request.tolerance, _ACCEPTED * self._request.tolerance
        seen = [self._case(self._ranges.slowest()), *self._drawn(self._sets // 2)]
        fineness = _EXCESS_OF_THE_BASIS * aim
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            projections = [band.refined(fineness) for band in self._bands]
            least = self._error(self._assembled([own.trial(0.0) for own in projections]), seen)
            if least <= accepted or not rounds_left:
                cutoff = self._highest_cutoff(projections, seen, max(aim * _caution(projections), least))
                reduced = self._assembled([own.truncated(cutoff) for own in projections])
                unseen = self._drawn(self._sets)
                error = self._error(reduced, unseen)
                if error <= accepted:
                    break
                seen += unseen
            if not least <= aim:
                fineness /= _TIGHTENING
        return Reduction(reduced, max(own.dimension(cutoff) for own in projections), error)

    def _highest_cutoff(self, projections: Sequence[Projection], cases: Sequence[_Case], error: float) -> float:
        """The singular value below which the vectors can be left out, by bisection."""
        cutoffs = np.unique(np.concatenate([[0.0], *(own.singular_values for own in projections)]))

        def fails(cutoff: float) -> bool:
            return not self._error(self._assembled([own.trial(cutoff) for own in projections]), cases) <= error

        return float(cutoffs[bisect.bisect_left(cutoffs, True, lo=1, key=fails) - 1])

    def _assembled(self, bands: Sequence[BandTables]) -> SteadyForward:
        return self._request.devices.replicate(dataclasses.replace(self._forward, bands=tuple(bands)))

    def _drawn(self, count: int) -> list[_Case]:
        return [self._case(self._ranges.draw(self._rng)) for _ in range(count)]

    def _case(self, materials: Materials) -> _Case:
        materials = jax.tree.map(jax_array, materials)
        return _Case(materials, self._forward.converged(self._outputs(self._forward, materials), raise_if))

    def _error(self, reduced: SteadyForward, cases: Sequence[_Case]) -> float:
        errors = [
            np.abs(self._outputs(reduced, materials) - outputs).max(axis=1) / (np.abs(outputs).max(axis=1) + 1e-300)
            for materials, outputs in cases
        ]
        return float(np.max(errors))

    def _outputs(self, forward: SteadyForward, materials: Materials) -> Outputs:
        """A model for any signals is also tried with an impulse, which holds all frequencies of its band."""
        if not isinstance(forward, Forward):
            response = np.asarray(
                compiled_response(forward, materials, None, jax_array(self._request.s), field="total")
            )
            return response.reshape(-1, response.shape[2])
        signals = [None, _impulse(forward)] if forward.excitation.filtered else [None]
        traces = np.concatenate([compiled_traces(forward, materials, None, own, field="total") for own in signals])
        return traces.reshape(len(traces), -1)


def _caution(projections: Sequence[Projection]) -> float:
    """A factor on the aim. If the basis is small beside the system, vectors are cheap and a failed test is dear."""
    unknowns, vectors = projections[-1].basis.vectors.shape
    return float(np.clip(2 * vectors / unknowns, _MOST_CAUTION, 1))


def _frequencies(
    forward: SteadyForward, request: Request
) -> list[tuple[Complex[np.ndarray, " frequency"], Float[np.ndarray, " frequency"]]]:
    """Of each band, with how much each matters beside the one that matters most."""
    if not isinstance(forward, Forward):
        return [(request.s, np.ones(len(request.s)))]
    nodes, ceiling = np.asarray(forward.synthesis.nodes), np.asarray(forward.excitation.ceiling)
    return [(nodes[band.nodes], np.abs(band.gains) * ceiling[band.nodes] / ceiling.max()) for band in forward.bands]


def _impulse(forward: Forward) -> Complex[Array, "frequency channel"]:
    """The weights of an impulse in each channel, at the time when the scene's own signals are strongest."""
    excitation = jax.tree.map(np.asarray, forward.excitation)
    elapsed = excitation.times[: excitation.recorded] - excitation.times[0]
    own = (np.exp(np.outer(elapsed, excitation.exponents)) @ np.asarray(forward.synthesis.weights)).real
    peaks = elapsed[np.abs(own).argmax(axis=0)]
    return jax_array(excitation.scale[:, None] * np.exp(-1j * np.outer(excitation.exponents.imag, peaks)))
