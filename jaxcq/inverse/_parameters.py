"""What a fit varies, and the map from its unknowns to a scene's arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support import SceneError, check, namespace
from ..geometry import area
from ..kinds import kind_of
from ..scene import Scene, circles_of, coordinates, corner_rows, layout_of, material_values

# For each quantity: the array that holds it, and the factor on its start that bounds it by default.
_POSITIVE = {
    "speed": ("speed", 10.0),
    "density": ("density", 1e4),
    "quality": ("quality", 1e3),
    "radius": ("radii", 10.0),
}
_PLACES = {"center": "centers", "vertices": "vertices"}
_FARTHEST = 10.0  # by default a point may move this many times its region's size
SHAPE_ARRAYS = "vertices", "centers", "radii"


@dataclass(frozen=True)
class Parameter:
    """A quantity to fit in some regions. All that is not named stays fixed.

    Args:
        quantity: "speed", "density", "quality", or of a shape "center", "radius" or "vertices".
        regions: their names. Default: every region that has the quantity.
        fixed: names of regions to leave out.
        background: fit the background's value too.
        tied: the regions share one value. Tied centres or vertices move together.
        bounds: (lowest, highest). Default: a factor 10 from the start for a speed or a radius, 1e4 for a
            density, 1e3 for a quality, and ten times the region's size for a coordinate.
        logarithmic: step in the logarithm of a positive quantity.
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
        check.choice("quantity", self.quantity, [*_POSITIVE, *_PLACES])
        for key in ("regions", "fixed"):
            if (names := getattr(self, key)) is not None:
                check.store(self, **{key: check.sequence(key, [names] if isinstance(names, str) else names, "names")})
        if self.bounds is not None:
            rule = check.positive if self.quantity in _POSITIVE else check.number
            bounds = tuple(rule("bounds", bound) for bound in check.sequence("bounds", self.bounds, "two numbers"))
            if len(bounds) != 2 or bounds[0] >= bounds[1]:
                raise SceneError(f"'bounds' is {list(bounds)}; give (lowest, highest).")
            check.store(self, bounds=bounds)


class Map(NamedTuple):
    """From the unknowns `x` to their values, `scale exp(x)` or `scale x`, and on to the scene's arrays."""

    logarithmic: Any
    scale: Any
    fixed: dict[str, Any]  # each array with zeros where it is fitted, plus the offsets
    spread: dict[str, Any]  # (*array shape, unknown), of zeros and ones

    def values(self, x: Any) -> Any:
        xp = namespace(self, x)
        return self.scale * xp.where(self.logarithmic, xp.exp(xp.where(self.logarithmic, x, 0)), x)

    def slopes(self, x: np.ndarray) -> np.ndarray:
        return np.where(self.logarithmic, self.values(x), self.scale)

    def arrays(self, x: Any) -> dict[str, Any]:
        return {key: self.fixed[key] + self.spread[key] @ self.values(x) for key in self.fixed}


class _Scalar(NamedTuple):
    name: str
    parameter: Parameter
    key: str
    places: list[tuple[int, ...]]
    size: float  # of the region, for a coordinate


@dataclass(frozen=True, eq=False)
class Unknowns:
    """The fitted scalars `x`, each of order one: a logarithm, or a value over its scale."""

    names: tuple[str, ...]
    map: Map
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray

    def fits(self, key: str) -> np.ndarray:
        """Which entries of an array are fitted."""
        return self.map.spread[key].any(axis=-1)

    @property
    def moves(self) -> bool:
        return any(self.fits(key).any() for key in SHAPE_ARRAYS)

    @classmethod
    def of(cls, scene: Scene, parameters: str | Parameter | Sequence[str | Parameter]) -> "Unknowns":
        given = [parameters] if isinstance(parameters, str | Parameter) else list(parameters)
        if not given:
            raise SceneError("There is nothing to fit. Name a quantity, such as 'speed'.")
        geometry = coordinates(layout_of(scene))
        fixed = {key: material_values(scene, key) for key in ("speed", "density", "quality")}
        fixed |= {key: getattr(geometry, key).copy() for key in SHAPE_ARRAYS}
        scalars = [s for p in given for s in _scalars(scene, p if isinstance(p, Parameter) else Parameter(p), fixed)]
        spread = {key: np.zeros((*array.shape, len(scalars))) for key, array in fixed.items()}
        logarithmic, scale, limits = np.zeros(len(scalars), bool), np.ones(len(scalars)), np.zeros((3, len(scalars)))
        for k, (name, parameter, key, places, size) in enumerate(scalars):
            index = tuple(np.transpose(places))
            if spread[key][index].any():
                raise SceneError(f"The {name} is fitted twice. Name each quantity of a region in one Parameter only.")
            spread[key][(*index, k)] = 1
            if parameter.quantity in _POSITIVE:
                start = scale[k] = np.exp(np.log(fixed[key][index]).mean())
                low, high = parameter.bounds or (
                    start / _POSITIVE[parameter.quantity][1],
                    start * _POSITIVE[parameter.quantity][1],
                )
                fixed[key][index], logarithmic[k] = 0, parameter.logarithmic
            else:
                start, scale[k] = fixed[key][places[0]], size
                low, high = parameter.bounds or (start - _FARTHEST * size, start + _FARTHEST * size)
                fixed[key][index] -= start
            if not low - 1e-12 * abs(low) <= start <= high + 1e-12 * abs(high):
                raise SceneError(
                    f"The {name} starts at {start:g}, outside its bounds. Widen them, or change the scene."
                )
            relative = np.array([np.clip(start, low, high), low, high]) / scale[k]
            limits[:, k] = np.log(relative) if logarithmic[k] else relative
        return cls(tuple(scalar.name for scalar in scalars), Map(logarithmic, scale, fixed, spread), *limits)


def _scalars(scene: Scene, parameter: Parameter, arrays: dict[str, np.ndarray]) -> Iterator[_Scalar]:
    quantity, names = parameter.quantity, [region.name for region in scene.regions]
    key = _PLACES.get(quantity) or _POSITIVE[quantity][0]
    rows: dict[int, list[int]]  # for each medium that has the quantity, its rows in the array
    if key in SHAPE_ARRAYS:
        kind_of(scene).require_movable(layout_of(scene))
    if quantity == "vertices":
        rows = {k + 1: own for k, own in corner_rows(layout_of(scene)).items()}
    elif key in SHAPE_ARRAYS:
        rows = {k + 1: [row] for row, k in enumerate(circles_of(layout_of(scene)))}
    else:
        rows = {k: [k] for k in np.flatnonzero(layout_of(scene).is_fluid & np.isfinite(arrays[key])).tolist()}

    chosen = [0] * parameter.background
    if parameter.regions is None:
        chosen += [k for k in rows if k]
    else:
        chosen += [1 + names.index(check.choice("region", name, names)) for name in dict.fromkeys(parameter.regions)]
    held = [1 + names.index(check.choice("fixed", name, names)) for name in parameter.fixed]
    chosen, labels = [k for k in chosen if k not in held], ["background", *names]
    for k in (k for k in chosen if k not in rows):
        raise SceneError(f"'{labels[k]}' has no {quantity} to fit. Leave it out, or give it one in the scene.")

    pinned = {row for k in held for row in rows.get(k, [])}  # a fixed region also holds the corners that it shares
    owner = {row: k for k in reversed(chosen) for row in rows[k] if row not in pinned}
    if not owner:
        raise SceneError(
            f"No free region has a {quantity} to fit. Fix fewer, or give one a starting value in the scene."
        )
    for group in [sorted(owner)] if parameter.tied else [[row] for row in sorted(owner)]:
        media = list(dict.fromkeys(owner[row] for row in group))
        label = "+".join(labels[k] for k in media)
        if quantity in _POSITIVE:
            yield _Scalar(f"{quantity} of {label}", parameter, key, [(row,) for row in group], 1.0)
            continue
        what = "center" if quantity == "center" else f"vertex {group[0]}"
        shapes: list[Any] = [scene.regions[k - 1].shape for k in media]
        size = min(map(area, shapes)) ** 0.5
        for axis in range(2):
            yield _Scalar(f"{what} {'xy'[axis]} of {label}", parameter, key, [(row, axis) for row in group], size)
