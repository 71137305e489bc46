"""What all pictures of a field on a grid share."""

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.colors import Colormap

from ..scene import OnPixels, Scene
from ._facets import section
from ._plane import draw_lines, interface_lines
from ._scales import Scale, engineering, length_scales, unit_of

_FLATTEST, _TALLEST = 0.9, 2.0  # of a panel's height over its width; beyond them, more is shown than the grid
_MANY_REGIONS = 100  # whose outlines would hide the field unless they were very thin


def draw_pixels(
    axes: Axes,
    scene: Scene,
    grid: OnPixels,
    values: Float[np.ndarray, "y x"],
    colours: Colormap,
    limits: tuple[float, float],
    is_cyclic: bool = False,
) -> None:
    """With the interfaces over them."""
    extent = *_pixel_bounds(grid.x), *_pixel_bounds(grid.y)
    image = axes.imshow(values, colours, vmin=limits[0], vmax=limits[1], origin="lower", extent=extent, aspect="auto")
    if is_cyclic:
        image.set_interpolation_stage("rgba")  # between two phases that wrap around, no value lies halfway
    draw_lines(axes, interfaces_on(scene, grid), 0.5 if len(scene.regions) < _MANY_REGIONS else 0.1)
    axes.set_facecolor("0.9")


def interfaces_on(scene: Scene, grid: OnPixels) -> Float[np.ndarray, "line point 2"]:
    return interface_lines(scene) if grid.slice is None else section(scene, grid.slice)


def _pixel_bounds(centres: Float[np.ndarray, " pixel"]) -> tuple[float, float]:
    half_pixel = (centres[1] - centres[0]) / 2
    return centres[0] - half_pixel, centres[-1] + half_pixel


def pixel_scales(scene: Scene, grid: OnPixels) -> tuple[Scale, Scale]:
    """The axes across and up, widened if the grid is too flat or too tall for its labels."""
    names = [axis for axis in "xyz" if grid.slice is None or axis != grid.slice[0]]
    bounds = np.array([_pixel_bounds(grid.x), _pixel_bounds(grid.y)])
    width, height = np.ptp(bounds, axis=1)
    halves = np.array([max(width, height / _TALLEST), max(height, _FLATTEST * width)]) / 2
    middle = bounds.mean(axis=1)
    across, up = length_scales(names, scene.units, middle - halves, middle + halves)
    return across, up


def slice_name(scene: Scene, grid: OnPixels) -> str:
    if grid.slice is None:
        return ""
    axis, level = grid.slice
    decimals = 3 - int(np.floor(np.log10(np.ptp(grid.x))))  # a level that is zero but for rounding reads as zero
    return f"Slice {axis} = {engineering(round(level, decimals), unit_of('length', scene.units), digits=12)}"
