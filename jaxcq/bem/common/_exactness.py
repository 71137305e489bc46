"""How many terms a polynomial needs to match a wave."""

import numpy as np
from jaxtyping import Float

_TRIED_ELLIPSES = np.array([2.0, 3.0, 5.0, 10.0, 30.0, 300.0, 1e5])
_SMALLEST_ELLIPSE = 1.5
_FEWEST_TERMS = 12
_MOST_TERMS = 40


def exactness(
    ellipse: Float[np.ndarray, " interval"],
    phase: Float[np.ndarray, " interval"],
    digits: float | Float[np.ndarray, "interval 1"],
) -> Float[np.ndarray, " interval"]:
    """The polynomial degree that matches a function on an interval to `exp(-digits)`.

    The function turns by `phase` radians, and is analytic inside the Bernstein ellipse `ellipse`. On any ellipse `rho`
    within that, the error of the degree `n` is about `exp(phase (rho - 1 / rho) / 4) / rho^n`. The best `rho` is taken.
    """
    rho = np.maximum(np.minimum(ellipse[:, None], _TRIED_ELLIPSES), _SMALLEST_ELLIPSE)
    growth = phase[:, None] * (rho - 1 / rho) / 4
    return np.min((growth + digits) / np.log(rho), axis=1)


def panel_terms(accuracy: float, phase: float) -> int:
    """How many terms a panel should have when the longest element spans `phase` radians.

    The number affects only the cost, since fewer terms make narrower panels. It is even, because the 2D panel at the
    origin gives half of its terms to the logarithm.
    """
    wanted = -1.5 * np.log10(accuracy) + 4 + 0.8 * phase
    return int(np.clip(2 * round(wanted / 2), _FEWEST_TERMS, _MOST_TERMS))
