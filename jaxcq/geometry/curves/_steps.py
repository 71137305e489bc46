"""The steps of which a closed path is made, and the edges that they draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from jaxtyping import Complex
from scipy.interpolate import CubicSpline

from ..._support import MOST_VERTICES, Point, SceneError, check
from ..common import place, snap_distance
from ._arcs import Arcs, fewest_arcs
from ._bezier import MOST_DEGREE, bezier_edges
from ._plane import as_pairs, checked_pair

_WIDEST_ARC = 2 * np.pi - 1e-6  # radians


def _checked_pairs(key: str, value: object, most: int) -> tuple[Point, ...]:
    points = check.points(key, value, most)
    checked_pair(key, points[0] if points else ())
    return points


@dataclass(frozen=True)
class Arc:
    """A step of an `Outline` that draws a circular arc, starting where the step before it ended.

    Attributes:
        through: A point on the arc, between its ends.
        to: The point at which the arc ends.
    """

    through: Point
    to: Point

    def __post_init__(self) -> None:
        check.store(self, through=checked_pair("through", self.through), to=checked_pair("to", self.to))


@dataclass(frozen=True)
class Spline:
    """A step of an `Outline` that draws a cubic spline, starting where the step before it ended.

    The spline is parametrised by chord length and has not-a-knot ends, so it is the same curve in both directions.
    If it is the only step of a loop, it is closed and smooth all round.

    Attributes:
        points: The points through which the spline passes, in order.
    """

    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        check.store(self, points=_checked_pairs("spline", self.points, MOST_VERTICES))


@dataclass(frozen=True)
class Bezier:
    """A step of an `Outline` that draws a Bezier curve, starting where the step before it ended.

    Attributes:
        points: Up to 11 control points, and then the point at which the curve ends.
    """

    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        check.store(self, points=_checked_pairs("bezier", self.points, MOST_DEGREE))


Step = Point | Arc | Spline | Bezier


def is_closed_spline(loop: Sequence[Step]) -> bool:
    return len(loop) == 1 and isinstance(loop[0], Spline)


def draw(loop: Sequence[Step]) -> Arcs:
    """The closed chain of edges that a loop's steps draw."""
    given = np.concatenate([_points(step) for step in loop])
    snap = snap_distance(as_pairs(given))
    first = given[0]
    steps = loop if is_closed_spline(loop) else loop[1:]
    closing_line = (first.real, first.imag)
    here = first
    drawn: list[Arcs] = []
    for step in [*steps, closing_line]:
        z = np.append(here, _points(step))
        if isinstance(step, Spline):
            if is_closed_spline(loop):
                z = np.append(z, first)
            drawn += _spline(z, snap, may_close=len(steps) == 1)
        elif isinstance(step, Bezier):
            drawn += bezier_edges(z, snap)
        elif isinstance(step, Arc):
            drawn.append(_arc(z, snap))
        elif abs(z[1] - here) > snap:
            drawn.append(Arcs.circular(z[:1], z[1:]))
        here = z[-1]
    edges = Arcs.join(drawn)
    if len(edges) < 2 or abs(edges.area()) <= snap * edges.length.sum():
        raise SceneError(
            f"The 'path' that starts at {place(first)} encloses no area, or crosses itself. Check its steps."
        )
    return Arcs(start=edges.start, end=np.roll(edges.start, -1), turn=edges.turn, polynomial=edges.polynomial)


def _points(step: Step) -> Complex[np.ndarray, " point"]:
    if isinstance(step, tuple):
        pairs: Sequence[Point] = [step]
    elif isinstance(step, Arc):
        pairs = [step.through, step.to]
    else:
        pairs = step.points
    return np.array(pairs) @ [1, 1j]


def _arc(z: Complex[np.ndarray, " 3"], snap: float) -> Arcs:
    """Through three points. The tangent turns by twice the angle between the two chords."""
    start, through, end = z
    turn = 2 * np.angle((end - through) * (through - start).conj())
    closest = np.abs(z - np.roll(z, 1)).min()
    if closest <= snap or abs(turn) > _WIDEST_ARC:
        raise SceneError(
            f"No arc runs from {place(start)} through {place(through)} to {place(end)}. Give three different points in "
            "order; a whole circle takes two arcs."
        )
    is_bent = abs(turn * (end - start)) > snap
    whole = Arcs.circular(z[:1], z[2:], turn if is_bent else 0.0)
    fractions = np.linspace(0, 1, fewest_arcs(turn) + 1)
    return whole.part(fractions[:-1], fractions[1:])


def _spline(z: Complex[np.ndarray, " point"], snap: float, may_close: bool) -> list[Arcs]:
    """Between knots `h` apart, the Bezier controls are `z0, z0 + h z0' / 3, z1 - h z1' / 3, z1`."""
    is_new = np.append(True, np.abs(np.diff(z)) > snap)
    z = z[is_new]
    if len(z) < 2:
        return []
    lengths = np.append(0, np.cumsum(np.abs(np.diff(z))))
    knots = lengths / lengths[-1]
    closed = may_close and abs(z[0] - z[-1]) <= snap
    xy = as_pairs(z)
    if closed:
        xy[-1] = xy[0]
    spline = CubicSpline(knots, xy, bc_type="periodic" if closed else "not-a-knot")
    slopes = spline(knots, 1) @ [1, 1j]
    thirds = np.diff(lengths) / (3 * lengths[-1])
    pieces = np.transpose([z[:-1], z[:-1] + thirds * slopes[:-1], z[1:] - thirds * slopes[1:], z[1:]])
    return [edge for controls in pieces for edge in bezier_edges(controls, snap)]
