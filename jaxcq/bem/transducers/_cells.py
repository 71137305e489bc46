"""Gauss rules on an open shape. Its parameters are cut into cells, which shrink towards whatever is singular."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from numpy.polynomial.legendre import leggauss

from ..._support import groups, join, modulus, slices
from ...geometry import OpenShape
from ..common import exactness

_MOST_PHASE = 12.0  # radians along a cell
_MOST_TURN = 1.3  # likewise of its direction
_CLEARANCE = 2.2  # radii of a cell, from its middle to a singularity that its rule can ignore
_LONG_SIDE = 0.6  # of a cell's longest
_SINGULAR_ERROR = 0.1  # of a rule on a cell that holds the singularity, relative to that cell's integral
_MOST_CELLS = 1000  # of a `mean_rule`; it is refined no further
_PAIRS_AT_A_TIME = 20_000  # of a point and a cell

Points = Float[np.ndarray, "point dimension"]


class Accuracy(NamedTuple):
    error: float  # relative
    wavenumber: float  # the largest

    @property
    def digits(self) -> float:
        return -math.log(self.error)


class Rule(NamedTuple):
    """For the mean over a shape, so the weights sum to 1."""

    points: Float[np.ndarray, "node dimension"]
    weights: Float[np.ndarray, " node"]


class _Cells(NamedTuple):
    """Boxes of parameters."""

    low: Float[np.ndarray, "cell axis"]
    size: Float[np.ndarray, "cell axis"]

    def take(self, chosen: Int[np.ndarray, " chosen"] | Bool[np.ndarray, " cell"]) -> "_Cells":
        return _Cells(self.low[chosen], self.size[chosen])

    def at(self, fractions: Float[np.ndarray, "node axis"]) -> Float[np.ndarray, "cell node axis"]:
        return self.low[:, None] + self.size[:, None] * fractions


class _Extents(NamedTuple):
    middle: Float[np.ndarray, "cell dimension"]
    radius: Float[np.ndarray, " cell"]
    sides: Float[np.ndarray, "cell axis"]
    phase: Float[np.ndarray, " cell"]  # of a wave along the cell, with what its bending adds


def mean_rule(
    shape: OpenShape,
    accuracy: Accuracy,
    largest_side: Callable[[Points], Float[np.ndarray, " point"]] | None = None,
    least_order: int = 1,
    has_rough_edges: bool = False,
) -> Rule:
    """For fields that are smooth on cells of the `largest_side`, which depends on the place.

    If the field `has_rough_edges`, such as `r log r`, the nodes crowd towards those of each cell.
    """
    cells = _first_cells(shape, accuracy, stretch=1.5 if has_rough_edges else 1.0)
    while True:
        extents = _extents(shape, cells, accuracy)
        allowed = np.full(len(cells.low), np.inf) if largest_side is None else largest_side(extents.middle)
        is_large = extents.sides.max(axis=1) > np.maximum(allowed, math.sqrt(accuracy.error) * shape._width)
        if not is_large.any() or len(cells.low) > _MOST_CELLS:
            break
        cells = join([cells.take(~is_large), _halved(cells.take(is_large), extents.sides[is_large])[0]])
    orders = _orders(np.maximum(_CLEARANCE, allowed / extents.radius), extents.phase, accuracy)
    if has_rough_edges:  # the error falls as the eighth power of the order
        orders = np.maximum(np.ceil(1.5 * orders), math.ceil(0.5 * accuracy.error ** (-1 / 8))).astype(int)
    orders = np.maximum(orders, least_order)
    parts = (_nodes(shape, cells.take(own), int(orders[own[0]]), has_rough_edges) for own in groups(orders))
    return join([Rule(points.reshape(-1, shape.dimension), weights.ravel()) for points, weights in parts])


def distances_from(
    shape: OpenShape, targets: Points, accuracy: Accuracy
) -> Iterator[tuple[Int[np.ndarray, " pair"], Float[np.ndarray, "pair node"], Float[np.ndarray, "pair node"]]]:
    """Rules for the mean of a fundamental solution with its pole at each target, which may lie on the shape.

    They come in pieces: the number of a target, and the distances and the weights of some nodes.
    """
    first = _first_cells(shape, accuracy)
    smallest = accuracy.error / _SINGULAR_ERROR * min(shape._width, 1 / accuracy.wavenumber)
    for some in slices(len(targets), max(1, _PAIRS_AT_A_TIME // len(first.low))):
        cells = first
        target, cell = (own.ravel() for own in np.mgrid[some, : len(first.low)])
        while len(target):
            extents = _extents(shape, cells, accuracy)
            clearance = modulus(targets[target] - extents.middle[cell]) / extents.radius[cell]
            is_done = (clearance >= _CLEARANCE) | (extents.radius[cell] <= smallest)
            done = np.flatnonzero(is_done)
            orders = _orders(np.maximum(_CLEARANCE, clearance[done]), extents.phase[cell[done]], accuracy)
            for alike in groups(orders) if len(done) else ():
                distinct, which = np.unique(cell[done[alike]], return_inverse=True)
                points, weights = _nodes(shape, cells.take(distinct), int(orders[alike[0]]))
                own = target[done[alike]]
                yield own, np.maximum(modulus(points[which] - targets[own, None]), 1e-3 * smallest), weights[which]
            cells, parent = _halved(cells.take(cell[~is_done]), extents.sides[cell[~is_done]])
            target, cell = target[~is_done][parent], np.arange(len(parent))


def _first_cells(shape: OpenShape, accuracy: Accuracy, stretch: float = 1.0) -> _Cells:
    needed = np.maximum(stretch * accuracy.wavenumber * shape._lengths / _MOST_PHASE, shape._turns / _MOST_TURN)
    counts = np.maximum(1, np.ceil(needed)).astype(int)
    low = np.indices(tuple(counts)).reshape(len(counts), -1).T / counts
    return _Cells(low, np.broadcast_to(1 / counts, low.shape))


def _extents(shape: OpenShape, cells: _Cells, accuracy: Accuracy) -> _Extents:
    """From three points along each axis."""
    count, axes = cells.low.shape
    points = shape._chart(cells.at(np.array(list(itertools.product([0, 0.5, 1], repeat=axes)))))
    middle = points[:, 3**axes // 2]
    lattice = points.reshape(count, *[3] * axes, shape.dimension)
    lines = (modulus(np.diff(lattice, axis=axis)).sum(axis=axis).reshape(count, -1) for axis in range(1, axes + 1))
    sides = np.stack([own.max(axis=1) for own in lines], axis=1)
    phase = (accuracy.wavenumber * sides + 2 * shape._turns * cells.size).max(axis=1)
    return _Extents(middle, np.linalg.norm(points - middle[:, None], axis=2).max(axis=1), sides, phase)


def _halved(cells: _Cells, sides: Float[np.ndarray, "cell axis"]) -> tuple[_Cells, Int[np.ndarray, " child"]]:
    """Along their long sides; and the parent of each new cell."""
    is_long = sides >= _LONG_SIDE * sides.max(axis=1, keepdims=True)
    steps = np.array(list(itertools.product([0, 1], repeat=sides.shape[1])))
    parent, step = np.nonzero(np.all(steps <= is_long[:, None], axis=2))
    size = cells.size[parent] / np.where(is_long[parent], 2, 1)
    return _Cells(cells.low[parent] + steps[step] * size, size), parent


def _orders(
    clearance: Float[np.ndarray, " cell"], phase: Float[np.ndarray, " cell"], accuracy: Accuracy
) -> Int[np.ndarray, " cell"]:
    """The nodes along each axis, with a singularity at `clearance` radii from the middle."""
    ellipse = clearance + np.sqrt(clearance**2 - 1)
    return np.ceil(exactness(ellipse, phase, accuracy.digits) / 2 + 1).astype(int)


def _nodes(
    shape: OpenShape, cells: _Cells, order: int, crowd_edges: bool = False
) -> tuple[Float[np.ndarray, "cell node dimension"], Float[np.ndarray, "cell node"]]:
    nodes, weights = leggauss(order)
    nodes, weights = (nodes + 1) / 2, weights / 2
    if crowd_edges:
        nodes, weights = nodes**2 * (3 - 2 * nodes), weights * 6 * nodes * (1 - nodes)
    index = np.array(list(itertools.product(range(order), repeat=cells.low.shape[1])))
    u = cells.at(nodes[index])
    return shape._chart(u), cells.size.prod(axis=1)[:, None] * weights[index].prod(axis=1) * shape._density(u)
