"""The predicted data and their Jacobian at any unknowns. It plans again whenever they leave the plan."""

from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from .._support import modulus
from ..model import Forward, Model, forward_of, holds_for
from ..planning import plan
from ..scene import Geometry, Materials, Scene, coordinates, layout_of, material_values
from ._data import Observed
from ._parameters import SHAPE_ARRAYS, Map, Unknowns

# Factors by which a plan's ranges extend from the current speeds and densities
_WIDE, _MODEST, _NARROW = (2.2, 2.0), (1.3, 1.5), (1.08, 1.2)
_SMALL_PLAN = 800  # unknowns up to which a wide plan is cheaper than planning again
_RUNG = np.log(2) / 8  # ranges end on a ladder, so that similar fits share their compiled code


def _arguments(arrays: dict[str, Any], lossy: bool, geometry: Geometry | None) -> tuple[Materials, Any]:
    materials = Materials(arrays["speed"], arrays["density"], arrays["quality"] if lossy else None)
    return materials, geometry and geometry.replace(**{key: arrays[key] for key in SHAPE_ARRAYS})


@partial(jax.jit, static_argnames=("lossy", "field"))
def _linearise(
    forward: Forward, to_arrays: Map, x: Array, s: Array | None, lossy: bool, field: str
) -> tuple[Array, Array]:
    def predict(x: Array) -> tuple[Array, Array]:
        arguments = _arguments(to_arrays.arrays(x), lossy, forward.geometry)
        if s is None:
            value = forward.traces(*arguments, None, field)
        else:
            value = forward.response(*arguments, s, field).swapaxes(0, 1)
        return value, value

    return jax.jacfwd(predict, has_aux=True)(x)[::-1]


class Predictor:
    def __init__(self, scene: Scene, unknowns: Unknowns, observed: Observed) -> None:
        self.scene, self.unknowns, self.observed = scene, unknowns, observed
        self.lossy = scene.materials.quality is not None
        self.plans = 0
        self._model: Model | None = None
        self._map = unknowns.map
        self._last: tuple[bytes, Any] | None = None

    def scene_at(self, x: np.ndarray) -> Scene:
        geometry = self.scene.geometry if self.unknowns.moves else None
        materials, geometry = _arguments(self.unknowns.map.arrays(x), self.lossy, geometry)
        scene = self.scene.with_materials(materials)
        return scene if geometry is None else scene.with_geometry(geometry)

    def options(self) -> dict[str, Any]:
        axis = self.observed.axis
        own = {"times": axis} if self.observed.in_time else {"response_frequency": np.abs(axis).max() / (2 * np.pi)}
        return {"movable": self.unknowns.moves, **own}

    def __call__(self, x: np.ndarray, tolerance: float, exploring: bool) -> tuple[np.ndarray, np.ndarray]:
        """The prediction (source, sample, receiver), and its Jacobian with the unknowns on one more axis."""
        if self._model is None or self._model.plan.tolerance != tolerance or not self._covers(self._model, x):
            self._plan(x, tolerance, exploring)
        assert self._model is not None
        if self._last is None or self._last[0] != x.tobytes():
            s = None if self.observed.in_time else self.observed.axis
            result = _linearise(forward_of(self._model), self._map, x, s, self.lossy, self.observed.field)
            self._last = x.tobytes(), jax.tree.map(np.asarray, result)
        return self._last[1]

    def _covers(self, model: Model, x: np.ndarray) -> bool:
        return holds_for(model, *_arguments(self._map.arrays(x), self.lossy, forward_of(model).geometry))

    def _plan(self, x: np.ndarray, tolerance: float, exploring: bool) -> None:
        scene, self._model, self._last = self.scene_at(x), None, None

        def options(margins: tuple[float, float]) -> dict[str, Any]:
            ranges = {}
            for key, margin in zip(("speed", "density"), margins, strict=True):
                now, rungs = (
                    material_values(scene, key),
                    np.log(material_values(scene, key) / material_values(self.scene, key)) / _RUNG,
                )
                ends = np.floor(rungs - np.log(margin) / _RUNG), np.ceil(rungs + np.log(margin) / _RUNG)
                wide = material_values(self.scene, key) * np.exp(_RUNG * np.array(ends))
                ranges[f"{key}_range"] = np.where(self.unknowns.fits(key), wide, now)
            return self.options() | ranges

        chosen = options(_MODEST if exploring else _NARROW)
        if exploring and plan(scene, tolerance, **chosen).unknowns * _WIDE[0] / _MODEST[0] <= _SMALL_PLAN:
            chosen = options(_WIDE)
        self._model, self.plans = Model(scene, tolerance, **chosen), self.plans + 1
        if self.unknowns.moves and self.unknowns.map.fixed["vertices"].size:
            # A side that has bent gains a vertex, which can change the order of the new scene's vertices.
            old, new = self.unknowns.map.arrays(x)["vertices"], coordinates(layout_of(scene)).vertices
            order = modulus(new[:, None] - old).argmin(axis=1)
            fixed, spread = (part | {"vertices": part["vertices"][order]} for part in self.unknowns.map[2:])
            self._map = self.unknowns.map._replace(fixed=fixed, spread=spread)
