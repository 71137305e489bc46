"""Break points, at which an edge is divided into elements.

A break point is the pair (fraction from the edge's start, fraction from its end). Both are kept so that a mesh can be
graded far below rounding error towards either end.
"""

import numpy as np
from jaxtyping import Float

from ..common import GRADING_RATIO
from ._arcs import fewest_pieces

Breaks = Float[np.ndarray, "break_point 2"]


def break_points(fractions: Float[np.ndarray, "*point"]) -> Float[np.ndarray, "*point 2"]:
    return np.stack([fractions, 1 - fractions], axis=-1)


def uniform_breaks(length: float, size: float) -> Breaks:
    """For equal elements no longer than `size`."""
    return break_points(np.linspace(0, 1, fewest_pieces(length, size) + 1))


def between(
    a: Float[np.ndarray, "*point 2"], b: Float[np.ndarray, "*point 2"], fraction: float
) -> Float[np.ndarray, "*point 2"]:
    return (1 - fraction) * a + fraction * b


def span(a: Float[np.ndarray, "*point 2"], b: Float[np.ndarray, "*point 2"]) -> Float[np.ndarray, "*point"]:
    """The fraction of the edge from the break point `a` to `b`, measured from the nearer end."""
    nearer_start = b[..., 0] < a[..., 1]
    return np.where(nearer_start, b[..., 0] - a[..., 0], a[..., 1] - b[..., 1])


def grade(breaks: Breaks, at_start: int, at_end: int) -> Breaks:
    """Cut the first and the last element of an edge at `GRADING_RATIO^k` of their lengths, for so many layers `k`."""
    if len(breaks) == 2 and at_start and at_end:
        breaks = break_points(np.array([0, 0.5, 1]))
    first = [between(breaks[0], breaks[1], GRADING_RATIO**k) for k in range(at_start, 0, -1)]
    last = [between(breaks[-1], breaks[-2], GRADING_RATIO**k) for k in range(1, at_end + 1)]
    return np.array([breaks[0], *first, *breaks[1:-1], *last, breaks[-1]])
