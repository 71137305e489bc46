"""Regions and receivers, checked as they are built."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import NamedTuple

import shapely

from .._support import MOST_RECEIVERS, Point, SceneError, check
from ..geometry import OpenShape, Shape
from ..geometry.curves import from_shapely
from ._materials import Material
from ._sources import Element, Source, checked_element
from ._walls import Wall

Medium = Material | Wall


def expect(key: str, value: object, kind: type | UnionType, example: str) -> None:
    if not isinstance(value, kind):
        raise SceneError(f"'{key}' is a {type(value).__name__}; give {example}.")


def require_distinct(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise SceneError(f"{count} {what} are named '{name}'. Give each its own name.")


@dataclass(frozen=True)
class Region:
    """A shape filled with a `material`, or an obstacle whose `boundary` is `"soft"`, `"hard"` or `"impedance"`.

    `impedance` is the pressure over the velocity into the obstacle: a wave meets no echo at normal incidence
    if it equals the fluid's speed times density. A `mass` and a `stiffness` add to it as in a `Wall`. A shapely
    polygon or multipolygon serves as a shape. A `Segment`, a `CircularArc`, a `Disc` or a `Rectangle` makes a soft or
    hard screen, which has no thickness.
    """

    name: str
    shape: Shape
    material: Material | None = None
    boundary: str | None = None
    impedance: float | None = None
    mass: float | None = None
    stiffness: float | None = None

    def __post_init__(self) -> None:
        check.name("name", self.name)
        if isinstance(self.shape, shapely.Geometry):
            check.store(self, shape=from_shapely(self.shape))
        expect("shape", self.shape, Shape, "a shape such as Polygon, Box, Circle or Sphere")
        is_obstacle = any(value is not None for value in (self.boundary, self.impedance, self.mass, self.stiffness))
        if (self.material is None) != is_obstacle:
            raise SceneError("Give either a material ('speed', 'density') or a 'boundary', and not both.")
        if is_obstacle:
            check.store(self, **dataclasses.asdict(self._medium))
        else:
            expect("material", self.material, Material, "a Material(speed, density)")
        if isinstance(self.shape, OpenShape) and self.boundary not in ("soft", "hard"):
            raise SceneError(
                f"""A {self.shape._scene_key} is a screen, which has no inside. Give it boundary = "soft" or "hard"."""
            )

    @classmethod
    def _of(cls, name: str, shape: Shape, medium: Medium) -> "Region":
        return (
            cls(name, shape, medium) if isinstance(medium, Material) else cls(name, shape, **dataclasses.asdict(medium))
        )

    @property
    def _medium(self) -> Medium:
        return self.material or Wall(self.boundary, self.impedance, self.mass, self.stiffness)


@dataclass(frozen=True)
class Receivers:
    """Where the field is recorded: at points, or as its mean over the faces of transducers.

    Attributes:
        points: The points. The shape of a `Transducer` may stand in the place of any.
        names: One for each. They default to r0, r1, ...
        element: The shape of a transducer at every point, whose coordinates count from that point; or a shape or None
            for each.
    """

    points: Sequence[Point]
    names: Sequence[str] = ()
    element: Element = None

    def __post_init__(self) -> None:
        given, element = self.points, self.element
        if isinstance(given, list | tuple) and any(isinstance(entry, OpenShape) for entry in given):
            if element is not None:
                raise SceneError("'points' holds transducers, and there is an 'element' too. Remove one.")
            element = [entry._moved(-entry._middle) if isinstance(entry, OpenShape) else None for entry in given]
            given = [tuple(entry._middle) if isinstance(entry, OpenShape) else entry for entry in given]
        points = check.points("points", given, MOST_RECEIVERS)
        if not points:
            raise SceneError("'points' is empty; give at least one receiver.")
        names = check.sequence("names", self.names, "names") or tuple(f"r{i}" for i in range(len(points)))
        if len(names) != len(points):
            raise SceneError(f"'names' has {len(names)} entries for {len(points)} points; give one for each.")
        require_distinct("receivers", [check.name("names", name) for name in names])
        check.store(self, points=points, names=names, element=checked_element(element, points))


class Parts(NamedTuple):
    """All of a scene that has a place."""

    regions: Sequence[Region]
    sources: Sequence[Source]
    receivers: Receivers
    background: Medium
    symmetry: bool = True  # whether an axis that the regions share may be used

    @property
    def dimension(self) -> int:
        return len(self.receivers.points[0])

    @property
    def media(self) -> list[Medium]:
        """The background's, then each region's."""
        return [self.background, *(region._medium for region in self.regions)]

    @property
    def medium_names(self) -> tuple[str, ...]:
        """For messages."""
        return ("the background", *(f"region '{region.name}'" for region in self.regions))
