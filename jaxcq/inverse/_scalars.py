"""From a `Parameter` to single unknowns, and the entries of a scene's arrays that each of them sets."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._support import SceneError, check
from ..geometry import Circle, Ellipse, Ellipsoid, Sphere, is_closed, radii_of
from ..scene import Scene, layout_of, material_values
from ._bodies import Bodies
from ._parameters import MATERIAL_QUANTITIES, POSITIVE, Parameter

_ARRAY_OF = {"position": "centers", "center": "centers", "angle": "angles", "radius": "radii", "depth": "heights"}
_FARTHEST = 10.0  # by default a point may move this many times its region's size
_ROUNDING = 1e-12  # by which a start may lie outside its bounds, relatively
_DEGREES = 180 / np.pi


class Scalar(NamedTuple):
    name: str
    parameter: Parameter
    entries: list[tuple[int, ...]]
    size: float = 1.0  # of the region, for a coordinate

    @property
    def key(self) -> str:
        """Of its array."""
        return _ARRAY_OF.get(self.parameter.quantity, self.parameter.quantity)

    @property
    def is_positive(self) -> bool:
        return self.parameter.quantity in POSITIVE

    def bounds(self, start: float) -> tuple[float, float]:
        if self.parameter.bounds is not None:
            low, high = self.parameter.bounds
        elif self.is_positive:
            factor = POSITIVE[self.parameter.quantity]
            low, high = start / factor, start * factor
        else:
            low, high = start - _FARTHEST * self.size, start + _FARTHEST * self.size
        if not low - _ROUNDING * abs(low) <= start <= high + _ROUNDING * abs(high):
            raise SceneError(
                f"The {self.name} starts at {start:g}, outside its bounds. Widen them, or change the scene."
            )
        return low, high


def scalars_of(bodies: Bodies, parameter: Parameter) -> Iterator[Scalar]:
    """Of any quantity but a free shape."""
    quantity, labels = parameter.quantity, labels_of(bodies.scene)
    region_of_row = free_rows(bodies, parameter)
    for rows in _tied_rows(bodies, parameter, sorted(region_of_row)):
        regions = list(dict.fromkeys(region_of_row[row] for row in rows))
        label = "+".join(labels[region] for region in regions)
        if quantity in MATERIAL_QUANTITIES:
            yield Scalar(f"{quantity} of {label}", parameter, [(row,) for row in rows])
        elif quantity == "radius":
            counts = {row: len(radii_of(bodies.shapes[row])) for row in rows}
            for axis in range(most := max(counts.values())):
                entries: list[tuple[int, ...]] = [(row, axis) for row, count in counts.items() if axis < count]
                yield Scalar(f"radius{f' {axis + 1}' * (most > 1)} of {label}", parameter, entries)
        else:
            size = _DEGREES if quantity == "angle" else min(map(bodies.size, regions))
            for axis, name in enumerate(_coordinate_names(bodies, quantity, rows[0], regions[0])):
                yield Scalar(f"{name} of {label}", parameter, [(row, axis) for row in rows], size)


def labels_of(scene: Scene) -> list[str]:
    return ["background", *(region.name for region in scene.regions)]


def free_rows(bodies: Bodies, parameter: Parameter) -> dict[int, int]:
    """The rows of the quantity's array that are fitted, each with the first chosen region that has it."""
    labels, rows = labels_of(bodies.scene), _rows_by_region(bodies, parameter.quantity)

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

    # A fixed region also holds the corners, or the face, that it shares.
    pinned = {row for region in held for row in rows.get(region, [])}
    region_of_row = {row: region for region in reversed(chosen) for row in rows[region] if row not in pinned}
    if not region_of_row:
        raise SceneError(
            f"No free region has a {parameter.quantity} to fit. Fix fewer, or give one a starting value in the scene."
        )
    return region_of_row


def _rows_by_region(bodies: Bodies, quantity: str) -> dict[int, list[int]]:
    """For each region that has the quantity, its rows in the quantity's array. The background is region 0."""
    scene, layout = bodies.scene, layout_of(bodies.scene)
    if quantity == "vertices":
        return bodies.vertices.rows
    if quantity == "depth":
        return bodies.faces
    if quantity == "impedance":
        regions = list(layout.obstacles.impedance)
    elif quantity in MATERIAL_QUANTITIES:
        values = material_values(scene, {"c": "speed", "kappa": "density"}.get(quantity, quantity))
        regions = np.flatnonzero(layout.is_fluid & np.isfinite(values) & (values > 0)).tolist()
    else:
        regions = [region for region in bodies.shapes if _has(bodies, region, quantity)]
    return {region: [region] for region in regions}


def _has(bodies: Bodies, region: int, quantity: str) -> bool:
    shape = bodies.shapes[region]
    if quantity == "center":
        return isinstance(shape, Circle | Sphere | Ellipse | Ellipsoid)
    if quantity == "radius":
        return bool(radii_of(shape))
    if quantity == "angle" and isinstance(shape, Circle | Sphere):
        return len(bodies.touching(region)) > 1
    return is_closed(shape)


def _tied_rows(bodies: Bodies, parameter: Parameter, rows: list[int]) -> list[list[int]]:
    """Regions that touch move as one body."""
    if parameter.quantity not in ("position", "center", "angle"):
        return [rows] if parameter.tied else [[row] for row in rows]
    groups = list(dict.fromkeys(bodies.touching(row) for row in rows))
    for group in groups:
        if held := [region for region in group if region not in rows]:
            labels, free = labels_of(bodies.scene), next(region for region in group if region in rows)
            raise SceneError(
                f"'{labels[free]}' touches '{labels[held[0]]}', so it cannot move alone. Fit the "
                f"{parameter.quantity.replace('center', 'position')} of both, or leave a gap."
            )
    return [rows] if parameter.tied else [list(group) for group in groups]


def _coordinate_names(bodies: Bodies, quantity: str, row: int, region: int) -> list[str]:
    letters = "xyz"[: bodies.scene.dimension]
    if quantity == "depth":
        return ["top" if bodies.is_top(row, region) else "bottom"]
    if quantity == "angle":
        return ["angle"] if len(letters) == 2 else [f"angle about {letter}" for letter in letters]
    return [f"{f'vertex {row}' if quantity == 'vertices' else quantity} {letter}" for letter in letters]
