"""The solid that a 2D path sweeps out about an axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..._support import Point, SceneError, check
from ..common import place, snap_distance
from ..curves import Arcs, Outline, as_pairs, loops
from ._axis import Axis

_SAMPLES = np.linspace(0, 1, 129)  # of each edge, at which its radius is checked


@dataclass(frozen=True)
class Revolved:
    """The solid that a 2D area sweeps out when it is turned about an axis.

    Attributes:
        origin: A point `(x, y, z)` on the axis, from which heights are measured.
        axis: The direction of the axis.
        path: The steps around the area, as for an `Outline`, in the coordinates (radius, height along the axis). No
            radius may be negative. A straight line closes the path, so it may start and end on the axis.
    """

    _scene_key: ClassVar[str] = "revolved"

    origin: Point
    axis: Point
    path: Sequence[object]

    def __post_init__(self) -> None:
        for key in ("origin", "axis"):
            point = check.point(key, getattr(self, key))
            if len(point) != 3:
                raise SceneError(f"'{key}' has 2 coordinates; give 3. A revolved shape is 3D, though its 'path' is 2D.")
            check.store(self, **{key: point})
        if not any(self.axis):
            raise SceneError("'axis' is zero; give a direction, such as [0, 0, 1].")
        check.store(self, path=self._outline.loops[0])
        samples = self._meridian[:, None].point(_SAMPLES).ravel()
        if samples.real.min() < -snap_distance(as_pairs(samples)):
            raise SceneError(
                f"The 'path' crosses the axis: it reaches {place(samples[samples.real.argmin()])}. Its points are "
                "(radius, height), so draw only the half with no negative radius."
            )

    @property
    def dimension(self) -> int:
        return 3

    @cached_property
    def _outline(self) -> Outline:
        return Outline(self.path)

    @property
    def _meridian(self) -> Arcs:
        """The closed chain of edges, which has the area on its left. Some may lie along the axis."""
        return loops(self._outline)[0]

    @cached_property
    def _axis(self) -> Axis:
        return Axis.through(self.origin, self.axis)
