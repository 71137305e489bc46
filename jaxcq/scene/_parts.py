"""Regions and receivers, checked as they are built."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from types import UnionType
from typing import NamedTuple

import shapely

from .._support import MOST_RECEIVERS, Point, SceneError, check
from ..geometry import Shape
from ..geometry.curves import from_shapely
from ._materials import Material
from ._sources import Source

BOUNDARIES = "soft", "hard", "impedance"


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
    if it equals the fluid's speed times density. A shapely polygon or multipolygon serves as a shape.
    """

    name: str
    shape: Shape
    material: Material | None = None
    boundary: str | None = None
    impedance: float | None = None

    def __post_init__(self) -> None:
        check.name("name", self.name)
        if isinstance(self.shape, shapely.Geometry):
            check.store(self, shape=from_shapely(self.shape))
        expect("shape", self.shape, Shape, "a shape such as Polygon, Box, Circle or Sphere")
        if self.impedance is not None:
            check.store(
                self, impedance=check.positive("impedance", self.impedance), boundary=self.boundary or "impedance"
            )
        if (self.material is None) == (self.boundary is None):
            raise SceneError("Give either a material ('speed', 'density') or a 'boundary', and not both.")
        if self.boundary is None:
            expect("material", self.material, Material, "a Material(speed, density)")
        elif (check.choice("boundary", self.boundary, BOUNDARIES) == "impedance") != (self.impedance is not None):
            raise SceneError("""'impedance' and boundary = "impedance" go together. Give its value, or neither.""")


@dataclass(frozen=True)
class Receivers:
    """Points at which the field is recorded. `names` defaults to r0, r1, ..."""

    points: Sequence[Point]
    names: Sequence[str] = ()

    def __post_init__(self) -> None:
        points = check.points("points", self.points, MOST_RECEIVERS)
        if not points:
            raise SceneError("'points' is empty; give at least one receiver.")
        names = check.sequence("names", self.names, "names") or tuple(f"r{i}" for i in range(len(points)))
        if len(names) != len(points):
            raise SceneError(f"'names' has {len(names)} entries for {len(points)} points; give one for each.")
        require_distinct("receivers", [check.name("names", name) for name in names])
        check.store(self, points=points, names=names)


class Parts(NamedTuple):
    """All of a scene that has a place."""

    regions: Sequence[Region]
    sources: Sequence[Source]
    receivers: Receivers

    @property
    def dimension(self) -> int:
        return len(self.receivers.points[0])

    @property
    def medium_names(self) -> tuple[str, ...]:
        """For messages."""
        return ("the background", *(f"region '{region.name}'" for region in self.regions))
