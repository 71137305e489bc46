"""The box of materials that a reduced model is built for."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial

import jax
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Bool, Float

from .._support import Guard, PlanError, Values, jax_array, namespace
from ..calibration import ROOM
from ..planning import Limits, Request
from ..scene import Materials, material_values, materials_of

MaterialRange = tuple[ArrayLike | Sequence[float], ArrayLike | Sequence[float]]

_SLACK = 1e-9  # so that rounding does not refuse a value at the very end of its range
_FOR_SAMPLERS = 'If an optimiser or a sampler may step there, give the Model out_of_range="nan".'
_LATE_OVER_EARLY = 3.0
_TOWARDS_THE_ENDS = 0.3  # the parameter of a beta distribution. Errors are largest at the corners of the box


@dataclasses.dataclass(frozen=True, eq=False)
class Ranges:
    """Its arrays stay on the host."""

    lowest: Materials
    highest: Materials
    has_effect: Bool[np.ndarray, " region"]  # soft and hard regions have none
    names: tuple[str, ...]

    @classmethod
    def of(
        cls, request: Request, limits: Limits, speed_range: MaterialRange | None, density_range: MaterialRange | None
    ) -> "Ranges":
        """The model's own, or parts of them. Where it sets no bound on a wall, that has as much room as a fluid."""
        layout, own = request.layout, materials_of(request.scene)
        has_effect = ~np.isin(np.arange(len(own.speed)), [*layout.obstacles.soft, *layout.obstacles.hard])
        speeds = np.where(layout.is_fluid, _fluid_speeds(request, limits), np.outer(ROOM.speed_range, own.speed))
        densities = request.density_range.copy()
        densities[0] = np.maximum(densities[0], request.lowest_resistance / speeds[0])
        bounds = {
            "speed": _narrowed("speed", speed_range, speeds, layout.is_fluid),
            "density": _narrowed("density", density_range, densities, layout.is_fluid),
        }
        of_walls = ROOM.extremes["stiffness"], ROOM.extremes["mass"]
        factors = {
            "quality": (ROOM.extremes["quality"], np.inf),
            "attenuation": (0.0, ROOM.extremes["attenuation"]),
            "mass": of_walls,
            "stiffness": of_walls,
        }
        bounds |= {key: np.outer(factors[key], values) for key, values in _arrays(own) if key in factors}
        lowest, highest = (Materials(**{key: pair[end] for key, pair in bounds.items()}) for end in range(2))
        return cls(lowest, highest, has_effect, layout.parts.medium_names)

    def as_arrays(self) -> tuple[Materials, Materials]:
        return jax.tree.map(jax_array, (self.lowest, self.highest))

    def draw(self, rng: np.random.Generator) -> Materials:
        """Random materials, mostly near the ends of their ranges."""
        ends = _TOWARDS_THE_ENDS, _TOWARDS_THE_ENDS
        return self._at({key: rng.beta(*ends, len(values)) for key, values in _arrays(self.lowest)})

    def slowest(self) -> Materials:
        """The corner with the shortest waves and the least loss."""
        return self._at({key: np.full(len(values), 1.0 * (key == "quality")) for key, values in _arrays(self.lowest)})

    def with_speeds_widened(self, share: float) -> "Ranges":
        lowest = dataclasses.replace(self.lowest, speed=(1 - share) * self.lowest.speed)
        highest = dataclasses.replace(self.highest, speed=(1 + share) * self.highest.speed)
        return dataclasses.replace(self, lowest=lowest, highest=highest)

    def check(self, materials: Materials, guard: Guard) -> Materials:
        """The materials, through the `guard` of their lying in the box. NaN is left to the model's own checks."""
        xp = namespace(materials)
        given = jax.tree.map(np.asarray, materials) if xp is np else jax.lax.stop_gradient(materials)
        is_first = np.array(True)  # compiled guards run in any order, so only one may fail
        for key, values in _arrays(given):
            low, high = getattr(self.lowest, key), getattr(self.highest, key)
            is_outside = self.has_effect & ((values < low * (1 - _SLACK)) | (values > high * (1 + _SLACK)))
            message = _refusal(key) if xp is np else f"{_refusal(key)} {_FOR_SAMPLERS}"
            detail = partial(_first_outside, self.names, is_outside, values, low, high)
            materials = guard(materials, is_first & is_outside, message, detail)
            is_first = xp.logical_and(is_first, ~is_outside.any())
        return materials

    def _at(self, fractions: dict[str, Float[np.ndarray, " region"]]) -> Materials:
        """So far from the lowest to the highest. A quality may be infinite, so its inverse is what varies."""
        found = {}
        for key, fraction in fractions.items():
            low, high = getattr(self.lowest, key), getattr(self.highest, key)
            if key == "quality":
                with np.errstate(divide="ignore"):
                    found[key] = 1 / ((1 - fraction) / low + fraction / high)
            else:
                found[key] = low + fraction * (high - low)
        return Materials(**found)


def _fluid_speeds(request: Request, limits: Limits) -> Float[np.ndarray, "2 region"]:
    """The model's range, less what its limits refuse.

    Far from the origin, the background's speed times a plane wave. A limit then keeps that from coming early, and a
    few times the same change the other way would delay it beyond the record.
    """
    speeds, own = request.speed_range.copy(), material_values(request.scene, "speed")
    timely = np.clip(speeds[:, 0], *np.asarray(limits.background_speeds))
    is_cut = np.abs(timely / speeds[:, 0] - 1) > _SLACK
    room = _LATE_OVER_EARLY * np.abs(timely - own[0])[is_cut].min(initial=np.inf)
    speeds[:, 0] = np.clip(timely, own[0] - room, own[0] + room)
    around_initial = np.clip(speeds, *np.outer(ROOM.initial_speed_range, own))
    return np.where(np.asarray(limits.initial_speeds) > 0, around_initial, speeds)


def _arrays(materials: Materials) -> Iterator[tuple[str, Float[Values, " region"]]]:
    return ((key, values) for key, values in vars(materials).items() if values is not None)


def _refusal(key: str) -> str:
    if key in ("speed", "density"):
        remedy = f"Give the Model, or its 'reduce', a wider {key}_range=(lowest, highest)."
    else:
        remedy = f"Reduce the Model of a scene with that {key}."
    return f"A medium's {key} is outside the reduced model's range. {remedy}"


def _first_outside(names: tuple[str, ...], is_outside: Values, values: Values, low: Values, high: Values) -> str:
    k = int(np.argmax(is_outside))
    return f"In {names[k]} it is {values[k]:.6g}, and the range is from {low[k]:.6g} to {high[k]:.6g}."


def _narrowed(
    key: str, given: MaterialRange | None, planned: Float[np.ndarray, "2 region"], is_fluid: Bool[np.ndarray, " region"]
) -> Float[np.ndarray, "2 region"]:
    """Only the fluids' ranges are limited by the plan. One number is for all of them, and leaves the walls alone."""
    if given is None:
        return planned
    try:
        pairs = zip(given, planned, strict=True)
        low, high = (np.where(is_fluid | bool(np.ndim(own)), np.asarray(own, float), default) for own, default in pairs)
    except (TypeError, ValueError):
        low = high = np.zeros(0)
    if low.shape != is_fluid.shape or high.shape != is_fluid.shape:
        raise PlanError(
            f"'{key}_range' must be a pair (lowest, highest). Each is one number, or {len(is_fluid)} numbers: "
            "the background's, then one for each region."
        )
    if not np.all((low > 0) & (low <= high) & np.isfinite(high)):
        raise PlanError(f"'{key}_range' must hold positive, finite values, the lowest first.")
    if np.any(is_fluid & ((low < planned[0] * (1 - _SLACK)) | (high > planned[1] * (1 + _SLACK)))):
        raise PlanError(
            f"'{key}_range' reaches beyond the model's own, which is from {planned[0]} to {planned[1]}. Narrow it, or "
            f"give the wider '{key}_range' to the Model."
        )
    return np.stack([low, high])
