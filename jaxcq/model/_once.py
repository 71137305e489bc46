"""Systems that are built, solved once with the scene's own materials, and freed. Their progress can be shown."""

import math
from collections.abc import Callable

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from .._support import Advance, even_batches, in_parallel, stage
from ..cq import Synthesis
from ..planning import BandPlan, Discretisation, Group, Request, SystemPlan
from ._forward import synthesis_of
from ._system import integrate_system
from ._transfer import Transfer

Traces = Float[np.ndarray, "source time receiver"]

_LONGEST_CALL = 60.0  # LU units

_fields = jax.jit(Transfer.__call__)
_synthesise = jax.jit(Synthesis.__call__)


def traces_once(discretisation: Discretisation, purpose: str, progress: bool) -> tuple[Traces, Traces]:
    """The total and the incident traces, as a model computes them. One band's system is held at a time."""
    scene = discretisation.scene
    shape = len(discretisation.time.nodes), len(scene.sources), 2 * len(scene.receivers.names)
    responses = np.zeros(shape, complex)
    for band in discretisation.bands:
        own = _responses(discretisation, band, which_band(discretisation, band) + purpose, progress)
        responses[band.nodes] += band.gains[:, None, None] * own
    total, incident = np.split(np.asarray(_synthesise(synthesis_of(discretisation), responses)), 2, axis=2)
    return total, incident


def _responses(
    discretisation: Discretisation, band: BandPlan, purpose: str, progress: bool
) -> Complex[np.ndarray, "node source 2*receiver"]:
    """The total field, and then the incident one."""
    transfer = integrated(band.request, band.system, discretisation.timing.reference_points, purpose, progress)
    materials, shifts = discretisation.scene.materials, discretisation.spectrum.shifts
    nodes = discretisation.time.nodes[band.nodes]
    with stage(solving(len(nodes), purpose), progress) as advance:
        both = in_calls(band, nodes, lambda s: np.concatenate(_fields(transfer, materials, s, shifts), 2), advance)
    return transfer.converged(both)


def integrated(
    request: Request,
    plan: SystemPlan,
    reference_points: Float[np.ndarray, "emitter dimension"],
    purpose: str,
    progress: bool,
) -> Transfer:
    with stage(f"Integrating {plan.integration.dofs.count} unknowns{purpose}", progress) as advance:
        system, _ = integrate_system(request, plan, reference_points, advance)
    return request.devices.replicate(Transfer.build(request, reference_points, system))


def in_calls(
    plan: BandPlan | Group,
    s: Complex[np.ndarray, " frequency"],
    solve: Callable[[Complex[np.ndarray, " batch"]], Array | np.ndarray],
    advance: Advance,
) -> Complex[np.ndarray, "frequency ..."]:
    """Each call of `solve` gets frequencies from all over the range, so that the workers take equally long."""
    calls, size = even_batches(len(s), _frequencies_in_a_call(plan, len(s))).shape
    members, results = np.minimum(np.arange(calls * size), len(s) - 1).reshape(size, calls).T, []
    for _, result in in_parallel(lambda own: np.asarray(solve(own)), s[members], plan.system.workers):
        results.append(result)
        advance(1 / calls)
    return np.stack(results, axis=1).reshape(calls * size, *results[0].shape[1:])[: len(s)]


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
