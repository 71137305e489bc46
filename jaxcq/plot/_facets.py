"""Curved triangles cut into small flat ones, which can be painted or cut by a plane."""

from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Float, Int

from ..geometry.surfaces import SurfaceInterfaces, Triangles, lattice
from ..scene import Scene, layout_of

_FACETS = 5000  # about as many as are worth drawing
_MOST_CURVED_CUTS, _MOST_FLAT_CUTS = 12, 6  # along a side; flat triangles are cut only to be sorted by depth


class Facets(NamedTuple):
    corners: Float[np.ndarray, "facet 3 3"]
    triangle: Int[np.ndarray, " facet"]  # that each was cut from
    on_side: Int[np.ndarray, "facet 3"]  # the side of that triangle on which each of its own sides lies, or -1


def triangles_of(scene: Scene) -> Triangles:
    return cast(SurfaceInterfaces, layout_of(scene).interfaces).triangles


def facets_of(mesh: Triangles, chosen: Int[np.ndarray, " triangle"], detail: float = 1.0) -> Facets:
    """Of some triangles. `detail` scales their number."""
    most_cuts = _MOST_CURVED_CUTS if mesh.sagitta.any() else _MOST_FLAT_CUTS
    cuts = int(np.clip(np.sqrt(detail * _FACETS / max(1, len(chosen))), 1, most_cuts))
    nodes, pieces = lattice(cuts)
    corners = mesh.patches.take(chosen).points(nodes)[:, pieces].reshape(-1, 3, 3)

    middles = (nodes[pieces] + nodes[np.roll(pieces, -1, axis=1)]) / 2
    on_side = np.full(pieces.shape, -1)
    for side, opposite_corner in enumerate([2, 0, 1]):
        on_side[middles[..., opposite_corner] == 0] = side
    return Facets(corners, chosen.repeat(len(pieces)), np.tile(on_side, (len(chosen), 1)))


def section(scene: Scene, plane: tuple[str, float]) -> Float[np.ndarray, "segment 2 2"]:
    """The segments in which a plane, given by an axis and a value, cuts the interfaces."""
    mesh = triangles_of(scene)
    axis = "xyz".index(plane[0])
    starts = facets_of(mesh, np.arange(len(mesh))).corners
    ends = np.roll(starts, -1, axis=1)
    start_height = starts[..., axis] - plane[1]
    end_height = ends[..., axis] - plane[1]
    is_cut = (start_height > 0) != (end_height > 0)
    fraction = start_height[is_cut] / (start_height - end_height)[is_cut]
    crossings = starts[is_cut] + fraction[:, None] * (ends - starts)[is_cut]
    return np.delete(crossings, axis, axis=1).reshape(-1, 2, 2)
