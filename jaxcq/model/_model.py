"""The forward map."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from .. import _checks as check
from .._arrays import guard, is_traced, jax_array, namespace, require_x64
from .._errors import SceneError
from ..cq._synthesis import Synthesis
from ..scene._materials import Materials
from ..scene._scene import Scene
from ._limits import Limits
from ._plan import Plan, Request, make_plan
from ._transfer import FIELDS, Transfer, select


@partial(jax.jit, static_argnames="field")
def _response(transfer: Transfer, materials: Materials, s: Array, advance: Array, field: str) -> Array:
    return select(field, *transfer(materials, s, advance))


@partial(jax.jit, static_argnames="field")
def _traces(transfer: Transfer, synthesis: Synthesis, materials: Materials, shifts: Array, field: str) -> Array:
    return synthesis(select(field, *transfer(materials, synthesis.nodes, shifts)))


class Model(eqx.Module):
    """The map from a scene's materials to its traces, planned and integrated once for a tolerance.

    Build it outside `jit`. It is a pytree: pass it to jitted functions as an argument, so that its
    tables are not compiled in as constants.

    Args:
        scene: what to simulate.
        tolerance: bounds `max |u - exact| / max |exact|` for each source. Default: the scene's.
        speed_range: (lowest, highest), each one number or one per medium. Default: within 10% of
            the scene's speeds. A slower speed is an error, also under `jit`.
        density_range: likewise, by default within a factor 1.25. Densities outside it are an error
            only if they make the field more singular than the mesh resolves.
        response_frequency: `response` is to meet the tolerance for `|s|` up to 2 pi times this.
            Default: where the signals' spectrum has fallen to 5% of its peak.
    """

    _transfer: Transfer
    _synthesis: Synthesis
    _shifts: Array
    _limits: Limits
    plan: Plan = eqx.field(static=True)
    _finer: "_Cache" = eqx.field(static=True, repr=False)

    def __init__(
        self,
        scene: Scene,
        tolerance: float | None = None,
        *,
        speed_range: Any = None,
        density_range: Any = None,
        response_frequency: float | None = None,
    ) -> None:
        plan = make_plan(Request.of(scene, tolerance, speed_range, density_range, response_frequency))
        with jax.ensure_compile_time_eval():
            self._transfer, self._synthesis, self._shifts = build(plan)
            self._limits = jax.tree.map(jax_array, plan._details.limits)
        self.plan, self._finer = plan, _Cache()

    @property
    def scene(self) -> Scene:
        return self.plan._details.request.scene

    @property
    def times(self) -> np.ndarray:
        """The times of the traces."""
        return self.scene.time.values

    def __call__(self, materials: Materials, *, field: str = "total") -> Array:
        """The traces (source, time, receiver). Pure: it works under `jit`, `vmap`, `jvp` and `grad`.

        `field` is `"total"`, `"incident"` or `"scattered"`. The incident field is the one that the source
        would make if its own medium filled all space, and the scattered field is the rest.
        """
        materials = self._checked(materials, field)
        return _traces(self._transfer, self._synthesis, materials, self._shifts, field)

    def response(self, materials: Materials, s: ArrayLike, *, field: str = "total") -> Array:
        """The Laplace transform (frequency, source, receiver) for unit signals, at `s` with `Re s >= 0`.

        For `|s|` above `2 pi plan.response_frequency` a finer plan is made and kept. That needs the
        values of `s`: if they are traced, such a frequency is an error.
        """
        materials = self._checked(materials, field)
        xp = namespace(s)
        points = xp.atleast_1d(xp.asarray(s, complex))
        if points.ndim != 1 or points.size == 0:
            raise SceneError(f"'s' has shape {points.shape}; give one frequency or a flat array of them.")
        valid = (points.real >= 0) & (abs(points) > 0) & (abs(points) < np.inf)
        points = guard(points, ~valid, "Every s must be finite and not zero, with Re s >= 0.")
        transfer, limit = self._transfer, 2 * np.pi * self.plan.response_frequency * (1 + 1e-9)
        if is_traced(points):
            message = (
                f"An s is beyond the planned |s| <= {limit:.6g}. Build the Model with "
                "response_frequency=max(abs(s)) / (2 pi)."
            )
            points = guard(points, abs(points) > limit, message)
        elif abs(points).max() > limit:
            transfer = self._finer.transfer(self.plan, float(abs(points).max()) / (2 * np.pi))
        return _response(transfer, materials, jnp.asarray(points), jnp.zeros_like(self._shifts), field)

    def _checked(self, materials: Materials, field: str) -> Materials:
        require_x64()
        check.choice("field", field, FIELDS)
        return jax.tree.map(lambda values: jnp.asarray(values, float), self._limits.check(materials))


def build(plan: Plan, advance: Callable[[float], None] = lambda _: None) -> tuple[Transfer, Synthesis, Array]:
    """Integrate. The last result is the delay that the plan has put into each signal."""
    details = plan._details
    time, times = details.time, details.request.scene.time.values
    arrays = time.nodes, time.contour.s[time.index], time.weights, times - time.contour.start
    return (
        Transfer.build(plan, advance),
        Synthesis(*map(jax_array, arrays)),
        jax_array(details.spectrum.shifts),
    )


class _Cache:
    """The finest tables that `response` has needed beyond the model's own."""

    def __init__(self) -> None:
        self._entry: tuple[float, Transfer] | None = None

    def transfer(self, plan: Plan, frequency: float) -> Transfer:
        if self._entry is None or self._entry[0] < frequency:
            self._entry = None
            request = dataclasses.replace(plan._details.request, response_frequency=1.2 * frequency)
            with jax.ensure_compile_time_eval():
                self._entry = request.response_frequency, build(make_plan(request))[0]
        return self._entry[1]
