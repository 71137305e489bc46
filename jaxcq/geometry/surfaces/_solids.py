"""What every 3D shape has: a boundary, a volume and an inside."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from jaxtyping import Bool, Float

from ..common import Box
from ._closed import enclosed_volume
from ._coverings import cover_box, cover_cylinder, cover_ellipsoid
from ._proximity import norm
from ._rays import encloses
from ._round import Cylinder, Ellipsoid, Sphere, frame_and_centre
from ._surface import Surface
from ._triangles import Triangles

Solid = Box | Sphere | Ellipsoid | Cylinder | Surface


@dataclass(frozen=True, eq=False)
class CoveredSolid:
    """A solid of a kind that this package does not know. It brings its own answers to the functions below."""

    boundary: Triangles
    volume: float
    holds: Callable[[Float[np.ndarray, "point 3"]], Bool[np.ndarray, " point"]]


AnySolid = Solid | CoveredSolid


def boundary(shape: AnySolid) -> Triangles:
    """A few triangles that cover the surface exactly, with outward normals."""
    if isinstance(shape, CoveredSolid):
        return shape.boundary
    if isinstance(shape, Surface):
        return shape._mesh
    if isinstance(shape, Box):
        return cover_box(shape)
    if isinstance(shape, Cylinder):
        return cover_cylinder(shape)
    return cover_ellipsoid(shape)


def volume(shape: AnySolid) -> float:
    """The curved triangles of a `Surface` count as flat."""
    if isinstance(shape, CoveredSolid):
        return shape.volume
    if isinstance(shape, Box | Surface):
        return enclosed_volume(boundary(shape).corners)
    frame, _ = frame_and_centre(shape)
    unit_volume_over_pi = 2 if isinstance(shape, Cylinder) else 4 / 3
    return float(np.linalg.det(frame) * np.pi * unit_volume_over_pi)


def holds(shape: AnySolid, points: Float[np.ndarray, "point 3"]) -> Bool[np.ndarray, " point"]:
    if isinstance(shape, CoveredSolid):
        return shape.holds(points)
    if isinstance(shape, Surface):
        return encloses(shape._mesh, points)
    if isinstance(shape, Box):
        return np.all((points > shape.min) & (points < shape.max), axis=1)
    frame, centre = frame_and_centre(shape)
    local = np.linalg.solve(frame, (points - centre).T).T
    if isinstance(shape, Cylinder):
        return (norm(local[:, :2]) < 1) & (np.abs(local[:, 2]) < 1)
    return norm(local) < 1
