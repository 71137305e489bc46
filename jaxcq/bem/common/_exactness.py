"""How many terms a polynomial needs to match a wave."""

from typing import Any

import numpy as np

_ELLIPSES = np.array([2.0, 3.0, 5.0, 10.0, 30.0, 300.0, 1e5])


def exactness(ellipse: np.ndarray, phase: np.ndarray, digits: Any) -> np.ndarray:
    """The polynomial degree that matches to `exp(-digits)`, on an interval, a function that turns by `phase`
    radians and is analytic inside the Bernstein ellipse `ellipse`."""
    rho = np.maximum(np.minimum(ellipse[:, None], _ELLIPSES), 1.5)
    return np.min((phase[:, None] * (rho - 1 / rho) / 4 + digits) / np.log(rho), axis=1)


def panel_terms(accuracy: float, phase: float) -> int:
    """How many terms a panel should have when the longest element spans `phase` radians."""
    return int(np.clip(2 * round((-1.5 * np.log10(accuracy) + 4 + 0.8 * phase) / 2), 12, 40))
