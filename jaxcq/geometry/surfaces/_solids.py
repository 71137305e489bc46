"""The shapes that only a 3D region can have, and the triangles that bound any 3D shape."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import ConvexHull

from ..._support import MOST_TRIANGLES, Point, SceneError, check, merge_points
from ..common import Ball, Box, snap_distance
from ._closed import closed_surface, enclosed_volume, encloses
from ._patches import MIDDLES, Patches
from ._proximity import dot, norm, unit
from ._refinement import refine
from ._triangles import Triangles, loose_triangles

_MOST_TURNING = 1.2  # radians across a triangle
_MOST_ASPECT = 50
_SECTORS = 6  # around a cylinder
_LONGEST_CYLINDER = 2000  # radii


def _point(key: str, value: Any) -> Point:
    point = check.point(key, value)
    if len(point) != 3:
        raise SceneError(f"'{key}' has 2 coordinates; give 3, or use a 2D shape.")
    return point


class _Solid:
    @property
    def dimension(self) -> int:
        return 3


@dataclass(frozen=True)
class Sphere(Ball):
    """A ball."""

    @property
    def dimension(self) -> int:
        return 3


@dataclass(frozen=True)
class Ellipsoid(_Solid):
    """`radii` are the half-lengths along x, y and z, or along `axes`: two or three perpendicular directions."""

    center: Point
    radii: Point
    axes: tuple[Point, ...] | None = None

    def __post_init__(self) -> None:
        radii = tuple(check.positive("radii", radius) for radius in _point("radii", self.radii))
        if max(radii) > _MOST_ASPECT * min(radii):
            raise SceneError(f"'radii' differ by more than a factor {_MOST_ASPECT}. Check them, or use a cylinder.")
        check.store(self, center=_point("center", self.center), radii=radii)
        if self.axes is not None:
            axes = tuple(_point("axes", axis) for axis in check.points("axes", self.axes))
            directions = unit(np.reshape(axes, (-1, 3)))
            if len(axes) not in (2, 3) or np.abs(directions @ directions.T - np.eye(len(axes))).max() > 1e-3:
                raise SceneError(
                    "'axes' must hold two or three perpendicular directions, such as [[1, 1, 0], [0, 0, 1]]."
                )
            check.store(self, axes=axes)


@dataclass(frozen=True)
class Cylinder(_Solid):
    """A circular cylinder with flat ends, whose axis runs from `start` to `end`."""

    start: Point
    end: Point
    radius: float

    def __post_init__(self) -> None:
        check.store(self, start=_point("start", self.start), end=_point("end", self.end))
        check.store(self, radius=check.positive("radius", self.radius))
        if not 1e-4 <= math.dist(self.start, self.end) / self.radius <= _LONGEST_CYLINDER:
            raise SceneError(
                f"The length is not from 1e-4 to {_LONGEST_CYLINDER} radii. Check 'start', 'end' and 'radius'."
            )


@dataclass(frozen=True)
class Surface(_Solid):
    """The solid inside a closed surface of triangles, in any orientation. A shell inside another is a cavity.

    A row of `triangles` holds three indices into `vertices`, from 0. A curved triangle has three more: the
    middles of the sides 0-1, 1-2 and 2-0.
    """

    vertices: tuple[Point, ...]
    triangles: tuple[tuple[int, ...], ...]

    def __post_init__(self) -> None:
        remedy = "Coarsen the mesh: a few thousand triangles are what a workstation can solve."
        rows = check.sequence(
            "triangles", self.triangles, "triangles, such as [[0, 1, 2], ...]", MOST_TRIANGLES, remedy
        )
        vertices = check.points("vertices", self.vertices, 3 * MOST_TRIANGLES)
        _point("vertices", vertices[0] if vertices else ())
        triangles = check.index_rows("triangles", rows, len(vertices))
        if {len(row) for row in triangles} not in ({3}, {6}):
            raise SceneError("'triangles' must hold three indices for every triangle, or six for every one.")
        check.store(self, vertices=vertices, triangles=triangles)
        self._mesh  # noqa: B018  (finds any fault now)

    @cached_property
    def _mesh(self) -> Triangles:
        nodes = np.array(self.vertices)[np.array(self.triangles)]
        snap = snap_distance(nodes.reshape(-1, 3))
        first, numbers = merge_points(nodes[:, :3].reshape(-1, 3), snap)
        corners = nodes[:, :3].reshape(-1, 3)[first][numbers].reshape(-1, 3, 3)
        bulge = nodes[:, 3:] - MIDDLES @ corners if nodes.shape[1] == 6 else 0 * corners
        return closed_surface(
            numbers.reshape(-1, 3), Patches.of(corners, bulge * (norm(bulge) > snap)[..., None]), snap
        )


Solid = Box | Sphere | Ellipsoid | Cylinder | Surface


def _frame(shape: Sphere | Ellipsoid | Cylinder) -> tuple[np.ndarray, np.ndarray]:
    """The map from the unit ball, or from the unit cylinder between z = -1 and z = 1."""
    if isinstance(shape, Sphere):
        return shape.radius * np.eye(3), np.array(shape.center)
    if isinstance(shape, Ellipsoid):
        first, second = unit(np.array(shape.axes or np.eye(3))[:2])
        second = unit(second - dot(first, second) * first)
        return np.transpose([first, second, np.cross(first, second)]) * shape.radii, np.array(shape.center)
    half = (np.array(shape.end) - shape.start) / 2
    across = unit(np.cross(np.eye(3)[np.abs(half).argmin()], half))
    return np.transpose([shape.radius * across, shape.radius * np.cross(unit(half), across), half]), shape.start + half


def _outward(points: np.ndarray, faces: Any) -> np.ndarray:
    """The faces of a convex solid around the origin, each anticlockwise from outside."""
    faces = np.array(faces)
    return np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])


def boundary(shape: Solid) -> Triangles:
    """A few triangles that cover the surface exactly, with outward normals."""
    if isinstance(shape, Surface):
        return shape._mesh
    if isinstance(shape, Box):
        high = np.array(list(itertools.product([False, True], repeat=3)))
        squares = [np.flatnonzero(high[:, axis] == side) for axis in range(3) for side in (False, True)]
        faces = _outward(high - 0.5, [square[[0, k, 3]] for square in squares for k in (1, 2)])
        return loose_triangles(faces, Patches.of(np.where(high, shape.max, shape.min)[faces]))
    frame, centre = _frame(shape)
    if not isinstance(shape, Cylinder):
        golden = (1 + 5**0.5) / 2
        points = unit(np.array([np.roll([0, a, b * golden], k) for k in range(3) for a in (-1, 1) for b in (-1, 1)]))
        faces = _outward(points, ConvexHull(points).simplices)
        mesh = loose_triangles(faces, Patches.of(points[faces], mask=1, frame=frame, centre=centre))
        while np.any(bent := mesh.turning > _MOST_TURNING):
            mesh = refine(mesh, bent)
        return loose_triangles(mesh.vertices, mesh.patches)
    rings = 1 + math.ceil(norm(frame[:, 2]) / shape.radius - 1e-9)
    angle, height = np.meshgrid(2 * np.pi * np.arange(_SECTORS) / _SECTORS, np.linspace(-1, 1, rings))
    rim = np.stack([np.cos(angle), np.sin(angle), height], axis=2).reshape(-1, 3)
    points, a = np.vstack([rim, [0, 0, -1], [0, 0, 1]]), np.arange(len(rim)).reshape(rings, -1)
    b = np.roll(a, -1, axis=1)
    bands = (a[:-1], b[:-1], b[1:]), (a[:-1], b[1:], a[1:]), (a[0], b[0], len(rim)), (a[-1], b[-1], len(rim) + 1)
    faces = _outward(points, np.vstack([np.stack(np.broadcast_arrays(*s), axis=-1).reshape(-1, 3) for s in bands]))
    patches = Patches.of(points[faces], blend=faces < len(rim), mask=[1, 1, 0], frame=frame, centre=centre)
    return loose_triangles(faces, patches)


def volume(shape: Solid) -> float:
    if isinstance(shape, Box | Surface):
        return enclosed_volume(boundary(shape).corners)
    return float(np.linalg.det(_frame(shape)[0]) * np.pi * (2 if isinstance(shape, Cylinder) else 4 / 3))


def holds(shape: Solid, points: np.ndarray) -> np.ndarray:
    if isinstance(shape, Surface):
        return encloses(shape._mesh, points)
    if isinstance(shape, Box):
        return np.all((points > shape.min) & (points < shape.max), axis=1)
    frame, centre = _frame(shape)
    local = np.linalg.solve(frame, (points - centre).T).T
    return (np.maximum(norm(local[:, :2]), np.abs(local[:, 2])) if isinstance(shape, Cylinder) else norm(local)) < 1
