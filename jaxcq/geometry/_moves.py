"""Copies of a shape: at another place, turned, or with other radii."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from .._support import Point, SceneError
from ._skeleton import Shape
from .common import Box, Layer
from .curves import Circle, Ellipse, Outline, Polygon, as_pairs, corners
from .revolved import Revolved
from .surfaces import Cylinder, Ellipsoid, Sphere, Surface, boundary, frame_and_centre, unit

Part = TypeVar("Part")
Matrix = Float[np.ndarray, "dimension dimension"]

_PLACES = "center", "min", "max", "start", "end", "through", "to", "vertices", "points", "apex", "focus", "origin"


def shifted(part: Part, offset: Point) -> Part:
    """`part` is a shape, or a step of an outline."""
    if isinstance(part, Layer):
        raise SceneError("A layer has no place sideways, so it cannot be repeated. Give each of them.")
    return _with_points(part, lambda points: np.add(points, offset))


def turned(shape: Shape, rotation: Matrix, pivot: Float[np.ndarray, " dimension"]) -> Shape:
    """Of a closed shape. A box becomes a polygon, or a surface of triangles."""
    if isinstance(shape, Box):
        shape = Polygon(as_pairs(corners(shape)).tolist()) if shape.dimension == 2 else _as_surface(shape)
    moved = _with_points(shape, lambda points: pivot + (points - pivot) @ rotation.T)
    if isinstance(moved, Ellipse):
        return dataclasses.replace(moved, angle=moved.angle + math.degrees(math.atan2(rotation[1, 0], rotation[0, 0])))
    if isinstance(moved, Ellipsoid):
        return dataclasses.replace(moved, axes=(np.array(moved.axes or np.eye(3)) @ rotation.T).tolist())
    if isinstance(moved, Revolved):
        return dataclasses.replace(moved, axis=tuple(rotation @ moved.axis))
    return moved


def _as_surface(box: Box) -> Surface:
    vertices, numbers = np.unique(boundary(box).corners.reshape(-1, 3), axis=0, return_inverse=True)
    return Surface(vertices.tolist(), tuple(map(tuple, numbers.reshape(-1, 3).tolist())))


def _with_points(part: Part, move: Callable[[ArrayLike], Float[np.ndarray, "... dimension"]]) -> Part:
    if isinstance(part, Outline):
        return type(part)(*([_with_points(step, move) for step in loop] for loop in part.loops))
    if isinstance(part, tuple):
        return type(part)(move(part).tolist())
    assert dataclasses.is_dataclass(part) and not isinstance(part, type)
    changes: dict[str, object] = {key: move(getattr(part, key)) for key in _PLACES if hasattr(part, key)}
    if isinstance(part, Polygon):
        changes["holes"] = [move(hole) for hole in part.holes]
    return dataclasses.replace(part, **changes)


class Radius(NamedTuple):
    """One radius of a round shape. As it grows, a point `x` moves at `projector (x - centre) / length`."""

    length: float
    centre: Float[np.ndarray, " dimension"]
    projector: Matrix


def radii_of(shape: Shape) -> list[Radius]:
    """None unless the shape is round."""
    if isinstance(shape, Circle | Sphere):
        return [Radius(shape.radius, np.array(shape.center), np.eye(shape.dimension))]
    if isinstance(shape, Cylinder):
        along = unit(np.subtract(shape.end, shape.start))
        return [Radius(shape.radius, np.array(shape.start), np.eye(3) - np.outer(along, along))]
    if isinstance(shape, Ellipse):
        axes = as_pairs(np.exp(1j * math.radians(shape.angle)) * np.array([1, 1j]))
    elif isinstance(shape, Ellipsoid):
        axes = unit(frame_and_centre(shape)[0].T)
    else:
        return []
    centre = np.array(shape.center)
    return [Radius(length, centre, np.outer(axis, axis)) for length, axis in zip(shape.radii, axes, strict=True)]


def with_radii(shape: Shape, lengths: Sequence[float]) -> Shape:
    """In the order of `radii_of`. Further lengths are ignored."""
    if isinstance(shape, Ellipse | Ellipsoid):
        return dataclasses.replace(shape, radii=tuple(lengths[: shape.dimension]))
    return dataclasses.replace(shape, radius=lengths[0]) if isinstance(shape, Circle | Sphere | Cylinder) else shape
