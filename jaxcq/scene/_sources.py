"""Sources. Each is its own experiment. A steady state needs no signal."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .._support import MOST_SOURCES, Point, SceneError, check, modulus
from ..geometry import OpenShape
from ._initial import Blobs, InitialPressure
from ._signals import Function, Signal

_AN_OPEN_SHAPE = "a Segment or a CircularArc in 2D, or a Disc, a Rectangle or a Bowl in 3D"

Element = OpenShape | Sequence[OpenShape | None] | None  # as users give it: for all points, or for each


def _as_signal(given: Signal | Callable[..., object]) -> Signal:
    return given if isinstance(given, Signal) else Function(given)  # type: ignore[arg-type]  # `Function` checks it


def _finish(source: "PlaneWave | PointSource | Transducer | SourceArray", **fields: object) -> None:
    signal = None if source.signal is None else _as_signal(source.signal)
    name = None if source.name is None else check.name("name", source.name)
    check.store(source, signal=signal, name=name, **fields)


def _checked_direction(given: object) -> Point:
    direction = check.point("direction", given)
    if math.hypot(*direction) == 0:
        raise SceneError("'direction' is zero; give the direction in which the wave travels.")
    return direction


def checked_element(given: Element, points: Sequence[Point]) -> Element:
    """One shape, or a tuple with a shape or None for each point; or None if all are points."""
    if given is None:
        return None
    shapes = (given,) if isinstance(given, OpenShape) else check.sequence("element", given, "shapes")
    if not isinstance(given, OpenShape) and len(shapes) != len(points):
        raise SceneError(f"'element' has {len(shapes)} entries for {len(points)} points; give one, or one for each.")
    for shape in shapes:
        if shape is not None and not (isinstance(shape, OpenShape) and shape.dimension == len(points[0])):
            raise SceneError(f"'element' is {shape!r} beside {len(points[0])}D points; give {_AN_OPEN_SHAPE}.")
    return given if isinstance(given, OpenShape) else shapes if any(shapes) else None


def placed_elements(element: Element, points: Sequence[Point]) -> dict[int, OpenShape]:
    """The transducers at some of the points, by their numbers."""
    shapes = [element] * len(points) if isinstance(element, OpenShape) else element or ()
    return {k: shape._moved(points[k]) for k, shape in enumerate(shapes) if shape is not None}


@dataclass(frozen=True)
class PlaneWave:
    """The wave `signal(t - d . x / speed)` in the background, with `d` the normalised `direction`."""

    direction: Point
    signal: Signal | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        _finish(self, direction=_checked_direction(self.direction))

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.direction)


@dataclass(frozen=True)
class PointSource:
    """The forcing `f = signal(t) delta(x - position)`, in any fluid or on its boundary."""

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
class Transducer:
    """A transparent face that forces by `f = 2 signal'(t) / (density speed)` for each unit of its length or area.

    The signal is a pressure: a large flat transducer sends the plane wave `signal` to each side. The `shape` is a
    `Segment` or a `CircularArc` in 2D, and a `Disc`, a `Rectangle` or a `Bowl` in 3D. It lies within one fluid, or
    wholly on its boundary.
    """

    shape: OpenShape
    signal: Signal | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.shape, OpenShape):
            raise SceneError(f"'shape' is a {type(self.shape).__name__}; give {_AN_OPEN_SHAPE}.")
        _finish(self)

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return self.shape.dimension


@dataclass(frozen=True)
class SourceArray:
    """Point sources or transducers that are fired together. Element `k` sends `weights[k] signal(t - delays[k])`.

    Attributes:
        positions: Where the elements are.
        signal: The signal of all elements.
        name: The name of the experiment.
        delays: One for each element. They default to 0.
        weights: One for each element. They default to 1.
        element: The shape of a `Transducer`, whose coordinates count from each position; or one shape for each. Without
            it the elements are point sources.
        direction: Steers the beam this way, by further delays.
        focus: Lets the pulses of all elements arrive together at this point, by further delays.
        speed: The speed of sound that those delays assume. The default is that of the medium at the first element.
        signals: One signal for each element, in place of `signal`.
    """

    positions: tuple[Point, ...]
    signal: Signal | None = None
    name: str | None = None
    delays: tuple[float, ...] = ()
    weights: tuple[float, ...] = ()
    element: Element = None
    direction: Point | None = None
    focus: Point | None = None
    speed: float | None = None
    signals: tuple[Signal, ...] | None = None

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
        _finish(self, positions=positions, element=checked_element(self.element, positions), **columns)
        if isinstance(self.element, tuple) and None in self.element:
            raise SceneError("'element' mixes points and transducers, whose signals differ in unit. Give each a shape.")
        self._check_steering()
        self._check_signals()

    def _check_steering(self) -> None:
        if self.direction is not None and self.focus is not None:
            raise SceneError("'direction' and 'focus' both steer the array. Remove one.")
        key = "focus" if self.direction is None else "direction"
        if getattr(self, key) is not None:
            aim = check.point(key, self.focus) if key == "focus" else _checked_direction(self.direction)
            if len(aim) != self.dimension:
                raise SceneError(f"'{key}' is {len(aim)}D but the positions are {self.dimension}D. Make them alike.")
            check.store(self, **{key: aim}, speed=None if self.speed is None else check.positive("speed", self.speed))
        elif self.speed is not None:
            raise SceneError("'speed' is what a 'direction' or a 'focus' assumes. Give one of them, or remove it.")

    def _check_signals(self) -> None:
        if self.signals is None:
            return
        signals = check.sequence("signals", self.signals, "signals", MOST_SOURCES)
        if self.signal is not None:
            raise SceneError("There is both a 'signal' for all elements, and 'signals' for each. Remove one.")
        if len(signals) != len(self.positions):
            raise SceneError(
                f"'signals' has {len(signals)} entries for {len(self.positions)} points; give one for each."
            )
        check.store(self, signals=tuple(map(_as_signal, signals)))

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.positions[0])


Source = PlaneWave | PointSource | Transducer | SourceArray | InitialPressure
# By their `type` in a scene file, whose keys are their arguments
SOURCES: dict[str, Callable[..., Source]] = {
    "plane": PlaneWave,
    "point": PointSource,
    "array": SourceArray,
    "transducer": Transducer,
    "initial_pressure": InitialPressure,
}


class Emitter(NamedTuple):
    """A part of a source that has a right-hand side of its own."""

    place: Point  # a position, the middle of a transducer, or a plane wave's direction
    shape: OpenShape | None = None
    delay: float = 0.0  # without that of the steering
    weight: float = 1.0
    signal: int = 0  # among those of its source
    blobs: Blobs | None = None  # of an initial pressure, whose place is that of the strongest


def emitters(source: Source, blobs_of: Callable[[InitialPressure], Iterable[Blobs]]) -> list[Emitter]:
    if isinstance(source, InitialPressure):
        return [
            Emitter(tuple(blobs.points[np.abs(blobs.masses).argmax()]), signal=k, blobs=blobs)
            for k, blobs in enumerate(blobs_of(source))
        ]
    if isinstance(source, Transducer):
        return [Emitter(tuple(source.shape._middle), source.shape)]
    if not isinstance(source, SourceArray):
        return [Emitter(source.direction if isinstance(source, PlaneWave) else source.position)]
    shapes = placed_elements(source.element, source.positions)
    return [
        Emitter(
            tuple(shapes[k]._middle) if shapes else position, shapes.get(k), delay, weight, k * bool(source.signals)
        )
        for k, (position, delay, weight) in enumerate(zip(source.positions, source.delays, source.weights, strict=True))
    ]


def is_steered(source: Source) -> bool:
    return isinstance(source, SourceArray) and (source.direction is not None or source.focus is not None)


def steering_delays(array: SourceArray, places: Float[np.ndarray, "element dimension"], speed: float) -> np.ndarray:
    """The first element to fire has none. `speed` serves unless the array has its own."""
    if array.direction is not None:
        ahead = places @ array.direction / math.hypot(*array.direction)
    else:
        ahead = -modulus(places - np.array(array.focus))
    return np.asarray((ahead - ahead.min()) / (array.speed or speed))


def signals_of(source: Source) -> tuple[Signal | None, ...]:
    """One, or one for each element; an initial pressure has none of its own."""
    if isinstance(source, InitialPressure):
        return ()
    return source.signals if isinstance(source, SourceArray) and source.signals else (source.signal,)


def with_signals(source: Source, signals: Sequence[Signal | None]) -> Source:
    """The inverse of `signals_of`. Without all of its signals, an array has none."""
    if isinstance(source, InitialPressure):
        return source
    if isinstance(source, SourceArray) and source.signals:
        given = tuple(signal for signal in signals if signal is not None)
        return dataclasses.replace(source, signals=given if len(given) == len(signals) else None)
    return dataclasses.replace(source, signal=signals[0])


def moved(
    source: Source, before: Float[np.ndarray, "emitter dimension"], places: Float[np.ndarray, "emitter dimension"]
) -> Source:
    """With its emitters at other places. An initial pressure follows its first."""
    shifts = places - before
    if isinstance(source, InitialPressure):
        return dataclasses.replace(source, positions=(shifts[0] + source.positions).tolist())
    if isinstance(source, Transducer):
        return dataclasses.replace(source, shape=source.shape._moved(shifts[0]))
    if isinstance(source, SourceArray):
        return dataclasses.replace(source, positions=(shifts + source.positions if source.element else places).tolist())
    return dataclasses.replace(source, **{"direction" if isinstance(source, PlaneWave) else "position": places[0]})
