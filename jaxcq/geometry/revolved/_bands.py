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
        pending = _halves(pending.take(~is_good))
        if not len(pending.edge):
            break
    bands = join([*done, pending])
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


def _halves(bands: Bands) -> Bands:
    halves = bands.take(np.arange(len(bands.edge)).repeat(2))
    rows = np.arange(len(halves.edge))
    moved_end = rows % 2
    halves.fractions[rows, moved_end] = halves.fractions.mean(axis=1)
    halves.at_pole[rows, moved_end] = False
    return halves
