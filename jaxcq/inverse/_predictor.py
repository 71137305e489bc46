"""The predicted data and their derivatives at any unknowns. It plans again whenever they leave the plan."""

import dataclasses
from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .._support import PlanError, raise_if
from ..kinds import Tracing
from ..model import Linearised, Padding, TracedModel, settled_echoes, solve_once, with_settled_sponge
from ..planning import Request, discretise, plan_of
from ..scene import TOLERANCES, Scene, layout_of, material_values
from ._data import Observed
from ._differentiated import DifferentiatedModel, needs_exact_corners
from ._unknowns import Unknowns, Vector


class Stage(NamedTuple):
    """One of the problems that a fit solves in turn."""

    tolerance: float  # of the model
    cutoff: float | None  # of the low-pass filter, as a frequency; None for all frequencies
    final: bool
    detail: float  # the frequency whose waves set the detail of free shapes
    band: float | None = None  # if given, the model leaves out higher frequencies, which the filter all but removes
    is_dear: bool = False  # whether a sweep takes so long that its plan should have little room


class _Margins(NamedTuple):
    """The factors by which a plan's ranges extend from the current values."""

    speed: float
    density: float


_WIDE = _Margins(speed=2.2, density=2.0)
_MODEST = _Margins(speed=1.3, density=1.5)
_NARROW = _Margins(speed=1.08, density=1.2)
_SLIGHT = _Margins(speed=1.02, density=1.2)
_SMALL_PLAN = 800  # unknowns up to which a wide plan is cheaper than planning again
_RUNG = np.log(2) / 8  # ranges end on a ladder, so that similar fits share their compiled code
_LARGE_JACOBIAN = 5e4  # traces times unknowns, from which it is formed in pieces
_RECEIVERS_IN_A_SOLVE = 4  # they take the time of one source's derivative by one unknown
_AT_THE_EDGE = 10.0  # on a band's tolerance, which its top sets, where the stage's filter passes hardly anything
_RIGID_ORDER = 2  # the highest azimuthal mode of a shift, a turn or a stretch


class Predictor:
    """`lead` is how far beyond their last sample the traces may be needed."""

    def __init__(self, scene: Scene, unknowns: Unknowns, observed: Observed, padding: Padding) -> None:
        self.scene = scene
        self.unknowns = unknowns
        self.observed = observed
        self.lead = 0.0
        self._model: DifferentiatedModel | TracedModel | None = None
        self._planned: tuple[float, float | None] = 0.0, None  # the tolerance and the band that were asked of it
        self._tightening = 1.0  # a factor on the tolerance of each model
        self._padding = padding
        self._sponge_scales: dict[tuple[float, float | None], float] = {}
        self._last: dict[tuple[bytes, Unknowns], Linearised] = {}  # since optimisers often ask twice

    @cached_property
    def is_movable(self) -> bool:
        return needs_exact_corners(self.unknowns)

    @property
    def plans_each_shape(self) -> bool:
        return bool(self.unknowns.moving) and not self.is_movable

    @property
    def is_large(self) -> bool:
        """Whether the Jacobian is, and a solve for each receiver is the quickest way to it."""
        sources, _, receivers = self.observed.values.shape
        columns = sources * len(self.unknowns.names)
        return columns * receivers > _LARGE_JACOBIAN and receivers < _RECEIVERS_IN_A_SOLVE * columns

    def request(
        self, scene: Scene, tolerance: float | None, band: float | None = None, margins: _Margins | None = None
    ) -> Request:
        """For the data and the unknowns. Without `margins` it has room for no other materials."""
        observed = self.observed
        if band is not None and tolerance is not None and observed.in_time:
            tolerance = min(TOLERANCES[1], _AT_THE_EDGE * tolerance)
        options: dict[str, object] = {"movable": self.is_movable, **self._ranges(scene, margins)}
        if observed.in_time:
            times = np.append(observed.axis, observed.axis[-1] + self.lead) if self.lead else observed.axis
            options |= {"times": times, "max_frequency": band}
        else:
            options["frequencies"] = observed.axis[observed.within(band)] / (2j * np.pi)
        request = Request.for_model(scene, tolerance, **options)
        if not self._is_traced:
            return request
        moving = frozenset(self.unknowns.moving)
        tracing = Tracing(moving, azimuthal_order=_RIGID_ORDER if moving else 0)
        return dataclasses.replace(request if margins else request.without_room(), tracing=tracing, has_far_field=False)

    def resolve_echoes(self, tolerance: float, has_gain: bool, progress: bool) -> None:
        """If the data in time hold no direct wave, make each tolerance relative to them, as measured at the start.

        Data with an unknown gain have no size of their own, so the echoes of the start stand in for them.
        """
        observed, layout = self.observed, layout_of(self.scene)
        has_only_echoes = observed.field == "total" and layout.monostatic and len(layout.receivers) == 1
        if observed.in_time and (observed.field == "scattered" or has_only_echoes):
            request = Request.of(self.scene, tolerance, times=observed.axis).for_one_run()
            first = solve_once(discretise(request), " to size up the echo", progress)
            peaks = np.abs(observed.values).max(axis=(1, 2))
            settled = settled_echoes(first, progress, peaks=None if has_gain else np.where(peaks > 0, peaks, np.inf))
            self._tightening = settled.tolerance / tolerance

    def __call__(self, x: Vector, stage: Stage) -> Linearised:
        if self._planned != (stage.tolerance, stage.band):
            self._model, self._last = None, {}
        key = x.tobytes(), self.unknowns
        if key not in self._last:
            self._last = {}  # frees its memory for the next
            if self.plans_each_shape or not self._holds_for(x):
                self._plan(x, stage)
            self._last = {key: self._linearise(x)}
        return self._last[key]

    @cached_property
    def _is_traced(self) -> bool:
        """Otherwise JAX differentiates a model, which gives the whole Jacobian at once."""
        return self.plans_each_shape or (self.is_large and not self.is_movable)

    def _holds_for(self, x: Vector) -> bool:
        if not isinstance(self._model, TracedModel):
            return self._model is not None and self._model.holds_for(x)
        try:
            self._model.limits.check(self.unknowns.materials(x), raise_if)
        except PlanError:
            return False
        return True

    def _plan(self, x: Vector, stage: Stage) -> None:
        self._model = None  # frees its memory for the next
        self._planned = stage.tolerance, stage.band
        scene, tolerance = self.unknowns.scene_at(x), max(TOLERANCES[0], self._tightening * stage.tolerance)
        request = self.request(scene, tolerance, stage.band, self._margins(scene, tolerance, stage))
        if not self._is_traced:
            self._model = DifferentiatedModel(request, self.unknowns, x)
            return
        if self._planned not in self._sponge_scales:
            self._sponge_scales[self._planned] = with_settled_sponge(request).sponge_scale
        request = dataclasses.replace(request, sponge_scale=self._sponge_scales[self._planned])
        self._model = TracedModel.build(request, self._padding if self.plans_each_shape else None)

    def _margins(self, scene: Scene, tolerance: float, stage: Stage) -> _Margins | None:
        """Before the last stage the unknowns are expected to move far."""
        if self.plans_each_shape:
            return None
        if stage.is_dear or stage.final:
            return _SLIGHT if stage.is_dear else _NARROW
        unknowns = plan_of(self.request(scene, tolerance, stage.band, _MODEST)).unknowns
        return _WIDE if unknowns * _WIDE.speed / _MODEST.speed <= _SMALL_PLAN else _MODEST

    def _ranges(self, scene: Scene, margins: _Margins | None) -> dict[str, Float[np.ndarray, "2 region"]]:
        """The `speed_range` and the `density_range` around a scene's values. What is not fitted needs no room."""
        ranges = {}
        for key, margin in margins._asdict().items() if margins else ():
            start = material_values(self.scene, key)
            now = material_values(scene, key)
            rung = np.log(now / start) / _RUNG
            reach = np.log(margin) / _RUNG
            end_rungs = np.array([np.floor(rung - reach), np.ceil(rung + reach)])
            ranges[f"{key}_range"] = np.where(self.unknowns.fits(key), start * np.exp(_RUNG * end_rungs), now)
        return ranges

    def _linearise(self, x: Vector) -> Linearised:
        model, unknowns, field = self._model, self.unknowns, self.observed.field
        assert model is not None
        if isinstance(model, DifferentiatedModel):
            return model.linearise(x, field)
        motions = model.sampled(unknowns.motion(x, model.request.scene)) if unknowns.moving else None
        found = model.linearise(unknowns.materials(x), unknowns.material_tangents(x), motions, field)
        order = np.argsort(np.append(unknowns.of_materials, unknowns.of_shapes))
        if np.all(np.diff(order) > 0):
            return found
        return found._replace(derivatives=lambda *traces: found.derivatives(*traces)[..., order])
