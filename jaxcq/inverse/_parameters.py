"""What a fit varies, and the map from its unknowns to a scene's arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Bool, Float

from .._support import SceneError, Values, check, namespace
from ..geometry import Circle, Polygon, area
from ..kinds import kind_of
from ..scene import Scene, circles_of, coordinates, corner_rows, layout_of, material_values, materials_of

Vector = Float[np.ndarray, " unknown"]
Arrays = dict[str, Float[np.ndarray, "row ..."]]  # a scene's materials and shapes, by the names below

MATERIAL_ARRAYS = "speed", "density", "quality"
SHAPE_ARRAYS = "vertices", "centers", "radii"
_ARRAY_OF = {
    "speed": "speed",
    "density": "density",
    "quality": "quality",
    "radius": "radii",
    "center": "centers",
    "vertices": "vertices",
}
# The positive quantities, and the factor on its start that bounds each by default. The others are coordinates.
_POSITIVE = {"speed": 10.0, "density": 1e4, "quality": 1e3, "radius": 10.0}
_FARTHEST = 10.0  # by default a point may move this many times its region's size
_ROUNDING = 1e-12  # by which a start may lie outside its bounds, relatively


@dataclass(frozen=True)
class Parameter:
    """A quantity to fit in some regions. All that is not named stays fixed.

    Args:
        quantity: The "speed", "density" or "quality" of a material, or the "center", "radius" or "vertices" of a shape.
        regions: The names of the regions. By default, every region that has the quantity is fitted.
        fixed: The names of regions to leave out.
        background: Whether to fit the background's value too.
        tied: Whether the regions share one value. Tied centres or vertices move together.
        bounds: The lowest and the highest value. By default they lie a factor 10 from the start for a speed or a
            radius, 1e4 for a density and 1e3 for a quality, and ten times the region's size away for a coordinate.
        logarithmic: Whether to step in the logarithm of a positive quantity.
    """

    quantity: str
    regions: Sequence[str] | None = None
    _: KW_ONLY
    fixed: Sequence[str] = ()
    background: bool = False
    tied: bool = False
    bounds: tuple[float, float] | None = None
    logarithmic: bool = True

    def __post_init__(self) -> None:
        check.choice("quantity", self.quantity, _ARRAY_OF)
        for key in ("regions", "fixed"):
            names = getattr(self, key)
            if names is not None:
                listed = [names] if isinstance(names, str) else names
                check.store(self, **{key: check.sequence(key, listed, "names")})
        if self.bounds is not None:
            rule = check.positive if self.quantity in _POSITIVE else check.number
            bounds = tuple(rule("bounds", bound) for bound in check.sequence("bounds", self.bounds, "two numbers"))
            if len(bounds) != 2 or bounds[0] >= bounds[1]:
                raise SceneError(f"'bounds' is {list(bounds)}; give (lowest, highest).")
            check.store(self, bounds=bounds)


class Map(NamedTuple):
    """From the unknowns `x` to their values, `scale exp(x)` or `scale x`, and on to the scene's arrays.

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
        """`fixed + spread values(x)`."""
        return {key: self.fixed[key] + self.spread[key] @ self.values(x) for key in self.fixed}


class _Scalar(NamedTuple):
    """One unknown, and the entries of a scene's array that it sets."""

    name: str
    parameter: Parameter
    entries: list[tuple[int, ...]]
    size: float = 1.0  # of the region, for a coordinate

    @property
    def key(self) -> str:
        return _ARRAY_OF[self.parameter.quantity]

    @property
    def is_positive(self) -> bool:
        return self.parameter.quantity in _POSITIVE

    def bounds(self, start: float) -> tuple[float, float]:
        if self.parameter.bounds is not None:
            low, high = self.parameter.bounds
        elif self.is_positive:
            factor = _POSITIVE[self.parameter.quantity]
            low, high = start / factor, start * factor
        else:
            low, high = start - _FARTHEST * self.size, start + _FARTHEST * self.size
        if not low - _ROUNDING * abs(low) <= start <= high + _ROUNDING * abs(high):
            raise SceneError(
                f"The {self.name} starts at {start:g}, outside its bounds. Widen them, or change the scene."
            )
        return low, high


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The fitted scalars `x`, each of order one: a logarithm, or a value over its scale."""

    names: tuple[str, ...]
    map: Map
    start: Vector
    lower: Vector
    upper: Vector

    def fits(self, key: str) -> Bool[np.ndarray, "row ..."]:
        """Which entries of an array are fitted."""
        return np.asarray(self.map.spread[key].any(axis=-1))

    @property
    def moves(self) -> bool:
        return any(self.fits(key).any() for key in SHAPE_ARRAYS)

    @classmethod
    def of(cls, scene: Scene, parameters: str | Parameter | Sequence[str | Parameter]) -> "Unknowns":
        given = [parameters] if isinstance(parameters, str | Parameter) else list(parameters)
        if not given:
            raise SceneError("There is nothing to fit. Name a quantity, such as 'speed'.")
        geometry = coordinates(layout_of(scene))
        fixed = {key: values for key, values in vars(materials_of(scene)).items() if values is not None}
        fixed |= {key: getattr(geometry, key).copy() for key in SHAPE_ARRAYS}
        scalars: list[_Scalar] = []
        for parameter in given:
            scalars += _scalars(scene, parameter if isinstance(parameter, Parameter) else Parameter(parameter))

        spread = {key: np.zeros((*array.shape, len(scalars))) for key, array in fixed.items()}
        logarithmic = np.array([scalar.is_positive and scalar.parameter.logarithmic for scalar in scalars], bool)
        scale = np.ones(len(scalars))
        starts, lower, upper = np.zeros((3, len(scalars)))
        for k, scalar in enumerate(scalars):
            array = fixed[scalar.key]
            index = tuple(np.transpose(scalar.entries))
            if spread[scalar.key][index].any():
                raise SceneError(
                    f"The {scalar.name} is fitted twice. Name each quantity of a region in one Parameter only."
                )
            spread[scalar.key][(*index, k)] = 1
            if scalar.is_positive:  # tied values start at their geometric mean
                start = np.exp(np.log(array[index]).mean())
                scale[k] = start
                array[index] = 0
            else:  # tied coordinates keep their offsets from the first
                start = array[scalar.entries[0]]
                scale[k] = scalar.size
                array[index] -= start
            low, high = scalar.bounds(start)
            relative = np.array([np.clip(start, low, high), low, high]) / scale[k]
            starts[k], lower[k], upper[k] = np.log(relative) if logarithmic[k] else relative
        return cls(
            names=tuple(scalar.name for scalar in scalars),
            map=Map(logarithmic=logarithmic, scale=scale, fixed=fixed, spread=spread),
            start=starts,
            lower=lower,
            upper=upper,
        )


def _scalars(scene: Scene, parameter: Parameter) -> Iterator[_Scalar]:
    quantity = parameter.quantity
    labels = _labels(scene)
    region_of_row = _free_rows(scene, parameter)
    rows = sorted(region_of_row)
    for tied_rows in [rows] if parameter.tied else [[row] for row in rows]:
        regions = list(dict.fromkeys(region_of_row[row] for row in tied_rows))
        label = "+".join(labels[region] for region in regions)
        if quantity in _POSITIVE:
            yield _Scalar(f"{quantity} of {label}", parameter, [(row,) for row in tied_rows])
            continue
        point = "center" if quantity == "center" else f"vertex {tied_rows[0]}"
        shapes = [cast(Circle | Polygon, scene.regions[region - 1].shape) for region in regions]  # as they can move
        size = min(map(area, shapes)) ** 0.5
        for axis, letter in enumerate("xy"):
            yield _Scalar(f"{point} {letter} of {label}", parameter, [(row, axis) for row in tied_rows], size)


def _labels(scene: Scene) -> list[str]:
    return ["background", *(region.name for region in scene.regions)]


def _rows_by_region(scene: Scene, quantity: str) -> dict[int, list[int]]:
    """For each region that has the quantity, its rows in the quantity's array. The background is region 0."""
    layout = layout_of(scene)
    if quantity in MATERIAL_ARRAYS:
        has_it = layout.is_fluid & np.isfinite(material_values(scene, quantity))
        return {region: [region] for region in np.flatnonzero(has_it).tolist()}
    kind_of(scene).require_movable(layout)
    if quantity == "vertices":
        return {shape + 1: rows for shape, rows in corner_rows(layout).items()}
    return {shape + 1: [row] for row, shape in enumerate(circles_of(layout))}


def _free_rows(scene: Scene, parameter: Parameter) -> dict[int, int]:
    """The rows of the quantity's array that are fitted, each with the first chosen region that has it."""
    labels = _labels(scene)
    rows = _rows_by_region(scene, parameter.quantity)

    def region_named(key: str, name: str) -> int:
        return labels.index(check.choice(key, name, labels[1:]), 1)

    chosen = [0] if parameter.background else []
    if parameter.regions is None:
        chosen += [region for region in rows if region != 0]
    else:
        chosen += [region_named("region", name) for name in dict.fromkeys(parameter.regions)]
    held = [region_named("fixed", name) for name in parameter.fixed]
    chosen = [region for region in chosen if region not in held]
    for region in chosen:
        if region not in rows:
            raise SceneError(
                f"'{labels[region]}' has no {parameter.quantity} to fit. Leave it out, or give it one in the scene."
            )

    # A fixed region also holds the corners that it shares.
    pinned = {row for region in held for row in rows.get(region, [])}
    region_of_row = {row: region for region in reversed(chosen) for row in rows[region] if row not in pinned}
    if not region_of_row:
        raise SceneError(
            f"No free region has a {parameter.quantity} to fit. Fix fewer, or give one a starting value in the scene."
        )
    return region_of_row
