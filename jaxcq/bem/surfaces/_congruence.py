"""Pairs of triangles that a rotation or a reflection maps on to each other have the same integrals."""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._support import groups, slices
from ...geometry.surfaces import CENTRE, CORNERS, Triangles, dot, norm, unit
from ._polynomials import shape_functions, triangle_rule

_ORDERS = np.array(list(itertools.permutations(range(3))))
_ORDER_NUMBER = np.zeros((3, 3), int)
_ORDER_NUMBER[_ORDERS[:, 0], _ORDERS[:, 1]] = np.arange(6)
_PROBES = np.array([[0.7, 0.25, 0.05], [0.1, 0.35, 0.55], [0.4, 0.05, 0.55]])  # they tell curved maps apart
_RESOLUTION = 1e-11  # of a pair's size


class Classes(NamedTuple):
    leader: np.ndarray  # (pair,) the first pair of its class
    order: np.ndarray  # (pair, 2): for each triangle, the row of `_ORDERS` that gives the leader's corner for each own


def classify(mesh: Triangles, test: np.ndarray, trial: np.ndarray, *also: np.ndarray) -> Classes:
    """`also` holds further values (pair,) that must agree."""
    normals = unit(mesh.patches.chart(CENTRE.T[:, None]).normal[..., 0].T)
    probes = np.stack([mesh.patches.points(_PROBES @ CORNERS[order]) for order in _ORDERS], axis=1)
    mixers = np.random.default_rng(0).integers(1, 2**62, (64, 2)) * 2 + 1
    keys, orders = np.zeros((len(test), 2), np.int64), np.zeros((len(test), 2, 3), int)
    for some in slices(len(test), 2**13):
        pair = np.stack([test[some], trial[some]], axis=1)
        corners, rows = mesh.corners[pair], np.arange(len(pair))[:, None, None]
        across = norm(corners[:, 0, :, None] - corners[:, 1, None])
        scale = 2.0 ** np.ceil(np.log2(1.1 * across.max(axis=(1, 2))))
        # Corners are ranked by what no motion changes. A tie that is broken differently only loses a match.
        rank = np.stack([across.sum(axis=2), across.sum(axis=1)], axis=1) + 0.37 * np.roll(mesh.sides[pair], -1, axis=2)
        orders[some] = order = np.argsort(np.round(rank / scale[:, None, None], 7), axis=2, kind="stable")
        x, y = corners[rows, [[0], [1]], order].swapaxes(0, 1)
        n_x, n_y = normals[pair].swapaxes(0, 1)
        values = [norm(x[:, :, None] - y[:, None]), *(norm(z - np.roll(z, 1, axis=1)) for z in (x, y))]
        values += [dot(y - x[:, :1], n_x[:, None]), dot(x - y[:, :1], n_y[:, None]), dot(n_x, n_y) * scale]
        if mesh.sagitta[pair].any():
            inner = probes[pair, _ORDER_NUMBER[order[..., 0], order[..., 1]]].reshape(-1, 6, 1, 3)
            values.append(norm(inner - np.stack([x[:, 0], x[:, 1], x[:, 2], y[:, 2]], axis=1)[:, None]))
        table = np.hstack([v.reshape(len(pair), -1) for v in (*values, *(extra[some] for extra in also))])
        digits = np.column_stack([np.round(table / (_RESOLUTION * scale[:, None]) + 0.1), np.log2(scale)])
        keys[some] = digits.astype(np.int64) @ mixers[: digits.shape[1]]  # a hash, by wrapping around
    _, first, which = np.unique(keys.view("V16").ravel(), return_index=True, return_inverse=True)
    relative = np.take_along_axis(orders[first[which]], np.argsort(orders, axis=2), axis=2)
    return Classes(first[which], _ORDER_NUMBER[relative[..., 0], relative[..., 1]])


@cache
def _relabelling(trace: int, degree: int, order: int) -> np.ndarray:
    """One trace's shape functions in terms of those of a triangle whose corners are numbered differently."""
    at = triangle_rule(degree + 2)[0]
    theirs, own = (shape_functions(points, degree)[1 - trace] for points in (at, at[_ORDERS[order]]))
    return np.linalg.lstsq(theirs, own)[0].T


def carried(
    block: np.ndarray, leader: np.ndarray, order: np.ndarray, traces: tuple[int, int], degrees: tuple[int, int]
) -> np.ndarray:
    """From the leaders' integrals (test function, trial function, leader, term) to those of some pairs."""
    found = block[:, :, leader]
    for side, (trace, degree) in enumerate(zip(traces, degrees, strict=True)):
        for rows in groups(order[:, side]):
            if number := int(order[rows[0], side]):
                part = found[:, :, rows]
                flat = part.reshape(*part.shape[: side + 1], -1)
                found[:, :, rows] = (_relabelling(trace, degree, number) @ flat).reshape(part.shape)
    return found
