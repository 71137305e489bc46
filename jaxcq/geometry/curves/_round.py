"""Circles and ellipses."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from jaxtyping import Complex, Float

from ..._support import Point, SceneError, check
from ..common import Ball
from ._arcs import Arcs
from ._bezier import FIT_ERROR, bezier_edges, fit_beziers
from ._plane import checked_pair

_MOST_ASPECT = 1e3


@dataclass(frozen=True)
class Circle(Ball):
    """A disc. Its rim is exactly round in every mesh.

    Attributes:
        center: The point `(x, y)` at its centre.
        radius: The distance from the centre to the rim.
    """

    _scene_key: ClassVar[str] = "circle"

    @property
    def dimension(self) -> int:
        return 2


@dataclass(frozen=True)
class Ellipse:
    """The area inside an ellipse.

    Attributes:
        center: The point `(x, y)` at its centre.
        radii: Its half-lengths along x and y, before it is turned.
        angle: The angle in degrees by which it is turned anticlockwise about its centre.
    """

    _scene_key: ClassVar[str] = "ellipse"

    center: Point
    radii: Point
    angle: float = 0.0

    def __post_init__(self) -> None:
        radii = tuple(check.positive("radii", radius) for radius in checked_pair("radii", self.radii))
        if max(radii) > _MOST_ASPECT * min(radii):
            raise SceneError(f"'radii' differ by more than a factor {_MOST_ASPECT:g}. Check them, or use a box.")
        center = checked_pair("center", self.center)
        check.store(self, center=center, radii=radii, angle=check.number("angle", self.angle))

    @property
    def dimension(self) -> int:
        return 2

    @cached_property
    def _edges(self) -> list[Arcs]:
        """Fitted to `a cos(pi t / 4) + i b sin(pi t / 4)` one octant at a time, and then turned and moved."""
        a, b = self.radii

        def at(t: Float[np.ndarray, " point"]) -> Complex[np.ndarray, " point"]:
            return a * np.cos(t * np.pi / 4) + 1j * b * np.sin(t * np.pi / 4)

        allowed = FIT_ERROR * max(a, b)
        pieces = [controls for octant in range(8) for controls in fit_beziers(at, octant, octant + 1, allowed)]
        upright = Arcs.join([edge for controls in pieces for edge in bezier_edges(controls, snap=0.0)])
        start = complex(*self.center) + np.exp(1j * math.radians(self.angle)) * upright.start
        return [Arcs(start=start, end=np.roll(start, -1), turn=upright.turn, polynomial=upright.polynomial)]
