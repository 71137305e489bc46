"""Weights with which one approximation of a transfer function hands over to another along the contour.

A sharp cut between the two is not analytic in `s`, so undoing the damping would magnify their difference. A crossover
is a weighted mean of sharp cuts at successive terms, with weights `b_m` that sum to one. In time it convolves the
difference with the kernel of an ideal low-pass filter, times the envelope

    B(t) = sum_m b_m exp((damping + 2 pi i m / period) t).

Nothing is magnified if `|B|` stays near 1 over the period that ends with the record. The `b_m` that minimise the mean
square of `B` there reach that with about a third of the terms that a filter of error functions needs.
"""

import numpy as np
from jaxtyping import Complex

from ._contour import Contour

_LARGEST_ENVELOPE = 1.5
_MOST_CUTS = 64
_TIMES = 512


def crossover(contour: Contour) -> Complex[np.ndarray, " term"] | None:
    """The weights of the lower approximation at the fewest terms that the two can share.

    It has the weight 1 before them and 0 after them, and the upper one has the rest. None if rounding errors allow no
    crossover on this contour.
    """
    t = contour.end - contour.start - contour.period * np.linspace(0, 1, _TIMES)
    for cuts in range(2, _MOST_CUTS):
        modes = np.exp(np.outer(t, contour.damping + 2j * np.pi * np.arange(cuts) / contour.period))
        # The first weight is 1 less the others.
        others = np.linalg.lstsq(modes[:, 1:] - modes[:, :1], -modes[:, 0], rcond=None)[0]
        envelope = modes @ np.append(1 - others.sum(), others)
        if np.abs(envelope).max() <= _LARGEST_ENVELOPE:
            return np.cumsum(others[::-1])[::-1]  # a term lies below all the cuts that follow it
    return None
