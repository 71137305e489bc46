"""The nodes of all rules, laid out in steps of one shape for the compiled loop."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import numpy as np
from jaxtyping import Float, Int

from ..._support import Values, join, slices
from ..common import take
from ._cells import Cells, Resolution, Rules, cut_into_cells
from ._pairs import APART, RingPairs, meet
from ._rules import grading_levels, meridian_rule, ring_rule, trapezoid_nodes

_NODES_AT_A_TIME = 2**16
_CHUNK_IN_NODES = 48  # adding a chunk's integrals to their entries takes as long as so many nodes
_AZIMUTHS_IN_A_BLOCK = 24


class Nodes(NamedTuple):
    """Pairs of rings `x` and `y`. A velocity is by the element's parameter. Turned right, it is a normal."""

    weight: Float[Values, "*chunk node"]
    square_gap: Float[Values, "*chunk node"]  # |x - y|^2
    test_radius: Float[Values, "*chunk node"]
    trial_radius: Float[Values, "*chunk node"]
    t: Float[Values, "*chunk node"]  # the trial element's parameter
    trial_lean: Float[Values, "*chunk node"]  # n(y) . (x - y)
    trial_rise: Float[Values, "*chunk node"]  # the velocity along the axis, which is the normal's part away from it
    of_elements: "ElementNodes | None"  # None if `x` is a given place


class ElementNodes(NamedTuple):
    s: Float[Values, "*chunk node"]
    test_lean: Float[Values, "*chunk node"]  # n(x) . (y - x)
    test_rise: Float[Values, "*chunk node"]
    test_spread: Float[Values, "*chunk node"]  # the velocity away from the axis
    trial_spread: Float[Values, "*chunk node"]


class Chunks(NamedTuple):
    """Equally many nodes, each time of one pair."""

    pair: Int[np.ndarray, " chunk"]
    nodes: Nodes
    decay: Float[np.ndarray, " chunk"]  # the least of its `Meeting`s
    sweep: Float[np.ndarray, " chunk"]  # and the largest


class Items(NamedTuple):
    """What the integrals of a chunk are added to. A pair has an item for each region in which it is integrated."""

    region: Int[Values, " item"]
    sign: Float[Values, " item"]
    targets: Int[Values, "item use entry"]  # out of range for none
    factors: Float[Values, "item harmonic"] | None  # without them, the results stay by mode


class Steps(eqx.Module):
    """The chunks of a step share a rule round the ring, which is a run of blocks of azimuths."""

    nodes: Nodes  # (step, chunk, node)
    item: Int[Values, "step chunk"]
    blocks: Int[Values, "step 2"]  # the first, and the one after the last
    count: Int[Values, ""]  # any further steps are padding
    azimuths: Float[Values, "block 3 azimuth"]  # `phi`, its weight and `1 - cos(phi)`
    items: Items
    size: int = eqx.field(static=True)  # the number of entries
    modes: int = eqx.field(static=True)
    degree: int = eqx.field(static=True)  # the highest


def chunks_of(pairs: RingPairs, resolution: Resolution, widths: Sequence[int], are_elements: bool) -> Chunks:
    """A chunk has whichever of these numbers of nodes takes least work."""
    cells, rules = cut_into_cells(pairs, resolution)
    cells, rules = take((cells, rules), np.lexsort((rules.decay, cells.pair)))
    pair, u, v, weight = _packed(cells, rules, widths, math.exp(-resolution.digits))
    parts = [
        _chunks(take(pairs, pair[some]), pair[some], u[some], v[some], weight[some], are_elements)
        for some in slices(len(pair), _NODES_AT_A_TIME // u.shape[1])
    ]
    return join(parts)


def _packed(
    cells: Cells, rules: Rules, widths: Sequence[int], accuracy: float
) -> tuple[Int[np.ndarray, " chunk"], np.ndarray, np.ndarray, np.ndarray]:
    """The pair of each chunk, and `u`, `v` and the weight of its nodes. Padding repeats a node, with no weight."""
    keys, which = np.unique(2 * rules.degree + rules.is_logarithmic, return_inverse=True)
    distinct = [meridian_rule(key // 2, bool(key % 2), accuracy) for key in keys.tolist()]
    fractions, weights = map(np.concatenate, zip(*distinct, strict=True))
    lengths = np.array([len(nodes) for nodes, _ in distinct])
    first, order = (values[which.reshape(-1, 2)] for values in (np.cumsum(lengths) - lengths, lengths))

    ends = np.cumsum(order.prod(axis=1))
    pair, last_cell = np.unique(cells.pair[::-1], return_index=True)
    stops = ends[::-1][last_cell]
    starts = np.append(0, stops[:-1])
    width = min(widths, key=lambda own: np.sum(-(-(stops - starts) // own)) * (own + _CHUNK_IN_NODES))
    counts = -(-(stops - starts) // width)
    owner = np.repeat(np.arange(len(pair)), counts)
    wanted = starts[owner, None] + width * (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner])[:, None]
    wanted = wanted + np.arange(width)
    node = np.minimum(wanted, stops[owner, None] - 1).ravel()

    cell = np.repeat(np.arange(len(ends)), order.prod(axis=1))[node]
    # The nodes run along `u` first, so those beside an element's diagonal, which need long rules, share chunks.
    across, along = np.divmod(node - (ends - order.prod(axis=1))[cell], order[cell, 0])
    along, across = first[cell, 0] + along, first[cell, 1] + across
    u, v, jacobian = (
        own.reshape(-1, width) for own in take(cells, cell).at(fractions[along, None], fractions[across, None])
    )
    weight = (weights[along] * weights[across]).reshape(-1, width) * jacobian * (wanted < stops[owner, None])
    return pair[owner], u, v, weight


def _chunks(
    pairs: RingPairs,
    pair: Int[np.ndarray, " chunk"],
    u: Float[np.ndarray, "chunk node"],
    v: Float[np.ndarray, "chunk node"],
    weight: Float[np.ndarray, "chunk node"],
    are_elements: bool,
) -> Chunks:
    meeting, test, trial = meet(pairs, u, v), pairs.test, pairs.trial
    gap, of_x, of_y = meeting.gap, meeting.test_velocity, meeting.trial_velocity
    of_elements = None
    if are_elements:
        s = test.base[:, None] + test.extent[:, None] * meeting.s
        of_elements = ElementNodes(s, (of_x.conj() * gap).imag, of_x.imag, of_x.real, of_y.real)
    nodes = Nodes(
        weight=weight * np.where(pairs.relation[:, None] == APART, 1, u) * np.abs(trial.extent[:, None]),
        square_gap=gap.real**2 + gap.imag**2,
        test_radius=meeting.test_radius,
        trial_radius=meeting.trial_radius,
        t=trial.base[:, None] + trial.extent[:, None] * meeting.t,
        trial_lean=-(of_y.conj() * gap).imag,
        trial_rise=of_y.imag,
        of_elements=of_elements,
    )
    return Chunks(pair, nodes, meeting.decay.min(axis=1), meeting.sweep.max(axis=1))


class Form(NamedTuple):
    """The static part of some `Steps`."""

    size: int
    modes: int
    degree: int
    chunks: int  # in a step


def in_steps(
    chunks: Chunks,
    chunk: Int[np.ndarray, " chosen"],
    item: Int[np.ndarray, " chosen"],
    wavenumber: Float[np.ndarray, " chosen"],
    items: Items,
    form: Form,
    digits: float,
) -> Steps:
    """Some chunks, each for an item. They are sorted so that those of a step need about the same rule."""
    decay, rate, highest_mode = chunks.decay[chunk], chunks.sweep[chunk] * wavenumber, form.modes + 1
    levels, of_trapezoid = grading_levels(decay), trapezoid_nodes(decay, rate, highest_mode, digits)
    of_graded = (levels + 1) * digits / 2 + rate + highest_mode
    is_graded = of_graded < of_trapezoid
    order = np.lexsort((np.where(is_graded, rate, of_trapezoid), np.where(is_graded, levels + 1, 0)))
    order = np.pad(order, (0, -len(order) % form.chunks), mode="edge").reshape(-1, form.chunks)
    nodes = take(chunks.nodes, chunk[order])
    nodes.weight.reshape(order.size, -1)[len(chunk) :] = 0

    block = _AZIMUTHS_IN_A_BLOCK
    first_blocks: dict[int, int] = {}
    azimuths, blocks, count = [], [], 0
    for worst in zip(decay[order].min(axis=1).tolist(), rate[order].max(axis=1).tolist(), strict=True):
        rule = ring_rule(*worst, highest_mode, digits, block)
        if id(rule) not in first_blocks:  # equal rules are one cached object
            first_blocks[id(rule)], count = count, count + len(rule[0]) // block
            azimuths.append(np.reshape(rule, (2, -1, block)))
        blocks.append(first_blocks[id(rule)] + np.array([0, len(rule[0]) // block]))
    angles, weights = np.concatenate(azimuths, axis=1)
    table = np.stack([angles, weights, 2 * np.sin(angles / 2) ** 2], axis=1)
    steps = np.array(len(order), np.int32)
    return Steps(nodes, item[order].astype(np.int32), np.array(blocks, np.int32), steps, table, items, *form[:3])
