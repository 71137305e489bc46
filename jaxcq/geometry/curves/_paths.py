"""2D shapes with curved outlines."""

import itertools
import math
import reprlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebpts2
from scipy.interpolate import CubicSpline
from scipy.special import comb

from ..._support import MOST_VERTICES, Point, SceneError, check
from ..common import place, snap_distance
from ._arcs import LONGEST_ARC, Arcs
from ._parametrisation import POLYNOMIAL_TERMS, rebased

_DEGREE = POLYNOMIAL_TERMS + 1
_MOST_BENDING = 0.9  # of |z'' / z'| on a piece, which keeps the zeros of z' away
_MOST_HALVINGS = 14
_FIT = 2e-13  # of a parametric curve's size
_MOST_ASPECT = 1e3
_PROBES = np.sqrt([0.05, 0.3, 0.7])  # along an edge: another loop may touch it at one, but hardly at two


def _pair(key: str, value: Any) -> Point:
    point = check.point(key, value)
    if len(point) != 2:
        raise SceneError(f"'{key}' has 3 coordinates; give [x, y], or use a 3D shape.")
    return point


def _pairs(key: str, value: Any, most: int) -> tuple[Point, ...]:
    points = check.points(key, value, most)
    _pair(key, points[0] if points else ())
    return points


@dataclass(frozen=True)
class Arc:
    """A step of an `Outline`: the circular arc from the current point through `through` to `to`."""

    through: Point
    to: Point

    def __post_init__(self) -> None:
        check.store(self, through=_pair("through", self.through), to=_pair("to", self.to))


@dataclass(frozen=True)
class Spline:
    """A step of an `Outline`: the cubic spline from the current point through `points`.

    It is parametrised by chord length, with not-a-knot ends, so it is the same curve in both directions.
    If it is a loop's only step, it is closed and smooth all round.
    """

    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        check.store(self, points=_pairs("spline", self.points, MOST_VERTICES))


@dataclass(frozen=True)
class Bezier:
    """A step of an `Outline`: a Bezier curve from the current point. `points` are up to 11 controls and its end."""

    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        check.store(self, points=_pairs("bezier", self.points, _DEGREE))


Step = Point | Arc | Spline | Bezier


@dataclass(frozen=True, init=False)
class Outline:
    """The area inside closed paths, in either orientation. A loop inside another is a hole.

    Loops may touch at points, but not cross. A loop is a list of steps. A point starts it, or draws a straight line;
    the others are `Arc`, `Spline` and `Bezier`. A straight line closes it if need be.
    """

    loops: tuple[tuple[Step, ...], ...]

    def __init__(self, *loops: Sequence[Any]) -> None:
        given = [check.sequence("path", loop, "steps, such as points and arcs", MOST_VERTICES) for loop in loops]
        steps = tuple(
            tuple(step if isinstance(step, Arc | Spline | Bezier) else _pair("path", step) for step in loop)
            for loop in given
        )
        if not steps or not all(loop and (isinstance(loop[0], tuple) or _is_closed_spline(loop)) for loop in steps):
            raise SceneError("Start each 'path' with a point such as [0.0, 1.0], or give one spline alone.")
        check.store(self, loops=steps)
        self._edges  # noqa: B018  (finds any fault now)

    @classmethod
    def parametric(cls, curve: Callable[[np.ndarray], Any], corners: Sequence[float] = ()) -> "Outline":
        """The closed curve `curve(t) = (x, y)` for an array of `t` from 0 to 1, matched to 12 digits.

        It must be smooth and keep moving, except at the values of `t` in `corners`.
        """
        breaks = sorted(
            {0.0, 1.0, *(check.number("corners", t) for t in check.sequence("corners", corners, "numbers"))}
        )
        if breaks[0] < 0 or breaks[-1] > 1:
            raise SceneError("'corners' must lie between 0 and 1.")

        def at(t: np.ndarray) -> np.ndarray:
            xy = np.asarray(curve(t), float)
            if xy.shape not in ((2, len(t)), (len(t), 2)) or not np.all(np.isfinite(xy)):
                raise SceneError("A parametric curve must return finite x and y for an array of t, as (x, y).")
            return np.array([1, 1j]) @ (xy if len(xy) == 2 else xy.T)

        z = at(np.linspace(0, 1, 101))
        if abs(z[0] - z[-1]) > snap_distance(np.stack([z.real, z.imag], axis=1)):
            raise SceneError(
                f"The curve starts at {place(z[0])} but ends at {place(z[-1])}. Close it as t goes from 0 to 1."
            )
        allowed = _FIT * np.abs(z - z.mean()).max() + 64 * np.finfo(float).eps * np.abs(z).max()
        pieces = [piece for a, b in itertools.pairwise(breaks) for piece in _fit(at, a, b, allowed)]
        return cls([(z[0].real, z[0].imag), *(Bezier(tuple((c.real, c.imag) for c in piece[1:])) for piece in pieces)])

    @property
    def dimension(self) -> int:
        return 2

    @cached_property
    def _edges(self) -> list[Arcs]:
        return oriented([_trace(loop) for loop in self.loops])


@dataclass(frozen=True)
class Ellipse:
    """`radii` are the half-lengths along x and y, before it is turned anticlockwise by `angle` degrees."""

    center: Point
    radii: Point
    angle: float = 0.0

    def __post_init__(self) -> None:
        radii = tuple(check.positive("radii", radius) for radius in _pair("radii", self.radii))
        if max(radii) > _MOST_ASPECT * min(radii):
            raise SceneError(f"'radii' differ by more than a factor {_MOST_ASPECT:g}. Check them, or use a box.")
        check.store(self, center=_pair("center", self.center), radii=radii, angle=check.number("angle", self.angle))

    @property
    def dimension(self) -> int:
        return 2

    @cached_property
    def _edges(self) -> list[Arcs]:
        def at(t: np.ndarray) -> np.ndarray:
            return self.radii[0] * np.cos(t * np.pi / 4) + 1j * self.radii[1] * np.sin(t * np.pi / 4)

        pieces = [piece for k in range(8) for piece in _fit(at, k, k + 1, _FIT * max(self.radii))]
        own = Arcs.join([part for piece in pieces for part in _polynomial(piece, 0.0)])
        start = complex(*self.center) + np.exp(1j * math.radians(self.angle)) * own.start
        return [Arcs(start, np.roll(start, -1), own.turn, own.polynomial)]


def oriented(loops: list[Arcs]) -> list[Arcs]:
    """The same loops, with the enclosed area on their left."""
    samples, depth = np.concatenate([loop[:1].point(_PROBES) for loop in loops]), np.zeros(len(loops), int)
    for k, loop in enumerate(loops if len(loops) > 1 else ()):
        votes = (np.abs(loop.winding(samples)) > 0.5).reshape(len(loops), -1)
        depth += (votes.mean(axis=1) > 0.5) & (np.arange(len(loops)) != k)
    return [
        loop
        if (loop.area() > 0) == (level % 2 == 0)
        else Arcs(loop.end, loop.start, -loop.turn, rebased(loop.polynomial, 1, -1))[::-1]
        for loop, level in zip(loops, depth, strict=True)
    ]


def _is_closed_spline(loop: Sequence[Step]) -> bool:
    return len(loop) == 1 and isinstance(loop[0], Spline)


def _points(step: Step) -> np.ndarray:
    xy = [step] if isinstance(step, tuple) else [step.through, step.to] if isinstance(step, Arc) else step.points
    return np.array(xy) @ [1, 1j]


def _trace(loop: Sequence[Step]) -> Arcs:
    everything = np.concatenate([_points(step) for step in loop])
    snap, first, parts = snap_distance(np.stack([everything.real, everything.imag], axis=1)), everything[0], []
    steps, here = [loop[0]] if _is_closed_spline(loop) else loop[1:], first
    for step in [*steps, (first.real, first.imag)]:
        z = np.append(here, _points(step))
        if isinstance(step, Spline):
            z = np.append(z, first) if _is_closed_spline(loop) else z
            parts += _spline(z[np.append(True, np.abs(np.diff(z)) > snap)], len(steps) == 1, snap)
        elif isinstance(step, Bezier):
            parts += _polynomial(z, snap)
        elif isinstance(step, Arc):
            parts.append(_arc(z, snap))
        elif abs(z[1] - here) > snap:
            parts.append(Arcs.circular(z[:1], z[1:]))
        here = z[-1]
    edges = Arcs.join(parts)
    if len(edges) < 2 or abs(edges.area()) <= snap * edges.length.sum():
        raise SceneError(
            f"The 'path' that starts at {place(first)} encloses no area, or crosses itself. Check its steps."
        )
    return Arcs(edges.start, np.roll(edges.start, -1), edges.turn, edges.polynomial)


def _arc(z: np.ndarray, snap: float) -> Arcs:
    turn = 2 * np.angle((z[2] - z[1]) * (z[1] - z[0]).conj())
    if np.abs(z - np.roll(z, 1)).min() <= snap or abs(turn) > 2 * np.pi - 1e-6:
        raise SceneError(
            f"No arc runs from {place(z[0])} through {place(z[1])} to {place(z[2])}. Give three different points in "
            "order; a whole circle takes two arcs."
        )
    ends = np.linspace(0, 1, max(1, math.ceil(abs(turn) / LONGEST_ARC - 1e-9)) + 1)
    return Arcs.circular(z[:1], z[2:], turn * (abs(turn * (z[2] - z[0])) > snap)).part(ends[:-1], ends[1:])


def _spline(z: np.ndarray, alone: bool, snap: float) -> list[Arcs]:
    if len(z) < 2:
        return []
    knots, closed = np.append(0, np.cumsum(np.abs(np.diff(z)))), alone and abs(z[0] - z[-1]) <= snap
    xy = np.stack([z.real, z.imag], axis=1)
    xy[-1] = xy[0 if closed else -1]
    slopes = CubicSpline(knots / knots[-1], xy, bc_type="periodic" if closed else "not-a-knot")(knots / knots[-1], 1)
    slopes, thirds = slopes @ [1, 1j], np.diff(knots) / (3 * knots[-1])
    controls = np.transpose([z[:-1], z[:-1] + thirds * slopes[:-1], z[1:] - thirds * slopes[1:], z[1:]])
    return [part for piece in controls for part in _polynomial(piece, snap)]


def _polynomial(controls: np.ndarray, snap: float, depth: int = 0) -> list[Arcs]:
    """A Bezier curve, halved until each piece bends gently."""
    span, degree = controls[-1] - controls[0], len(controls) - 1
    if depth == 0 and np.abs(controls - controls[0]).max() <= snap:
        return []
    if (
        depth == 0
        and abs(span) > snap
        and np.abs(((controls - controls[0]) * span.conj()).imag).max() <= snap * abs(span)
    ):
        return [Arcs.circular(controls[:1], controls[-1:])]
    powers = np.array([comb(degree, k) * np.diff(controls, k)[0] for k in range(degree + 1)])
    slope, bend = (np.polynomial.Polynomial(powers).deriv(k)(np.linspace(0, 1, 17)) for k in (1, 2))
    if np.all(np.abs(bend) < _MOST_BENDING * np.abs(slope)):
        return [
            Arcs(controls[:1], controls[-1:], np.zeros(1), np.pad(powers[2:] / powers[1], (0, _DEGREE - degree))[None])
        ]
    if depth == _MOST_HALVINGS:
        raise SceneError(
            f"The curve stops or turns on the spot near {place(controls[0])}. Keep control points apart from the ends, "
            "or end one step at a sharp corner and start another."
        )
    rows = [controls]
    while len(rows[-1]) > 1:
        rows.append((rows[-1][1:] + rows[-1][:-1]) / 2)
    halves = [row[0] for row in rows], [row[-1] for row in reversed(rows)]
    return [part for half in halves for part in _polynomial(np.array(half), snap, depth + 1)]


def _fit(
    at: Callable[[np.ndarray], np.ndarray], a: float, b: float, allowed: float, depth: int = 0
) -> Iterator[np.ndarray]:
    """The control points of Bezier curves that follow a function from `a` to `b`."""
    k = np.arange(_DEGREE + 1)
    x = (np.append(chebpts2(_DEGREE + 1), chebpts1(2 * _DEGREE)) + 1) / 2
    basis, z = comb(_DEGREE, k) * x[:, None] ** k * (1 - x[:, None]) ** k[::-1], at(a + (b - a) * x)
    controls = np.linalg.solve(basis[: len(k)], z[: len(k)] - z[0])
    if np.abs(basis @ controls + z[0] - z).max() <= allowed:
        yield controls + z[0]
    elif depth == _MOST_HALVINGS:
        raise SceneError(
            f"The curve is not smooth near t = {reprlib.repr(round(a, 4))}. List that value exactly in 'corners', and "
            "compute the curve in double precision."
        )
    else:
        for ends in ((a, (a + b) / 2), ((a + b) / 2, b)):
            yield from _fit(at, *ends, allowed, depth + 1)
