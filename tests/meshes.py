"""Closed surfaces of any number of triangles, as (vertices, triangles)."""

import numpy as np
from scipy.spatial import ConvexHull, Delaunay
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


def cube(steps):
    """From -1 to 1, with `steps` squares along each edge."""
    ticks = np.linspace(-1, 1, steps + 1)
    grid = np.array(np.meshgrid(ticks, ticks, ticks)).reshape(3, -1).T
    vertices = grid[np.abs(grid).max(axis=1) == 1]
    swollen = vertices * (1 + 1e-3 * (3 - np.sum(vertices**2, axis=1)))[:, None]  # so that the hull has every vertex
    return vertices, ConvexHull(swollen).simplices


def torus(steps, radius=0.4):
    """Around the unit circle, with `steps` quadrangles around the tube."""
    i, j = np.divmod(np.arange(2 * steps**2), steps)
    around, across = np.pi * i / steps, 2 * np.pi * j / steps
    distance = 1 + radius * np.cos(across)
    vertices = np.column_stack([distance * np.cos(around), distance * np.sin(around), radius * np.sin(across)])
    a, b, c, d = ((i + di) % (2 * steps) * steps + (j + dj) % steps for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1)))
    return vertices, np.vstack([np.transpose([a, b, c]), np.transpose([a, c, d])])


def lens(rings, bottom, top):
    """Between the paraboloids `z = bottom (1 - r^2)` and `z = top (1 - r^2)`, which meet in the unit circle."""
    circles = [k / rings * np.exp(2j * np.pi * np.arange(6 * k) / (6 * k)) for k in range(1, rings + 1)]
    z = np.concatenate([[0], *circles])
    disc = np.column_stack([z.real, z.imag])
    triangles = Delaunay(disc).simplices
    return together(*((np.column_stack([disc, height * (1 - abs(z) ** 2)]), triangles) for height in (bottom, top)))
