"""The checks of a call's arguments, which full and reduced models share."""

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike
from jaxtyping import Complex

from .._support import Guard, PlanError, SceneError, Values, check, namespace, raise_if, require_x64
from ..planning import Limits, require_record
from ..scene import Geometry, Materials, Scene
from ._forward import Forward, SteadyForward
from ._transfer import FIELDS


def require_traces(forward: SteadyForward | None, scene: Scene) -> Forward:
    if isinstance(forward, Forward):
        return forward
    require_record(scene)
    raise PlanError("This model gives only the steady state. Call its 'response', or build it without 'frequencies'.")


def checked_against(
    forward: SteadyForward, limits: Limits, guard: Guard, materials: Materials, geometry: Geometry | None, field: str
) -> tuple[Materials, Geometry | None]:
    require_x64()
    check.choice("field", field, FIELDS)
    if geometry is not None:
        for band in forward.bands:
            if band.mover is None:
                raise PlanError("This model's geometry is fixed. Build it with Model(scene, movable=True).")
            geometry = band.mover.check(geometry, guard)
    materials = limits.check(materials, guard)
    return jax.tree.map(lambda values: jnp.asarray(values, float), (materials, geometry))


def checked_frequencies(s: ArrayLike) -> Complex[np.ndarray, " frequency"]:
    return np.asarray(guarded_frequencies(s, raise_if))


def guarded_frequencies(s: ArrayLike, guard: Guard) -> Complex[Values, " frequency"]:
    xp = namespace(s)
    points = xp.atleast_1d(xp.asarray(s, complex))
    if points.ndim != 1 or points.size == 0:
        raise SceneError(f"'s' has shape {points.shape}; give one frequency or a flat array of them.")
    valid = (points.real >= 0) & (abs(points) > 0) & (abs(points) < np.inf)
    return guard(points, ~valid, "Every s must be finite and not zero, with Re s >= 0.")
