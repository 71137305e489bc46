"""A scene's coordinates as arrays, and the way back to a scene."""

import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from jaxtyping import Complex, Float, Int
from scipy.spatial import KDTree

from .._support import SceneError, check
from ..geometry import Circle, Polygon, Shape, is_plain
from ..geometry.curves import Arcs, CurveInterfaces, as_complex, as_pairs, corners
from ._layout import Layout
from ._parts import Parts
from ._sources import PlaneWave, moved as moved_source


class Geometry(eqx.Module):
    """A pytree of coordinates. Get one from `Scene.geometry`.

    `vertices` holds the corners of the polygons and boxes in the order given, a shared one only once;
    a box's run anticlockwise from `min`. `centers` and `radii` hold the circles in order. `sources`
    holds positions, a row for each element of an array, or the directions of plane waves. A transducer
    has its middle there, or in `receivers`. Other shapes have no coordinates here.
    """

    vertices: Float[Array, "vertex 2"]
    centers: Float[Array, "circle 2"]
    radii: Float[Array, " circle"]
    sources: Float[Array, "emitter dimension"]
    receivers: Float[Array, "receiver dimension"]

    def replace(self, **changes: ArrayLike) -> "Geometry":
        """A copy in which the given arrays are replaced."""
        for key in changes:
            check.choice("field", key, [field.name for field in dataclasses.fields(self)])
        new = dataclasses.replace(self, **{key: jnp.asarray(value, float) for key, value in changes.items()})
        require_like(new, self)
        return new


def require_like(geometry: Geometry, original: Geometry) -> None:
    if not isinstance(geometry, Geometry):
        raise SceneError("Give a Geometry object, such as scene.geometry.replace(radii=...).")
    for field in dataclasses.fields(original):
        given, expected = (np.shape(getattr(part, field.name)) for part in (geometry, original))
        if given != expected:
            raise SceneError(f"'{field.name}' has shape {given}, but the scene's has {expected}. Keep its shape.")


def _outline(shape: Shape) -> Complex[np.ndarray, " vertex"]:
    """The corners of a polygon or a rectangle. Other shapes have none."""
    if isinstance(shape, Polygon):
        return as_complex(shape.vertices)
    return corners(shape) if is_plain(shape) else np.zeros(0, complex)


def _vertices(layout: Layout) -> Float[np.ndarray, "vertex 2"]:
    """Of the interfaces; only those of curves can move."""
    interfaces = layout.interfaces
    return as_pairs(interfaces.vertices) if isinstance(interfaces, CurveInterfaces) else np.zeros((0, 2))


def corner_vertices(layout: Layout) -> Int[np.ndarray, " corner"]:
    """The interfaces' vertex for each row of `Geometry.vertices`."""
    given = np.concatenate([np.zeros(0, complex), *(_outline(region.shape) for region in layout.parts.regions)])
    if len(given) == 0:
        return np.zeros(0, int)
    nearest = KDTree(_vertices(layout)).query(as_pairs(given))[1]
    return np.array(list(dict.fromkeys(nearest)))


def corner_rows(layout: Layout) -> dict[int, list[int]]:
    """For each region that has corners, by its index in the scene's, their rows of `Geometry.vertices`."""
    vertices, rows = as_complex(coordinates(layout).vertices), {}
    for k, region in enumerate(layout.parts.regions):
        distance = np.abs(vertices[:, None] - _outline(region.shape)).min(axis=1, initial=np.inf)
        if own := np.flatnonzero(distance <= 4 * layout.interfaces.snap).tolist():
            rows[k] = own
    return rows


def corner_chains(layout: Layout) -> dict[int, list[int]]:
    """Likewise all rows that lie on a region's sides, in order round it. Some may be its neighbours' corners."""
    vertices, chains = as_complex(coordinates(layout).vertices), dict[int, list[int]]()
    for k, region in enumerate(layout.parts.regions):
        outline = _outline(region.shape)
        for start, end in zip(outline, np.roll(outline, -1), strict=True):
            side = Arcs.circular(start, end)
            on_side = np.flatnonzero(side.distance(vertices) <= 4 * layout.interfaces.snap)
            chains.setdefault(k, []).extend(on_side[np.argsort(side.fraction(vertices[on_side]).real)][:-1].tolist())
    return chains


def circles_of(layout: Layout) -> dict[int, Circle]:
    """By their index in the scene's regions, in the order of `Geometry.centers`."""
    return {k: region.shape for k, region in enumerate(layout.parts.regions) if isinstance(region.shape, Circle)}


def coordinates(layout: Layout) -> Geometry:
    """The scene's `Geometry`, holding NumPy arrays."""
    circles = circles_of(layout).values()
    places, sources = layout.emitters.copy(), layout.parts.sources
    if layout.is_plane.any():  # as long as they were given
        places[layout.is_plane] = [source.direction for source in sources if isinstance(source, PlaneWave)]
    arrays: list[Any] = [
        _vertices(layout)[corner_vertices(layout)],
        np.reshape([circle.center for circle in circles], (-1, 2)),
        np.array([circle.radius for circle in circles], float),
        places,
        layout.receivers.copy(),
    ]
    return Geometry(*arrays)


def moved_parts(layout: Layout, geometry: Geometry) -> Parts:
    """The regions, sources and receivers of a scene with other coordinates."""
    old = coordinates(layout)
    require_like(geometry, old)
    new = jax.tree.map(np.asarray, geometry)
    regions, sources, receivers, background, _ = layout.parts
    shapes: dict[int, Shape] = {k: Circle(new.centers[i], new.radii[i]) for i, k in enumerate(circles_of(layout))}
    for k, chain in corner_chains(layout).items():
        if not np.array_equal(old.vertices[chain], new.vertices[chain]):
            shapes[k] = Polygon(new.vertices[chain].tolist(), getattr(regions[k].shape, "holes", ()))
    return Parts(
        [dataclasses.replace(region, shape=shapes.get(k, region.shape)) for k, region in enumerate(regions)],
        [
            moved_source(source, *(np.asarray(own.sources)[layout.owner == k] for own in (old, new)))
            for k, source in enumerate(sources)
        ],
        dataclasses.replace(receivers, points=new.receivers - (old.receivers - np.array(receivers.points))),
        background,
    )
