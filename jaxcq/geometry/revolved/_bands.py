"""Cut the edges of a meridian into pieces, each of which sweeps out a band or a cap that a few triangles cover well."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import join
from ..curves import Arcs, CurveInterfaces

_SAMPLES = np.linspace(0, 1, 9)  # fractions of a piece
_ON_THE_AXIS = 2  # snap distances
_MOST_TURNING = 1.1  # radians along a piece
_MOST_FLARE = 2.5  # the ratio of the greatest radius of a band to its least
_MOST_SLENDERNESS = 2.001  # the length of a band over its radius
_SHORT = 1 / 64  # of the whole meridian: so short a band may be more slender
_MOST_HALVINGS = 12  # they end the flare of an edge that touches the axis
_TIP_RATIO = 0.25  # of the lengths of successive caps at the tip of a cone
_SLOPES_WORTH_A_CUT = np.array([0.4, 0.9, 1.25])  # radians from a flat cap; each calls for one more


class Bands(NamedTuple):
    """In order along each edge. A *cap* is a band with one end on the axis."""

    edge: Int[np.ndarray, " band"]
    fractions: Float[np.ndarray, "band 2"]  # of the edge, at which it starts and ends
    at_pole: Bool[np.ndarray, "band 2"]  # whether each of those ends is on the axis

    def take(self, index: Int[np.ndarray, " chosen"] | Bool[np.ndarray, " band"]) -> "Bands":
        return Bands(*(values[index] for values in self))


def is_pole(meridian: CurveInterfaces) -> Bool[np.ndarray, " vertex"]:
    return meridian.vertices.real <= _ON_THE_AXIS * meridian.snap


def is_off_axis(meridian: CurveInterfaces) -> Bool[np.ndarray, " edge"]:
    return ~is_pole(meridian)[meridian.ends].all(axis=1) | meridian.arcs.curved


def bands_of(meridian: CurveInterfaces) -> Bands:
    arcs = meridian.arcs
    pending = Bands(np.arange(len(arcs)), np.tile([0.0, 1.0], (len(arcs), 1)), is_pole(meridian)[meridian.ends])
    short = _SHORT * arcs.length.sum()
    done = []
    for _ in range(_MOST_HALVINGS):
        is_good = _is_good(arcs, pending, short)
        done.append(pending.take(is_good))
        pending = _cut(pending.take(~is_good), 0.5)
        if not len(pending.edge):
            break
    bands = _graded_at_tips(meridian, join([*done, pending]))
    return bands.take(np.lexsort((bands.fractions[:, 0], bands.edge)))


def _is_good(arcs: Arcs, bands: Bands, short: float) -> Bool[np.ndarray, " band"]:
    """The flare of a cap is that of its radius over the distance from its pole, which is constant on a cone."""
    first, last = bands.fractions.T[..., None]
    edges, fractions = arcs[bands.edge, None], first + (last - first) * _SAMPLES
    radius, tangent = edges.point(fractions).real, edges.tangent(fractions)
    turning = np.abs(np.angle(tangent[:, 1:] / tangent[:, :-1])).sum(axis=1)

    from_pole = np.select(list(bands.at_pole.T[..., None]), [_SAMPLES, 1 - _SAMPLES], 1.0)
    spread = radius / np.where(from_pole > 0, from_pole, np.nan)
    flares = np.nanmax(spread, axis=1) > _MOST_FLARE * np.nanmin(spread, axis=1)

    poles = bands.at_pole.sum(axis=1)
    length = arcs.length[bands.edge] * np.ptp(bands.fractions, axis=1)
    is_slender = (poles == 0) & (length > np.maximum(_MOST_SLENDERNESS * radius.max(axis=1), short))
    return (poles < 2) & (turning <= _MOST_TURNING) & ~flares & ~is_slender


def _graded_at_tips(meridian: CurveInterfaces, bands: Bands) -> Bands:
    """The field is singular at the tip of a cone, the more so the sharper it is, and no sharp edge asks for layers."""
    tangents = meridian.arcs[:, None].tangent(np.array([0.0, 1.0]))
    steepest = np.zeros(len(meridian.vertices))
    np.maximum.at(steepest, meridian.ends, np.arctan2(np.abs(tangents.imag), np.abs(tangents.real)))
    for slope in _SLOPES_WORTH_A_CUT:
        is_tip = np.any(bands.at_pole & (steepest[meridian.ends[bands.edge]] > slope), axis=1)
        caps = bands.take(is_tip)
        bands = join([bands.take(~is_tip), _cut(caps, np.where(caps.at_pole[:, 0], _TIP_RATIO, 1 - _TIP_RATIO))])
    return bands


def _cut(bands: Bands, share: Float[np.ndarray, " band"] | float) -> Bands:
    """Each in two, at a share of its length."""
    first, last = bands.fractions.T
    parts = bands.take(np.arange(len(first)).repeat(2))
    rows = np.arange(len(parts.edge))
    moved_end = rows % 2
    parts.fractions[rows, moved_end] = (first + share * (last - first)).repeat(2)
    parts.at_pole[rows, moved_end] = False
    return parts
