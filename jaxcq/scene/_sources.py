"""Sources. Each is its own experiment. A steady state needs no signal."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from .._support import MOST_SOURCES, Point, SceneError, check
from ._signals import Function, Signal


def _finish(source: "Source", **fields: object) -> None:
    signal = source.signal if isinstance(source.signal, Signal | None) else Function(source.signal)
    name = None if source.name is None else check.name("name", source.name)
    check.store(source, signal=signal, name=name, **fields)


@dataclass(frozen=True)
class PlaneWave:
    """The wave `signal(t - d . x / speed)` in the background, with `d` the normalised `direction`."""

    direction: Point
    signal: Signal | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        direction = check.point("direction", self.direction)
        if math.hypot(*direction) == 0:
            raise SceneError("'direction' is zero; give the direction in which the wave travels.")
        _finish(self, direction=direction)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.direction)


@dataclass(frozen=True)
class PointSource:
    """The forcing `f = signal(t) delta(x - position)`, in any region."""

    position: Point
    signal: Signal | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        _finish(self, position=check.point("position", self.position))

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.position)


@dataclass(frozen=True)
class SourceArray:
    """Point sources fired together: `f = sum_k weights[k] signal(t - delays[k]) delta(x - positions[k])`.

    The delays default to 0 and the weights to 1.
    """

    positions: tuple[Point, ...]
    signal: Signal | None = None
    name: str | None = None
    delays: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        positions, columns = check.points("positions", self.positions, MOST_SOURCES), {}
        if not positions:
            raise SceneError("'positions' is empty; give at least one point.")
        for key, default in (("delays", 0.0), ("weights", 1.0)):
            given = check.sequence(key, getattr(self, key), "numbers", MOST_SOURCES) or (default,) * len(positions)
            if len(given) != len(positions):
                raise SceneError(f"'{key}' has {len(given)} entries for {len(positions)} points; give one for each.")
            columns[key] = tuple(check.number(key, value) for value in given)
        if not any(columns["weights"]):
            raise SceneError("All 'weights' are zero, so the array is silent. Give at least one that is not.")
        _finish(self, positions=positions, **columns)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.positions[0])


Source = PlaneWave | PointSource | SourceArray
# By their `type` in a scene file, whose keys are their arguments
SOURCES: dict[str, Callable[..., Source]] = {"plane": PlaneWave, "point": PointSource, "array": SourceArray}


def emitters(source: Source) -> list[tuple[Point, float, float]]:
    """The position or direction, the delay and the weight of each part of a source."""
    if isinstance(source, SourceArray):
        return list(zip(source.positions, source.delays, source.weights, strict=True))
    return [(source.direction if isinstance(source, PlaneWave) else source.position, 0.0, 1.0)]
