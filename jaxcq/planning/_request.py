"""Everything that a plan follows from, checked."""

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from jaxtyping import Complex, Float

from .._support import DevicePolicy, Devices, Guard, PlanError, SceneError, check, nan_if, raise_if, require_x64
from ..calibration import ROOM
from ..kinds import GeometryKind, Tracing, kind_of
from ..scene import (
    OPTIONAL_ARRAYS,
    Layout,
    Materials,
    Scene,
    Solver,
    layout_of,
    loss_laws,
    material_values,
    materials_of,
    record_of,
    signals_of,
    wavenumbers,
)

FINEST_TOLERANCE = 1e-11  # of a plan that is made finer than the user asked for
_GUARDS: dict[str, Guard] = {"raise": raise_if, "nan": nan_if}


@dataclass(frozen=True, eq=False)
class Request:
    scene: Scene
    tolerance: float
    speed_range: Float[np.ndarray, "2 region"]  # the lowest and the highest
    density_range: Float[np.ndarray, "2 region"]
    response_frequency: float
    max_frequency: float | None
    times: Float[np.ndarray, " time"]  # none for a steady state
    movable: bool
    devices: DevicePolicy
    speed_range_is_given: bool
    guard: Guard  # what happens to arguments that leave the plan
    window: Float[np.ndarray, "corner dimension"] | None = None  # a rectangle throughout which the field is wanted
    is_single: bool = False  # whether it is solved only once, with the scene's own materials
    has_room: bool = True  # for other materials, and for the response at single frequencies
    has_far_field: bool = False  # whether its pattern may be asked for, in any direction
    tracing: Tracing | None = None
    sends_back: bool = False  # whether the receivers send waves into the window too
    band_count: int | None = None  # fixes what the planner would choose by cost
    closed: Layout | None = None  # with the layers cut off where the plan needs it
    sponge_scale: float = 1.0
    s: Complex[np.ndarray, " frequency"] = field(default_factory=lambda: np.zeros(0, complex))  # of a steady model

    @property
    def layout(self) -> Layout:
        return self.closed or layout_of(self.scene)

    @property
    def kind(self) -> GeometryKind:
        return kind_of(self.scene)

    @property
    def strain(self) -> float:
        return ROOM.strain if self.movable else 0.0

    @cached_property
    def extremes(self) -> Materials:
        """The slowest and heaviest media, the strongest losses, and the walls that guide the slowest waves."""
        own = materials_of(self.scene)
        factors = ROOM.extremes if self.has_room else {}
        optional = {key: getattr(own, key) for key in OPTIONAL_ARRAYS if getattr(own, key) is not None}
        arrays = {key: factors.get(key, 1.0) * values for key, values in optional.items()}
        return Materials(self.speed_range[0], self.density_range[1], **arrays)

    @cached_property
    def lowest_resistance(self) -> Float[np.ndarray, " region"]:
        """Of each wall with a stiffness; zero for other media."""
        own = materials_of(self.scene)
        factor = ROOM.extremes["stiffness"] if self.has_room else 1.0
        return np.asarray(factor * own.speed * own.density * self.layout.is_springy)

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @property
    def is_steady(self) -> bool:
        return len(self.times) == 0

    def largest_wavenumbers(self, s: Complex[np.ndarray, " frequency"]) -> Complex[np.ndarray, "frequency region"]:
        """`sigma` at the slowest speeds, raised to cover the strongest loss and any strain."""
        slowest = self.speed_range[0] / (1 + self.strain)
        lossless = s[:, None] / slowest
        fluids = dataclasses.replace(self.extremes, speed=slowest, mass=None, stiffness=None)
        sigma = lossless * np.maximum(1, np.abs(wavenumbers(s, fluids, loss_laws(self.scene)) / lossless))
        if self.layout.is_springy.any():
            sigma[:, self.layout.is_springy] *= np.hypot(1, self._binding(s) / np.abs(sigma[:, self.layout.is_springy]))
        return sigma

    def _binding(self, s: Complex[np.ndarray, " frequency"]) -> Float[np.ndarray, "frequency wall"]:
        """`|s| density / |Z|`: how fast the wave that each wall with a stiffness guides may fall off away from it.

        Above its resonance a wall guides no wave.
        """
        extremes, is_springy = self.extremes, self.layout.is_springy
        mass, stiffness = (np.asarray(values)[is_springy] for values in (extremes.mass, extremes.stiffness))
        frequency = np.minimum(np.abs(s)[:, None], np.sqrt(stiffness / np.maximum(mass, 1e-100)))
        impedance = np.hypot(self.lowest_resistance[is_springy], stiffness / frequency - mass * frequency)
        return np.asarray(frequency * self.density_range[1, self.layout.is_fluid].max() / impedance)

    @classmethod
    def for_model(
        cls, scene: Scene, tolerance: float | None, *, frequencies: object = None, **options: Any
    ) -> "Request":
        """From the arguments of `Model`. It is steady if they name `frequencies`, or if the scene has no record."""
        of_traces = {key: options.pop(key, None) for key in ("times", "max_frequency")}
        given = [key for key, value in of_traces.items() if value is not None]
        if frequencies is not None and given:
            raise PlanError(f"'frequencies' plans for the steady state, but '{given[0]}' is for traces. Remove one.")
        request = cls._with_room(scene, tolerance, **options)
        if frequencies is not None:
            return request.at(_laplace_variables(frequencies), request.response_frequency)
        if given or has_record(scene) or request.layout.emitter_blobs:
            return request._in_time(**of_traces)
        return request.at(
            2j * np.pi * np.trim_zeros(np.array([request.response_frequency])), request.response_frequency
        )

    @classmethod
    def of(
        cls,
        scene: Scene,
        tolerance: float | None,
        *,
        max_frequency: float | None = None,
        times: object = None,
        **options: Any,
    ) -> "Request":
        """For traces in time, from the arguments of `Model`."""
        return cls._with_room(scene, tolerance, **options)._in_time(times, max_frequency)

    def _in_time(self, times: object, max_frequency: float | None) -> "Request":
        require_record(self.scene)
        if max_frequency is not None:
            max_frequency = check.positive("max_frequency", max_frequency)
        return dataclasses.replace(
            self,
            max_frequency=max_frequency or self.scene.solver.max_frequency,
            times=record_of(self.scene).values if times is None else checked_times(times),
        )

    @classmethod
    def _with_room(
        cls,
        scene: Scene,
        tolerance: float | None,
        *,
        speed_range: Iterable[object] | None = None,
        density_range: Iterable[object] | None = None,
        response_frequency: float | None = None,
        movable: bool = False,
        devices: Devices = None,
        out_of_range: str = "raise",
    ) -> "Request":
        request = cls.steady(scene, tolerance, devices)
        kind, layout = request.kind, request.layout
        if movable:
            kind.require_movable(layout)
        speeds = _material_range("speed_range", speed_range, material_values(scene, "speed"), ROOM.speed_range)
        densities = _material_range(
            "density_range", density_range, material_values(scene, "density"), kind.constants.density_range
        )
        if response_frequency is not None:
            response_frequency = check.positive("response_frequency", response_frequency)
        return dataclasses.replace(
            request,
            speed_range=_without_waves_in_walls(layout, speeds),
            density_range=densities,
            response_frequency=response_frequency or 0.0,
            movable=bool(movable),
            speed_range_is_given=speed_range is not None,
            guard=_GUARDS[check.choice("out_of_range", out_of_range, _GUARDS)],
            is_single=False,
            has_far_field=layout.closure is None and bool(layout.is_fluid[0]),
            has_room=True,
        )

    @classmethod
    def steady(cls, scene: Scene, tolerance: float | None, devices: Devices = None) -> "Request":
        """For single frequencies, with the scene's own materials. Its signals and its record play no part."""
        require_x64()
        if not isinstance(scene, Scene):
            raise SceneError(f"Expected a Scene, not a {type(scene).__name__}. Read a file with jaxcq.load_scene.")
        solver = scene.solver if tolerance is None else dataclasses.replace(scene.solver, tolerance=tolerance)
        speeds, densities = _own_ranges(scene)
        return cls(
            scene=scene,
            tolerance=solver.tolerance,
            speed_range=speeds,
            density_range=densities,
            response_frequency=0.0,
            max_frequency=None,
            times=np.zeros(0),
            movable=False,
            devices=DevicePolicy.of(devices),
            speed_range_is_given=False,
            guard=raise_if,
            is_single=True,
            has_room=False,
        )

    def at(self, s: Complex[np.ndarray, " frequency"], highest: float) -> "Request":
        """For a model of the steady state alone, which also resolves all frequencies up to the `highest`."""
        highest = max(highest, float(np.abs(s).max(initial=0)) / (2 * np.pi))
        return dataclasses.replace(self, s=s, response_frequency=highest, times=np.zeros(0), max_frequency=None)

    def for_one_run(self) -> "Request":
        """Without room for other speeds and densities, where that is always dear. The planner may drop the rest."""
        lean = self if self.kind.constants.room_is_cheap else self.without_room()
        return dataclasses.replace(lean, is_single=True, has_room=True, has_far_field=False)

    def without_room(self) -> "Request":
        speeds, densities = _own_ranges(self.scene)
        return dataclasses.replace(self, speed_range=speeds, density_range=densities, has_room=False)

    def for_verifying(self) -> "Request":
        """Without any override, and at a fraction of the tolerance."""
        solver = self.scene.solver
        scene = self.scene.replace(solver=Solver(memory_limit=solver.memory_limit, symmetry=solver.symmetry))
        tolerance = max(self.kind.constants.verifying_share * self.tolerance, FINEST_TOLERANCE)
        return dataclasses.replace(self, scene=scene, tolerance=tolerance, window=None)


def has_record(scene: Scene) -> bool:
    """Whether it has all that traces in time need."""
    return scene.time is not None and all(own is not None for source in scene.sources for own in signals_of(source))


def require_record(scene: Scene) -> None:
    _ = record_of(scene), scene.signals  # each says if it is missing


def positive_frequencies(given: object) -> Float[np.ndarray, " frequency"]:
    """From one number or several."""
    listed = check.sequence("frequencies", np.atleast_1d(np.array(given, object)), "numbers")
    if not listed:
        raise SceneError("'frequencies' is empty; give at least one.")
    return np.array([check.positive("frequencies", frequency) for frequency in listed])


def _laplace_variables(frequencies: object) -> Complex[np.ndarray, " frequency"]:
    """`s = 2 pi i frequency`. A complex frequency stands for a damped `s`."""
    given = np.atleast_1d(np.array(frequencies, object))
    if given.ndim > 1 or not any(isinstance(frequency, complex) for frequency in given):
        return 2j * np.pi * positive_frequencies(frequencies)
    s = 2j * np.pi * given.astype(complex)
    if not np.all((s.real >= 0) & (s != 0) & np.isfinite(s)):
        raise SceneError(
            "'frequencies' must give finite s = 2j * pi * frequency, with Re s >= 0. Do not give s itself."
        )
    return s


def checked_times(given: object) -> Float[np.ndarray, " time"]:
    """Increasing numbers, of which the last is positive."""
    times = np.array([check.number("times", t) for t in check.sequence("times", given, "times")])
    setbacks = np.flatnonzero(np.diff(times) <= 0)
    if len(setbacks):
        k = setbacks[0]
        raise SceneError(
            f"The times do not increase: {times[k + 1]:g} follows {times[k]:g}. Sort them, without repeats."
        )
    if len(times) == 0 or times[-1] <= 0:
        raise SceneError("There is no time after 0. Give times on the clock of the scene's signals.")
    return times


def _own_ranges(scene: Scene) -> tuple[Float[np.ndarray, "2 region"], Float[np.ndarray, "2 region"]]:
    """The ranges of speeds and of densities that hold only the scene's own."""
    speeds, densities = (np.tile(material_values(scene, key), (2, 1)) for key in ("speed", "density"))
    return _without_waves_in_walls(layout_of(scene), speeds), densities


def _without_waves_in_walls(layout: Layout, speeds: Float[np.ndarray, "2 region"]) -> Float[np.ndarray, "2 region"]:
    """No wave travels in an obstacle with an impedance, so it takes the first fluid's speeds, which ask for nothing."""
    speeds = speeds.copy()
    speeds[:, list(layout.obstacles.impedance)] = speeds[:, [layout.first_fluid]]
    return speeds


def _material_range(
    key: str, given: Iterable[object] | None, values: Float[np.ndarray, " region"], default: tuple[float, float]
) -> Float[np.ndarray, "2 region"]:
    """The lowest and the highest values, each given as one number or one for each region, or else by factors."""
    if given is None:
        return np.outer(default, values)
    try:
        low, high = (np.broadcast_to(np.asarray(bound, float), values.shape) for bound in given)
    except (TypeError, ValueError):
        raise PlanError(
            f"'{key}' must be a pair (lowest, highest). Each is one number, or {len(values)} numbers: "
            "the background's, then one for each region."
        ) from None
    if not np.all((low > 0) & (low <= high) & np.isfinite(high)):
        raise PlanError(f"'{key}' must hold positive, finite values, the lowest first.")
    return np.stack([low, high])
