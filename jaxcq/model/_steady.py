"""The steady state of a group of frequencies, solved once with the scene's own materials."""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import modulus, stage
from ..planning import Group, own_media
from ..scene import Materials, material_values
from ._field import Field
from ._once import combine, in_calls, integrated, keeping_field, solving
from ._transfer import Transfer

Responses = Complex[np.ndarray, "frequency source receiver"]

_MOST_DECAY = 30.0  # in nepers, of a damped wave on its way to a distant receiver
_MOST_PATTERN_VALUES = 2**22  # frequencies times emitters times directions, in one call

_solved = jax.jit(Transfer.solved)


class SteadyFields(NamedTuple):
    total: Responses
    incident: Responses
    phase: Float[np.ndarray, " frequency"]  # for how many radians the waves ring; 0 if that was not measured
    field: Field | None  # if the request has a window


def steady_fields(group: Group, purpose: str, progress: bool, measure_ringing: bool) -> SteadyFields:
    """How long the waves ring is `|s dU/ds| / max |U|`, without their travel to the regions and away from them.

    A mesh errs in the frequency of a resonance, and this is the factor by which the response magnifies that error.
    It is measured with the damping that changes the response by one tolerance if the waves ring as the plan expects. So
    the solver's own error cannot pass for a resonance.
    """
    transfer, materials, s = _transfer(group, purpose, progress), group.request.scene.materials, group.s

    def fields(solved: Complex[np.ndarray, "frequency emitter receiver"] | None) -> tuple[Responses, Responses]:
        return jax.tree.map(np.asarray, combine(transfer, materials, s, None, solved))

    def solved_at(points: Complex[np.ndarray, " frequency"], title: str) -> tuple[np.ndarray | None, Field | None]:
        with stage(title, progress and transfer.system is not None) as advance:
            if group.request.window is not None:
                unit_signals = np.ones((1, 1), complex)
                return keeping_field(group, transfer, group.reference_points, points, None, unit_signals, 1.0, advance)
            if transfer.system is None:
                return None, None
            return transfer.converged(in_calls(group, points, partial(_solved, transfer, materials), advance)), None

    solved, field = solved_at(s, solving(len(s), purpose))
    total, incident = fields(solved)
    if solved is None or not measure_ringing:
        return SteadyFields(total, incident, np.zeros(len(s)), field)
    travel = _travel_times(group)
    damping = np.abs(s) * group.request.tolerance / group.phase
    damping /= np.maximum(1, damping * travel.max() / _MOST_DECAY)
    of_travel = np.exp(damping[:, None, None] * travel)
    damped, _ = fields(of_travel * solved_at(s + damping, "Looking for resonances")[0])
    change = np.abs(damped - total).max(axis=2) / np.maximum(np.abs(total).max(axis=2), 1e-300)
    return SteadyFields(total, incident, change.max(axis=1) * np.abs(s) / damping, field)


def steady_patterns(
    group: Group,
    directions: Float[np.ndarray, "direction dimension"],
    kept: Int[np.ndarray, "#source kept"],
    progress: bool,
) -> tuple[Complex[np.ndarray, "frequency source kept"], Float[np.ndarray, "frequency source"]]:
    """The far field, as `Model.far_field` defines it, in each source's `kept` directions; and its peak over all.

    The whole patterns are held for only a few frequencies at a time.
    """
    transfer, materials = _transfer(group, "", progress), group.request.scene.materials
    solve = partial(_kept_and_peaks, transfer, materials, directions, kept)
    most = max(1, _MOST_PATTERN_VALUES // (len(group.request.layout.emitters) * len(directions)))
    with stage(solving(len(group.s), ""), progress) as advance:
        return transfer.converged(in_calls(group, group.s, solve, advance, most))


@jax.jit
def _kept_and_peaks(
    transfer: Transfer, materials: Materials, directions: Array, kept: Array, s: Array
) -> tuple[Complex[Array, "frequency source kept"], Float[Array, "frequency source"]]:
    patterns = transfer.far_field(materials, s, directions)
    return jnp.take_along_axis(patterns, kept[None], axis=2), jnp.abs(patterns).max(axis=2)


def mirror_echoes(group: Group) -> Float[np.ndarray, "frequency source receiver"]:
    """For a receiver on a point source, the echo of a mirror at the nearest interface; and 0 for other pairs.

    Their direct wave is left out, so this takes its place as the field beside which the mesh's error is small.
    """
    request, layout = group.request, group.request.layout
    echoes = np.zeros((len(group.s), len(request.scene.sources), len(layout.receivers)))
    if layout.monostatic and group.mesh.dofs.count:
        emitter, receiver = np.transpose(layout.monostatic)
        region, path = layout.emitter_region[emitter], 2 * layout.interfaces.distance(layout.emitters[emitter])
        fields = request.kind.point_field(jnp.asarray(own_media(request, group.s).sigma[:, region]), jnp.asarray(path))
        strengths = layout.weights[emitter] * material_values(request.scene, "density")[region]
        echoes[:, layout.owner[emitter], receiver] = np.abs(strengths * np.asarray(fields))
    return echoes


def _transfer(group: Group, purpose: str, progress: bool) -> Transfer:
    return integrated(group.request, group.system, group.reference_points, purpose, progress)


def _travel_times(group: Group) -> Float[np.ndarray, "emitter receiver"]:
    """From each emitter to the box around the regions, and from there to each receiver."""
    layout = group.request.layout
    outline = layout.extent

    def distance(points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, " point"]:
        return np.asarray(modulus(points - np.clip(points, outline.min(axis=0), outline.max(axis=0))))

    inwards = np.where(layout.is_plane, 0, distance(layout.emitters))  # a plane wave starts at its reference point
    return (inwards[:, None] + distance(layout.receivers)) / material_values(group.request.scene, "speed")[0]
