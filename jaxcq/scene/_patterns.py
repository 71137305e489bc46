"""Regular patterns of points and of regions."""

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from .._support import MOST_RECEIVERS, MOST_REGIONS, Point, SceneError, check, within
from ..geometry import Box
from ._materials import Material
from ._parts import Region


def _ends(first: tuple[str, object], second: tuple[str, object]) -> tuple[np.ndarray, np.ndarray]:
    a, b = np.array(check.point(*first)), np.array(check.point(*second))
    if len(a) != len(b):
        raise SceneError(f"'{first[0]}' and '{second[0]}' mix 2D and 3D; give both the same dimension.")
    return a, b


def points_on_line(start: Point, end: Point, count: int) -> Float[np.ndarray, "point dimension"]:
    """`count` evenly spaced points, both ends included."""
    return np.linspace(*_ends(("start", start), ("end", end)), check.integer("count", count, 2, MOST_RECEIVERS))


def points_on_ring(
    center: Point, radius: float, count: int, angle: float = 0.0, normal: Point | None = None
) -> Float[np.ndarray, "point dimension"]:
    """`count` points anticlockwise on a circle, the first at `angle` degrees from the x axis.

    In 3D the ring is perpendicular to `normal`, by default z. If that is x, angles count from the y axis.
    """
    middle, radius = np.array(check.point("center", center)), check.positive("radius", radius)
    count, axes = check.integer("count", count, 1, MOST_RECEIVERS), np.eye(2, len(middle))
    if normal is not None:
        axis = _ends(("center", center), ("normal", normal))[1]
        if len(axis) != 3 or not axis.any():
            raise SceneError("'normal' is zero or 2D. Give a 3D direction, or leave it out.")
        second = np.cross(axis, np.eye(3)[0 if axis[1:].any() else 1])
        axes = np.stack([np.cross(second, axis), second])
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    turns = np.radians(check.number("angle", angle)) + 2 * np.pi * np.arange(count) / count
    return middle + radius * np.stack([np.cos(turns), np.sin(turns)], axis=1) @ axes


def points_on_grid(min: Point, max: Point, count: int | tuple[int, ...]) -> Float[np.ndarray, "point dimension"]:
    """A lattice between two corners, with x changing fastest. `count` is one number, or one for each axis."""
    low, high = _ends(("min", min), ("max", max))
    if isinstance(count, list | tuple | np.ndarray):
        counts = [check.integer("count", n, 1, MOST_RECEIVERS) for n in count]
    else:
        counts = [
            1 if a == b else check.integer("count", count, 2, MOST_RECEIVERS) for a, b in zip(low, high, strict=True)
        ]
    if len(counts) != len(low) or any((n == 1) != (a == b) for n, a, b in zip(counts, low, high, strict=True)):
        raise SceneError("'count' must hold a number for each axis: 1 where 'min' equals 'max', and more elsewhere.")
    check.at_most("points in the grid", np.prod(counts, dtype=float), MOST_RECEIVERS, "Lower 'count'.")
    axes = np.meshgrid(*map(np.linspace, low[::-1], high[::-1], counts[::-1]), indexing="ij")
    return np.stack(axes[::-1], axis=-1).reshape(-1, len(low))


def cell_regions(
    min: Point, max: Point, speed: ArrayLike, density: ArrayLike = 1.0, name: str = "cell"
) -> list[Region]:
    """A rectangle cut into one box for each entry of the table `speed`, whose first row is the top one.

    `density` is one number or another such table. The boxes are called `name_row_column`, from 0, row by row.
    """
    box, name = Box(min, max), check.name("name", name)
    try:
        speeds = np.array(speed, object)
        densities = np.broadcast_to(np.array(density, object), speeds.shape if np.ndim(density) != 1 else ())
    except ValueError:
        raise SceneError("'density' must be one number, or a table of the same shape as 'speed'.") from None
    if box.dimension != 2 or speeds.ndim != 2 or speeds.size == 0:
        raise SceneError("Give 2D corners, and 'speed' as rows of equal length, such as [[1.0, 1.2], [0.9, 1.1]].")
    check.at_most("cells", speeds.size, MOST_REGIONS, "Use a coarser table.")
    rows, columns = speeds.shape
    x = np.linspace(box.min[0], box.max[0], columns + 1)
    y = np.linspace(box.max[1], box.min[1], rows + 1)  # from the top
    regions = []
    for (i, j), value in np.ndenumerate(speeds):
        with within(f"row {i + 1}, column {j + 1}"):
            material = Material(value, densities.item(i, j))
        regions.append(Region(f"{name}_{i}_{j}", Box((x.item(j), y.item(i + 1)), (x.item(j + 1), y.item(i))), material))
    return regions
