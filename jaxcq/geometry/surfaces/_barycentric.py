"""Points of a triangle, in barycentric coordinates. Side `k` runs from corner `k` to corner `k + 1`."""

import numpy as np
from jaxtyping import Float, Int

CORNERS = np.eye(3)
MIDDLES = (CORNERS + np.roll(CORNERS, -1, axis=0)) / 2  # of the sides
CENTRE = np.full((1, 3), 1 / 3)


def lattice(steps: int) -> tuple[Float[np.ndarray, "point 3"], Int[np.ndarray, "triangle 3"]]:
    """The points `(steps - i - j, i, j) / steps`, and the triangles between them."""
    nodes = [(i, j) for i in range(steps + 1) for j in range(steps + 1 - i)]
    number = {node: k for k, node in enumerate(nodes)}
    triangles = []
    for i, j in nodes:
        if i + j < steps:
            triangles.append([number[i, j], number[i + 1, j], number[i, j + 1]])
        if i + j < steps - 1:
            triangles.append([number[i + 1, j], number[i + 1, j + 1], number[i, j + 1]])
    points = np.array([[steps - i - j, i, j] for i, j in nodes]) / steps
    return points, np.array(triangles)
