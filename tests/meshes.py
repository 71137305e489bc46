"""Closed surfaces of any number of triangles, as (vertices, triangles)."""

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

TURN = Rotation.from_rotvec([0.3, 0.5, -0.4]).as_matrix()


def ball(triangles, crowding=1.0):
    """On the unit sphere. `crowding` above 1 shrinks the triangles towards one pole."""
    k = np.arange(triangles // 2 + 2)
    z, angle = 1 - 2 * ((k + 0.5) / len(k)) ** crowding, k * np.pi * (3 - np.sqrt(5))
    vertices = np.column_stack([np.sqrt(1 - z**2) * np.cos(angle), np.sqrt(1 - z**2) * np.sin(angle), z])
    return vertices, ConvexHull(vertices).simplices


def prism(triangles, height=2.0):
    """A cylinder as a CAD program writes it, with slivers along its side and a fan on each end. It lies askew."""
    n = triangles // 4
    a, b, angle = np.arange(n), (np.arange(n) + 1) % n, 2 * np.pi * np.arange(n) / n
    rims = [np.column_stack([np.cos(angle), np.sin(angle), np.full(n, z)]) for z in (0, height)]
    chunks = (a, b, b + n), (a, b + n, a + n), (a, b, np.full(n, 2 * n)), (a + n, b + n, np.full(n, 2 * n + 1))
    return np.vstack([*rims, (0, 0, 0), (0, 0, height)]) @ TURN, np.vstack([np.transpose(strip) for strip in chunks])


def together(*meshes):
    firsts = np.cumsum([0, *(len(vertices) for vertices, _ in meshes[:-1])])
    return np.vstack([mesh[0] for mesh in meshes]), np.vstack([m[1] + k for m, k in zip(meshes, firsts, strict=True)])
