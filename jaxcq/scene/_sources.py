"""Sources. Each is its own experiment."""

import math
from dataclasses import dataclass

from .. import _checks as check
from .._checks import Point
from .._errors import SceneError
from ._signals import Function, Signal


def _finish(source: "Source", **fields: Point) -> None:
    signal = source.signal if isinstance(source.signal, Signal) else Function(source.signal)
    name = None if source.name is None else check.name("name", source.name)
    check.store(source, signal=signal, name=name, **fields)


@dataclass(frozen=True)
class PlaneWave:
    """The wave `signal(t - d . x / speed)` in the background, with `d` the normalised `direction`."""

    direction: Point
    signal: Signal
    name: str | None = None

    def __post_init__(self) -> None:
        direction = check.point("direction", self.direction)
        if math.hypot(*direction) == 0:
            raise SceneError("'direction' is zero; give the direction in which the wave travels.")
        _finish(self, direction=direction)

    @property
    def dimension(self) -> int:
        return len(self.direction)


@dataclass(frozen=True)
class PointSource:
    """The forcing `f = signal(t) delta(x - position)`, in any region."""

    position: Point
    signal: Signal
    name: str | None = None

    def __post_init__(self) -> None:
        _finish(self, position=check.point("position", self.position))

    @property
    def dimension(self) -> int:
        return len(self.position)


Source = PlaneWave | PointSource
