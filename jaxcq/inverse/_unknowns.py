"""The unknowns of a fit, and the scene that they stand for."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Bool, Float, Int

from .._support import SceneError, Values, namespace
from ..geometry import FreeForm, Shape
from ..model import Motion
from ..scene import Materials, Scene, layout_of, materials_of, with_shapes
from ._bodies import SHAPE_ARRAYS, Arrays, Bodies
from ._parameters import Parameter
from ._scalars import Scalar, free_rows, labels_of, scalars_of
from ._vertices import Points

Vector = Float[np.ndarray, " unknown"]

_IN_PLACE_OF_SPEED_AND_DENSITY = "c", "kappa"
_LARGEST_AMPLITUDE = 50.0  # of a free form's mode


class Map(NamedTuple):
    """From the scalars `x` to their values, `scale exp(x)` or `scale x`, and on to the scene's arrays.

    It is a pytree, and serves traced unknowns too.
    """

    logarithmic: Bool[np.ndarray, " unknown"]
    scale: Vector
    fixed: Arrays  # each array with zeros where it is fitted, plus the offsets between tied coordinates
    spread: dict[str, Float[np.ndarray, "row ... unknown"]]  # 1 where an unknown sets an entry, and otherwise 0

    def values(self, x: Float[Values, " unknown"]) -> Vector:
        xp = namespace(self, x)
        exponents = xp.where(self.logarithmic, x, 0)  # the exponential of a coordinate could overflow
        return self.scale * xp.where(self.logarithmic, xp.exp(exponents), x)

    def slopes(self, x: Vector) -> Vector:
        """The derivative of each value by its own unknown."""
        return np.where(self.logarithmic, self.values(x), self.scale)

    def arrays(self, x: Float[Values, " unknown"]) -> Arrays:
        """`fixed + spread values(x)`. They hold those of the `Materials`, and those of the shapes that are fitted."""
        xp, found = namespace(self, x), self._as_fitted(x)
        if "c" in found:
            c, kappa = found.pop("c"), found.pop("kappa")
            found["speed"] = xp.where(self._has_c, c * xp.sqrt(kappa), found["speed"])
            found["density"] = xp.where(self._has_c, 1 / kappa, found["density"])
        if "impedance" in found:
            is_fitted = self.spread["impedance"].any(axis=1)
            found["speed"] = xp.where(is_fitted, found.pop("impedance") / found["density"], found["speed"])
        return found

    def tangents(self, x: Vector) -> dict[str, Float[np.ndarray, "row ... unknown"]]:
        """The derivatives of those `arrays` that change."""
        found = {key: spread * self.slopes(x) for key, spread in self.spread.items()}
        fitted, arrays = self._as_fitted(x), self.arrays(x)
        for key, powers in (("c", (1, 0)), ("kappa", (0.5, -1)), ("impedance", (1, 0))):
            if key in found:
                relative = found.pop(key) / fitted[key][:, None]
                for other, power in zip(("speed", "density"), powers, strict=True):
                    found[other] = found.get(other, 0) + power * arrays[other][:, None] * relative
        return {key: own for key, own in found.items() if own.any()}

    def _as_fitted(self, x: Float[Values, " unknown"]) -> Arrays:
        return self.fixed | {key: self.fixed[key] + spread @ self.values(x) for key, spread in self.spread.items()}

    @property
    def _has_c(self) -> Bool[np.ndarray, " region"]:
        return cast(np.ndarray, (self.spread["c"] + self.spread["kappa"]).any(axis=1))  # it may be traced


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The vector `x` holds the named scalars, and then the amplitudes of the free forms. Each is of order one."""

    bodies: Bodies
    names: tuple[str, ...]
    map: Map
    scalar_bounds: Float[np.ndarray, "3 scalar"]  # the start, the lowest and the highest
    pivots: dict[int, int]  # the region about whose centre each turns
    free: dict[int, int | None]  # the regions whose shapes are free, and any limit on their order
    forms: Mapping[int, FreeForm] = dataclasses.field(default_factory=dict)  # theirs, once a stage has begun

    @classmethod
    def of(cls, scene: Scene, parameters: Sequence[Parameter]) -> "Unknowns":
        bodies, scalars, free = Bodies(scene), list[Scalar](), dict[int, int | None]()
        for parameter in parameters:
            if parameter.quantity == "shape":
                free |= dict.fromkeys(sorted(free_rows(bodies, parameter)), parameter.order)
            else:
                scalars += scalars_of(bodies, parameter)
        to_arrays, bounds = _map_of(bodies, scalars)
        pivots = {row: own.entries[0][0] for own in scalars if own.key == "angles" for row, _ in own.entries}
        unknowns = cls(bodies, tuple(scalar.name for scalar in scalars), to_arrays, bounds, pivots, free)
        unknowns._refuse_redundancy()
        return unknowns

    @property
    def count(self) -> int:
        return len(self.names) + sum(len(form.orders) for form in self.forms.values())

    @property
    def start(self) -> Vector:
        return self._with_amplitudes(0, 0.0)

    @property
    def lower(self) -> Vector:
        return self._with_amplitudes(1, -_LARGEST_AMPLITUDE)

    @property
    def upper(self) -> Vector:
        return self._with_amplitudes(2, _LARGEST_AMPLITUDE)

    def fits(self, key: str) -> Bool[np.ndarray, " row"]:
        """Which rows of an array change."""
        tangents = self._first_tangents.get(key, np.zeros(len(self.bodies.shapes) + 1))
        return np.asarray(tangents.reshape(len(tangents), -1).any(axis=1))

    @cached_property
    def moving(self) -> list[int]:
        """The regions whose outlines move."""
        return sorted({*self.free, *(region for key in SHAPE_ARRAYS for region in self.moved_by(key))})

    def moved_by(self, key: str) -> list[int]:
        if key not in self.map.spread:
            return []
        if key in ("vertices", "heights"):
            rows = self.bodies.vertices.given if key == "vertices" else self.bodies.faces
            return [region for region, own in rows.items() if self.fits(key)[own].any()]
        return np.flatnonzero(self.fits(key)).tolist()

    @cached_property
    def of_shapes(self) -> Int[np.ndarray, " moving"]:
        """The places in `x` of the unknowns that move an outline."""
        moves = np.arange(self.count) >= len(self.names)
        for key in self.map.spread.keys() & set(SHAPE_ARRAYS):
            moves[: len(self.names)] |= self.map.spread[key].any(axis=(0, 1))
        return np.flatnonzero(moves)

    @cached_property
    def of_materials(self) -> Int[np.ndarray, " material"]:
        return np.setdiff1d(np.arange(self.count), self.of_shapes)

    def materials(self, x: Vector) -> Materials:
        return materials_in(self.map.arrays(x[: len(self.names)]))

    def material_tangents(self, x: Vector) -> dict[str, Float[np.ndarray, "region material"]]:
        tangents = self.map.tangents(x[: len(self.names)])
        return {key: own[:, self.of_materials] for key, own in tangents.items() if key not in SHAPE_ARRAYS}

    def shapes(self, x: Vector) -> dict[int, Shape]:
        arrays, shapes = self.map.arrays(x[: len(self.names)]), dict(self.bodies.shapes)
        for region in self.moving:
            shapes[region] = self.bodies.shape(region, arrays, self.pivots.get(region, region))
        return shapes | {region: form.shape(x[self._places[region]]) for region, form in self.forms.items()}

    def scene_at(self, x: Vector) -> Scene:
        return with_shapes(self.bodies.scene, self.materials(x), list(self.shapes(x).values()))

    def motion(self, x: Vector, scene: Scene) -> Motion:
        """By the unknowns `of_shapes`. The `scene` is that of `x`."""
        scalars, columns = x[: len(self.names)], self.of_shapes[self.of_shapes < len(self.names)]
        arrays = self.map.arrays(scalars)
        tangents = {key: own[..., columns] for key, own in self.map.tangents(scalars).items() if key in SHAPE_ARRAYS}

        def velocities(region: int, points: Points, directions: Points) -> Float[np.ndarray, "point unknown"]:
            found = np.zeros((len(points), len(self.of_shapes)))
            if region in self.forms:
                own = self._places[region]
                of_modes = self.forms[region].velocities(x[own], points)
                found[:, np.searchsorted(self.of_shapes, own)] = np.einsum("pd,pdm->pm", directions, of_modes)
                return found
            shape, pivot = scene.regions[region - 1].shape, self.pivots.get(region, region)
            for part in self.bodies.velocities(region, shape, arrays, pivot, tangents, points, directions):
                found[:, : len(columns)] += part
            return found

        by_region = {region: partial(velocities, region) for region in self.moving}
        return Motion(len(self.of_shapes), self.bodies.outlines, by_region)

    @cached_property
    def _places(self) -> dict[int, Int[np.ndarray, " mode"]]:
        """Of each form's amplitudes in `x`."""
        ends = len(self.names) + np.cumsum([0, *(len(form.orders) for form in self.forms.values())])
        return {region: np.arange(ends[k], ends[k + 1]) for k, region in enumerate(self.forms)}

    @cached_property
    def _first_tangents(self) -> dict[str, Float[np.ndarray, "row ... unknown"]]:
        return self.map.tangents(self.scalar_bounds[0])

    def _with_amplitudes(self, row: int, amplitude: float) -> Vector:
        return np.append(self.scalar_bounds[row], np.full(self.count - len(self.names), amplitude))

    def _refuse_redundancy(self) -> None:
        labels, spread = labels_of(self.bodies.scene), self.map.spread
        for region in {*self.free, *self.moved_by("vertices")}:
            others = ["vertices"] * (region in self.free) + ["radii", "angles", "centers"]
            if any(region in self.moved_by(key) for key in others):
                what = "shape" if region in self.free else "vertices"
                raise SceneError(
                    f"The {what} of '{labels[region]}' also sets its place and its size. Fit those no further."
                )
        if "c" in spread:
            for key in spread.keys() & {"speed", "density"}:
                for region in np.flatnonzero(spread[key].any(axis=1) & self.map._has_c).tolist():
                    raise SceneError(
                        f"In '{labels[region]}', fit 'speed' and 'density', or 'c' and 'kappa', but not a mixture of "
                        "the two pairs."
                    )
        sides = layout_of(self.bodies.scene).interfaces.regions
        for region in self.free:
            own = self.bodies.outlines.bound(region, sides)
            for other in self.bodies.touching(region):
                if other != region and np.any(own & self.bodies.outlines.bound(other, sides)):
                    raise SceneError(
                        f"'{labels[region]}' shares an interface with '{labels[other]}', so its shape cannot be free. "
                        "Leave a gap, make it an inclusion, or fit the 'vertices'."
                    )


def materials_in(arrays: Mapping[str, Values]) -> Materials:
    return Materials(**{key: values for key, values in arrays.items() if key not in SHAPE_ARRAYS})  # type: ignore[arg-type]


def _map_of(bodies: Bodies, scalars: list[Scalar]) -> tuple[Map, Float[np.ndarray, "3 scalar"]]:
    fixed = {key: values for key, values in vars(materials_of(bodies.scene)).items() if values is not None}
    speed, density, keys = fixed["speed"], fixed["density"], {scalar.key for scalar in scalars}
    if keys & set(_IN_PLACE_OF_SPEED_AND_DENSITY):
        fixed |= {"c": speed * np.sqrt(density), "kappa": 1 / density}
        keys |= set(_IN_PLACE_OF_SPEED_AND_DENSITY)
    if "impedance" in keys:
        fixed["impedance"] = speed * density
    fixed |= {key: bodies.start(key) for key in SHAPE_ARRAYS if key in keys}

    spread = {key: np.zeros((*array.shape, len(scalars))) for key, array in fixed.items() if key in keys}
    logarithmic = np.array([scalar.is_positive and scalar.parameter.logarithmic for scalar in scalars], bool)
    scale, bounds = np.ones(len(scalars)), np.zeros((3, len(scalars)))
    for k, scalar in enumerate(scalars):
        array, index = fixed[scalar.key], tuple(np.transpose(scalar.entries))
        if spread[scalar.key][index].any():
            raise SceneError(
                f"The {scalar.name} is fitted twice. Name each quantity of a region in one Parameter only."
            )
        spread[scalar.key][(*index, k)] = 1
        if scalar.is_positive:  # tied values start at their geometric mean
            start = scale[k] = np.exp(np.log(array[index]).mean())
            array[index] = 0
        else:  # tied coordinates keep their offsets from the first
            start, scale[k] = array[scalar.entries[0]], scalar.size
            array[index] -= start
        low, high = scalar.bounds(start)
        relative = np.array([np.clip(start, low, high), low, high]) / scale[k]
        bounds[:, k] = np.log(relative) if logarithmic[k] else relative
    return Map(logarithmic=logarithmic, scale=scale, fixed=fixed, spread=spread), bounds
