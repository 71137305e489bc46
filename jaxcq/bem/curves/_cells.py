"""The first cut of each pair's parameter square into cells, which puts every singularity on a cell's border.

A cell is a trapezoid in the square of the test parameter `s` and the trial parameter `t`. It is the image of the unit
square of `(u, v)`: `s` is linear in `u`, and `t` is bilinear in `u` and `v`.

The kernel has the singularity `log r`. Elements that touch get Duffy's triangles, and an element with itself too:

    touching    s = a u,  t = b u (1 - v)    r = u (a smooth function)
    identical   s = u,    t = u (1 - v)      r = u v (a smooth function)

The logarithms of the factors `u` and `v` are then integrated exactly, by `log_correction`. Close, nearly parallel
elements are cut along the ridge of least distance, so that a thin gap costs a number of cells that grows only with
its logarithm.
"""

from typing import Generic, NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import join
from ...geometry.curves import CurveElements
from ..common import Tensor, take
from ._pairs import Pairs, element_pairs, follow, nearest_parameter

_ALIKE_LENGTHS = 0.2  # the logarithm of their ratio
_SHARP_COSINE = 0.5
_THIN_GAP = 0.1  # over the length along which two elements face each other

_Ends = tuple[Float[np.ndarray, " pair"] | float, Float[np.ndarray, " pair"] | float]  # at u = 0 and at u = 1


class Cells(NamedTuple, Generic[Tensor]):
    pair: Int[Tensor, " cell"]
    s: Float[Tensor, "cell 2"]  # at u = 0 and u = 1
    t: Float[Tensor, "cell 2 2"]  # at the corners (u, v)
    singular: Bool[Tensor, "cell 2"]  # whether the distance has the factor u, and the factor v
    lower: Float[Tensor, " cell"]  # of the panel that holds the cell's distances; NaN until one is found
    orders: Int[Tensor, "cell 2"]  # Gauss points in u and v


def parameters(
    cells: Cells[Tensor], u: Float[Tensor, "... u 1"], v: Float[Tensor, "... 1 v"]
) -> tuple[Float[Tensor, "cell u 1"], Float[Tensor, "cell u v"], Float[Tensor, "cell u 1"]]:
    """`s`, `t` and `dt/dv` on a grid."""
    s_ends = cells.s[..., None, None]
    t_corners = cells.t[..., None, None]
    s = (1 - u) * s_ends[:, 0] + u * s_ends[:, 1]
    t_start = (1 - u) * t_corners[:, 0, 0] + u * t_corners[:, 1, 0]
    t_stop = (1 - u) * t_corners[:, 0, 1] + u * t_corners[:, 1, 1]
    t_by_v = t_stop - t_start
    return s, t_start + v * t_by_v, t_by_v


def first_cells(
    elements: CurveElements, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]
) -> tuple[Pairs[np.ndarray], Cells[np.ndarray]]:
    """The given pairs, followed by those that touch with their roles swapped, and the cells of all of them."""
    same = test == trial
    meet = np.any(elements.nodes[test, :, None] == elements.nodes[trial, None, :], axis=(1, 2))
    touch = meet & ~same
    pairs = element_pairs(elements, np.concatenate([test, trial[touch]]), np.concatenate([trial, test[touch]]))
    touch_both_ways = np.concatenate([np.flatnonzero(touch), np.arange(len(test), len(pairs.gap))])
    cells = [
        _identical(np.flatnonzero(same)),
        _touching(pairs, touch_both_ways),
        _separate(pairs, np.flatnonzero(~meet)),
    ]
    return pairs, join(cells)


def squares(pair: Int[np.ndarray, " pair"]) -> Cells[np.ndarray]:
    """One cell for the whole of each pair."""
    return _rectangles(pair, s=(0, 1))


def _trapezoids(
    pair: Int[np.ndarray, " pair"], s: _Ends, start: _Ends, stop: _Ends, singular: tuple[bool, bool] = (False, False)
) -> Cells[np.ndarray]:
    """Over `s`, from the line `t = start` at v = 0 to the line `t = stop` at v = 1. Empty ones are left out."""

    def columns(values: _Ends) -> np.ndarray:
        return np.stack([np.broadcast_to(value, pair.shape) for value in values], axis=1)

    cells = Cells(
        pair=pair,
        s=columns(s).astype(float),
        t=np.stack([columns(start), columns(stop)], axis=2).astype(float),
        singular=columns(singular),
        lower=np.full(len(pair), np.nan),
        orders=np.zeros((len(pair), 2), int),
    )
    has_width = cells.s[:, 0] != cells.s[:, 1]
    has_height = np.any(cells.t[..., 0] != cells.t[..., 1], axis=1)
    return take(cells, has_width & has_height)


def _rectangles(pair: Int[np.ndarray, " pair"], s: _Ends) -> Cells[np.ndarray]:
    """Over `s` and all of `t`."""
    return _trapezoids(pair, s, start=(0, 0), stop=(1, 1))


def _identical(pair: Int[np.ndarray, " pair"]) -> Cells[np.ndarray]:
    """The half `t < s`; symmetry gives the other."""
    return _trapezoids(pair, s=(0, 1), start=(0, 1), stop=(0, 0), singular=(True, True))


def _touching(pairs: Pairs[np.ndarray], pair: Int[np.ndarray, " pair"]) -> Cells[np.ndarray]:
    """Where the test point is the farther from the shared node; the swapped pair has the rest."""
    test, trial = pairs.test, pairs.trial
    test_length = (test.length * np.abs(test.tangent))[pair]
    trial_length = (trial.length * np.abs(trial.tangent))[pair]
    cosine = (test.extent * trial.extent * np.cos(np.angle(trial.tangent)))[pair]
    # At a sharp angle the cut must follow the ridge exactly; otherwise the diagonal saves a cell.
    on_diagonal = (np.abs(np.log(test_length / trial_length)) < _ALIKE_LENGTHS) & (cosine < _SHARP_COSINE)
    s_cut = np.where(on_diagonal, 1, np.minimum(1, trial_length / test_length))
    t_cut = np.where(on_diagonal, 1, np.minimum(1, test_length / trial_length))
    triangle = _trapezoids(pair, s=(0, s_cut), start=(0, t_cut), stop=(0, 0), singular=(True, False))
    return join([triangle, _rectangles(pair, s=(s_cut, 1))])


def _separate(pairs: Pairs[np.ndarray], pair: Int[np.ndarray, " pair"]) -> Cells[np.ndarray]:
    """Whole squares, except across a thin gap."""
    test, trial, gap = take(pairs, pair)
    # The stretch of the test path that faces the trial path, and the points opposite its two ends.
    s = np.sort([nearest_parameter(test, follow(trial, end)[0] - gap) for end in (0.0, 1.0)], axis=0)
    x = gap + follow(test, s)[0]
    t = nearest_parameter(trial, x)
    distance = np.abs(x - follow(trial, t)[0]).min(axis=0)
    thin = distance < _THIN_GAP * (s[1] - s[0]) * test.length

    close = pair[thin]
    s_start, s_stop = s[:, thin]
    ridge = t[0, thin], t[1, thin]
    beside_ridge = [_trapezoids(close, (s_start, s_stop), start=ridge, stop=(end, end)) for end in (0, 1)]
    beyond_ridge = [_rectangles(close, s=(0, s_start)), _rectangles(close, s=(s_stop, 1))]
    return join([squares(pair[~thin]), *beside_ridge, *beyond_ridge])
