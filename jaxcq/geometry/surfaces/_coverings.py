"""A few triangles that cover a box, an ellipsoid or a cylinder exactly, with outward normals."""

import itertools
import math

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import ConvexHull

from ..._support import SceneError
from ..common import Box, Disc, OpenShape, Rectangle, axes_across
from ._patches import Patches
from ._proximity import norm, unit
from ._refinement import refine
from ._round import Cylinder, Ellipsoid, Sphere, frame_and_centre
from ._triangles import Triangles, loose_triangles

_MOST_TURNING = 1.2  # radians across a triangle
_AROUND_A_CYLINDER = 6  # vertices


def cover_box(box: Box) -> Triangles:
    """Two triangles on each face."""
    is_high = np.array(list(itertools.product([False, True], repeat=3)))  # for each corner and axis
    squares = [np.flatnonzero(is_high[:, axis] == side) for axis in range(3) for side in (False, True)]
    halves = np.array([square[half] for square in squares for half in ([0, 1, 3], [0, 2, 3])])
    vertices = _outward(np.where(is_high, 0.5, -0.5), halves)
    points = np.where(is_high, box.max, box.min)
    return loose_triangles(vertices, Patches.of(points[vertices]))


def cover_ellipsoid(shape: Sphere | Ellipsoid) -> Triangles:
    """The faces of an icosahedron, projected on the surface, and refined where that bends sharply."""
    frame, centre = frame_and_centre(shape)
    golden = (1 + 5**0.5) / 2
    points = unit(np.array([np.roll([0, a, b * golden], k) for k in range(3) for a in (-1, 1) for b in (-1, 1)]))
    vertices = _outward(points, ConvexHull(points).simplices)
    mesh = loose_triangles(vertices, Patches.of(points[vertices], mask=1, frame=frame, centre=centre))
    while np.any(mesh.turning > _MOST_TURNING):
        mesh = refine(mesh, mesh.turning > _MOST_TURNING)
    return loose_triangles(mesh.vertices, mesh.patches)


def cover_cylinder(cylinder: Cylinder) -> Triangles:
    """Bands between rings of vertices that are at most a diameter apart, and a fan on each end."""
    frame, centre = frame_and_centre(cylinder)
    diameters_long = norm(frame[:, 2]) / cylinder.radius
    rings = 1 + math.ceil(diameters_long - 1e-9)  # rounding must not add one
    angles = 2 * np.pi * np.arange(_AROUND_A_CYLINDER) / _AROUND_A_CYLINDER
    angle, height = np.meshgrid(angles, np.linspace(-1, 1, rings))
    on_side = np.stack([np.cos(angle), np.sin(angle), height], axis=2).reshape(-1, 3)
    points = np.vstack([on_side, [0, 0, -1], [0, 0, 1]])
    bottom, top = np.array([len(on_side)]), np.array([len(on_side) + 1])

    here = np.arange(len(on_side)).reshape(rings, -1)
    beside = np.roll(here, -1, axis=1)
    families = [
        (here[:-1], beside[:-1], beside[1:]),
        (here[:-1], beside[1:], here[1:]),
        (here[0], beside[0], bottom),
        (here[-1], beside[-1], top),
    ]
    triangles = np.vstack([np.stack(np.broadcast_arrays(*family), axis=-1).reshape(-1, 3) for family in families])
    vertices = _outward(points, triangles)
    blend = np.where(vertices < len(on_side), 1.0, 0.0)
    patches = Patches.of(points[vertices], blend=blend, mask=[1, 1, 0], frame=frame, centre=centre)
    return loose_triangles(vertices, patches)


def cover_screen(shape: OpenShape, name: str) -> Triangles:
    """Two triangles, or a fan as on the end of a cylinder."""
    if isinstance(shape, Rectangle):
        vertices = np.array([[0, 1, 3], [0, 3, 2]])
        return loose_triangles(vertices, Patches.of(shape._lattice(np.array([0.0, 1.0]))[vertices]))
    if not isinstance(shape, Disc):
        raise SceneError(f"The screen '{name}' is a {shape._scene_key}. In 3D, give a disc or a rectangle.")
    first, second = axes_across(shape.normal)
    frame = shape.radius * np.stack([first, second, np.cross(first, second)], axis=1)
    rim = np.arange(_AROUND_A_CYLINDER)
    angles = 2 * np.pi * rim / len(rim)
    points = np.vstack([np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1), np.zeros(3)])
    vertices = np.stack([rim, np.roll(rim, -1), np.full(len(rim), len(rim))], axis=1)
    blend = np.where(vertices < len(rim), 1.0, 0.0)
    patches = Patches.of(points[vertices], blend=blend, mask=[1, 1, 0], frame=frame, centre=np.array(shape.center))
    return loose_triangles(vertices, patches)


def _outward(
    points: Float[np.ndarray, "point 3"], vertices: Int[np.ndarray, "triangle 3"]
) -> Int[np.ndarray, "triangle 3"]:
    """The triangles of a convex solid around the origin, each anticlockwise from outside."""
    is_outward = np.linalg.det(points[vertices]) > 0
    return np.where(is_outward[:, None], vertices, vertices[:, ::-1])
