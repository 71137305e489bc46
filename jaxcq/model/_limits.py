"""The materials that a plan holds for, and the check that refuses others."""

from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._arrays import namespace
from .._errors import SceneError
from .._guards import Guard
from ..scene._materials import Materials
from ._corners import Fans

_SLACK = 1e-9
_FOR_OPTIMISERS = 'If an optimiser or a sampler may step there, give the Model out_of_range="nan".'


class Limits(eqx.Module):
    slowest: Any  # (region,); zero for an obstacle
    background_speeds: Any  # (2,) the lowest and highest that the plane waves' timing allows
    fluid: Any  # (region,)
    contrast: Any
    fans: Fans
    exponents: Any  # (fan,) the smallest that the mesh resolves
    lowest_quality: Any  # (region,), or None without loss
    names: tuple[str, ...] = eqx.field(static=True)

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
            own.fans.allow(density[own.fans.regions], own.exponents).all() & (contrast <= own.contrast),
            None,
            "The densities differ more than the model's plan allows for, so its mesh is too coarse at the "
            "corners. Build the Model with a wider density_range=(lowest, highest).",
        )
        if given.quality is not None:
            message = "A quality is below half of the one planned for. Build the Model from a scene with that quality."
            materials = require(materials, given.quality >= own.lowest_quality, given.quality, message)
        return materials
