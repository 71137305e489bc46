"""The steady state of a group of frequencies, solved once with the scene's own materials."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from .._support import modulus, stage
from ..planning import Group
from ..scene import Materials
from ._once import in_calls, integrated, solving
from ._transfer import Transfer

Responses = Complex[np.ndarray, "frequency source receiver"]

_MOST_DECAY = 30.0  # in nepers, of a damped wave on its way to a distant receiver

_solved = jax.jit(Transfer.solved)
_far_field = jax.jit(Transfer.far_field)


class SteadyFields(NamedTuple):
    total: Responses
    incident: Responses
    phase: Float[np.ndarray, " frequency"]  # for how many radians the waves ring; 0 if that was not measured


def steady_fields(group: Group, purpose: str, progress: bool, measure_ringing: bool) -> SteadyFields:
    """How long the waves ring is `|s dU/ds| / max |U|`, without their travel to the regions and away from them.

    A mesh errs in the frequency of a resonance, and this is the factor by which the response magnifies that error.
    It is measured with the damping that changes the response by one tolerance if the waves ring as the plan expects. So
    the solver's own error cannot pass for a resonance.
    """
    transfer, materials, s = _transfer(group, purpose, progress), group.request.scene.materials, group.s

    def fields(solved: Complex[np.ndarray, "frequency emitter receiver"] | None) -> tuple[Responses, Responses]:
        return jax.tree.map(np.asarray, _combine(transfer, materials, s, solved))

    if transfer.system is None:
        return SteadyFields(*fields(None), phase=np.zeros(len(s)))

    def solved_at(points: Complex[np.ndarray, " frequency"], title: str) -> Complex[np.ndarray, "frequency ..."]:
        with stage(title, progress) as advance:
            return transfer.converged(in_calls(group, points, partial(_solved, transfer, materials), advance))

    total, incident = fields(solved_at(s, solving(len(s), purpose)))
    if not measure_ringing:
        return SteadyFields(total, incident, phase=np.zeros(len(s)))
    travel = _travel_times(group)
    damping = np.abs(s) * group.request.tolerance / group.phase
    damping /= np.maximum(1, damping * travel.max() / _MOST_DECAY)
    of_travel = np.exp(damping[:, None, None] * travel)
    damped, _ = fields(of_travel * solved_at(s + damping, "Looking for resonances"))
    change = np.abs(damped - total).max(axis=2) / np.maximum(np.abs(total).max(axis=2), 1e-300)
    return SteadyFields(total, incident, phase=change.max(axis=1) * np.abs(s) / damping)


def steady_patterns(
    group: Group, directions: Float[np.ndarray, "direction dimension"], progress: bool
) -> Complex[np.ndarray, "frequency source direction"]:
    """The far field, as `Model.far_field` defines it."""
    transfer, materials = _transfer(group, "", progress), group.request.scene.materials
    with stage(solving(len(group.s), ""), progress) as advance:
        patterns = in_calls(group, group.s, lambda s: _far_field(transfer, materials, s, directions), advance)
    return transfer.converged(patterns)


def _transfer(group: Group, purpose: str, progress: bool) -> Transfer:
    return integrated(group.request, group.system, group.reference_points, purpose, progress)


@jax.jit
def _combine(transfer: Transfer, materials: Materials, s: Array, solved: Array | None) -> tuple[Array, Array]:
    return transfer.combine(materials, s, jnp.zeros(transfer.sources), solved)


def _travel_times(group: Group) -> Float[np.ndarray, "emitter receiver"]:
    """From each emitter to the box around the regions, and from there to each receiver."""
    layout = group.request.layout
    outline = layout.interfaces.outline()

    def distance(points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, " point"]:
        return np.asarray(modulus(points - np.clip(points, outline.min(axis=0), outline.max(axis=0))))

    inwards = np.where(layout.is_plane, 0, distance(layout.emitters))  # a plane wave starts at its reference point
    return (inwards[:, None] + distance(layout.receivers)) / group.request.scene.background.speed
