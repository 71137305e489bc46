"""Halve the faces of cells until they are small beside their distance, and choose each cell's Gauss rule.

That makes the rules safe on slender triangles, on close ones, and at sharp edges. The four axes of a cell's faces are
`s` and `t` of the test face, and then of the trial face.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import PlanError, join
from ...geometry.surfaces import CORNERS, Triangles, along_segment, norm, polygon_distance
from ..common import exactness
from ._cells import ORDERS, TEST, TRIAL, XI, Cells, U, face_points

_LEAST_CLEARANCE = 0.3  # a face that is longer than its distance over this is halved
_DIGITS = 0.72  # the share of the bound's digits that is needed, since few points are as close as the closest
_LEAST_DIGITS = 6  # that a slender triangle keeps
_SLIVER = 6  # the shortest side times the longest, over the area; 4 / sqrt(3) if the triangle is equilateral
_BULGE_MARGIN = 1.2
CLOSE = 2.5  # faces whose centres are within so many times their radii have their distance found exactly
_CURVED_ELLIPSE = 4.5  # a curved map has singularities of its own, on this ellipse over the angle that it turns
_MOST_CELLS = 3_000_000

# The corners of the unit square, then the middles of its sides and its centre; and the interpolation from the corners.
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0], [1, 0.5], [0.5, 1], [0, 0.5], [0.5, 0.5]]).T
_BILINEAR = np.prod(1 - np.abs(_SQUARE[:, :, None] - _SQUARE[:, None, :4]), axis=0)


class Demand(NamedTuple):
    """What the rules must achieve."""

    digits: float  # the natural logarithm of one over the accuracy
    wavenumber: float  # the largest modulus
    degrees: tuple[int, int]  # of the polynomials on the test and on the trial triangles


class _Survey(NamedTuple):
    lengths: Float[np.ndarray, "cell 4"]  # of the faces, along each axis
    clearance: Float[np.ndarray, "cell 4"]  # the distance between the faces, over those lengths
    span: Float[np.ndarray, " cell"]  # about their farthest distance


def refine(mesh: Triangles, cells: Cells, demand: Demand, points: Float[np.ndarray, "point 3"] | None = None) -> Cells:
    """Cells whose faces are clear of each other, with their orders. If given, `points` replace the test triangles."""
    done: list[Cells] = []
    for side in (TEST, TRIAL):
        cells = _cut_slivers(mesh, cells, side)
    while len(cells.pair):
        if len(cells.pair) + sum(len(some.pair) for some in done) > _MOST_CELLS:
            raise PlanError(
                "The integrals need too many cells: two surfaces nearly coincide, or some triangles are extremely "
                "slender. Let such regions touch or part them, or use a better mesh."
            )
        survey = _survey(mesh, cells, points)
        ready = survey.clearance.min(axis=1) >= _LEAST_CLEARANCE
        finished = cells.take(np.flatnonzero(ready))
        their_survey = _Survey(*(values[ready] for values in survey))
        done.append(
            finished._replace(orders=_orders(mesh, finished, demand, their_survey, of_points=points is not None))
        )
        cells = _halves(cells, np.flatnonzero(~ready), survey.clearance[~ready].argmin(axis=1))
    return join(done)


def _halves(cells: Cells, chosen: Int[np.ndarray, " chosen"], axis: Int[np.ndarray, " chosen"]) -> Cells:
    """The two halves of some cells, each cut across one of its four axes."""
    halves = cells.take(chosen.repeat(2))
    rows = np.arange(len(halves.pair))
    side, parameter = np.divmod(axis.repeat(2), 2)
    moved_end = rows % 2
    halves.box[rows, side, parameter, moved_end] = halves.box[rows, side, parameter].mean(axis=1)
    return halves


def _cut_slivers(mesh: Triangles, cells: Cells, side: int) -> Cells:
    """A slender triangle with no short side is cut at its blunt corner into two that have one."""
    whole = np.flatnonzero(cells.box[:, side, 0, 0] == 0)
    element = cells.element[whole, side]
    lengths = mesh.sides[element]
    is_sliver = lengths.min(axis=1) * lengths.max(axis=1) > _SLIVER * mesh.area[element]
    slivers = whole[is_sliver]

    longest_side = lengths[is_sliver].argmax(axis=1)
    corner = (longest_side + np.arange(3)[:, None]) % 3
    start, end, apex = CORNERS[corner]
    x_start, x_end, x_apex = mesh.corners[element[is_sliver], corner]
    fraction = np.clip(along_segment(x_apex, x_start, x_end)[0], 0.01, 0.99)
    foot = start + fraction[:, None] * (end - start)

    count = len(cells.pair)
    cells = cells.take(np.append(np.arange(count), slivers))
    cells.face[slivers, side] = np.stack([start, foot, apex], axis=1)
    cells.face[count:, side] = np.stack([end, foot, apex], axis=1)
    return cells


def _outline(cells: Cells, side: int, count: int) -> Float[np.ndarray, "3 cell count"]:
    """The barycentric coordinates of the first points of `_SQUARE` on one face."""
    start = cells.box[:, side, :, :1]
    width = cells.box[:, side, :, 1:] - start
    parameters = start + width * _SQUARE[:, :count]
    return face_points(cells.face[:, side], s=parameters[:, 0], t=parameters[:, 1])


def _survey(mesh: Triangles, cells: Cells, points: Float[np.ndarray, "point 3"] | None) -> _Survey:
    triangles = cells.element if points is None else cells.element[:, TRIAL]
    curved = bool(mesh.sagitta[triangles].any())
    count = _SQUARE.shape[1] if curved else 4

    def positions(side: int) -> Float[np.ndarray, "cell count 3"]:
        if side == TEST and points is not None:
            return np.broadcast_to(points[cells.element[:, TEST], None], (len(cells.pair), count, 3))
        chart = mesh.patches.take(cells.element[:, side]).chart(_outline(cells, side, count))
        return np.moveaxis(chart.x, 0, 2)

    def bulge(x: Float[np.ndarray, "cell 9 3"]) -> Float[np.ndarray, " cell"]:
        return _BULGE_MARGIN * norm(x - _BILINEAR @ x[:, :4]).max(axis=1)

    x, y = positions(TEST), positions(TRIAL)
    if not curved:
        return _measure(x, y)
    survey = _measure(x[:, :4], y[:, :4], slack=bulge(x) + bulge(y))
    return survey._replace(
        clearance=np.where(cells.common[:, None] > 0, _tangent_clearance(mesh, cells), survey.clearance)
    )


def _tangent_clearance(mesh: Triangles, cells: Cells) -> Float[np.ndarray, "cell 4"]:
    """Curved triangles that touch are judged by their tangent triangles at each common vertex."""

    def tangent_face(some: Cells, side: int, k: int) -> Float[np.ndarray, "cell 4 3"]:
        vertex = CORNERS[some.shared[:, side, k]].T[..., None]
        chart = mesh.patches.take(some.element[:, side]).chart(vertex)
        step = _outline(some, side, 4) - vertex
        return np.moveaxis(chart.first * step[1] + chart.second * step[2], 0, 2)

    clearance = np.full((len(cells.pair), 4), np.inf)
    for k in range(3):
        rows = np.flatnonzero(cells.common >= 3 - k)  # the last entries of `shared` are the distinct ones
        some = cells.take(rows)
        at_vertex = _measure(tangent_face(some, TEST, k), tangent_face(some, TRIAL, k))
        clearance[rows] = np.minimum(clearance[rows], at_vertex.clearance)
    return clearance


def _measure(
    a: Float[np.ndarray, "cell 4 3"], b: Float[np.ndarray, "cell 4 3"], slack: Float[np.ndarray, " cell"] | float = 0.0
) -> _Survey:
    """Of two quadrilaterals, which the true faces may leave by `slack`."""
    sides = np.hstack([norm(np.roll(x, -1, axis=1) - x) for x in (a, b)]).reshape(-1, 2, 2, 2)
    lengths = sides.max(axis=2).reshape(-1, 4)  # the longer of each two opposite sides
    centre_a, centre_b = a.mean(axis=1), b.mean(axis=1)
    apart = norm(centre_a - centre_b)
    radii = norm(a - centre_a[:, None]).max(axis=1) + norm(b - centre_b[:, None]).max(axis=1)
    distance = apart - radii
    close = apart < CLOSE * radii
    distance[close] = polygon_distance(a[close], b[close])
    distance = np.maximum(distance - slack, 1e-6 * radii)
    clearance = distance[:, None] / np.maximum(lengths, 1e-12 * radii[:, None])
    return _Survey(lengths, clearance, span=apart + radii / 2)


def _orders(
    mesh: Triangles, cells: Cells, demand: Demand, survey: _Survey, of_points: bool
) -> Int[np.ndarray, "cell 6"]:
    """A rule must be exact for the shape functions times a polynomial that matches the kernel."""
    element = cells.element[:, [TRIAL, TRIAL]] if of_points else cells.element
    turning = mesh.turning[element]
    digits = _needed_digits(demand, np.zeros(len(element)) if of_points else _relief(mesh, element).sum(axis=1))

    points = np.ones((len(element), 6))
    points[:, 2:] = _points_on_faces(cells, demand, survey, turning, digits)

    touching = cells.common > 0
    turn = turning[touching].max(axis=1)
    phase = demand.wavenumber * survey.span[touching]
    both_degrees = sum(demand.degrees)
    points[touching, XI] = (both_degrees + 1 + _kernel_degree(np.inf, turn, phase, digits[touching])) / 2
    # Between flat triangles the distance does not depend on u.
    along_u = np.where(turn > 0, _kernel_degree(np.inf, turn / 2, phase * turn / 4, digits[touching]), 0)
    has_u = cells.common[touching] > 1
    points[touching, U] = np.where(has_u, (both_degrees + np.maximum(along_u, 1)) / 2, 1)
    return _listed_orders(points)


def distant_orders(
    mesh: Triangles,
    element: Int[np.ndarray, " n"],
    degree: Int[np.ndarray, " n"],
    gap: Float[np.ndarray, " n"],
    demand: Demand,
    of_points: bool,
) -> Int[np.ndarray, "n 2"]:
    """In `s` and `t`, for whole triangles with polynomials of these degrees, and partners at these distances."""
    lengths = np.sort(mesh.sides[element], axis=1)[:, [-1, 0]]
    digits = _needed_digits(demand, np.zeros(len(element)) if of_points else _relief(mesh, element))
    ellipse = _ellipse(gap[:, None] / lengths)
    kernel_degree = _kernel_degree(ellipse, mesh.turning[element, None], demand.wavenumber * lengths, digits[:, None])
    return _listed_orders((kernel_degree + degree[:, None]) / 2)


def _relief(mesh: Triangles, element: Int[np.ndarray, "*n"]) -> Float[np.ndarray, "*n"]:
    """A thin layer carries little of the field, so its integrals may have so many digits fewer."""
    slenderness = mesh.sides[element].max(axis=-1) ** 2 / (8 * mesh.area[element])
    return np.log(np.maximum(1, slenderness)) / 2


def _needed_digits(demand: Demand, relief: Float[np.ndarray, " n"]) -> Float[np.ndarray, " n"]:
    return _DIGITS * np.maximum(demand.digits - relief, min(demand.digits, _LEAST_DIGITS))


def _listed_orders(points: Float[np.ndarray, "*n"]) -> Int[np.ndarray, "*n"]:
    return ORDERS[np.searchsorted(ORDERS[:-1], points)]


def _ellipse(clearance: Float[np.ndarray, "*n"]) -> Float[np.ndarray, "*n"]:
    """Bernstein's, for a singularity opposite the middle of a line."""
    return 2 * clearance + np.sqrt(4 * clearance**2 + 1)


def _points_on_faces(
    cells: Cells,
    demand: Demand,
    survey: _Survey,
    turning: Float[np.ndarray, "cell 2"],
    digits: Float[np.ndarray, " cell"],
) -> Float[np.ndarray, "cell 4"]:
    width = np.ptp(cells.box, axis=3).reshape(-1, 4)
    ellipse = _ellipse(survey.clearance)
    turn = turning.repeat(2, axis=1) * width
    degree = _kernel_degree(ellipse, turn, demand.wavenumber * survey.lengths, digits[:, None])
    degree += np.where(cells.swapped[:, None], demand.degrees[::-1], demand.degrees).repeat(2, axis=1)
    away_from_tip = cells.box[:, :, 0, 0] > 0
    degree[:, ::2] += np.where(away_from_tip, 1, 0)  # there the rule in s must integrate the Jacobian too
    return np.where(width > 0, degree / 2, 1)


def _kernel_degree(
    ellipse: Float[np.ndarray, "*n"] | float,
    turn: Float[np.ndarray, "*#n"],
    phase: Float[np.ndarray, "*n"],
    digits: Float[np.ndarray, "*#n"],
) -> Float[np.ndarray, "*n"]:
    """Of a polynomial that matches the kernel along a line on which the surface turns by the angle `turn`."""
    smallest = np.minimum(ellipse, _CURVED_ELLIPSE / np.maximum(turn, 1e-9))
    digits = np.broadcast_to(digits, smallest.shape)
    return exactness(smallest.ravel(), phase.ravel(), digits.reshape(-1, 1)).reshape(smallest.shape)
