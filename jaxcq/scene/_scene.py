"""A whole scene, checked as it is built."""

import contextlib
import copy
import dataclasses
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax
import numpy as np
import shapely

from .. import _checks as check
from .._arrays import jax_array, require_x64
from .._checks import Point
from .._errors import ContactError, SceneError
from .._sizes import MOST_RECEIVERS, MOST_REGIONS, MOST_SOURCES
from ..geometry._figures import from_shapely
from ..geometry._skeleton import Shape
from ._geometry import Geometry, coordinates, moved_parts
from ._layout import BOUNDARIES, Layout
from ._materials import Material, Materials
from ._settings import Solver, Time
from ._signals import Signal
from ._sources import Source


def _expect(key: str, value: Any, kind: Any, example: str) -> None:
    if not isinstance(value, kind):
        raise SceneError(f"'{key}' is a {type(value).__name__}; give {example}.")


def _require_distinct(what: str, names: Iterable[str]) -> None:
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
        _expect("shape", self.shape, Shape, "a shape such as Polygon, Box, Circle or Sphere")
        if self.impedance is not None:
            check.store(
                self, impedance=check.positive("impedance", self.impedance), boundary=self.boundary or "impedance"
            )
        if (self.material is None) == (self.boundary is None):
            raise SceneError("Give either a material ('speed', 'density') or a 'boundary', and not both.")
        if self.boundary is None:
            _expect("material", self.material, Material, "a Material(speed, density)")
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
        _require_distinct("receivers", [check.name("names", name) for name in names])
        check.store(self, points=points, names=names)


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Regions in a background, sources, receivers and a record.

    Regions may touch, and one wholly inside another is an inclusion. Sources without a name are called
    s0, s1, ... A plain list of points serves as `receivers`.
    """

    background: Material
    regions: Sequence[Region] = ()
    sources: Sequence[Source]
    receivers: Receivers
    time: Time
    solver: Solver = field(default_factory=Solver)

    def __post_init__(self) -> None:
        _expect("background", self.background, Material, "a Material(speed, density)")
        self._check_settings()
        regions = check.sequence("regions", self.regions, "Region objects", MOST_REGIONS)
        sources = check.sequence("sources", self.sources, "sources", MOST_SOURCES)
        for region in regions:
            _expect("regions", region, Region, "Region objects")
        for source in sources:
            _expect("sources", source, Source, "PlaneWave, PointSource or SourceArray objects")
        if not sources:
            raise SceneError("The scene has no source. Add a plane wave or a point source.")
        check.store(
            self,
            regions=regions,
            sources=tuple(s if s.name else dataclasses.replace(s, name=f"s{i}") for i, s in enumerate(sources)),
            receivers=self.receivers if isinstance(self.receivers, Receivers) else Receivers(self.receivers),
        )
        _require_distinct("regions", [region.name for region in regions])
        _require_distinct("sources", self.source_names)
        if any(":" in name for name in self.source_names):
            _require_distinct("traces", [f"{s}:{r}" for s in self.source_names for r in self.receivers.names])
        parts = [(f"Region '{r.name}'", r.shape.dimension) for r in regions]
        for part, dimension in parts + [(f"Source '{s.name}'", s.dimension) for s in self.sources]:
            if dimension != self.dimension:
                raise SceneError(
                    f"{part} is {dimension}D but the receivers are {self.dimension}D. "
                    "Give every point of the scene the same dimension."
                )
        with contextlib.suppress(ContactError):
            self._layout  # noqa: B018  (finds overlaps and misplaced sources now)

    def _check_settings(self) -> None:
        _expect("time", self.time, Time, "a Time(end, steps)")
        _expect("solver", self.solver, Solver, "a Solver(tolerance=...)")

    @property
    def dimension(self) -> int:
        return len(self.receivers.points[0])

    @property
    def source_names(self) -> tuple[str, ...]:
        return tuple(str(source.name) for source in self.sources)

    @property
    def materials(self) -> Materials:
        """The scene's materials as arrays: the background first, then the regions in order."""
        require_x64()
        speed, density, quality = (self._column(key) for key in ("speed", "density", "quality"))
        return Materials(jax_array(speed), jax_array(density), None if np.isinf(quality).all() else jax_array(quality))

    @property
    def signals(self) -> tuple[Signal, ...]:
        """The sources' signals, as a pytree."""
        return tuple(source.signal for source in self.sources)

    @property
    def geometry(self) -> Geometry:
        """The scene's coordinates as arrays."""
        require_x64()
        return jax.tree.map(jax_array, coordinates(self))

    def with_materials(self, materials: Materials) -> "Scene":
        """A copy that holds these materials."""
        media = [self.background, *(region.material for region in self.regions)]
        if np.shape(materials.speed) != (len(media),):
            raise SceneError(f"The materials do not fit this scene's {len(media)} media. Start from scene.materials.")
        for k, old in enumerate(media):
            if old is not None:
                quality = None if materials.quality is None or old.quality is None else float(materials.quality[k])
                speed, density = float(materials.speed[k]), float(materials.density[k])
                media[k] = Material(
                    speed, density, quality=quality, reference_frequency=quality and old.reference_frequency
                )
        regions = [dataclasses.replace(old, material=new) for old, new in zip(self.regions, media[1:], strict=True)]
        for k in self._layout.impedance:
            impedance = float(materials.speed[k] * materials.density[k])
            regions[k - 1] = dataclasses.replace(regions[k - 1], impedance=impedance)
        return self.replace(background=media[0], regions=regions)

    def with_geometry(self, geometry: Geometry) -> "Scene":
        """A copy with these coordinates. A side on which a neighbour's vertex has moved bends there."""
        return self.replace(**moved_parts(self, geometry))

    def replace(self, **changes: Any) -> "Scene":
        """A copy in which the given fields are replaced."""
        fields = [f.name for f in dataclasses.fields(self)]
        for key in changes:
            check.choice("field", key, fields)
        if not changes.keys() <= {"time", "solver"}:
            return dataclasses.replace(self, **changes)
        same_layout = copy.copy(self)
        check.store(same_layout, **changes)
        same_layout._check_settings()
        return same_layout

    def _column(self, key: str, missing: float = np.inf) -> np.ndarray:
        def stand_in(region: Region) -> Material:
            density = self.background.density
            return self.background if region.impedance is None else Material(region.impedance / density, density)

        materials = [self.background, *(region.material or stand_in(region) for region in self.regions)]
        return np.array([getattr(material, key) or missing for material in materials])

    @cached_property
    def _layout(self) -> Layout:
        return Layout.of(self)
