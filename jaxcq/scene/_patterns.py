"""Regular patterns of points and of regions."""

import dataclasses

import numpy as np
from jaxtyping import Float
from numpy.typing import ArrayLike

from .._support import MOST_RECEIVERS, MOST_REGIONS, Point, SceneError, check
from ..geometry import axes_across, shifted
from ._parts import Region, expect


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
        axes = axes_across(axis)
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


def repeated_regions(region: Region, offsets: ArrayLike) -> list[Region]:
    """Copies of a region, each shifted by one of the `offsets`. Their names are its own, followed by 0, 1 and so on."""
    expect("region", region, Region, "a Region")
    points = check.points("offsets", offsets, MOST_REGIONS)
    if not points or len(points[0]) != getattr(region.shape, "dimension", len(points[0])):
        raise SceneError("Give at least one offset, with as many coordinates as the region's shape has.")
    return [
        dataclasses.replace(region, name=f"{region.name}{k}", shape=shifted(region.shape, point))
        for k, point in enumerate(points)
    ]
