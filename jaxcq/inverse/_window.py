"""Where to look for scatterers, if the user does not say: among the probes, or in front of a flat array."""

import dataclasses

import numpy as np
from jaxtyping import Float

from ..scene import Grid, Layout, Pixels, Scene, SourceArray, layout_of, material_values
from ._data import Observed

Points = Float[np.ndarray, "point dimension"]
Vector = Float[np.ndarray, " dimension"]

_FLAT = 0.1  # the largest thickness of a flat array, over its length
_HOLLOW = 0.5  # the least distance of a ring's probes from their middle, over the largest
_LEAST_WAVELENGTHS = 5.0  # of depth, in a steady state
_MARGIN = 0.04  # of the window's size, so that the probes at its rim show
_ROUNDING = 1e-6  # of the length of an array


def pixels_for(scene: Scene, observed: Observed, grid: Grid) -> Pixels:
    """The window also holds all known regions. That of a room holds only the room."""
    layout = layout_of(scene)
    if not layout.is_fluid[0]:
        return Pixels.of(grid, layout)
    sites = layout.sites
    middle = (sites.min(axis=0) + sites.max(axis=0)) / 2
    along, across = _directions(sites)
    radii = np.linalg.norm(sites - middle, axis=1)
    is_ring = len(along) >= 2 and radii.min() > _HOLLOW * radii.max()

    if not len(across) or is_ring:
        seen = sites
        if len(across) and grid.slice is None:
            grid = dataclasses.replace(grid, slice="xyz"[np.abs(across[0]).argmax()])
    elif not len(along):  # a single point hears all directions alike
        seen = middle + _depth(scene, observed, 0.0) * np.array([[-1], [1]])
    else:
        aperture = float(np.ptp(sites @ along[0]))
        front, depth = _front(scene, middle, across, aperture), _depth(scene, observed, aperture)
        rim = np.vstack([sites, middle + depth / 4 * along, middle - depth / 4 * along])
        seen = np.vstack([rim, rim + depth * front])
        if scene.dimension == 3 and grid.slice is None:
            grid = dataclasses.replace(grid, slice="xyz"[np.abs(np.cross(front, along[0])).argmax()])
    return Pixels.around(grid, np.vstack([seen, layout.extent]), _MARGIN)


def _directions(sites: Points) -> tuple[Points, Points]:
    """Those in which the probes extend, the longest first, and those in which they are flat.

    They are the coordinate axes, unless the probes are flat in more of their own principal axes.
    """

    def parted(axes: Points) -> tuple[Points, Points]:
        sides = np.ptp(sites @ axes.T, axis=0)
        longest_first = axes[np.argsort(-sides, kind="stable")]
        count = np.count_nonzero(sides > _FLAT * sides.max())
        return longest_first[:count], longest_first[count:]

    _, principal = np.linalg.eigh(np.cov(sites.T, bias=True))
    return min(parted(np.eye(sites.shape[1])), parted(principal.T), key=lambda both: len(both[0]))


def _depth(scene: Scene, observed: Observed, aperture: float) -> float:
    """From how far an echo returns within the record. A steady state has none, so its array's length stands in."""
    layout = layout_of(scene)
    speed = material_values(scene, "speed")[layout.emitter_region[0]]
    if observed.in_time:
        return float(speed * observed.axis[observed.weights.any(axis=(0, 2))].max() / 2)
    return float(max(aperture, _LEAST_WAVELENGTHS * 2 * np.pi * speed / np.abs(observed.axis).max()))


def _front(scene: Scene, middle: Vector, across: Points, aperture: float) -> Vector:
    """A flat array cannot tell its two sides apart, so this takes the first hint that points off it."""
    for hint in _hints(layout_of(scene), middle, aperture):
        off_the_array = across.T @ (across @ hint)
        if np.linalg.norm(off_the_array) > _FLAT * np.linalg.norm(hint) > 0:
            return np.asarray(off_the_array / np.linalg.norm(off_the_array))
    raise AssertionError("one of the axes points off the array")


def _hints(layout: Layout, middle: Vector, aperture: float) -> list[Vector]:
    """Where an array is steered, the known regions, the origin, where plane waves go, and the axes from the last."""
    arrays = [source for source in layout.parts.sources if isinstance(source, SourceArray)]
    steered = [np.array(own.direction) for own in arrays if own.direction is not None]
    places = [np.array(own.focus) for own in arrays if own.focus is not None]
    if len(layout.extent):
        places.append((layout.extent.min(axis=0) + layout.extent.max(axis=0)) / 2)
    offsets = [place - middle for place in [*places, np.zeros_like(middle)]]
    offsets = [offset for offset in offsets if np.linalg.norm(offset) > _ROUNDING * aperture]
    return [*steered, *offsets, *layout.emitters[layout.is_plane], *np.eye(len(middle))[::-1]]
