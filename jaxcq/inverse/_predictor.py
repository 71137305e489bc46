"""The predicted data and their Jacobian at any unknowns. It plans again whenever they leave the plan."""

from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Inexact

from .._support import modulus, raise_if
from ..model import Forward, Model, SteadyForward, forward_of, holds_for, settled_echoes, solve_once
from ..planning import Request, discretise, plan
from ..scene import TOLERANCES, Geometry, Materials, Scene, coordinates, layout_of, material_values
from ._data import Observed, Traces
from ._parameters import SHAPE_ARRAYS, Map, Unknowns, Vector


class _Margins(NamedTuple):
    """The factors by which a plan's ranges extend from the current values."""

    speed: float
    density: float


_WIDE = _Margins(speed=2.2, density=2.0)
_MODEST = _Margins(speed=1.3, density=1.5)
_NARROW = _Margins(speed=1.08, density=1.2)
_SMALL_PLAN = 800  # unknowns up to which a wide plan is cheaper than planning again
_RUNG = np.log(2) / 8  # ranges end on a ladder, so that similar fits share their compiled code


class Linearisation(NamedTuple):
    prediction: Traces
    jacobian: Inexact[np.ndarray, "source axis receiver unknown"]


def _model_arguments(arrays: dict[str, Any], geometry: Geometry | None) -> tuple[Materials, Geometry | None]:
    """The arrays may be NumPy's or traced."""
    materials = Materials(**{key: values for key, values in arrays.items() if key not in SHAPE_ARRAYS})
    if geometry is None:
        return materials, None
    return materials, geometry.replace(**{key: arrays[key] for key in SHAPE_ARRAYS})


@partial(jax.jit, static_argnames="field")
def _linearise(
    forward: SteadyForward,
    to_arrays: Map,
    x: Float[Array, " unknown"],
    s: Complex[Array, " frequency"] | None,
    field: str,
) -> tuple[Inexact[Array, "source axis receiver"], Inexact[Array, "source axis receiver unknown"]]:
    """In time if `s` is None. The forward mode shares each factorisation among all unknowns."""

    def predict_twice(x: Float[Array, " unknown"]) -> tuple[Array, Array]:
        """One copy is differentiated, and the other passed through."""
        materials, geometry = _model_arguments(to_arrays.arrays(x), forward.geometry)
        if s is None:
            assert isinstance(forward, Forward)
            prediction = forward.traces(materials, geometry, None, field)
        else:
            prediction = forward.response(materials, geometry, s, field).swapaxes(0, 1)
        return prediction, prediction

    jacobian, prediction = jax.jacfwd(predict_twice, has_aux=True)(x)
    return prediction, jacobian


class Predictor:
    def __init__(self, scene: Scene, unknowns: Unknowns, observed: Observed) -> None:
        self.scene = scene
        self.unknowns = unknowns
        self.observed = observed
        self._model: Model | None = None
        self._tightening = 1.0  # a factor on the tolerance of each model
        self._tolerance = 0.0  # that was asked of the model
        self._map = unknowns.map  # with the vertices in the order of the model's scene
        self._last: dict[bytes, Linearisation] = {}  # by its `x`, since optimisers often ask twice

    def scene_at(self, x: Vector) -> Scene:
        start_geometry = self.scene.geometry if self.unknowns.moves else None
        materials, geometry = _model_arguments(self.unknowns.map.arrays(x), start_geometry)
        scene = self.scene.with_materials(materials)
        return scene if geometry is None else scene.with_geometry(geometry)

    def options(self) -> dict[str, Any]:
        """The arguments of `Model` that the data and the unknowns call for."""
        axis = self.observed.axis
        if self.observed.in_time:
            return {"movable": self.unknowns.moves, "times": axis}
        return {"movable": self.unknowns.moves, "frequencies": axis / (2j * np.pi)}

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

    def __call__(self, x: Vector, tolerance: float, exploring: bool) -> Linearisation:
        """While `exploring`, the unknowns are expected to move far, so a new plan gets wider ranges."""
        if not self._has_model_for(x, tolerance):
            self._plan(x, tolerance, exploring)
        assert self._model is not None
        key = x.tobytes()
        if key not in self._last:
            s = None if self.observed.in_time else self.observed.axis
            forward = forward_of(self._model)
            arrays = forward.converged(_linearise(forward, self._map, x, s, self.observed.field), raise_if)
            self._last = {key: Linearisation(*map(np.asarray, arrays))}
        return self._last[key]

    def _has_model_for(self, x: Vector, tolerance: float) -> bool:
        model = self._model
        if model is None or self._tolerance != tolerance:
            return False
        return holds_for(model, *_model_arguments(self._map.arrays(x), forward_of(model).geometry))

    def _plan(self, x: Vector, tolerance: float, exploring: bool) -> None:
        scene = self.scene_at(x)
        self._model = None  # frees its memory for the next
        self._last = {}
        self._tolerance, tolerance = tolerance, max(TOLERANCES[0], self._tightening * tolerance)
        options = self.options()
        options.update(self._ranges(scene, _MODEST if exploring else _NARROW))
        if exploring:
            unknowns_if_wide = plan(scene, tolerance, **options).unknowns * _WIDE.speed / _MODEST.speed
            if unknowns_if_wide <= _SMALL_PLAN:
                options.update(self._ranges(scene, _WIDE))
        self._model = Model(scene, tolerance, **options)
        if self.unknowns.moves and self.unknowns.map.fixed["vertices"].size:
            self._map = self._map_for(scene, x)

    def _ranges(self, scene: Scene, margins: _Margins) -> dict[str, Float[np.ndarray, "2 region"]]:
        """The `speed_range` and the `density_range` around a scene's values. What is not fitted needs no room."""
        ranges = {}
        for key, margin in margins._asdict().items():
            start = material_values(self.scene, key)
            now = material_values(scene, key)
            rung = np.log(now / start) / _RUNG
            reach = np.log(margin) / _RUNG
            end_rungs = np.array([np.floor(rung - reach), np.ceil(rung + reach)])
            ranges[f"{key}_range"] = np.where(self.unknowns.fits(key), start * np.exp(_RUNG * end_rungs), now)
        return ranges

    def _map_for(self, scene: Scene, x: Vector) -> Map:
        """A side that has bent gains a vertex, which can change the order of the new scene's vertices."""
        original = self.unknowns.map
        old_vertices = original.arrays(x)["vertices"]
        new_vertices = coordinates(layout_of(scene)).vertices
        nearest_old = modulus(new_vertices[:, None] - old_vertices).argmin(axis=1)
        return original._replace(
            fixed=original.fixed | {"vertices": original.fixed["vertices"][nearest_old]},
            spread=original.spread | {"vertices": original.spread["vertices"][nearest_old]},
        )
