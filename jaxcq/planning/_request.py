"""Everything that a plan follows from, checked."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Float

from .._support import DevicePolicy, Devices, Guard, PlanError, SceneError, check, nan_if, raise_if, require_x64
from ..kinds import GeometryKind, kind_of
from ..scene import Layout, Scene, layout_of, material_values

STRAIN = 0.1  # the fraction by which a movable model's distances may change
_GUARDS: dict[str, Guard] = {"raise": raise_if, "nan": nan_if}
_SPEED_RANGE = 0.9, 1.1


@dataclass(frozen=True, eq=False)
class Request:
    scene: Scene
    tolerance: float
    speed_range: Float[np.ndarray, "2 region"]  # the lowest and the highest
    density_range: Float[np.ndarray, "2 region"]
    response_frequency: float
    max_frequency: float | None
    times: np.ndarray
    movable: bool
    devices: DevicePolicy
    speed_range_is_given: bool
    guard: Guard  # what happens to arguments that leave the plan
    window: np.ndarray | None = None  # the corners of a rectangle throughout which the field is wanted

    @property
    def layout(self) -> Layout:
        return layout_of(self.scene)

    @property
    def kind(self) -> GeometryKind:
        return kind_of(self.scene)

    @property
    def strain(self) -> float:
        return STRAIN if self.movable else 0.0

    @property
    def lowest_quality(self) -> Float[np.ndarray, " region"] | None:
        """A quality may fall to half of the scene's. None without loss."""
        quality = material_values(self.scene, "quality")
        return None if np.isinf(quality).all() else quality / 2

    @property
    def end(self) -> float:
        return float(self.times[-1])

    @classmethod
    def of(
        cls,
        scene: Scene,
        tolerance: float | None,
        *,
        speed_range: Any = None,
        density_range: Any = None,
        response_frequency: float | None = None,
        max_frequency: float | None = None,
        times: Any = None,
        movable: bool = False,
        devices: Devices = None,
        out_of_range: str = "raise",
    ) -> "Request":
        require_x64()
        if not isinstance(scene, Scene):
            raise SceneError(f"Expected a Scene, not a {type(scene).__name__}. Read a file with jaxcq.load_scene.")
        if movable:
            kind_of(scene).require_movable(layout_of(scene))
        solver = scene.solver if tolerance is None else dataclasses.replace(scene.solver, tolerance=tolerance)
        speeds = _material_range("speed_range", speed_range, material_values(scene, "speed"), _SPEED_RANGE)
        speeds[:, list(layout_of(scene).obstacles.impedance)] = speeds[:, :1]  # no wave travels there
        return cls(
            scene,
            solver.tolerance,
            speeds,
            _material_range(
                "density_range",
                density_range,
                material_values(scene, "density"),
                kind_of(scene).constants.density_range,
            ),
            0.0 if response_frequency is None else check.positive("response_frequency", response_frequency),
            solver.max_frequency if max_frequency is None else check.positive("max_frequency", max_frequency),
            scene.time.values if times is None else checked_times(times),
            bool(movable),
            DevicePolicy.of(devices),
            speed_range is not None,
            _GUARDS[check.choice("out_of_range", out_of_range, _GUARDS)],
        )

    def for_one_run(self) -> "Request":
        """Without room for other materials, where that is too dear to plan for."""
        if self.kind.constants.room_is_cheap:
            return self
        speeds, densities = (np.tile(material_values(self.scene, key), (2, 1)) for key in ("speed", "density"))
        speeds[:, list(self.layout.obstacles.impedance)] = speeds[:, :1]
        return dataclasses.replace(self, speed_range=speeds, density_range=densities)


def checked_times(given: Any) -> np.ndarray:
    times = np.array([check.number("times", t) for t in check.sequence("times", given, "times")])
    for k in np.flatnonzero(np.diff(times) <= 0):
        raise SceneError(
            f"The times do not increase: {times[k + 1]:g} follows {times[k]:g}. Sort them, without repeats."
        )
    if len(times) == 0 or times[-1] <= 0:
        raise SceneError("There is no time after 0. Give times on the clock of the scene's signals.")
    return times


def _material_range(key: str, given: Any, values: np.ndarray, default: tuple[float, float]) -> np.ndarray:
    """(2, region): the lowest and the highest values, each given as one number or one for each region."""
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
