"""How finely the places of a scene are told apart, and how a message names one."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from ..._support import SceneError

ROUNDING = 16 * np.finfo(float).eps  # a bound on the relative error of a computed coordinate
_SNAP = 1e-9  # of the scene's size
_SMALLEST_SHAPE = 1e3  # snap distances


def snap_distance(extremes: Float[np.ndarray, "point dimension"]) -> float:
    """The distance below which two points are one, in a scene that holds these: `max(1e-9 diagonal, rounding)`."""
    diagonal = np.linalg.norm(np.ptp(extremes, axis=0))
    return float(max(_SNAP * diagonal, ROUNDING * np.abs(extremes).max()))


def require_resolved(names: Sequence[str], sizes: Sequence[float], snap: float) -> None:
    for name, size in zip(names, sizes, strict=True):
        if size < _SMALLEST_SHAPE * snap:
            raise SceneError(
                f"Region '{name}' is too small beside the whole scene to be resolved. Check its units, "
                "and move the origin near the objects."
            )


def place(point: ArrayLike) -> str:
    """A point as a message shows it, from its coordinates or from a complex number."""
    given = np.asarray(point)
    coordinates = [given.real, given.imag] if given.ndim == 0 else list(given)
    return "(" + ", ".join(f"{x:.6g}" for x in coordinates) + ")"
