"""Cut the product of two triangles into cells on which a tensor Gauss rule is accurate.

For triangles with common vertices, a cell is `(x, y) = (1 - xi) (u, u) + xi (a, b)`. Here `u` lies in the common
vertex, edge or triangle, and `a` and `b` lie in faces of the two triangles that do not meet. The distance then has the
factor `xi`, which the Jacobian cancels, as in the rules of Sauter and Schwab. For other triangles `xi = 1`. In both
cases the two faces are halved until they are small beside their distance, so slender and close triangles are safe.

A face is `(1 - s) tip + s ((1 - t) first + t second)`. A segment has `s = 1`, and a point has no `t` either.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support import PlanError, join
from ...geometry.surfaces import CORNERS, Triangles, along_segment, norm, polygon_distance
from ..common import exactness

_LEAST_CLEARANCE = 0.3  # a face that is longer than its distance over this is halved
_DIGITS = 0.72  # the share of the bound's digits that is needed, since few points are as close as the closest
_MOST_CELLS = 3_000_000
_ORDERS = np.array([1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 17, 20, 24, 29, 35, 42, 50, 60])
_QUAD = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [1, 0.5], [0.5, 1], [0, 0.5], [0.5, 0.5]]).T
_BILINEAR = np.prod(1 - np.abs(_QUAD[:, :, None] - _QUAD[:, None, :4]), axis=0)

# By the number of common vertices: (swapped, the test face, the trial face), with the common vertices first.
_CASES: dict[int, list[tuple[bool, tuple[int, ...], tuple[int, ...]]]] = {
    0: [(False, (0, 1, 2), (0, 1, 2))],
    1: [(swapped, (1, 2), (0, 1, 2)) for swapped in (False, True)],
    2: [(False, (2,), (0, 1, 2)), (True, (2,), (0, 1, 2)), (False, (1, 2), (0, 2)), (False, (0, 2), (1, 2))],
    3: [(False, (k,), ((k + 1) % 3, (k + 2) % 3)) for k in range(3)],  # symmetry gives the other half
}


class Cells(NamedTuple):
    pair: np.ndarray
    swapped: np.ndarray  # whether the pair's triangles have changed places
    common: np.ndarray  # the number of common vertices
    element: np.ndarray  # (cell, 2): test and trial; a point takes the place of the test triangle
    shared: np.ndarray  # (cell, 2, 3): each triangle's corners that span the common face
    face: np.ndarray  # (cell, 2, 3, 3): the barycentric coordinates of each face's tip, first and second
    box: np.ndarray  # (cell, 2, 2, 2): for each face, the ranges of s and of t; empty where it has none
    orders: np.ndarray  # (cell, 6): Gauss points in xi, in u, and in each face's s and t

    def take(self, index: Any) -> "Cells":
        return Cells(*(values[index] for values in self))


def face_points(face: np.ndarray, s: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Barycentric coordinates (3, cell, point), from faces (cell, 3, 3) and parameters (cell, point)."""
    return (face.swapaxes(1, 2) @ np.stack([1 - s, s * (1 - t), s * t], axis=1)).swapaxes(0, 1)


def _whole(mesh: Triangles, element: np.ndarray) -> np.ndarray:
    """A whole triangle as a face. Its tip faces its shortest side, so that `s` runs along a slender one."""
    return (mesh.sides[element].argmin(axis=1)[:, None] + [2, 0, 1]) % 3


def _new(pair: np.ndarray, swapped: bool, common: int, element: Any, shared: Any, face: Any, sizes: Any) -> Cells:
    box = np.array([[[int(count < 3), 1], [0, int(count > 1)]] for count in sizes], float)
    filled = (np.full(len(pair), swapped), np.full(len(pair), common))
    return Cells(
        pair, *filled, element, shared, CORNERS[face], np.tile(box, (len(pair), 1, 1, 1)), np.ones((len(pair), 6), int)
    )


def pair_cells(mesh: Triangles, test: np.ndarray, trial: np.ndarray) -> Cells:
    same = mesh.vertices[test, :, None] == mesh.vertices[trial, None, :]
    counts, parts = same.sum(axis=(1, 2)), []
    for common in np.unique(counts).tolist():
        pair = np.flatnonzero(counts == common)
        element = np.stack([test[pair], trial[pair]], axis=1)
        is_common = np.stack([same[pair].any(axis=2), same[pair].any(axis=1)], axis=1)
        order = np.argsort(np.where(is_common, mesh.vertices[element], mesh.vertices.max() + 1), axis=2, kind="stable")
        for swapped, *faces in _CASES[common]:
            e, corners = (values[:, :: -1 if swapped else 1] for values in (element, order))
            face = [
                _whole(mesh, e[:, k]) if len(own) == 3 else corners[:, k, [own[0], own[0], own[-1]]]
                for k, own in enumerate(faces)
            ]
            shared = corners[..., np.maximum(np.arange(3) + common - 3, 0)]
            parts.append(_new(pair, swapped, common, e, shared, np.stack(face, axis=1), map(len, faces)))
    return join(parts)


def point_cells(mesh: Triangles, point: np.ndarray, trial: np.ndarray) -> Cells:
    face = _whole(mesh, trial)[:, None].repeat(2, axis=1)
    return _new(np.arange(len(point)), False, 0, np.stack([point, trial], axis=1), face, face, (1, 3))


class Demand(NamedTuple):
    """What the rules must achieve."""

    digits: float  # the natural logarithm of one over the accuracy
    wavenumber: float
    degrees: tuple[int, int]  # of the polynomials on the test and on the trial triangles


def refine(mesh: Triangles, cells: Cells, demand: Demand, points: np.ndarray | None = None) -> Cells:
    """Halve cells until their faces are clear of each other, and give each its orders."""
    done: list[Cells] = []
    for side in range(2):
        cells = _cut_slivers(mesh, cells, side)
    while len(cells.pair):
        if len(cells.pair) + sum(len(part.pair) for part in done) > _MOST_CELLS:
            raise PlanError(
                "The integrals need too many cells: two surfaces nearly coincide, or some triangles are extremely "
                "slender. Let such regions touch or part them, or use a better mesh."
            )
        lengths, clearance, span = _inspect(mesh, cells, points)
        ready = clearance.min(axis=1) >= _LEAST_CLEARANCE
        orders = _orders(mesh, cells.take(ready), demand, lengths[ready], clearance[ready], span[ready], points is None)
        done.append(cells.take(ready)._replace(orders=orders))
        cells = cells.take(np.flatnonzero(~ready).repeat(2))
        rows, (face, axis) = np.arange(len(cells.pair)), np.divmod(clearance[~ready].argmin(axis=1).repeat(2), 2)
        cells.box[rows, face, axis, rows % 2] = cells.box[rows, face, axis].mean(axis=1)
    return join(done)


def _cut_slivers(mesh: Triangles, cells: Cells, side: int) -> Cells:
    """A slender triangle with no short side is cut at its blunt corner into two that have one."""
    whole = np.flatnonzero(cells.box[:, side, 0, 0] == 0)
    element = cells.element[whole, side]
    lengths = mesh.sides[element]
    blunt = lengths.min(axis=1) * lengths.max(axis=1) > 6 * mesh.area[element]
    rows, element, base = whole[blunt], element[blunt], lengths[blunt].argmax(axis=1)
    order = (base[:, None] + np.arange(3)) % 3
    (start, end, apex), x = CORNERS[order.T], mesh.corners[element, order.T]
    foot = start + np.clip(along_segment(x[2], x[0], x[1])[0], 0.01, 0.99)[:, None] * (end - start)
    cells = cells.take(np.append(np.arange(len(cells.pair)), rows))
    for place, tip in ((rows, start), (len(cells.pair) - len(rows) + np.arange(len(rows)), end)):
        cells.face[place, side] = np.stack([tip, foot, apex], axis=1)
    return cells


def _quads(cells: Cells, side: int, count: int) -> np.ndarray:
    """Barycentric coordinates of one face's corners, then of its sides' middles and its centre."""
    box = cells.box[:, side]
    s, t = (box[:, k, :1] + (box[:, k, 1:] - box[:, k, :1]) * _QUAD[k, :count] for k in range(2))
    return face_points(cells.face[:, side], s, t)


def _inspect(mesh: Triangles, cells: Cells, points: np.ndarray | None) -> tuple[np.ndarray, ...]:
    """The faces' lengths (cell, 4) along their axes, their distance over those lengths, and their farthest distance."""
    bent = bool(mesh.sagitta[cells.element[:, points is not None :]].any())
    quads = [
        np.broadcast_to(points[cells.element[:, 0], None], (len(cells.pair), 9 if bent else 4, 3))
        if side == 0 and points is not None
        else np.moveaxis(mesh.patches.take(cells.element[:, side]).chart(_quads(cells, side, 9 if bent else 4)).x, 0, 2)
        for side in range(2)
    ]
    slack: Any = (
        sum(1.2 * norm(x - _BILINEAR @ x[:, :4]).max(axis=1) for x in quads) if bent else np.zeros(len(cells.pair))
    )
    lengths, clearance, span = _measure(quads[0][:, :4], quads[1][:, :4], slack)
    if bent:  # curved triangles that touch are judged by their tangent triangles at each common vertex
        clearance[cells.common > 0] = np.inf
        for k in range(3):
            rows = np.flatnonzero(cells.common >= 3 - k)
            some, tangent = cells.take(rows), []
            for side in range(2):
                vertex = CORNERS[some.shared[:, side, k]].T[..., None]
                chart, step = mesh.patches.take(some.element[:, side]).chart(vertex), _quads(some, side, 4) - vertex
                tangent.append(np.moveaxis(chart.first * step[1] + chart.second * step[2], 0, 2))
            clearance[rows] = np.minimum(clearance[rows], _measure(tangent[0], tangent[1], np.zeros(len(rows)))[1])
    return lengths, clearance, span


def _measure(a: np.ndarray, b: np.ndarray, slack: np.ndarray) -> tuple[np.ndarray, ...]:
    sides = np.hstack([norm(np.roll(x, -1, axis=1) - x) for x in (a, b)]).reshape(-1, 2, 2, 2)
    lengths = sides.max(axis=2).reshape(-1, 4)
    centres = a.mean(axis=1), b.mean(axis=1)
    apart = norm(centres[0] - centres[1])
    radii: Any = sum(norm(x - centre[:, None]).max(axis=1) for x, centre in zip((a, b), centres, strict=True))
    distance, close = apart - radii, apart < 2.5 * radii
    distance[close] = polygon_distance(a[close], b[close])
    distance = np.maximum(distance - slack, 1e-6 * radii)
    return lengths, distance[:, None] / np.maximum(lengths, 1e-12 * radii[:, None]), apart + radii / 2


def _orders(
    mesh: Triangles, cells: Cells, demand: Demand, lengths: Any, clearance: Any, span: Any, of_pairs: bool
) -> np.ndarray:
    element = cells.element if of_pairs else cells.element[:, [1, 1]]
    # A thin layer carries little of the field, so its integrals may be less accurate.
    relief = np.log(np.maximum(1, mesh.length[element] ** 2 / (8 * mesh.area[element]))).sum(axis=1) / 2 * of_pairs
    digits, turning = _DIGITS * np.maximum(demand.digits - relief, min(demand.digits, 6)), mesh.turning[element]
    share = np.ptp(cells.box, axis=3).reshape(-1, 4)

    def needed(ellipse: np.ndarray, turn: np.ndarray, phase: Any, digits: np.ndarray) -> np.ndarray:
        """A curved map has singularities of its own, at about `4 / turn`."""
        ellipse, phase, digits = np.broadcast_arrays(np.minimum(ellipse, 4.5 / np.maximum(turn, 1e-9)), phase, digits)
        return exactness(ellipse.ravel(), phase.ravel(), digits.reshape(-1, 1)).reshape(ellipse.shape)

    ellipse = 2 * clearance + np.sqrt(4 * clearance**2 + 1)
    faces = needed(ellipse, turning.repeat(2, axis=1) * share, demand.wavenumber * lengths, digits[:, None])
    faces += np.where(cells.swapped[:, None], demand.degrees[::-1], demand.degrees).repeat(2, axis=1)
    faces += np.array([1, 0, 1, 0]) * (cells.box[..., 0].reshape(-1, 4) > 0)
    orders, touching = np.ones((len(span), 6)), cells.common > 0
    orders[:, 2:] = np.where(share > 0, faces / 2, 1)
    turn, both = turning[touching].max(axis=1), sum(demand.degrees)
    orders[touching, 0] = (
        both + 1 + needed(np.array(np.inf), turn, demand.wavenumber * span[touching], digits[touching])
    ) / 2
    along = needed(np.array(np.inf), turn / 2, demand.wavenumber * span[touching] * turn / 4, digits[touching])
    orders[touching, 1] = np.where(cells.common[touching] > 1, (both + np.maximum(along * (turn > 0), 1)) / 2, 1)
    return _ORDERS[np.searchsorted(_ORDERS[:-1], orders)]
