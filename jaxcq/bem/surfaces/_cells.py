"""The singular rules: cut the product of two triangles into cells on which the integrand is smooth.

For triangles with common vertices, a cell is `(x, y) = (1 - xi) (u, u) + xi (a, b)`. Here `u` lies in the common
vertex, edge or triangle, and `a` and `b` lie in faces of the two triangles that do not meet. With `c` common vertices,

    x - y = xi (a - b)    and    dx dy = xi^(4 - c) (1 - xi)^(c - 1) dxi du da db

on flat triangles, so the Jacobian cancels the singularity, as in the rules of Sauter and Schwab. For triangles that
do not touch, `xi = 1` and the faces are the triangles themselves.

A face is `(1 - s) tip + s ((1 - t) first + t second)`. A segment has `s = 1`, and a point has no `t` either.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import join
from ...geometry.surfaces import CORNERS, Triangles
from ._polynomials import jacobi_rule

TEST, TRIAL = range(2)
XI, U = range(2)  # columns of `Cells.orders`; those of the faces follow


class _Case(NamedTuple):
    """The corners that span a cell's two faces. Each triangle's common vertices are numbered first."""

    test: tuple[int, ...]
    trial: tuple[int, ...]
    swapped: bool = False


_WHOLE = (0, 1, 2)
_CASES_BY_COMMON_VERTICES = {
    0: [_Case(_WHOLE, _WHOLE)],
    1: [_Case((1, 2), _WHOLE), _Case((1, 2), _WHOLE, swapped=True)],
    2: [_Case((2,), _WHOLE), _Case((2,), _WHOLE, swapped=True), _Case((1, 2), (0, 2)), _Case((0, 2), (1, 2))],
    3: [_Case((0,), (1, 2)), _Case((1,), (2, 0)), _Case((2,), (0, 1))],  # symmetry gives the other half
}


class Cells(NamedTuple):
    """The axis after `cell`, where there is one of length 2, is that of the test and the trial triangle."""

    pair: Int[np.ndarray, " cell"]
    swapped: Bool[np.ndarray, " cell"]  # whether the pair's triangles have changed places
    common: Int[np.ndarray, " cell"]  # the number of common vertices
    element: Int[np.ndarray, "cell 2"]  # a point takes the place of the test triangle
    shared: Int[np.ndarray, "cell 2 3"]  # the corners that span the common face
    face: Float[np.ndarray, "cell 2 3 3"]  # the barycentric coordinates of the face's tip, first and second
    box: Float[np.ndarray, "cell 2 2 2"]  # the face's ranges of s and of t; empty where it has none
    orders: Int[np.ndarray, "cell 6"]  # Gauss points in xi, in u, and in each face's s and t

    def take(self, index: np.ndarray) -> "Cells":
        return Cells(*(values[index] for values in self))


def pair_cells(mesh: Triangles, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]) -> Cells:
    same_vertex = mesh.vertices[test, :, None] == mesh.vertices[trial, None, :]
    common_counts = same_vertex.sum(axis=(1, 2))
    found = []
    for common in np.unique(common_counts).tolist():
        pair = np.flatnonzero(common_counts == common)
        element = np.stack([test[pair], trial[pair]], axis=1)
        is_common = np.stack([same_vertex[pair].any(axis=2), same_vertex[pair].any(axis=1)], axis=1)
        # The common vertices come first, in the same order on both triangles.
        rank = np.where(is_common, mesh.vertices[element], mesh.vertices.max() + 1)
        corners = np.argsort(rank, axis=2, kind="stable")
        found += [_case_cells(mesh, pair, common, case, element, corners) for case in _CASES_BY_COMMON_VERTICES[common]]
    return join(found)


def _case_cells(
    mesh: Triangles,
    pair: Int[np.ndarray, " pair"],
    common: int,
    case: _Case,
    element: Int[np.ndarray, "pair 2"],
    corners: Int[np.ndarray, "pair 2 3"],
) -> Cells:
    if case.swapped:
        element, corners = element[:, ::-1], corners[:, ::-1]
    faces = []
    for side, span in ((TEST, case.test), (TRIAL, case.trial)):
        if span == _WHOLE:
            faces.append(_whole_face(mesh, element[:, side]))
        else:
            faces.append(corners[:, side, [span[0], span[0], span[-1]]])
    common_face = np.maximum(np.arange(3) + common - 3, 0)  # a segment or a point repeats its first corner as its tip
    return Cells(
        pair=pair,
        swapped=np.full(len(pair), case.swapped),
        common=np.full(len(pair), common),
        element=element,
        shared=corners[..., common_face],
        face=CORNERS[np.stack(faces, axis=1)],
        box=_full_boxes(len(pair), [len(case.test), len(case.trial)]),
        orders=np.ones((len(pair), 6), int),
    )


def point_cells(mesh: Triangles, point: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"]) -> Cells:
    count = len(point)
    corners = _whole_face(mesh, trial)[:, None].repeat(2, axis=1)  # those in the place of the point are not used
    return Cells(
        pair=np.arange(count),
        swapped=np.zeros(count, bool),
        common=np.zeros(count, int),
        element=np.stack([point, trial], axis=1),
        shared=corners,
        face=CORNERS[corners],
        box=_full_boxes(count, [1, 3]),
        orders=np.ones((count, 6), int),
    )


def _whole_face(mesh: Triangles, element: Int[np.ndarray, " cell"]) -> Int[np.ndarray, "cell 3"]:
    """A whole triangle as a face. Its tip faces its shortest side, so that `s` runs along a slender one."""
    return (mesh.sides[element].argmin(axis=1)[:, None] + [2, 0, 1]) % 3


def _full_boxes(count: int, corner_counts: Sequence[int]) -> Float[np.ndarray, "cell face 2 2"]:
    """The whole ranges of `s` and `t` on faces with so many corners."""
    ranges = {1: [(1, 1), (0, 0)], 2: [(1, 1), (0, 1)], 3: [(0, 1), (0, 1)]}
    return np.tile(np.array([ranges[corners] for corners in corner_counts], float), (count, 1, 1, 1))


def face_points(
    face: Float[np.ndarray, "cell 3 3"], s: Float[np.ndarray, "cell point"], t: Float[np.ndarray, "cell point"]
) -> Float[np.ndarray, "3 cell point"]:
    """The barycentric coordinates of `(1 - s) tip + s ((1 - t) first + t second)`."""
    shares = np.stack([1 - s, s * (1 - t), s * t], axis=1)
    return (face.swapaxes(1, 2) @ shares).swapaxes(0, 1)


def face_rule(
    face: Float[np.ndarray, "cell 3 3"], box: Float[np.ndarray, "cell 2 2"], order_s: int, order_t: int
) -> tuple[Float[np.ndarray, "3 cell point"], Float[np.ndarray, "cell point"]]:
    """Barycentric coordinates and weights. The measure of a triangular face is `|det face| s ds dt`."""
    start = box[..., :1]
    width = box[..., 1:] - start
    # A box that reaches the tip takes the factor s into its rule, which saves one degree.
    at_tip = start[:, 0] == 0
    rules = zip(jacobi_rule(order_s, at_zero=1), jacobi_rule(order_s), strict=True)
    s, weight_s = (np.where(at_tip, with_factor, plain) for with_factor, plain in rules)
    t, weight_t = jacobi_rule(order_t)
    s = start[:, 0] + width[:, 0] * s
    t = start[:, 1] + width[:, 1] * t

    measure = np.where(width > 0, width, 1)
    is_triangle = width[:, 0] > 0
    measure[:, 0] *= np.where(is_triangle, np.abs(np.linalg.det(face))[:, None], 1)
    weights = (measure.prod(axis=1) * s * weight_s)[:, :, None] * weight_t
    return face_points(face, s.repeat(order_t, axis=1), np.tile(t, order_s)), weights.reshape(len(s), -1)


class TriangleRule(NamedTuple):
    """One triangle's share of a rule. The outer points, those of `xi` and `u`, are common to both triangles."""

    at: Float[np.ndarray, "3 cell outer inner"]
    weights: Float[np.ndarray, " cell #outer inner"]


def pair_rule(cells: Cells) -> tuple[TriangleRule, TriangleRule]:
    """On the test and on the trial triangles, for cells of the same orders and number of common vertices."""
    order_xi, order_u, *face_orders = cells.orders[0].tolist()
    common = int(cells.common[0])
    a, weight_a = face_rule(cells.face[:, TEST], cells.box[:, TEST], *face_orders[:2])
    b, weight_b = face_rule(cells.face[:, TRIAL], cells.box[:, TRIAL], *face_orders[2:])
    if common == 0:
        return TriangleRule(a[:, :, None], weight_a[:, None]), TriangleRule(b[:, :, None], weight_b[:, None])

    xi, weight_xi = jacobi_rule(order_xi, at_zero=1 if common == 1 else 0, at_one=common - 1)
    box = _full_boxes(len(cells.pair), [common])[:, 0]
    orders_u = (order_u if common == 3 else 1), order_u
    u_test, weight_u = face_rule(CORNERS[cells.shared[:, TEST]], box, *orders_u)
    u_trial, _ = face_rule(CORNERS[cells.shared[:, TRIAL]], box, *orders_u)

    def between(u: np.ndarray, on_face: np.ndarray) -> Float[np.ndarray, "3 cell outer inner"]:
        points = ((1 - xi)[:, None] * u[:, :, None])[..., None] + xi[:, None, None] * on_face[:, :, None, None]
        return points.reshape(3, len(box), -1, on_face.shape[2])

    outer = np.outer(weight_xi * xi ** (4 - common) * (1 - xi) ** (common - 1), weight_u[0]).reshape(-1, 1)
    test = TriangleRule(between(u_test, a), outer * weight_a[:, None])
    return test, TriangleRule(between(u_trial, b), weight_b[:, None])
