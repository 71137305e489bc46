"""The materials that a plan holds for, and the check that refuses others."""

from typing import Any

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Bool, Float

from .._support import Guard, SceneError, Values, namespace
from ..kinds import MeshDemand, Wedges
from ..scene import Materials
from ._request import Request

_SLACK = 1e-9
_FOR_OPTIMISERS = 'If an optimiser or a sampler may step there, give the Model out_of_range="nan".'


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
        fluid, exponents = request.layout.is_fluid, demand.exponents
        exponent_margin = np.clip(0.3 * np.abs(1 - exponents), 1e-3 * exponents, 0.07 * exponents)
        return cls(
            slowest=request.speed_range[0] * fluid,
            background_speeds=np.array(background_speeds),
            fluid=fluid,
            contrast=np.array(10 * contrast),
            wedges=demand.wedges,
            exponents=exponents - exponent_margin,
            lowest_quality=request.lowest_quality,
            names=request.layout.parts.medium_names,
        )

    def check(self, materials: Materials, guard: Guard) -> Materials:
        """The materials, through the `guard` of each condition that the plan sets them."""
        if not isinstance(materials, Materials):
            raise SceneError("Give the model a Materials object, such as scene.materials.replace(speed=...).")
        expected = [(len(self.names),)] * (2 if self.lowest_quality is None else 3)
        if [np.shape(leaf) for leaf in jax.tree.leaves(materials)] != expected:
            raise SceneError(
                f"The materials do not fit this model's {len(self.names)} media. Start from the materials of "
                "its own scene, and use jax.vmap for several sets of them."
            )
        own, given = self, jax.lax.stop_gradient(materials)
        xp = namespace(own, given)
        if xp is np:
            own, given = jax.tree.map(np.asarray, (own, given))
        speed, density = given.speed, given.density

        def require(value: Materials, good: Any, quantity: Any, message: str) -> Materials:
            def detail() -> str:
                k = int(np.argmin(good))
                return f"In {self.names[k]} it is {quantity[k]:.6g}." if quantity is not None else ""

            return guard(value, ~good, message if xp is np else f"{message} {_FOR_OPTIMISERS}", detail)

        for key, values in (("speed", speed), ("density", density)):
            good = (values > 0) & (values < np.inf)
            materials = require(materials, good, values, f"A {key} is not positive and finite; keep it so.")
        materials = require(
            materials,
            speed >= own.slowest * (1 - _SLACK),
            speed,
            "A speed is too slow for the model's plan. Build the Model with a wider speed_range=(lowest, highest).",
        )
        materials = require(
            materials,
            (speed[:1] >= own.background_speeds[0] * (1 - _SLACK))
            & (speed[:1] <= own.background_speeds[1] * (1 + _SLACK)),
            speed,
            "The background's speed has changed so much that a plane wave arrives before the plan begins. "
            "Build the Model with a wider speed_range=(lowest, highest).",
        )
        contrast = xp.where(own.fluid, density, 0).max() / xp.where(own.fluid, density, np.inf).min()
        materials = require(
            materials,
            own.wedges.allow(density[own.wedges.regions], own.exponents).all() & (contrast <= own.contrast),
            None,
            "The densities differ more than the model's plan allows for, so its mesh is too coarse at the "
            "corners. Build the Model with a wider density_range=(lowest, highest).",
        )
        if given.quality is not None and own.lowest_quality is not None:
            message = "A quality is below half of the one planned for. Build the Model from a scene with that quality."
            materials = require(materials, given.quality >= own.lowest_quality, given.quality, message)
        return materials
