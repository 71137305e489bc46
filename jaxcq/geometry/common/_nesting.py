"""Which region lies on each side of a part of the interfaces, given the shapes that cover that side.

The sides are numbered `2 part + side`. Side 0 is the one that the part's normal leaves.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from ..._support import SceneError
from ._resolution import place

_SEARCH_RADIUS = 0.51  # of a box's longest side: a half, and room for rounding

# From a shape's number and the indices of some points, to whether each is inside it.
Holds = Callable[[int, Int[np.ndarray, " point"]], Bool[np.ndarray, " point"]]


class OwnSides(NamedTuple):
    """For each piece of a shape's boundary, the part that it became, and the side on which that shape lies."""

    part: Int[np.ndarray, " piece"]
    side: Int[np.ndarray, " piece"]
    shape: Int[np.ndarray, " piece"]


def held_points(
    points: Float[np.ndarray, "point dimension"], bounds: Float[np.ndarray, "shape 2 dimension"], holds: Holds
) -> list[Int[np.ndarray, " _held"]]:
    """For each shape, the indices of the points inside it. `holds` is asked only about those within its `bounds`."""
    tree = KDTree(points, balanced_tree=False)
    found = []
    for shape, (low, high) in enumerate(bounds):
        radius = _SEARCH_RADIUS * np.max(high - low)
        near = np.array(tree.query_ball_point((low + high) / 2, radius, p=np.inf), int)
        boxed = near[np.all((points[near] >= low) & (points[near] <= high), axis=1)]
        found.append(boxed[holds(shape, boxed)] if len(boxed) else boxed)
    return found


def covered_sides(
    middles: Float[np.ndarray, "part dimension"],
    bounds: Float[np.ndarray, "shape 2 dimension"],
    holds: Holds,
    own: OwnSides,
) -> csr_array:
    """A matrix of sides by shapes, with 1 where a shape covers a side.

    A shape covers one side of each part of its own boundary. Of any other part it covers both sides or none, according
    to whether it holds the middle.
    """
    shape_count, part_count = len(bounds), len(middles)
    boundaries = csr_array((np.ones(len(own.shape)), (own.shape, own.part)), shape=(shape_count, part_count))

    def holds_foreign(shape: int, parts: Int[np.ndarray, " part"]) -> Bool[np.ndarray, " part"]:
        own_parts = boundaries.indices[boundaries.indptr[shape] : boundaries.indptr[shape + 1]]
        foreign = ~np.isin(parts, own_parts)
        inside = np.zeros(len(parts), bool)
        if foreign.any():
            inside[foreign] = holds(shape, parts[foreign])
        return inside

    held = held_points(middles, bounds, holds_foreign)
    inner = np.concatenate(held)
    holder = np.repeat(np.arange(shape_count), [len(parts) for parts in held])
    sides = np.concatenate([2 * own.part + own.side, 2 * inner, 2 * inner + 1])
    shapes = np.concatenate([own.shape, holder, holder])
    return csr_array((np.ones(len(sides)), (sides, shapes)), shape=(2 * part_count, shape_count)).sign()


def innermost(
    covered: csr_array, middles: Float[np.ndarray, "part dimension"], sizes: Sequence[float], names: Sequence[str]
) -> Int[np.ndarray, "part 2"]:
    """From the `covered_sides` to their regions: that of the smallest shape that covers each, or the background.

    A shape of infinite size is a layer, which the others may partly overlap.
    """
    finite = np.flatnonzero(np.isfinite(sizes))
    _require_nested(covered[:, finite], middles, [names[shape] for shape in finite.tolist()])
    by_size = np.argsort(sizes, kind="stable")
    rank = np.argsort(by_size)
    region_of_rank = np.append(by_size + 1, 0)  # the background comes after the largest shape
    side, shape = covered.nonzero()
    lowest_rank = np.full(2 * len(middles), len(names))
    np.minimum.at(lowest_rank, side, rank[shape])
    return region_of_rank[lowest_rank].reshape(-1, 2)


def _require_nested(covered: csr_array, middles: Float[np.ndarray, "part dimension"], names: Sequence[str]) -> None:
    """Of two shapes that cover a common side, just one must cover all the sides that the other does."""
    shared = (covered.T @ covered).tocoo()
    counts = covered.sum(axis=0)
    first_within = shared.data == counts[shared.row]
    second_within = shared.data == counts[shared.col]
    faulty = np.flatnonzero((shared.row < shared.col) & (first_within == second_within))
    if len(faulty) == 0:
        return
    earliest = faulty[np.lexsort((shared.col[faulty], shared.row[faulty]))[0]]
    first, second = shared.row[earliest], shared.col[earliest]
    both = f"Regions '{names[first]}' and '{names[second]}'"
    if first_within[earliest]:
        raise SceneError(f"{both} have the same shape. Remove one, or make one smaller.")
    common_side = np.argmax(covered[:, [first, second]].sum(axis=1))
    raise SceneError(
        f"{both} partly overlap near {place(middles[common_side // 2])}. Move them apart until they at most touch "
        "(shared points must agree to 9 digits), or put one wholly inside the other."
    )
