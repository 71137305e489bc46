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

TEST, TRIAL = range(2)
XI, U = range(2)  # columns of `Cells.orders`; those of the faces follow
ORDERS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 50, 60])  # few, so batches are large


class _Case(NamedTuple):
    """The corners that span a cell's two faces. Each triangle's common vertices are numbered first."""

    test: tuple[int, ...]
    trial: tuple[int, ...]
    swapped: bool = False


_WHOLE = (0, 1, 2)
_FACES_BY_SHORTEST_SIDE = (np.arange(3)[:, None] + [2, 0, 1]) % 3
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

    @property
    def face_orders(self) -> Int[np.ndarray, "cell 2 2"]:
        """A view of those in each face's s and t."""
        return self.orders.reshape(-1, 3, 2)[:, 1:]

    def take(self, index: Int[np.ndarray, " chosen"]) -> "Cells":
        return Cells(*(values.take(index, axis=0) for values in self))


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
        box=full_boxes(len(pair), [len(case.test), len(case.trial)]),
        orders=np.ones((len(pair), 6), int),
    )


def whole_cells(
    mesh: Triangles, test: Int[np.ndarray, " pair"], trial: Int[np.ndarray, " pair"], of_points: bool = False
) -> Cells:
    """For triangles that do not touch, or for points in the place of the test triangles."""
    count = len(test)
    on_triangles = np.stack([trial if of_points else test, trial], axis=1)  # the face of a point is not used
    corners = _whole_face(mesh, on_triangles)
    return Cells(
        pair=np.arange(count),
        swapped=np.zeros(count, bool),
        common=np.zeros(count, int),
        element=np.stack([test, trial], axis=1),
        shared=corners,
        face=CORNERS.take(corners, axis=0),
        box=full_boxes(count, [1 if of_points else 3, 3]),
        orders=np.ones((count, 6), int),
    )


def _whole_face(mesh: Triangles, element: Int[np.ndarray, "*cell"]) -> Int[np.ndarray, "*cell 3"]:
    """A whole triangle as a face. Its tip faces its shortest side, so that `s` runs along a slender one."""
    return _FACES_BY_SHORTEST_SIDE.take(mesh.sides.take(element, axis=0).argmin(axis=-1), axis=0)


def full_boxes(count: int, corner_counts: Sequence[int]) -> Float[np.ndarray, "cell face 2 2"]:
    """The whole ranges of `s` and `t` on faces with so many corners."""
    ranges = {1: [(1, 1), (0, 0)], 2: [(1, 1), (0, 1)], 3: [(0, 1), (0, 1)]}
    return np.tile(np.array([ranges[corners] for corners in corner_counts], float), (count, 1, 1, 1))


def face_points(
    face: Float[np.ndarray, "cell 3 3"], s: Float[np.ndarray, "cell point"], t: Float[np.ndarray, "cell point"]
) -> Float[np.ndarray, "3 cell point"]:
    """The barycentric coordinates of `(1 - s) tip + s ((1 - t) first + t second)`."""
    shares = np.stack([1 - s, s * (1 - t), s * t], axis=1)
    return (face.swapaxes(1, 2) @ shares).swapaxes(0, 1)
