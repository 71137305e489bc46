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
from ..geometry import Layer, Shape
from ._dispersion import LossLaws
from ._geometry import Geometry, coordinates, moved_parts
from ._layout import Layout
from ._materials import OPTIONAL_ARRAYS, Material, Materials
from ._parts import Medium, Parts, Receivers, Region, expect, require_distinct
from ._placing import lay_out
from ._settings import Solver, Time
from ._signals import Signal
from ._sources import PlaneWave, Source, SourceArray, is_steered, signals_of
from ._walls import Wall

_LOSSES = "quality", "attenuation"
_OR_STEADY = "For the steady state at single frequencies, use 'harmonic', or 'plan --frequency'."


@dataclass(frozen=True, kw_only=True)
class Scene:
    """Regions in a background, sources, receivers and a record.

    Regions may touch, and one wholly inside another is an inclusion. In a `Wall` they are rooms.
    Sources without a name are called s0, s1, ... A plain list of points serves as `receivers`.
    All consistent units work; `units="SI"` says that they are metres, seconds and pascals, which labels the pictures
    and `result.nc` and changes no number.
    `harmonic` and `far_field` need neither `time` nor the sources' signals.
    """

    background: Material | Wall
    regions: Sequence[Region] = ()
    sources: Sequence[Source]
    receivers: Receivers
    time: Time | None = None
    solver: Solver = field(default_factory=Solver)
    units: str | None = None

    def __post_init__(self) -> None:
        expect("background", self.background, Material | Wall, "a Material(speed, density) or a Wall")
        self._check_settings()
        regions = check.sequence("regions", self.regions, "Region objects", MOST_REGIONS)
        sources = check.sequence("sources", self.sources, "sources", MOST_SOURCES)
        for region in regions:
            expect("regions", region, Region, "Region objects")
        for source in sources:
            expect(
                "sources", source, Source, "PlaneWave, PointSource, Transducer, SourceArray or InitialPressure objects"
            )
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
        parts = [(f"Region '{r.name}'", r.shape.dimension) for r in regions if not isinstance(r.shape, Layer)]
        for part, dimension in parts + [(f"Source '{s.name}'", s.dimension) for s in self.sources]:
            if dimension != self.dimension:
                raise SceneError(
                    f"{part} is {dimension}D but the receivers are {self.dimension}D. "
                    "Give every point of the scene the same dimension."
                )
        if not any(isinstance(medium, Material) for medium in self._parts.media):
            raise SceneError("The background is a wall, and no region holds a fluid. Add a region with a 'speed'.")
        self._check_plane_waves()
        with contextlib.suppress(ContactError):
            self._layout  # noqa: B018  (finds overlaps and misplaced sources now)

    def _check_plane_waves(self) -> None:
        layers = {region.name: region.shape for region in self.regions if isinstance(region.shape, Layer)}
        for name, rise in ((own.name, own.direction[-1]) for own in self.sources if isinstance(own, PlaneWave)):
            if isinstance(self.background, Wall):
                raise SceneError(
                    f"Source '{name}' is a plane wave, but the background is a wall, which carries no sound. Use a "
                    "source inside a region."
                )
            if self.background._is_lossy:
                key = "quality" if self.background.attenuation is None else "attenuation"
                raise SceneError(
                    f"Source '{name}' is a plane wave in a lossy background, where it grows without "
                    f"bound upstream. Use a point source, or remove the background's '{key}'."
                )
            for layer, shape in layers.items():
                if rise == 0 or (shape.min if rise > 0 else shape.max) is None:
                    raise SceneError(
                        f"Source '{name}' is a plane wave that runs along the layer '{layer}', or comes out of it. It "
                        "must come in through the background: turn it, or make that medium the background."
                    )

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
        return jax.tree.map(jax_array, materials_of(self))

    @property
    def signals(self) -> tuple[Signal, ...]:
        """The sources' signals, as a pytree. An array with its own `signals` has an entry for each element.

        An initial pressure has entries that must be left as they are.
        """
        for source in self.sources:
            if any(signal is None for signal in signals_of(source)):
                raise SceneError(
                    f"Source '{source.name}' has no 'signal', which traces in time need. Add one, such as "
                    f'{{ type = "ricker", frequency = ..., delay = ... }}. {_OR_STEADY}'
                )
        return tuple(
            signal
            for k, own in enumerate(self.sources)
            for signal in signals_of(own) or self._layout.pulses(k)
            if signal is not None
        )

    @property
    def geometry(self) -> Geometry:
        """The scene's coordinates as arrays."""
        require_x64()
        return jax.tree.map(jax_array, coordinates(self._layout))

    def with_materials(self, materials: Materials) -> "Scene":
        """A copy that holds these materials."""
        return self._with(materials, [region.shape for region in self.regions])

    def _with(self, materials: Materials, shapes: Sequence[Shape]) -> "Scene":
        media = self._parts.media
        if np.shape(materials.speed) != (len(media),):
            raise SceneError(f"The materials do not fit this scene's {len(media)} media. Start from scene.materials.")
        on_host = jax.tree.map(np.asarray, materials)
        background, *others = (_with_values(medium, on_host, k) for k, medium in enumerate(media))
        regions = [
            Region._of(region.name, shape, medium)
            for region, shape, medium in zip(self.regions, shapes, others, strict=True)
        ]
        sources = [self._with_steering_speed(k, source) for k, source in enumerate(self.sources)]
        return self.replace(background=background, regions=regions, sources=sources)

    def _with_steering_speed(self, index: int, source: Source) -> Source:
        """So that an array keeps its delays in other materials, as it does in a model."""
        if isinstance(source, SourceArray) and is_steered(source) and source.speed is None:
            return dataclasses.replace(source, speed=self._layout.steering_speed(index))
        return source

    def with_geometry(self, geometry: Geometry) -> "Scene":
        """A copy with these coordinates. A side on which a neighbour's vertex has moved bends there."""
        moved = moved_parts(self._layout, geometry)
        return self.replace(regions=moved.regions, sources=moved.sources, receivers=moved.receivers)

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
        if self.dimension == 3 and same_layout._parts.symmetry != self._parts.symmetry:
            return dataclasses.replace(self, **changes)
        return same_layout

    @property
    def _parts(self) -> Parts:
        return Parts(self.regions, self.sources, self.receivers, self.background, self.solver._may_use_symmetry)

    @cached_property
    def _layout(self) -> Layout:
        return lay_out(self._parts)


def layout_of(scene: Scene) -> Layout:
    """It is made once, when the scene is."""
    return scene._layout


def with_shapes(scene: Scene, materials: Materials, shapes: Sequence[Shape]) -> Scene:
    """A copy in which the regions have other materials and shapes."""
    return scene._with(materials, shapes)


def record_of(scene: Scene) -> Time:
    """For code that cannot do without one."""
    if scene.time is None:
        raise SceneError(f"The scene has no [time], which traces in time need. Add its 'end' and 'steps'. {_OR_STEADY}")
    return scene.time


def require_free_space(scene: Scene) -> None:
    """For a far field."""
    if isinstance(scene.background, Wall):
        raise SceneError("The background is a wall, so there is no far field. Use receivers, with 'harmonic'.")
    if layout_of(scene).closure is not None:
        raise SceneError("A far field is computed for a uniform background only. With layers, use 'harmonic'.")


def material_values(scene: Scene, key: str, missing: float = np.inf) -> Float[np.ndarray, " region"]:
    """One field of `Material` or of `Wall` for the background and each region, and `missing` where it is None.

    A soft or hard wall takes the first fluid's values, and an impedance is a speed times that fluid's density.
    """
    media = scene._parts.media
    fluid = next(medium for medium in media if isinstance(medium, Material))

    def value(medium: Medium) -> float | None:
        if isinstance(medium, Material) or hasattr(medium, key):
            return getattr(medium, key, None)
        stand_in = fluid if medium.impedance is None else Material(medium.impedance / fluid.density, fluid.density)
        return getattr(stand_in, key, None)

    return np.array([missing if own is None else own for own in map(value, media)])


def materials_of(scene: Scene) -> Materials:
    """`Scene.materials`, holding NumPy arrays."""
    given = {key for key in OPTIONAL_ARRAYS if not np.isnan(material_values(scene, key, np.nan)).all()}
    if given & {"mass", "stiffness"}:
        given |= {"mass", "stiffness"}
    arrays: dict[str, Any] = {key: material_values(scene, key) for key in ("speed", "density")}
    arrays |= {key: material_values(scene, key, OPTIONAL_ARRAYS[key]) for key in given}
    return Materials(**arrays)


def loss_laws(scene: Scene) -> LossLaws:
    return LossLaws(material_values(scene, "reference_frequency", 1.0), material_values(scene, "power", 1.0))


def _with_values(medium: Medium, materials: Materials, index: int) -> Medium:
    """It keeps its own kind of loss, or of wall."""
    values = {key: float(array[index]) for key, array in vars(materials).items() if array is not None}
    if isinstance(medium, Wall):
        if medium.impedance is None:
            return medium
        mass, stiffness = (values.get(key) or None for key in ("mass", "stiffness"))
        return Wall(medium.boundary, values["speed"] * values["density"], mass, stiffness)
    quality, attenuation = (None if getattr(medium, key) is None else values.get(key) for key in _LOSSES)
    if quality is None and attenuation is None:
        return Material(values["speed"], values["density"])
    return Material(
        values["speed"],
        values["density"],
        quality=quality,
        attenuation=attenuation,
        reference_frequency=medium.reference_frequency,
        power=medium.power,
    )
