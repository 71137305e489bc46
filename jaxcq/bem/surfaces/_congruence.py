"""Pairs of triangles that a rotation or a reflection maps on to each other have the same integrals.

Each pair's corners are put in an order that no motion changes. Its lengths and heights in that order are rounded and
hashed, and pairs with one hash form a class.
"""

import itertools
from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import slices
from ...geometry.surfaces import CENTRE, CORNERS, Triangles, dot, norm, unit
from ..common import DIRICHLET
from ._polynomials import shape_functions, triangle_rule

_PERMUTATIONS = np.array(list(itertools.permutations(range(3))))  # the first is the identity
_BY_FIRST_TWO = np.zeros((3, 3), int)
_BY_FIRST_TWO[_PERMUTATIONS[:, 0], _PERMUTATIONS[:, 1]] = np.arange(len(_PERMUTATIONS))
_INNER_POINTS = np.array([[0.7, 0.25, 0.05], [0.1, 0.35, 0.55], [0.4, 0.05, 0.55]])  # they tell curved maps apart
_RESOLUTION = 1e-11  # of a pair's size
_PAIRS_AT_A_TIME = 2**13
_MOST_INVARIANTS = 64


class Classes(NamedTuple):
    leader: Int[np.ndarray, " pair"]  # the first pair of its class
    numbering: Int[np.ndarray, "pair 2"]  # of each triangle: the permutation from its own corners to the leader's

    @classmethod
    def singletons(cls, pairs: int) -> "Classes":
        """Each pair leads a class of its own."""
        return cls(np.arange(pairs), np.zeros((pairs, 2), int))


def classify(
    mesh: Triangles, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"], *also: Float[np.ndarray, " pair"]
) -> Classes:
    """`also` holds further lengths that must agree."""
    normals = unit(mesh.patches.chart(CENTRE.T[:, None]).normal[..., 0].T)
    inner_points = np.stack([mesh.patches.points(_INNER_POINTS @ CORNERS[order]) for order in _PERMUTATIONS], axis=1)
    odd_multipliers = np.random.default_rng(0).integers(1, 2**62, (_MOST_INVARIANTS, 2)) * 2 + 1
    hashes = np.zeros((len(test), 2), np.int64)
    orders = np.zeros((len(test), 2, 3), int)
    for some in slices(len(test), _PAIRS_AT_A_TIME):
        pair = np.stack([test[some], trial[some]], axis=1)
        order, scale = _order_corners(mesh, pair)
        lengths = _invariants(mesh, pair, order, scale, normals, inner_points) + [extra[some] for extra in also]
        table = np.hstack([values.reshape(len(pair), -1) for values in lengths])
        # The offset keeps simple fractions away from where the rounding jumps.
        rounded = np.round(table / (_RESOLUTION * scale[:, None]) + 0.1)
        digits = np.column_stack([rounded, np.log2(scale)]).astype(np.int64)
        hashes[some] = digits @ odd_multipliers[: digits.shape[1]]  # it wraps around
        orders[some] = order
    _, first, which = np.unique(hashes.view("V16").ravel(), return_index=True, return_inverse=True)
    leader = first[which]
    own_to_leader = np.take_along_axis(orders[leader], np.argsort(orders, axis=2), axis=2)
    return Classes(leader, _permutation_number(own_to_leader))


def _permutation_number(order: Int[np.ndarray, "*n 3"]) -> Int[np.ndarray, "*n"]:
    return _BY_FIRST_TWO[order[..., 0], order[..., 1]]


def _order_corners(
    mesh: Triangles, pair: Int[np.ndarray, "pair 2"]
) -> tuple[Int[np.ndarray, "pair 2 3"], Float[np.ndarray, " pair"]]:
    """Each triangle's corners, ranked by what no motion changes; and a power of two above the pair's size.

    A tie that is broken differently in two pairs only loses a match.
    """
    corners = mesh.corners[pair]
    across = norm(corners[:, 0, :, None] - corners[:, 1, None])
    scale = 2.0 ** np.ceil(np.log2(1.1 * across.max(axis=(1, 2))))
    to_other_triangle = np.stack([across.sum(axis=2), across.sum(axis=1)], axis=1)
    opposite_side = np.roll(mesh.sides[pair], -1, axis=2)
    rank = to_other_triangle + 0.37 * opposite_side  # an irregular weight makes chance ties unlikely
    return np.argsort(np.round(rank / scale[:, None, None], 7), axis=2, kind="stable"), scale


def _invariants(
    mesh: Triangles,
    pair: Int[np.ndarray, "pair 2"],
    order: Int[np.ndarray, "pair 2 3"],
    scale: Float[np.ndarray, " pair"],
    normals: Float[np.ndarray, "triangle 3"],
    inner_points: Float[np.ndarray, "triangle permutation point 3"],
) -> list[Float[np.ndarray, "pair ..."]]:
    """Lengths that together fix a pair and its normals, up to a motion."""
    x, y = mesh.corners[pair[..., None], order].swapaxes(0, 1)
    n_x, n_y = normals[pair].swapaxes(0, 1)
    across = norm(x[:, :, None] - y[:, None])
    sides = [norm(corners - np.roll(corners, 1, axis=1)) for corners in (x, y)]
    heights = [dot(y - x[:, :1], n_x[:, None]), dot(x - y[:, :1], n_y[:, None])]
    lengths = [across, *sides, *heights, dot(n_x, n_y) * scale]
    if mesh.sagitta[pair].any():
        inner = inner_points[pair, _permutation_number(order)].reshape(len(pair), -1, 1, 3)
        landmarks = np.stack([x[:, 0], x[:, 1], x[:, 2], y[:, 2]], axis=1)
        lengths.append(norm(inner - landmarks[:, None]))
    return lengths


@cache
def renumberings(trace: int, degree: int) -> Float[np.ndarray, "permutation function function"]:
    """One trace's shape functions in terms of those of a triangle whose corners are numbered differently."""

    def functions(at: Float[np.ndarray, "3 point"]) -> Float[np.ndarray, "point function"]:
        neumann, dirichlet = shape_functions(at, degree)
        return dirichlet if trace == DIRICHLET else neumann

    at, _ = triangle_rule(degree + 2)
    own = functions(at)
    others = [np.linalg.lstsq(own, functions(at[order]))[0].T for order in _PERMUTATIONS[1:]]
    return np.stack([np.eye(own.shape[1]), *others])
