"""Systems that are built, solved once with the scene's own materials, and freed. Their progress can be shown."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeVar

import jax
import numpy as np
from jaxtyping import Complex, Float, Int

from .._support import Advance, even_batches, in_parallel, stage
from ..calibration import SHARES
from ..cq import Synthesis
from ..planning import BandPlan, Discretisation, Group, Request, SystemPlan
from ._field import Field, solve_for_field, wavenumbers_and_strengths
from ._forward import synthesis_of
from ._system import integrate_system
from ._transfer import Transfer

Traces = Float[np.ndarray, "source time receiver"]
Given = TypeVar("Given")
Found = TypeVar("Found")

_LONGEST_CALL = 60.0  # LU units
_SINGLE_ROUNDING = 1e-6  # of a sum of potentials, with some cancellation
_SINGLE_RANGE = 1e15  # so that their products neither vanish nor overflow

_fields = jax.jit(Transfer.__call__)
combine = jax.jit(Transfer.combine)
_synthesise = jax.jit(Synthesis.__call__)


class Solved(NamedTuple):
    """One run in time. If its request has a window, it keeps the field of each band."""

    discretisation: Discretisation
    total: Traces
    incident: Traces
    fields: list[Field]

    @property
    def tolerance(self) -> float:
        return self.discretisation.request.tolerance

    @property
    def unknowns(self) -> int:
        return self.discretisation.dofs.count


def solve_once(discretisation: Discretisation, purpose: str, progress: bool) -> Solved:
    """The traces are those of a model. One band's system is held at a time."""
    time, layout, shifts = discretisation.time, discretisation.layout, discretisation.spectrum.shifts
    materials, reference_points, fields = discretisation.scene.materials, discretisation.timing.reference_points, []
    responses = np.zeros((len(time.nodes), len(shifts), 2 * len(layout.receivers)), complex)
    for band in discretisation.bands:
        title, s = which_band(discretisation, band) + purpose, time.nodes[band.nodes]
        transfer = integrated(band.request, band.system, reference_points, title, progress)
        with stage(solving(len(s), title), progress) as advance:
            if band.request.window is None:
                both = transfer.converged(
                    in_calls(band, s, partial(_fields, transfer, materials, shifts=shifts), advance)
                )
            else:
                signals = (band.gains[:, None] * time.weights[band.nodes])[:, layout.channel]
                amplification = time.contour.amplification
                solved, field = keeping_field(
                    band, transfer, reference_points, s, shifts, signals, amplification, advance
                )
                both = combine(transfer, materials, s, shifts, solved)
                fields.append(field)
        del transfer
        responses[band.nodes] += band.gains[:, None, None] * np.concatenate(both, axis=2)
    total, incident = np.split(np.asarray(_synthesise(synthesis_of(discretisation), responses)), 2, axis=2)
    return Solved(discretisation, total, incident, fields)


def keeping_field(
    plan: BandPlan | Group,
    transfer: Transfer,
    reference_points: Float[np.ndarray, "emitter dimension"],
    s: Complex[np.ndarray, " frequency"],
    shifts: Float[np.ndarray, " channel"] | None,
    signals: Complex[np.ndarray, "#frequency #emitter"],
    amplification: float,
    advance: Advance,
) -> tuple[Complex[np.ndarray, "frequency emitter receiver"] | None, Field]:
    """`Transfer.solved`, and from the same solves the field for these `signals`.

    That field is kept in single precision if its rounding cannot be heard after this `amplification`.
    """
    materials, solved, solutions = plan.request.scene.materials, None, None
    sigma, strengths = map(np.asarray, wavenumbers_and_strengths(transfer, materials, s, shifts))
    drive = signals * strengths
    if transfer.system is not None:
        found = in_calls(plan, (s, drive), lambda own: solve_for_field(transfer, materials, *own), advance)
        solved, solutions = transfer.converged(jax.tree.map(np.asarray, found))
        solutions = in_least_precision(solutions, amplification, plan.request.tolerance)
    return solved, Field(plan.request, plan.system, reference_points, sigma, drive, solutions)


def in_least_precision(
    solutions: Complex[np.ndarray, "frequency unknown set"], amplification: float, tolerance: float
) -> Complex[np.ndarray, "frequency unknown set"]:
    peaks = np.abs(solutions).max(axis=(0, 1))
    are_in_range = np.all((peaks > 1 / _SINGLE_RANGE) & (peaks < _SINGLE_RANGE))
    is_unheard = _SINGLE_ROUNDING * amplification <= SHARES.rounding * tolerance
    return solutions.astype(np.complex64) if are_in_range and is_unheard else solutions


def integrated(
    request: Request,
    plan: SystemPlan,
    reference_points: Float[np.ndarray, "emitter dimension"],
    purpose: str,
    progress: bool,
) -> Transfer:
    with stage(f"Integrating {plan.integration.dofs.count} unknowns{purpose}", progress) as advance:
        system, _ = integrate_system(request, plan, reference_points, advance)
    return request.devices.replicate(Transfer.build(request, plan, reference_points, system))


def in_calls(
    plan: BandPlan | Group, given: Given, solve: Callable[[Given], Found], advance: Advance, most: int | None = None
) -> Found:
    """`solve(given)`, where both are arrays, or pytrees of them, with a first axis of frequencies.

    Each call of `solve` gets frequencies from all over the range, so that the workers take equally long. It gets
    no more than the `most`.
    """
    count = len(jax.tree.leaves(given)[0])
    calls, size = even_batches(count, min(_frequencies_in_a_call(plan, count), most or count)).shape

    def call(members: Int[np.ndarray, " member"]) -> Found:
        return jax.tree.map(np.asarray, solve(jax.tree.map(lambda values: values[members], given)))

    def joined(*parts: np.ndarray) -> np.ndarray:
        return np.stack(parts, axis=1).reshape(calls * size, *parts[0].shape[1:])[:count]

    members, results = np.minimum(np.arange(calls * size), count - 1).reshape(size, calls).T, []
    for _, result in in_parallel(call, members, plan.system.workers):
        results.append(result)
        advance(1 / calls)
    return jax.tree.map(joined, *results)


def _frequencies_in_a_call(plan: BandPlan | Group, count: int) -> int:
    """Each call of a compiled program takes fresh memory, which is slow. So it gets several of the plan's batches, but
    not so many that the progress stands still or a worker is left idle."""
    if plan.request.devices.sharing:  # each device then batches its own share
        return count
    system = plan.system
    fewest_turns = max(1, math.ceil(system.effort.sweep / _LONGEST_CALL))
    sizes = [math.ceil(count / (system.workers * turns)) for turns in range(fewest_turns, 2 * fewest_turns + 1)]

    def padded_count(size: int) -> int:
        return math.ceil(count / (system.workers * size)) * even_batches(size, system.batch).size

    return min((max(size, system.batch) for size in sizes), key=padded_count)


def solving(count: int, purpose: str) -> str:
    """The title of a stage."""
    return f"Solving {count} {'frequency' if count == 1 else 'frequencies'}{purpose}"


def which_band(discretisation: Discretisation, band: BandPlan) -> str:
    """For the title of a stage."""
    bands = discretisation.bands
    return f" in band {bands.index(band) + 1} of {len(bands)}" if len(bands) > 1 else ""
