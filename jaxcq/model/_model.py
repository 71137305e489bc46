"""The forward map as users call it: it checks its arguments against the plan."""

from collections.abc import Sequence

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Complex, Float

from .._support import (
    MOST_DIRECTIONS,
    Devices,
    Guard,
    PlanError,
    SceneError,
    Tables,
    check,
    is_traced,
    jax_array,
)
from ..planning import Limits, Plan, Request, discretise, require_signals, summarise
from ..scene import Geometry, Materials, Scene, Signal, require_free_space
from ._arguments import checked_against, checked_frequencies, guarded_frequencies, require_traces
from ._finer import FinerTables
from ._forward import Forward, SteadyForward, compiled_jacobian, compiled_response, compiled_traces
from ._ranges import MaterialRange, Ranges
from ._reduced import ReducedModel
from ._reduction import reduce_tables
from ._steady_tables import SteadyTables, are_served

_NAME_THEM = "Build it with Model(scene, frequencies=[...])."

_far_field = jax.jit(SteadyForward.far_field)


class Model(Tables):
    """The map from a scene's materials to its traces, planned and integrated once for a tolerance.

    Build it outside `jit`. It is a pytree: pass it to jitted functions as an argument, so that its
    tables are not compiled in as constants.

    With `frequencies`, or if the scene lacks a `time` or a signal, it is a model of the steady state alone. That has a
    `response` and a `far_field`, but no traces. If it is given no frequency at all, each call plans for its own `s`.

    Args:
        scene: what to simulate.
        tolerance: bounds `max |u - exact| / max |exact|` for each source. Default: the scene's.
        frequencies: plan only for the steady state, at `s = 2j * pi * frequencies`. Without layers, that serves any
            lower frequency too. For a damped `s`, give the complex `s / (2j * pi)`.
        speed_range: (lowest, highest), each one number or one per medium. Default: within 10% of
            the scene's speeds. A slower speed is an error, also under `jit`.
        density_range: likewise, by default within a factor 1.25, or 10% in 3D. Densities outside it are an error
            only if they make the field more singular than the mesh resolves.
        response_frequency: `response` is to meet the tolerance for `|s|` up to 2 pi times this.
            Default: where the signals' spectrum has fallen to 5% of its peak. In a scene without a record, it
            stands in for `frequencies`.
        max_frequency: plan for any signals, and pass them through a low-pass filter that leaves
            frequencies up to this one unchanged. Derivatives by a signal's samples need it.
        times: increasing times at which to give the traces, in place of the scene's.
        movable: accept a `geometry` in which distances differ from the scene's by up to 10%,
            and by less than about a third of a wavelength. Every call then repeats the integration.
        devices: "all", or a list of JAX devices, among which the frequencies are shared.
        out_of_range: what a call gives if its materials, signals or geometry leave the plan. "raise" is an error
            that names the cause. With "nan" the result and its derivatives are NaN, from which line searches and
            samplers step back, and the compiled code never calls the host.
    """

    _forward: SteadyForward | None  # this and the next two are None if no frequency was given to plan for
    _limits: Limits | None
    _plan: Plan | None = eqx.field(static=True)
    _request: Request = eqx.field(static=True, repr=False)
    _finer: "FinerTables" = eqx.field(static=True, repr=False)

    def __init__(
        self,
        scene: Scene,
        tolerance: float | None = None,
        *,
        frequencies: ArrayLike | Sequence[complex] | None = None,
        speed_range: MaterialRange | None = None,
        density_range: MaterialRange | None = None,
        response_frequency: float | None = None,
        max_frequency: float | None = None,
        times: ArrayLike | None = None,
        movable: bool = False,
        devices: Devices = None,
        out_of_range: str = "raise",
    ) -> None:
        with jax.ensure_compile_time_eval():
            request = Request.for_model(
                scene,
                tolerance,
                frequencies=frequencies,
                speed_range=speed_range,
                density_range=density_range,
                response_frequency=response_frequency,
                max_frequency=max_frequency,
                times=times,
                movable=movable,
                devices=devices,
                out_of_range=out_of_range,
            )
            self._request, self._finer = request, FinerTables()
            if not request.is_steady:
                discretisation = discretise(request)
                self._plan, self._forward = summarise(discretisation), Forward.build(discretisation)
                self._limits = jax.tree.map(jax_array, discretisation.limits)
            elif len(request.s):
                self._forward, self._limits, self._plan = SteadyTables.build(request)
            else:
                self._forward = self._limits = self._plan = None

    @property
    def plan(self) -> Plan:
        """The discretisation that was chosen, and its cost."""
        if self._plan is None:
            raise PlanError(f"This model has no plan of its own, since its scene has no record. {_NAME_THEM}")
        return self._plan

    @property
    def scene(self) -> Scene:
        """The scene that the model was built from."""
        return self._request.scene

    @property
    def times(self) -> np.ndarray:
        """The times of the traces. A model of the steady state has none."""
        return self._request.times.copy()

    def __call__(
        self,
        materials: Materials,
        *,
        signals: Sequence[Signal] | None = None,
        geometry: Geometry | None = None,
        field: str = "total",
    ) -> Float[Array, "source time receiver"]:
        """The traces (source, time, receiver). Pure, and differentiable in its three pytree arguments.

        `signals` and `geometry` replace `scene.signals` and `scene.geometry`. `field` is `"total"`,
        `"incident"` or `"scattered"`. The incident field is the one that the source would make if its own
        medium filled all space, and the scattered field is the rest.
        """
        forward = require_traces(self._forward, self.scene)
        materials, geometry = self._checked(materials, geometry, field)
        weights = None if signals is None else forward.excitation.weights(signals, self._guard)
        return forward.converged(compiled_traces(forward, materials, geometry, weights, field=field), self._guard)

    def jacobian(self, materials: Materials, *, geometry: Geometry | None = None, field: str = "total") -> Materials:
        """The derivatives of all traces by all materials, from one sweep over the frequencies.

        Each array of the result has the shape (source, time, receiver, medium).
        """
        forward = require_traces(self._forward, self.scene)
        jacobian = compiled_jacobian(forward, *self._checked(materials, geometry, field), None, field=field)
        return forward.converged(jacobian, self._guard)

    def response(
        self, materials: Materials, s: ArrayLike, *, geometry: Geometry | None = None, field: str = "total"
    ) -> Complex[Array, "frequency source receiver"]:
        """The Laplace transform (frequency, source, receiver) for unit signals, at `s` with `Re s >= 0`.

        For `|s|` above `2 pi plan.response_frequency` a finer plan is made and kept. That needs the
        values of `s`: if they are traced, such a frequency is an error. The same goes for a scene with layers at
        any `s` but those of the model's `frequencies`, since where the layers are cut off is checked for each.
        """
        forward, materials, geometry, points = self._prepared(materials, geometry, s, field)
        return forward.converged(compiled_response(forward, materials, geometry, points, field=field), self._guard)

    def far_field(
        self, materials: Materials, s: ArrayLike, directions: ArrayLike, *, geometry: Geometry | None = None
    ) -> Complex[Array, "frequency source direction"]:
        """The pattern `F` (frequency, source, direction) of the scattered field, for unit signals.

        Far from the origin that field is `F exp(-sigma r) / r` in 3D and `F exp(-sigma r) / sqrt(r)` in 2D, with
        `sigma` the background's wavenumber. For a source inside a region it is all of the field. `directions` is
        (n, dimension), and `s` is as in `response`. The error is small beside the incident wave, not beside a weak
        echo; `jaxcq.far_field` refines until it is.
        """
        require_free_space(self.scene)
        forward, materials, geometry, points = self._prepared(materials, geometry, s, "total")
        pattern = _far_field(forward, materials, geometry, points, checked_directions(directions, self.scene))
        return forward.converged(pattern, self._guard)

    def reduce(
        self, *, speed_range: MaterialRange | None = None, density_range: MaterialRange | None = None
    ) -> ReducedModel:
        """A small model with the same call, for the model's ranges of materials. It pays if it is called many times.

        It is built from solutions at random materials, and then compared with this model at others. Samples are added
        until the two agree well within the tolerance. If they cannot be made to, there is an `AccuracyWarning`.

        Args:
            speed_range: (lowest, highest), each one number or one per medium, within the model's own range.
                Narrower ranges give a smaller model. Equal ends hold a speed fixed.
            density_range: likewise.
        """
        if self._forward is None or self._limits is None:
            raise PlanError(f"This model has no frequencies to be reduced for. {_NAME_THEM}")
        ranges = Ranges.of(self._request, self._limits, speed_range, density_range)
        forward, dimension, error = reduce_tables(self._forward, self._request, ranges)
        return ReducedModel(dimension, error, forward, self._limits, ranges, self._request)

    @property
    def _guard(self) -> Guard:
        return self._request.guard

    def _prepared(
        self, materials: Materials, geometry: Geometry | None, s: ArrayLike, field: str
    ) -> tuple[SteadyForward, Materials, Geometry | None, Array]:
        """The tables that resolve these frequencies, and the checked arguments."""
        request, forward = self._request, self._forward
        require_signals(request)
        if is_traced(s):
            points = self._planned(s)
            assert forward is not None
            return forward, *self._checked(materials, geometry, field), points
        known = checked_frequencies(s)
        if forward is not None and are_served(request, self.plan.response_frequency, known).all():
            arguments = self._checked(materials, geometry, field)
        elif request.is_steady or request.layout.closure is not None:
            forward, limits, _ = self._finer.at(request, known)
            arguments = checked_against(forward, limits, self._guard, materials, geometry, field)
        else:
            arguments = self._checked(materials, geometry, field)
            forward = self._finer.up_to(request, float(np.abs(known).max()) / (2 * np.pi))
        return forward, *arguments, jnp.asarray(known)

    def _planned(self, s: ArrayLike) -> Complex[Array, " frequency"]:
        """Traced frequencies, which only the model's own tables can serve."""
        has_layers = self._request.layout.closure is not None
        if self._plan is None or (has_layers and not self._request.is_steady):
            raise PlanError(
                f"This model plans for each s, so that cannot be traced. {_NAME_THEM} Or give a NumPy array."
            )
        highest = self._plan.response_frequency
        message = (
            f"An s is not one for which the model's layers were cut off. {_NAME_THEM}"
            if has_layers
            else f"An s is beyond the planned |s| <= {2 * np.pi * highest:.6g}. Build the Model with "
            "response_frequency=max(abs(s)) / (2 pi)."
        )
        points = jnp.asarray(guarded_frequencies(s, self._guard))
        return self._guard(points, ~are_served(self._request, highest, jax.lax.stop_gradient(points)), message)

    def _checked(
        self, materials: Materials, geometry: Geometry | None, field: str
    ) -> tuple[Materials, Geometry | None]:
        assert self._forward is not None and self._limits is not None
        return checked_against(self._forward, self._limits, self._guard, materials, geometry, field)


def checked_directions(directions: object, scene: Scene) -> Float[np.ndarray, "direction dimension"]:
    """As unit vectors."""
    vectors = np.array(check.points("directions", directions, MOST_DIRECTIONS))
    if vectors.shape[1:] != (scene.dimension,) or not np.all(vectors.any(axis=1)):
        raise SceneError(
            f"'directions' must hold at least one vector of {scene.dimension} coordinates, and none of zero."
        )
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
