"""Pairs of elements of a meridian, and pairs of a place and an element, in coordinates that keep every digit."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from ...geometry.curves import CurveElements, rebased, walk
from ..common import take
from ..curves import Path, follow, foot

# How the square of parameters `(u, v)` covers a pair's `(s, t)`.
APART = 0  # s = u and t = v
TOUCHING = 1  # s = u and t = u v: Duffy's map of one half, from the common node
SAME = 2  # s = u and t = u (1 - v): likewise, with the diagonal at v = 0

_NEAR = 0.3  # in lengths of an element; a nearer place gets paths that start at its foot


class RingPairs(NamedTuple):
    """`x(s)` runs along the test path, and `y(t)` along the trial path. A place is a path of no length."""

    test: Path[np.ndarray]
    trial: Path[np.ndarray]
    gap: Complex[np.ndarray, "*pair"]  # x(0) - y(0)
    test_radius: Float[np.ndarray, "*pair"]  # of x(0)
    trial_radius: Float[np.ndarray, "*pair"]
    relation: Int[np.ndarray, "*pair"]


class Meeting(NamedTuple):
    """Two rings."""

    s: Float[np.ndarray, "*node"]  # on the paths
    t: Float[np.ndarray, "*node"]
    gap: Complex[np.ndarray, "*node"]  # x - y
    test_radius: Float[np.ndarray, "*node"]
    trial_radius: Float[np.ndarray, "*node"]
    test_velocity: Complex[np.ndarray, "*node"]  # by the element's own parameter
    trial_velocity: Complex[np.ndarray, "*node"]

    @property
    def decay(self) -> Float[np.ndarray, "*node"]:
        """The `eta` at which their distance vanishes, at the azimuth `i eta`."""
        root = np.sqrt(np.maximum(self.test_radius * self.trial_radius, 1e-300))
        return np.asarray(2 * np.arcsinh(np.abs(self.gap) / (2 * root)))

    @property
    def sweep(self) -> Float[np.ndarray, "*node"]:
        """The fastest change of their distance with the azimuth: half the longest minus the shortest."""
        product, shortest = self.test_radius * self.trial_radius, np.abs(self.gap)
        return np.asarray(2 * product / (np.sqrt(shortest**2 + 4 * product) + shortest + 1e-300))


def meet(pairs: RingPairs, u: Float[np.ndarray, "pair node"], v: Float[np.ndarray, "pair node"]) -> Meeting:
    is_same = pairs.relation == SAME
    pairs = take(pairs, (slice(None), None))
    t = np.where(pairs.relation == APART, v, u * np.where(pairs.relation == SAME, 1 - v, v))
    (x, test_tangent), (y, trial_tangent) = follow(pairs.test, u), follow(pairs.trial, t)
    gap, trial_tangent = (pairs.gap + x) - y, trial_tangent + 0 * t
    if is_same.any():
        path = take(pairs.trial, is_same)
        polynomial = rebased(path.polynomial, path.extent * t[is_same]) if path.polynomial.any() else path.polynomial
        step, _ = walk(path.extent * (u * v)[is_same], path.length, path.curvature, polynomial)
        gap[is_same] = trial_tangent[is_same] * step
    return Meeting(
        s=u,
        t=t,
        gap=gap,
        test_radius=np.maximum(pairs.test_radius + x.real, 0),
        trial_radius=np.maximum(pairs.trial_radius + y.real, 0),
        test_velocity=pairs.test.length * test_tangent + 0 * u,
        trial_velocity=pairs.trial.length * trial_tangent,
    )


def element_pairs(
    elements: CurveElements, first: Int[np.ndarray, " pair"], second: Int[np.ndarray, " pair"]
) -> RingPairs:
    """With its transpose, the result covers each given pair in both orders, and an element with itself once.

    Both paths start at the ends that are nearest to each other, or else at the end that is nearest to the axis.
    """
    touch = (first != second) & (elements.nodes[first, :, None] == elements.nodes[second, None]).any(axis=(1, 2))
    test, trial = np.append(first, second[touch]), np.append(second, first[touch])
    relation = np.where(test == trial, SAME, np.where(np.append(touch, touch[touch]), TOUCHING, APART))

    anchor, offset = elements.anchor, elements.offset
    gaps = (anchor[test, :, None] - anchor[trial, None]) + (offset[test, :, None] - offset[trial, None])
    test_end, trial_end = np.divmod(np.abs(gaps).reshape(-1, 4).argmin(axis=1), 2)
    radii = anchor.real + offset.real
    test_end, trial_end = (np.where(test == trial, radii[test].argmin(axis=1), end) for end in (test_end, trial_end))
    return RingPairs(
        test=_from_an_end(elements, test, test_end),
        trial=_from_an_end(elements, trial, trial_end),
        gap=np.where(relation == APART, gaps[np.arange(len(test)), test_end, trial_end], 0),
        test_radius=radii[test, test_end],
        trial_radius=radii[trial, trial_end],
        relation=relation,
    )


def place_pairs(
    elements: CurveElements,
    places: Complex[np.ndarray, " place"],
    place: Int[np.ndarray, " pair"],
    element: Int[np.ndarray, " pair"],
) -> RingPairs:
    """An element beside a place has two paths, which leave the foot of the normal."""
    from_ends = (places[place, None] - elements.anchor[element]) - elements.offset[element]
    end, shift = np.abs(from_ends).argmin(axis=1), np.zeros(len(place))
    close = np.flatnonzero(np.abs(from_ends).min(axis=1) < elements.length[element])
    feet = foot(elements, places[place[close]], element[close])
    shift[close] = np.where(np.abs(feet.gap) < _NEAR * elements.length[element[close]], feet.shift, 0)

    pair = np.append(np.arange(len(place)), np.flatnonzero(shift))
    place, element, end, shift = place[pair], element[pair], end[pair], shift[pair]
    whole = _from_an_end(elements, element, end)
    to_foot, tangent = follow(whole, shift * whole.extent)
    trial = whole._replace(
        base=end + shift,
        extent=np.where(np.arange(len(pair)) < len(from_ends), whole.extent, 0) - shift,
        tangent=tangent + 0 * shift,
        polynomial=whole.polynomial.copy(),
    )
    trial.polynomial[shift != 0] = rebased(whole.polynomial[shift != 0], shift[shift != 0])
    zero = np.zeros(len(pair))
    return RingPairs(
        test=Path(place, zero, zero, zero, zero, zero + 0j, trial.polynomial[:, :0]),
        trial=trial,
        gap=from_ends[pair, end] - to_foot,
        test_radius=places[place].real,
        trial_radius=(elements.anchor + elements.offset)[element, end].real + to_foot.real,
        relation=np.full(len(pair), APART),
    )


def _from_an_end(
    elements: CurveElements, element: Int[np.ndarray, " pair"], end: Int[np.ndarray, " pair"]
) -> Path[np.ndarray]:
    return Path(
        number=element,
        base=end.astype(float),
        extent=1.0 - 2 * end,
        length=elements.length[element],
        curvature=elements.curvature[element],
        tangent=elements.tangent[element, end],
        polynomial=elements.polynomial[element, end],
    )
