"""Which elements of a mesh share their corners."""

import numpy as np
from jaxtyping import Bool, Int


def distinct(
    corners: Int[np.ndarray, "row corner"],
) -> tuple[Int[np.ndarray, " set"], Int[np.ndarray, " row"], Int[np.ndarray, " set"]]:
    """The first of each set of rows with the same corners in any order, each row's set, and each set's size."""
    keys = np.sort(corners, axis=1)
    order, is_first = np.lexsort(keys.T[::-1]), np.ones(len(keys), bool)
    is_first[1:] = np.any(keys[order[1:]] != keys[order[:-1]], axis=1)
    which = np.empty(len(keys), int)
    which[order] = np.cumsum(is_first) - 1
    return order[is_first], which, np.bincount(which)


def unshared(corners: Int[np.ndarray, "row corner"]) -> Int[np.ndarray, " unshared"]:
    """The numbers of the rows whose corners no other row has."""
    first, _, counts = distinct(corners)
    return first[counts == 1]


def ridges(corners: Int[np.ndarray, "element corner"]) -> Int[np.ndarray, "ridge ridge_corner"]:
    """The sides of triangles (3 n, 2), or the ends of lines (2 n, 1)."""
    return corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2) if corners.shape[1] == 3 else corners.reshape(-1, 1)


def is_collapsed(corners: Int[np.ndarray, "row corner"]) -> Bool[np.ndarray, " row"]:
    """Whether each row has a corner twice."""
    return np.any(np.diff(np.sort(corners, axis=1), axis=1) == 0, axis=1)
