"""A scene's shapes as arrays of coordinates; and from other such arrays, the shapes and their velocities.

A shape first takes its vertices or its radii, then turns about its pivot, and is then shifted with its centre.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import cast

import numpy as np
from jaxtyping import Float
from scipy.spatial.transform import Rotation

from ..geometry import (
    Box,
    Circle,
    Ellipse,
    Layer,
    Polygon,
    Shape,
    area,
    boundary_of,
    is_closed,
    is_plain,
    radii_of,
    shifted,
    turned,
    with_radii,
)
from ..scene import Outlines, Scene, layout_of
from ._vertices import Points, Vertices

Arrays = dict[str, Float[np.ndarray, "row ..."]]
SHAPE_ARRAYS = "vertices", "radii", "angles", "centers", "heights"

_LAYER_SIZE = 0.25  # of the extent of all that lies in the layers


class Bodies:
    """The rows of `radii`, `angles` and `centers` are the regions, from the background on. Angles are in degrees."""

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.shapes: dict[int, Shape] = {k + 1: region.shape for k, region in enumerate(scene.regions)}
        self.outlines = Outlines(layout_of(scene))

    @cached_property
    def vertices(self) -> Vertices:
        return Vertices.of(layout_of(self.scene))

    @cached_property
    def faces(self) -> dict[int, list[int]]:
        """Each layer's rows of `heights`, from below. A face between two layers is one row."""
        return {region: np.searchsorted(self._heights, own).tolist() for region, own in self._layers.items()}

    def is_top(self, face: int, region: int) -> bool:
        return bool(self._heights[face] == getattr(self.shapes[region], "max", None))

    def touching(self, region: int) -> tuple[int, ...]:
        """With the region itself."""
        return tuple(np.flatnonzero(self.outlines.bodies == self.outlines.bodies[region]).tolist())

    def size(self, region: int) -> float:
        shape = self.shapes[region]
        if not is_closed(shape):
            return _LAYER_SIZE * float(np.ptp(layout_of(self.scene).extent, axis=0).max())
        volume = area(cast(Circle | Polygon | Box, shape)) if is_plain(shape) else boundary_of(shape).volume
        return float(volume ** (1 / self.scene.dimension))

    def start(self, key: str) -> Float[np.ndarray, "row column"]:
        """One of the `SHAPE_ARRAYS`, as it is in the scene."""
        if key == "vertices":
            return self.vertices.start.copy()
        if key == "heights":
            return self._heights[:, None].copy()
        if key == "centers":
            return self._centres.copy()
        found = np.zeros((len(self.shapes) + 1, 1 if key == "angles" and self.scene.dimension == 2 else 3))
        for region, shape in self.shapes.items():
            values = [own.length for own in radii_of(shape)] if key == "radii" else [getattr(shape, "angle", 0.0)]
            found[region, : len(values)] = values
        return found

    def shape(self, region: int, arrays: Arrays, pivot: int) -> Shape:
        """`arrays` holds those that may have changed. The region turns about the centre of the region `pivot`."""
        shape = self.shapes[region]
        if isinstance(shape, Layer):
            if "heights" not in arrays:
                return shape
            heights = iter(arrays["heights"][self.faces[region], 0].tolist())
            return Layer(*(None if own is None else next(heights) for own in (shape.min, shape.max)))
        if "vertices" in arrays:
            shape = self.vertices.moved(region, shape, arrays["vertices"])
        if "radii" in arrays:
            shape = with_radii(shape, arrays["radii"][region].tolist())
        if (angles := self._turn(region, arrays)).any():
            shape = turned(shape, _rotation(angles), self._centres[pivot])
        shift = self._shift(region, arrays)
        return shifted(shape, tuple(shift)) if shift.any() else shape

    def velocities(
        self,
        region: int,
        shape: Shape,
        arrays: Arrays,
        pivot: int,
        tangents: Mapping[str, Float[np.ndarray, "row column unknown"]],
        points: Points,
        directions: Points,
    ) -> Iterator[Float[np.ndarray, "point unknown"]]:
        """The parts of the velocity along some directions, at points on the region's present `shape`."""
        if isinstance(shape, Layer):
            if "heights" in tangents:
                faces = np.array(self.faces[region])
                nearest = faces[np.abs(points[:, -1:] - arrays["heights"][faces, 0]).argmin(axis=1)]
                yield directions[:, -1:] * tangents["heights"][nearest, 0]
            return
        if "vertices" in tangents and region in self.vertices.sides:
            hats = self.vertices.hats(region, arrays["vertices"], points)
            for axis, own in enumerate(directions.T):
                yield own[:, None] * (hats @ tangents["vertices"][:, axis])
        for axis, (length, centre, projector) in enumerate(radii_of(shape) if "radii" in tangents else []):
            yield np.outer(
                np.sum((points - centre) @ projector * directions, axis=1), tangents["radii"][region, axis] / length
            )
        if "angles" in tangents:
            arms = points - self._centres[pivot] - self._shift(region, arrays)
            in_space = ((0, 0), (0, 3 - self.scene.dimension))
            moments = np.cross(np.pad(arms, in_space), np.pad(directions, in_space))
            yield moments @ np.radians(_axes_of_turns(self._turn(region, arrays))) @ tangents["angles"][region]
        if "centers" in tangents:
            yield directions @ tangents["centers"][region]

    def _turn(self, region: int, arrays: Arrays) -> Float[np.ndarray, " angle"]:
        shape = self.shapes[region]
        start = shape.angle if isinstance(shape, Ellipse) else 0.0
        return arrays["angles"][region] - start if "angles" in arrays else np.zeros(1)

    def _shift(self, region: int, arrays: Arrays) -> Float[np.ndarray, " dimension"]:
        return (
            arrays["centers"][region] - self._centres[region] if "centers" in arrays else np.zeros(self.scene.dimension)
        )

    @cached_property
    def _centres(self) -> Float[np.ndarray, "region dimension"]:
        """The centroids of shapes that are given no centre."""
        found = np.zeros((len(self.shapes) + 1, self.scene.dimension))
        for region, shape in self.shapes.items():
            if is_closed(shape):
                found[region] = getattr(shape, "center", None) or boundary_of(shape).centroid
        return found

    @cached_property
    def _layers(self) -> dict[int, list[float]]:
        layers = {region: shape for region, shape in self.shapes.items() if isinstance(shape, Layer)}
        return {region: [end for end in (own.min, own.max) if end is not None] for region, own in layers.items()}

    @cached_property
    def _heights(self) -> Float[np.ndarray, " face"]:
        return np.unique([height for own in self._layers.values() for height in own])


def _rotation(angles: Float[np.ndarray, " angle"]) -> Float[np.ndarray, "dimension dimension"]:
    """In 3D it is about x, then about y, and then about z."""
    if len(angles) == 1:
        return _rotation(np.append([0, 0], angles))[:2, :2]
    return np.asarray(Rotation.from_euler("xyz", angles, degrees=True).as_matrix())


def _axes_of_turns(angles: Float[np.ndarray, " angle"]) -> Float[np.ndarray, "3 angle"]:
    """Each axis, as the later turns have carried it along."""
    if len(angles) == 1:
        return np.eye(3)[:, 2:]
    return np.column_stack([_rotation(angles * (np.arange(3) > axis))[:, axis] for axis in range(3)])
