"""Which region lies on each side of an interface, given the shapes that cover that side."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..._support import SceneError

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


def held_points(
    points: np.ndarray, bounds: np.ndarray, holds: Callable[[int, np.ndarray], np.ndarray]
) -> list[np.ndarray]:
    """For each shape, the indices of the points (n, dimension) inside it.

    `holds(shape, indices)` is asked only about those within that shape's `bounds` (shape, 2, dimension).
    """
    tree, found = KDTree(points, balanced_tree=False), []
    for shape, (low, high) in enumerate(bounds):
        near = np.array(tree.query_ball_point((low + high) / 2, 0.51 * np.max(high - low), p=np.inf), int)
        near = near[np.all((points[near] >= low) & (points[near] <= high), axis=1)]
        found.append(near[holds(shape, near)] if len(near) else near)
    return found


def covered_sides(
    middles: np.ndarray,
    bounds: np.ndarray,
    holds: Callable[[int, np.ndarray], np.ndarray],
    own: tuple[np.ndarray, np.ndarray, np.ndarray],
) -> csr_array:
    """(2 interface + side, shape): 1 where a shape covers that side of an interface.

    `own` lists the interface, the side and the shape for each piece of a shape's boundary. Of any other interface a
    shape covers both sides or none, as `held_points` finds for its middle.
    """
    interface, side, owner = own
    boundaries = csr_array((np.ones(len(owner)), (owner, interface)), shape=(len(bounds), len(middles)))

    def holds_foreign(shape: int, some: np.ndarray) -> np.ndarray:
        found = ~np.isin(some, boundaries.indices[boundaries.indptr[shape] : boundaries.indptr[shape + 1]])
        if found.any():
            found[found] = holds(shape, some[found])
        return found

    held = held_points(middles, bounds, holds_foreign)
    inner, holder = np.concatenate(held), np.repeat(np.arange(len(held)), [len(some) for some in held])
    rows, columns = np.concatenate([2 * interface + side, 2 * inner, 2 * inner + 1]), np.r_[owner, holder, holder]
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=(2 * len(middles), len(bounds))).sign()


def innermost(covered: csr_array, middles: np.ndarray, sizes: Sequence[float], names: Sequence[str]) -> np.ndarray:
    """From the `covered_sides` to the regions (interface, side): the smallest shape that covers each."""
    _require_nested(covered, middles, names)
    by_size = np.argsort(sizes, kind="stable")
    side, shape = covered.nonzero()
    rank = np.full(2 * len(middles), len(names))
    np.minimum.at(rank, side, np.argsort(by_size)[shape])
    return np.append(by_size + 1, 0)[rank].reshape(-1, 2)


def _require_nested(covered: csr_array, middles: np.ndarray, names: Sequence[str]) -> None:
    """Of two shapes that cover a common side, just one must cover all the sides that the other does."""
    shared, counts = (covered.T @ covered).tocoo(), covered.sum(axis=0)
    first_within, second_within = shared.data == counts[shared.row], shared.data == counts[shared.col]
    faulty = np.flatnonzero((shared.row < shared.col) & (first_within == second_within))
    for k in faulty[np.lexsort((shared.col[faulty], shared.row[faulty]))]:
        a, b = shared.row[k], shared.col[k]
        both = f"Regions '{names[a]}' and '{names[b]}'"
        if first_within[k]:
            raise SceneError(f"{both} have the same shape. Remove one, or make one smaller.")
        where = place(middles[np.argmax(covered[:, [a, b]].sum(axis=1)) // 2])
        raise SceneError(
            f"{both} partly overlap near {where}. Move them apart until they at most touch (shared "
            "points must agree to 9 digits), or put one wholly inside the other."
        )
