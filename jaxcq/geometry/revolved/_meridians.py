"""The axis that some shapes share, and the 2D figures that they sweep out about it."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..._support import modulus
from ..common import Bowl, Box, CircularArc, Disc, Layer, OpenShape, Segment, snap_distance
from ..curves import Arc, Arcs, Ellipse, Figure, Outline, loops
from ..surfaces import Cylinder, Ellipsoid, Sphere, frame_and_centre
from ._axis import Axis
from ._shape import Revolved

_UP = np.array([0.0, 0.0, 1.0])
_EQUAL = 1e-12  # relative; radii that differ by less are the same


class _Claim(NamedTuple):
    """What one shape asks of the axis."""

    centres: Float[np.ndarray, "centre 3"]  # that it must pass through
    direction: Float[np.ndarray, " 3"] | None
    size: float


def common_axis(
    shapes: Sequence[object], points: Float[np.ndarray, "point 3"], directions: Float[np.ndarray, "direction 3"]
) -> Axis | None:
    """None if there is none. Where the shapes leave it free, it passes through the first of the `points` that fixes
    it, or else has the first of the `directions`. Layers alone need a point."""
    claims = [claim for claim in map(_claim, shapes) if claim is not None]
    if not shapes or len(claims) < len(shapes):
        return None
    centres = np.vstack([claim.centres for claim in claims])
    origin = centres[0] if len(centres) else points[0] * (1 - _UP)
    size = max(claim.size for claim in claims)
    snap = snap_distance(np.vstack([centres, origin - size / 2, origin + size / 2]))

    given = [claim.direction for claim in claims if claim.direction is not None]
    is_layered = any(isinstance(shape, Layer) for shape in shapes)
    offsets = centres[np.argsort(-modulus(centres - origin))] - origin, points - origin
    to_centres, to_points = (own[modulus(own) > snap] for own in offsets)
    axis = Axis.through(origin, _UP if is_layered else [*given, *to_centres, *to_points, *directions, _UP][0])

    strays = [np.linalg.norm(np.cross(own, axis.direction)) / np.linalg.norm(own) * size for own in given]
    return axis if max([0.0, *strays, *axis.place(centres).real]) <= snap else None


def lies_about(shape: OpenShape, axis: Axis) -> bool:
    """Whether turning a shape about the axis leaves it as it is."""
    rim = shape._rim
    places, snap = axis.place(rim), snap_distance(rim)
    return bool(shape._is_round and np.abs(places - places[0]).max() <= snap)


def meridian_figure(shape: object, axis: Axis) -> Figure:
    """Of a solid about its axis. A box stands for a layer, of which it holds the part within its half-width."""
    if isinstance(shape, Box):
        return Box((0.0, _height(shape.min, axis)), ((shape.max[0] - shape.min[0]) / 2, _height(shape.max, axis)))
    if isinstance(shape, Cylinder):
        low, high = sorted(_height(end, axis) for end in (shape.start, shape.end))
        return Box((0.0, low), (shape.radius, high))
    if isinstance(shape, Revolved):
        edges = shape._meridian if shape._axis.direction @ axis.direction > 0 else reflected(shape._meridian, 1)
        return Outline._of(_raised(edges, _height(shape.origin, axis)))
    assert isinstance(shape, Sphere | Ellipsoid)
    frame, centre = frame_and_centre(shape)
    radius, half_length = np.linalg.norm(axis.frame[[0, 2]] @ frame, axis=1)
    return Outline._of(_raised(_half_ellipse(radius, half_length), _height(centre, axis)))


def meridian_screen(shape: OpenShape, axis: Axis) -> OpenShape:
    """From the axis to the rim."""
    places = axis.place(shape._chart(np.array([[0.0, 0.0], [0.5, 0.0], [1.0, 0.0]])))
    start, through, end = (0.0, places[0].imag), *((z.real, z.imag) for z in places[1:])
    return CircularArc(start, through, end) if isinstance(shape, Bowl) else Segment(start, end)


def reflected(edges: Arcs, sign: int) -> Arcs:
    """A chain's mirror image `sign conj(z)`, run backwards, so that each region stays on its side."""
    start, end = sign * edges.start.conj(), sign * edges.end.conj()
    return Arcs(start=start, end=end, turn=-edges.turn, polynomial=edges.polynomial.conj()).backwards()


def _claim(shape: object) -> _Claim | None:
    """None if the shape is not round."""
    if isinstance(shape, Layer):
        return _Claim(np.zeros((0, 3)), _UP, 0.0)
    if isinstance(shape, Sphere | Ellipsoid):
        frame, centre = frame_and_centre(shape)
        radii = np.linalg.norm(frame, axis=0)
        others_are_equal = np.abs(np.roll(radii, 1) - np.roll(radii, 2)) <= _EQUAL * radii.max()
        direction = None if others_are_equal.all() else frame[:, others_are_equal.argmax()]
        return _Claim(centre[None], direction, 2 * radii.max()) if others_are_equal.any() else None
    if isinstance(shape, Cylinder):
        direction = np.subtract(shape.end, shape.start)
        return _Claim(np.array([shape.start, shape.end]), direction, 2 * shape.radius)
    if isinstance(shape, Revolved):
        vertices = shape._meridian.start
        ends = shape._axis.point(1j * np.array([vertices.imag.min(), vertices.imag.max()]))
        return _Claim(ends, shape._axis.direction, 2 * float(vertices.real.max() + shape._meridian.length.max()))
    if isinstance(shape, Disc):
        return _Claim(np.array([shape.center]), np.array(shape.normal), shape._width)
    if isinstance(shape, Bowl):
        return _Claim(np.array([shape.apex]), np.subtract(shape.focus, shape.apex), shape._width)
    return None


def _height(point: Sequence[float] | np.ndarray, axis: Axis) -> float:
    return float(axis.place(point).imag)


def _raised(edges: Arcs, height: float) -> Arcs:
    return dataclasses.replace(edges, start=edges.start + 1j * height, end=edges.end + 1j * height)


def _half_ellipse(radius: float, half_length: float) -> Arcs:
    """Closed along the axis."""
    top, bottom = (0.0, half_length), (0.0, -half_length)
    if abs(radius - half_length) <= _EQUAL * radius:
        return loops(Outline([bottom, Arc((radius, 0.0), top)]))[0]
    whole = loops(Ellipse((0.0, 0.0), (half_length, radius), angle=-90.0))[0]  # it starts at the bottom
    half = whole[whole.point(0.5).real > 0]
    edges = Arcs.join([half, Arcs.circular(np.array([complex(*top)]), complex(*bottom))])
    start = np.append(complex(*bottom), edges.start[1:])
    return dataclasses.replace(edges, start=start, end=np.roll(start, -1))
