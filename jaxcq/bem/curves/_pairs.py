"""Pairs of elements, and pairs of a point and an element, in coordinates that keep every digit.

Each of the two is a path that starts near the other. Positions are measured from those starts, so `x - y` is accurate
however small it is beside the scene. The arrays are NumPy's, but they are traced when the geometry moves.
"""

from typing import Generic, NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Int

from ...geometry.curves import CurveElements, locate, rebased, walk
from ..common import Tensor, take


class Path(NamedTuple, Generic[Tensor]):
    """A stretch of an element, run through by a parameter from 0 to 1. A point is a path of no length."""

    number: Int[Tensor, "*pair"]  # of the element or the point
    base: Float[Tensor, "*pair"]  # the element's own parameter where the path starts
    extent: Float[Tensor, "*pair"]  # how far that parameter moves; negative if the path runs backwards
    length: Float[Tensor, "*pair"]  # of the whole element
    curvature: Float[Tensor, "*pair"]  # of the element
    tangent: Complex[Tensor, "*pair"]  # of the element at the start of the path
    polynomial: Complex[Tensor, "*pair power"]  # of the element from there


class Pairs(NamedTuple, Generic[Tensor]):
    """`x(s)` runs along the test path, and `y(t)` along the trial path."""

    test: Path[Tensor]
    trial: Path[Tensor]
    gap: Complex[Tensor, "*pair"]  # x(0) - y(0)


def follow(
    path: Path[Tensor], s: Float[Tensor, "..."] | float
) -> tuple[Complex[Tensor, "..."], Complex[Tensor, "..."]]:
    """The displacement from the start of the path, and the element's velocity over its length there."""
    position, velocity = walk(path.extent * s, path.length, path.curvature, path.polynomial)
    return path.tangent * position, path.tangent * velocity


def separation(
    pairs: Pairs[Tensor], s: Float[Tensor, "..."], t: Float[Tensor, "..."]
) -> tuple[Complex[Tensor, "..."], Complex[Tensor, "..."], Complex[Tensor, "..."]]:
    """`x(s) - y(t)` and the two tangents."""
    x, tangent_x = follow(pairs.test, s)
    y, tangent_y = follow(pairs.trial, t)
    return (pairs.gap + x) - y, tangent_x, tangent_y


def nearest_parameter(path: Path[np.ndarray], z: Complex[np.ndarray, "... pair"]) -> Float[np.ndarray, "... pair"]:
    """Of the point of each path that is nearest to the displacement `z`."""
    low, high = np.minimum(path.extent, 0), np.maximum(path.extent, 0)
    on_element = locate(z / path.tangent, path.length, path.curvature, path.polynomial, low, high).real
    return np.clip(on_element / path.extent, 0, 1)


def _node_gap(
    elements: CurveElements,
    e: Int[np.ndarray, "*#pair"],
    end_e: Int[np.ndarray, "*#pair"],
    f: Int[np.ndarray, "*#pair"],
    end_f: Int[np.ndarray, "*#pair"],
) -> Complex[np.ndarray, "*pair"]:
    """From an end of `f` to an end of `e`. The anchors cancel exactly near a common vertex."""
    between_anchors = elements.anchor[e, end_e] - elements.anchor[f, end_f]
    return between_anchors + (elements.offset[e, end_e] - elements.offset[f, end_f])


def element_pairs(
    elements: CurveElements, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]
) -> Pairs[np.ndarray]:
    """Both paths start at the ends that are nearest to each other. The test element's tangent there is turned to +x."""
    gaps = _node_gap(elements, test[:, None], np.array([0, 0, 1, 1]), trial[:, None], np.array([0, 1, 0, 1]))
    test_end, trial_end = np.divmod(np.abs(gaps).argmin(axis=1), 2)
    speed = np.abs(elements.tangent[test, test_end])
    rotation = elements.tangent[test, test_end].conj() / speed

    def path(element: np.ndarray, end: np.ndarray, tangent: np.ndarray) -> Path[np.ndarray]:
        return Path(
            number=element,
            base=end.astype(float),
            extent=np.where(end == 0, 1.0, -1.0),
            length=elements.length[element],
            curvature=elements.curvature[element],
            tangent=tangent,
            polynomial=elements.polynomial[element, end],
        )

    # An element and itself must have the very same tangent, free of the rotation's rounding.
    trial_tangent = np.where(test == trial, speed, elements.tangent[trial, trial_end] * rotation)
    gap = _node_gap(elements, test, test_end, trial, trial_end) * rotation
    return Pairs(path(test, test_end, speed.astype(complex)), path(trial, trial_end, trial_tangent), gap)


class Foot(NamedTuple):
    """The point of an element that is nearest to a given point."""

    end: Int[np.ndarray, " pair"]  # the element's nearer end, 0 or 1
    shift: Float[np.ndarray, " pair"]  # the signed parameter from that end
    gap: Complex[np.ndarray, " pair"]  # to the given point, in a frame whose real axis is the tangent at the foot
    speed: Float[np.ndarray, " pair"]  # the modulus of the velocity there, over the element's length


def foot(elements: CurveElements, z: Complex[np.ndarray, " pair"], element: Int[np.ndarray, " pair"]) -> Foot:
    from_ends = (z[:, None] - elements.anchor[element]) - elements.offset[element]
    end = np.abs(from_ends).argmin(axis=1)
    tangent = elements.tangent[element, end]
    curve = elements.length[element], elements.curvature[element], elements.polynomial[element, end]
    local = from_ends[np.arange(len(element)), end] / tangent
    low, high = -end, 1 - end
    shift = np.clip(locate(local, *curve, low, high).real, low, high)
    position, velocity = walk(shift, *curve)
    speed = np.abs(tangent * velocity)
    return Foot(end, shift, (local - position) / velocity * speed, speed)


def point_pairs(
    elements: CurveElements,
    points: Complex[np.ndarray, " point"],
    point: Int[np.ndarray, " pair"],
    element: Int[np.ndarray, " pair"],
) -> Pairs[np.ndarray]:
    """Paths that leave the foot of the normal in both directions; those of no length are left out."""
    end, shift, gap, speed = foot(elements, points[point], element)

    def twice(values: np.ndarray) -> np.ndarray:
        return np.concatenate([values, values])

    trial = Path(
        number=twice(element),
        base=twice(end + shift),
        extent=np.concatenate([-end - shift, (1 - end) - shift]),
        length=twice(elements.length[element]),
        curvature=twice(elements.curvature[element]),
        tangent=twice(speed).astype(complex),
        polynomial=twice(rebased(elements.polynomial[element, end], shift)),
    )
    zero = np.zeros(2 * len(point))
    test = Path(
        number=twice(point),
        base=zero,
        extent=zero,
        length=zero,
        curvature=zero,
        tangent=np.ones(len(zero), complex),
        polynomial=trial.polynomial[:, :0],
    )
    return take(Pairs(test, trial, twice(gap)), trial.extent != 0)
