"""2D shapes that are given by the paths around them."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike

from ..._support import MOST_VERTICES, SceneError, check
from ..common import place, snap_distance
from ._arcs import Arcs, oriented
from ._bezier import FIT_ERROR, fit_beziers
from ._plane import as_pairs, checked_pair
from ._steps import Arc, Bezier, Spline, Step, draw, is_closed_spline

_SIZE_SAMPLES = 101  # of a parametric curve
_CURVE_ROUNDING = 64 * np.finfo(float).eps  # the relative error allowed to its values


@dataclass(frozen=True, init=False)
class Outline:
    """The 2D area inside one or more closed paths, called loops.

    A loop is a list of steps. The first is the point `(x, y)` at which it starts. Each further step is a point, to
    which a straight line is drawn, or an `Arc`, a `Spline` or a `Bezier` curve. If the loop does not end where it
    started, a straight line closes it. For example, `Outline([(0, 1), Arc((1, 0), (0, -1))])` is half a disc.

    Args:
        *loops: The loops, each in either direction. A loop inside another is a hole. Loops may touch at points,
            but may not cross.
    """

    _scene_key: ClassVar[str] = "path"

    loops: tuple[tuple[Step, ...], ...]

    def __init__(self, *loops: Sequence[object]) -> None:
        given = [check.sequence("path", loop, "steps, such as points and arcs", MOST_VERTICES) for loop in loops]
        checked = tuple(tuple(_checked_step(step) for step in loop) for loop in given)
        if not checked or not all(_has_start(loop) for loop in checked):
            raise SceneError("Start each 'path' with a point such as [0.0, 1.0], or give one spline alone.")
        check.store(self, loops=checked)
        self._edges  # noqa: B018  (finds any fault now)

    @classmethod
    def parametric(
        cls, curve: Callable[[Float[np.ndarray, " point"]], ArrayLike], corners: Sequence[float] = ()
    ) -> "Outline":
        """Make the outline of a closed curve that is given by a formula. It is matched to 12 digits.

        Args:
            curve: A function from an array of `t` to the arrays `(x, y)`. It goes once round as `t` runs from 0 to 1.
            corners: The values of `t` at which the curve has corners. Elsewhere it must be smooth and keep moving.

        Returns:
            An outline of Bezier curves.
        """
        inner_breaks = [check.number("corners", t) for t in check.sequence("corners", corners, "numbers")]
        breaks = sorted({0.0, 1.0, *inner_breaks})
        if breaks[0] < 0 or breaks[-1] > 1:
            raise SceneError("'corners' must lie between 0 and 1.")

        def at(t: Float[np.ndarray, " point"]) -> Complex[np.ndarray, " point"]:
            xy = np.asarray(curve(t), float)
            if xy.shape not in ((2, len(t)), (len(t), 2)) or not np.all(np.isfinite(xy)):
                raise SceneError("A parametric curve must return finite x and y for an array of t, as (x, y).")
            return np.array([1, 1j]) @ (xy if len(xy) == 2 else xy.T)

        z = at(np.linspace(0, 1, _SIZE_SAMPLES))
        if abs(z[0] - z[-1]) > snap_distance(as_pairs(z)):
            raise SceneError(
                f"The curve starts at {place(z[0])} but ends at {place(z[-1])}. Close it as t goes from 0 to 1."
            )
        size = np.abs(z - z.mean()).max()
        allowed = FIT_ERROR * size + _CURVE_ROUNDING * np.abs(z).max()
        steps: list[Step] = [(z[0].real, z[0].imag)]
        for first, last in itertools.pairwise(breaks):
            for controls in fit_beziers(at, first, last, allowed):
                steps.append(Bezier(tuple((point.real, point.imag) for point in controls[1:])))
        return cls(steps)

    @classmethod
    def _of(cls, edges: Arcs) -> "Outline":
        """From a closed chain that has the area on its left. It has no steps."""
        outline = cls.__new__(cls)
        check.store(outline, loops=(), _edges=[edges])
        return outline

    @property
    def dimension(self) -> int:
        return 2

    @cached_property
    def _edges(self) -> list[Arcs]:
        return oriented([draw(loop) for loop in self.loops])


def _checked_step(step: object) -> Step:
    return step if isinstance(step, Arc | Spline | Bezier) else checked_pair("path", step)


def _has_start(loop: Sequence[Step]) -> bool:
    return len(loop) > 0 and (isinstance(loop[0], tuple) or is_closed_spline(loop))
