"""Which region lies on each side of an interface, given the shapes that cover that side."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from .._errors import SceneError

SNAP = 1e-9  # points closer than this fraction of the scene's size are one point


def snap_distance(extremes: np.ndarray) -> float:
    """For a scene that holds these points (n, dimension)."""
    return float(
        max(SNAP * np.linalg.norm(np.ptp(extremes, axis=0)), 16 * np.finfo(float).eps * np.abs(extremes).max())
    )


def place(point: Any) -> str:
    return "(" + ", ".join(f"{x:.6g}" for x in ((point.real, point.imag) if np.ndim(point) == 0 else point)) + ")"


def require_resolved(names: Sequence[str], sizes: Sequence[float], snap: float) -> None:
    for name, size in zip(names, sizes, strict=True):
        if size < 1e3 * snap:
            raise SceneError(
                f"Region '{name}' is too small beside the whole scene to be resolved. Check its units, "
                "and move the origin near the objects."
            )


def innermost(covered: np.ndarray, middles: np.ndarray, sizes: Sequence[float], names: Sequence[str]) -> np.ndarray:
    """From (interface, side, shape) to the regions (interface, side): the smallest shape that covers each."""
    sides = csr_array(covered.reshape(-1, len(names))).astype(float)
    shared = (sides.T @ sides).toarray()
    within = shared == np.diag(shared)[:, None]
    for a, b in np.argwhere(np.triu((shared > 0) & (within == within.T), 1)):
        both = f"Regions '{names[a]}' and '{names[b]}'"
        if within[a, b]:
            raise SceneError(f"{both} have the same shape. Remove one, or make one smaller.")
        where = place(middles[np.argmax(np.any(covered[..., a] & covered[..., b], axis=1))])
        raise SceneError(
            f"{both} partly overlap near {where}. Move them apart until they at most touch (shared "
            "points must agree to 9 digits), or put one wholly inside the other."
        )
    order = np.argsort(sizes, kind="stable")
    return np.where(covered.any(axis=2), order[covered[..., order].argmax(axis=2)] + 1, 0)
