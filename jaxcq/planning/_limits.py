"""The materials that a plan holds for, and the check that refuses others."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Bool, Float

from .._support import Guard, SceneError, Values, namespace
from ..calibration import ROOM
from ..kinds import MeshDemand, Wedges
from ..scene import Materials, material_values
from ._request import Request

_SLACK = 1e-9  # so that rounding does not refuse a speed at the very end of its range
_FOR_OPTIMISERS = 'If an optimiser or a sampler may step there, give the Model out_of_range="nan".'


class _Condition(NamedTuple):
    holds: Bool[Values, "..."]  # for each of the first regions, or for the materials as a whole
    quantity: Float[Values, " region"] | None  # to quote where it does not
    message: str

    def detail(self, names: tuple[str, ...]) -> str:
        if self.quantity is None:
            return ""
        region = int(np.argmin(self.holds))
        return f"In {names[region]} it is {self.quantity[region]:.6g}."


class Limits(eqx.Module):
    slowest: Float[Values, " region"]  # zero for an obstacle
    fastest: Float[Values, " region"]  # infinite unless layers have been cut off
    initial_speeds: Float[Values, " region"]  # of the media that hold an initial pressure; zero for others
    background_speeds: Float[Values, " 2"]  # the lowest and highest that the plane waves' timing allows
    fluid: Bool[Values, " region"]
    contrast: Float[Values, ""]
    wedges: Wedges
    exponents: Float[Values, " wedge"]  # the smallest that the mesh resolves
    extremes: Materials  # as in the `Request`
    lowest_resistance: Float[Values, " region"]
    names: tuple[str, ...] = eqx.field(static=True)

    @classmethod
    def of(
        cls, request: Request, demand: MeshDemand, background_speeds: tuple[float, float], contrast: float
    ) -> "Limits":
        """`contrast` is that of the densities for which the integrals were planned."""
        fluid = request.layout.is_fluid
        hosts = [blobs.region for blobs in request.layout.emitter_blobs.values()]
        exponents = demand.exponents
        exponent_margin = np.clip(
            ROOM.exponent_margin * np.abs(1 - exponents),
            ROOM.least_exponent_margin * exponents,
            ROOM.most_exponent_margin * exponents,
        )
        return cls(
            slowest=request.speed_range[0] * fluid,
            fastest=np.where(fluid & (request.layout.closure is not None), request.speed_range[1], np.inf),
            initial_speeds=material_values(request.scene, "speed") * np.isin(np.arange(len(fluid)), hosts),
            background_speeds=np.array(background_speeds),
            fluid=fluid,
            contrast=np.array(ROOM.contrast * contrast),
            wedges=demand.wedges,
            exponents=exponents - exponent_margin,
            extremes=request.extremes,
            lowest_resistance=request.lowest_resistance,
            names=request.layout.parts.medium_names,
        )

    def check(self, materials: Materials, guard: Guard) -> Materials:
        """The materials, through the `guard` of each condition that the plan sets them."""
        self._require_same_media(materials)
        limits = self
        given = jax.lax.stop_gradient(materials)
        is_traced = namespace(limits, given) is not np
        if not is_traced:
            limits, given = jax.tree.map(np.asarray, (limits, given))
        is_first: Bool[Values, ""] = np.array(True)  # compiled guards run in any order, so only one may fail
        for condition in limits._conditions(given):
            message = f"{condition.message} {_FOR_OPTIMISERS}" if is_traced else condition.message
            materials = guard(materials, is_first & ~condition.holds, message, partial(condition.detail, self.names))
            is_first = namespace(is_first, given).logical_and(is_first, condition.holds.all())
        return materials

    def _require_same_media(self, materials: object) -> None:
        if not isinstance(materials, Materials):
            raise SceneError("Give the model a Materials object, such as scene.materials.replace(speed=...).")
        if _shapes(materials) != _shapes(self.extremes):
            raise SceneError(
                f"The materials do not fit this model's {len(self.names)} media. Start from the materials of "
                "its own scene, and use jax.vmap for several sets of them."
            )

    def _conditions(self, given: Materials) -> Iterator[_Condition]:
        """One at a time, because the later ones make sense only for positive values."""
        speed, density = given.speed, given.density
        for key, values in (("speed", speed), ("density", density)):
            yield _Condition(
                (values > 0) & (values < np.inf), values, f"A {key} is not positive and finite; keep it so."
            )
        yield _Condition(
            speed >= self.slowest * (1 - _SLACK),
            speed,
            "A speed is too slow for the model's plan. Build the Model with a wider speed_range=(lowest, highest).",
        )

        yield _Condition(
            speed <= self.fastest * (1 + _SLACK),
            speed,
            "A speed is so fast that the ends of the layers could be heard. Build the Model with a wider "
            "speed_range=(lowest, highest).",
        )

        lowest, highest = (factor * self.initial_speeds for factor in ROOM.initial_speed_range)
        yield _Condition(
            (self.initial_speeds == 0) | ((speed >= lowest) & (speed <= highest)),
            speed,
            "The speed of a medium that holds an initial pressure has changed too much. Build the Model from a scene "
            "with that speed.",
        )

        not_too_slow = speed[:1] >= self.background_speeds[0] * (1 - _SLACK)
        not_too_fast = speed[:1] <= self.background_speeds[1] * (1 + _SLACK)
        yield _Condition(
            not_too_slow & not_too_fast,
            speed,
            "The background's speed has changed so much that a plane wave arrives before the plan begins. "
            "Build the Model with a wider speed_range=(lowest, highest).",
        )

        xp = namespace(self, given)
        contrast = xp.where(self.fluid, density, 0).max() / xp.where(self.fluid, density, np.inf).min()
        corners_are_resolved = self.wedges.allow(density[self.wedges.regions], self.exponents).all()
        yield _Condition(
            corners_are_resolved & (contrast <= self.contrast),
            None,
            "The densities differ more than the model's plan allows for, so its mesh is too coarse at the "
            "corners. Build the Model with a wider density_range=(lowest, highest).",
        )

        yield from self._optional_conditions(given)

    def _optional_conditions(self, given: Materials) -> Iterator[_Condition]:
        extremes = self.extremes
        if given.quality is not None and extremes.quality is not None:
            yield _Condition(
                given.quality >= extremes.quality,
                given.quality,
                "A quality is below half of the one planned for. Build the Model from a scene with that quality.",
            )
        if given.attenuation is not None and extremes.attenuation is not None:
            yield _Condition(
                (given.attenuation >= 0) & (given.attenuation <= extremes.attenuation),
                given.attenuation,
                "An attenuation is negative, or above twice the one planned for. Build the Model from a scene with "
                "that attenuation.",
            )
        if given.mass is not None and given.stiffness is not None:
            assert extremes.mass is not None and extremes.stiffness is not None
            is_springy = self.lowest_resistance > 0
            guides_faster = (given.mass <= extremes.mass) & (given.stiffness >= extremes.stiffness)
            guides_faster &= given.speed * given.density >= self.lowest_resistance
            is_planned = (is_springy & guides_faster) | (~is_springy & (given.stiffness == 0))
            yield _Condition(
                is_planned & (given.mass >= 0) & (~self.fluid | (given.mass == 0)),
                None,
                "A fluid has a mass or a stiffness, or a wall with a stiffness has become much heavier or softer than "
                "planned. Build the Model from a scene with that wall.",
            )


def _shapes(materials: Materials) -> dict[str, tuple[int, ...]]:
    return {key: np.shape(values) for key, values in vars(materials).items() if values is not None}
