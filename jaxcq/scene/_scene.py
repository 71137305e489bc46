"""A whole scene, checked as it is built."""

import contextlib
import copy
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import jax
import numpy as np
from jaxtyping import Float

from .._support import MOST_REGIONS, MOST_SOURCES, ContactError, SceneError, check, jax_array, require_x64
from ._geometry import Geometry, coordinates, moved_parts
from ._layout import Layout
from ._materials import Material, Materials
from ._parts import Parts, Receivers, Region, expect, require_distinct
from ._settings import Solver, Time
from ._signals import Signal
from ._sources import PlaneWave, Source

_OR_STEADY = "For the steady state at single frequencies, use 'harmonic', or 'plan --frequency'."


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Regions in a background, sources, receivers and a record.

    Regions may touch, and one wholly inside another is an inclusion. Sources without a name are called
    s0, s1, ... A plain list of points serves as `receivers`. All consistent units work; `units="SI"` says that
    they are metres, seconds and pascals, which labels the pictures and `result.nc` and changes no number.
    `harmonic` and `far_field` need neither `time` nor the sources' signals.
    """

    background: Material
    regions: Sequence[Region] = ()
    sources: Sequence[Source]
    receivers: Receivers
    time: Time | None = None
    solver: Solver = field(default_factory=Solver)
    units: str | None = None

    def __post_init__(self) -> None:
        expect("background", self.background, Material, "a Material(speed, density)")
        self._check_settings()
        regions = check.sequence("regions", self.regions, "Region objects", MOST_REGIONS)
        sources = check.sequence("sources", self.sources, "sources", MOST_SOURCES)
        for region in regions:
            expect("regions", region, Region, "Region objects")
        for source in sources:
            expect("sources", source, Source, "PlaneWave, PointSource or SourceArray objects")
        if not sources:
            raise SceneError("The scene has no source. Add a plane wave or a point source.")
        check.store(
            self,
            regions=regions,
            sources=tuple(s if s.name else dataclasses.replace(s, name=f"s{i}") for i, s in enumerate(sources)),
            receivers=self.receivers if isinstance(self.receivers, Receivers) else Receivers(self.receivers),
        )
        require_distinct("regions", [region.name for region in regions])
        require_distinct("sources", self.source_names)
        if any(":" in name for name in self.source_names):
            require_distinct("traces", [f"{s}:{r}" for s in self.source_names for r in self.receivers.names])
        parts = [(f"Region '{r.name}'", r.shape.dimension) for r in regions]
        for part, dimension in parts + [(f"Source '{s.name}'", s.dimension) for s in self.sources]:
            if dimension != self.dimension:
                raise SceneError(
                    f"{part} is {dimension}D but the receivers are {self.dimension}D. "
                    "Give every point of the scene the same dimension."
                )
        for source in self.sources:
            if isinstance(source, PlaneWave) and self.background.quality is not None:
                raise SceneError(
                    f"Source '{source.name}' is a plane wave in a lossy background, where it grows without "
                    "bound upstream. Use a point source, or remove the background's 'quality'."
                )
        with contextlib.suppress(ContactError):
            self._layout  # noqa: B018  (finds overlaps and misplaced sources now)

    def _check_settings(self) -> None:
        if self.time is not None:
            expect("time", self.time, Time, "a Time(end, steps)")
        expect("solver", self.solver, Solver, "a Solver(tolerance=...)")
        if self.units is not None:
            given = self.units.strip().upper() if isinstance(self.units, str) else self.units
            check.store(self, units=check.choice("units", given, ["SI"]))

    @property
    def dimension(self) -> int:
        """2 or 3."""
        return len(self.receivers.points[0])

    @property
    def source_names(self) -> tuple[str, ...]:
        """The name of each source, in order."""
        return tuple(str(source.name) for source in self.sources)

    @property
    def materials(self) -> Materials:
        """The scene's materials as arrays: the background first, then the regions in order."""
        require_x64()
        speed, density, quality = (material_values(self, key) for key in ("speed", "density", "quality"))
        return Materials(jax_array(speed), jax_array(density), None if np.isinf(quality).all() else jax_array(quality))

    @property
    def signals(self) -> tuple[Signal, ...]:
        """The sources' signals, as a pytree."""
        for source in self.sources:
            if source.signal is None:
                raise SceneError(
                    f"Source '{source.name}' has no 'signal', which traces in time need. Add one, such as "
                    f'{{ type = "ricker", frequency = ..., delay = ... }}. {_OR_STEADY}'
                )
        return tuple(source.signal for source in self.sources if source.signal is not None)

    @property
    def geometry(self) -> Geometry:
        """The scene's coordinates as arrays."""
        require_x64()
        return jax.tree.map(jax_array, coordinates(self._layout))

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
        for k in self._layout.obstacles.impedance:
            impedance = float(materials.speed[k] * materials.density[k])
            regions[k - 1] = dataclasses.replace(regions[k - 1], impedance=impedance)
        return self.replace(background=media[0], regions=regions)

    def with_geometry(self, geometry: Geometry) -> "Scene":
        """A copy with these coordinates. A side on which a neighbour's vertex has moved bends there."""
        return self.replace(**moved_parts(self._layout, geometry)._asdict())

    def replace(self, **changes: Any) -> "Scene":
        """A copy in which the given fields are replaced."""
        fields = [f.name for f in dataclasses.fields(self)]
        for key in changes:
            check.choice("field", key, fields)
        if not changes.keys() <= {"time", "solver", "units"}:
            return dataclasses.replace(self, **changes)
        same_layout = copy.copy(self)
        check.store(same_layout, **changes)
        same_layout._check_settings()
        return same_layout

    @cached_property
    def _layout(self) -> Layout:
        return Layout.of(Parts(self.regions, self.sources, self.receivers))


def layout_of(scene: Scene) -> Layout:
    """It is made once, when the scene is."""
    return scene._layout


def record_of(scene: Scene) -> Time:
    """For code that cannot do without one."""
    if scene.time is None:
        raise SceneError(f"The scene has no [time], which traces in time need. Add its 'end' and 'steps'. {_OR_STEADY}")
    return scene.time


def material_values(scene: Scene, key: str, missing: float = np.inf) -> Float[np.ndarray, " region"]:
    """One field of `Material` for the background and each region, and `missing` where it is None.

    A soft or hard region takes the background's values, and an impedance is a speed times the background's density.
    """

    def stand_in(region: Region) -> Material:
        density = scene.background.density
        return scene.background if region.impedance is None else Material(region.impedance / density, density)

    materials = [scene.background, *(region.material or stand_in(region) for region in scene.regions)]
    return np.array([getattr(material, key) or missing for material in materials])
