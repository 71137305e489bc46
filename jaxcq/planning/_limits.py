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
from ..scene import Materials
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
    background_speeds: Float[Values, " 2"]  # the lowest and highest that the plane waves' timing allows
    fluid: Bool[Values, " region"]
    contrast: Float[Values, ""]
    wedges: Wedges
    exponents: Float[Values, " wedge"]  # the smallest that the mesh resolves
    lowest_quality: Float[Values, " region"] | None  # None without loss
    names: tuple[str, ...] = eqx.field(static=True)

    @classmethod
    def of(
        cls, request: Request, demand: MeshDemand, background_speeds: tuple[float, float], contrast: float
    ) -> "Limits":
        """`contrast` is that of the densities for which the integrals were planned."""
        fluid = request.layout.is_fluid
        exponents = demand.exponents
        exponent_margin = np.clip(
            ROOM.exponent_margin * np.abs(1 - exponents),
            ROOM.least_exponent_margin * exponents,
            ROOM.most_exponent_margin * exponents,
        )
        return cls(
            slowest=request.speed_range[0] * fluid,
            background_speeds=np.array(background_speeds),
            fluid=fluid,
            contrast=np.array(ROOM.contrast * contrast),
            wedges=demand.wedges,
            exponents=exponents - exponent_margin,
            lowest_quality=request.lowest_quality,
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
        for condition in limits._conditions(given):
            message = f"{condition.message} {_FOR_OPTIMISERS}" if is_traced else condition.message
            materials = guard(materials, ~condition.holds, message, partial(condition.detail, self.names))
        return materials

    def _require_same_media(self, materials: object) -> None:
        if not isinstance(materials, Materials):
            raise SceneError("Give the model a Materials object, such as scene.materials.replace(speed=...).")
        quantities = 2 if self.lowest_quality is None else 3
        if [np.shape(leaf) for leaf in jax.tree.leaves(materials)] != [(len(self.names),)] * quantities:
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

        if given.quality is not None and self.lowest_quality is not None:
            yield _Condition(
                given.quality >= self.lowest_quality,
                given.quality,
                "A quality is below half of the one planned for. Build the Model from a scene with that quality.",
            )
