"""A scene's coordinates as arrays, and the way back to a scene."""

import dataclasses
from typing import TYPE_CHECKING, Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from scipy.spatial import KDTree

from .. import _checks as check
from .._errors import SceneError
from ..geometry._arcs import Arcs
from ..geometry._shapes import Box, Circle, Polygon, as_complex, as_pairs, corners
from ..geometry._skeleton import Shape
from ._sources import PlaneWave, Source, SourceArray, emitters

if TYPE_CHECKING:
    from ._scene import Scene


class Geometry(eqx.Module):
    """A pytree of coordinates. Get one from `Scene.geometry`.

    `vertices` holds the corners of the polygons and boxes in the order given, a shared one only once;
    a box's run anticlockwise from `min`. `centers` and `radii` hold the circles in order. `sources`
    holds positions, a row for each element of an array, or the directions of plane waves. Other shapes
    have no coordinates here.
    """

    vertices: Array
    centers: Array
    radii: Array
    sources: Array
    receivers: Array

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


def _outline(shape: Shape) -> np.ndarray:
    if shape.dimension == 3:
        return np.zeros(0, complex)
    return as_complex(shape.vertices) if isinstance(shape, Polygon) else corners(shape)


def corner_vertices(scene: "Scene") -> np.ndarray:
    """The skeleton's vertex for each row of `Geometry.vertices`."""
    given = np.concatenate([np.zeros(0, complex), *(_outline(region.shape) for region in scene.regions)])
    if len(given) == 0:
        return np.zeros(0, int)
    nearest = KDTree(as_pairs(scene._layout.graph.vertices)).query(as_pairs(given))[1]
    return np.array(list(dict.fromkeys(nearest)))


def circle_regions(scene: "Scene") -> list[int]:
    """The index in `scene.regions` for each row of `Geometry.centers`."""
    return [k for k, region in enumerate(scene.regions) if isinstance(region.shape, Circle)]


def coordinates(scene: "Scene") -> Any:
    """The scene's `Geometry`, holding NumPy arrays."""
    circles: list[Any] = [scene.regions[k].shape for k in circle_regions(scene)]
    arrays: list[Any] = [
        as_pairs(scene._layout.graph.vertices[corner_vertices(scene)]) if scene.dimension == 2 else np.zeros((0, 2)),
        np.reshape([circle.center for circle in circles], (-1, 2)),
        np.array([circle.radius for circle in circles], float),
        np.array([place for source in scene.sources for place, _, _ in emitters(source)]),
        np.array(scene.receivers.points),
    ]
    return Geometry(*arrays)


def moved_parts(scene: "Scene", geometry: Geometry) -> dict[str, Any]:
    """The regions, sources and receivers of a scene with other coordinates."""
    old = coordinates(scene)
    require_like(geometry, old)
    new = jax.tree.map(np.asarray, geometry)
    before, after, snap = as_complex(old.vertices), as_complex(new.vertices), scene._layout.graph.snap
    circles = {k: Circle(new.centers[i], new.radii[i]) for i, k in enumerate(circle_regions(scene))}

    def moved(shape: Shape) -> Shape:
        outline, chain = _outline(shape), []
        if not len(outline):
            return shape
        for start, end in zip(outline, np.roll(outline, -1), strict=True):
            side = Arcs.circular(start, end)
            on_side = np.flatnonzero(side.distance(before) <= 4 * snap)
            chain += list(on_side[np.argsort(side.fraction(before[on_side]).real)][:-1])
        if isinstance(shape, Box | Polygon) and np.array_equal(before[chain], after[chain]):
            return shape
        return Polygon(as_pairs(after[chain]).tolist(), getattr(shape, "holes", ()))

    def placed(source: Source, rows: np.ndarray) -> Source:
        if isinstance(source, SourceArray):
            return dataclasses.replace(source, positions=rows.tolist())
        return dataclasses.replace(source, **{"direction" if isinstance(source, PlaneWave) else "position": rows[0]})

    return {
        "regions": [
            dataclasses.replace(r, shape=circles.get(k) or moved(r.shape)) for k, r in enumerate(scene.regions)
        ],
        "sources": [placed(source, new.sources[scene._layout.owner == k]) for k, source in enumerate(scene.sources)],
        "receivers": dataclasses.replace(scene.receivers, points=new.receivers),
    }
