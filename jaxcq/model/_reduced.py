"""The reduced model as users call it."""

import dataclasses
from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Bool, Complex, Float

from .._support import PlanError, Tables, Values, is_traced, namespace
from ..planning import Limits, Request, require_signals
from ..scene import Geometry, Materials, Scene, Signal
from ._arguments import checked_against, checked_frequencies, guarded_frequencies, require_traces
from ._forward import SteadyForward, compiled_jacobian, compiled_response, compiled_traces
from ._ranges import Ranges
from ._reduction import reduce_tables
from ._steady_tables import SteadyTables

_SLACK = 1e-9  # so that rounding does not refuse an s that was reduced for
_NAME_THEM = "Reduce a Model(scene, frequencies=[...]) that has it, or give s as a NumPy array."


class ReducedModel(Tables):
    """A small, quick stand-in for a `Model`, for materials in given ranges. Get one from `Model.reduce`.

    It is a pytree, and is called like the model. Its geometry is fixed, and it has no far field. Materials outside its
    ranges are an error, or give NaN if the model was built with `out_of_range="nan"`.

    Attributes:
        dimension: The size of the linear system that is solved at each frequency, in place of `Plan.unknowns`.
        error: The largest difference from the full model on random materials that it was not built from, measured as
            the tolerance is. It is that of the traces, or for a steady state that of the response.
    """

    dimension: int = eqx.field(static=True)
    error: float = eqx.field(static=True)
    _forward: SteadyForward = eqx.field(repr=False)
    _limits: Limits = eqx.field(repr=False)
    _ranges: Ranges = eqx.field(static=True, repr=False)
    _request: Request = eqx.field(static=True, repr=False)
    _further: "_FurtherFrequencies" = eqx.field(static=True, repr=False, default_factory=lambda: _FurtherFrequencies())

    @property
    def scene(self) -> Scene:
        """The scene that the model was built from."""
        return self._request.scene

    @property
    def times(self) -> np.ndarray:
        """The times of the traces. A model of the steady state has none."""
        return self._request.times.copy()

    @property
    def ranges(self) -> tuple[Materials, Materials]:
        """The lowest and the highest materials that it is built for."""
        return self._ranges.as_arrays()

    def __call__(
        self,
        materials: Materials,
        *,
        signals: Sequence[Signal] | None = None,
        geometry: Geometry | None = None,
        field: str = "total",
    ) -> Float[Array, "source time receiver"]:
        """The traces, as from a `Model`. Pure, and differentiable in the materials and the signals."""
        forward = require_traces(self._forward, self.scene)
        materials = self._checked(self._limits, materials, geometry, field)
        weights = None if signals is None else forward.excitation.weights(signals, self._request.guard)
        return compiled_traces(forward, materials, None, weights, field=field)

    def jacobian(self, materials: Materials, *, geometry: Geometry | None = None, field: str = "total") -> Materials:
        """As `Model.jacobian`. Its cost grows with the number of media."""
        forward = require_traces(self._forward, self.scene)
        return compiled_jacobian(
            forward, self._checked(self._limits, materials, geometry, field), None, None, field=field
        )

    def response(
        self, materials: Materials, s: ArrayLike, *, geometry: Geometry | None = None, field: str = "total"
    ) -> Complex[Array, "frequency source receiver"]:
        """As `Model.response`.

        For any `s` but those of the model's `frequencies`, a further model is planned, reduced and kept, until other
        `s` are asked for. That needs the values of `s`: if they are traced, such a frequency is an error.
        """
        request, forward, limits = self._request, self._forward, self._limits
        require_signals(request)
        if is_traced(s):
            if not request.is_steady:
                raise PlanError(f"This model was reduced for traces, so s cannot be traced. {_NAME_THEM}")
            points = guarded_frequencies(s, request.guard)
            message = f"An s is not one for which the model was reduced. {_NAME_THEM}"
            points = request.guard(points, ~_are_among(points, request.s), message)
        else:
            points = checked_frequencies(s)
            if not _are_among(points, request.s).all():
                self._checked(limits, materials, geometry, field)  # before the work of reducing
                forward, limits = self._further.at(request, self._ranges, points)
        materials = self._checked(limits, materials, geometry, field)
        return compiled_response(forward, materials, None, jnp.asarray(points), field=field)

    def _checked(self, limits: Limits, materials: Materials, geometry: Geometry | None, field: str) -> Materials:
        if geometry is not None:
            raise PlanError("A reduced model's geometry is fixed. Call the full Model, built with movable=True.")
        guard = self._request.guard
        return self._ranges.check(checked_against(self._forward, limits, guard, materials, None, field)[0], guard)


class _FurtherFrequencies:
    """The reduced tables for the latest `s` that the model's own do not serve."""

    def __init__(self) -> None:
        self._s = np.zeros(0, complex)
        self._tables: tuple[SteadyForward, Limits] | None = None

    def at(
        self, request: Request, ranges: Ranges, s: Complex[np.ndarray, " frequency"]
    ) -> tuple[SteadyForward, Limits]:
        if self._tables is None or not _are_among(s, self._s).all():
            steady = dataclasses.replace(request.at(s, 0.0), movable=False)
            full = SteadyTables.build(steady)
            self._s, self._tables = s, (reduce_tables(full.forward, steady, ranges).forward, full.limits)
        return self._tables


def _are_among(s: Complex[Values, " frequency"], known: Complex[np.ndarray, " known"]) -> Bool[Values, " frequency"]:
    return namespace(s).any(abs(s[:, None] - known) <= _SLACK * np.abs(known), axis=1)
