"""Curved triangles cut into small flat ones, which can be painted or cut by a plane."""

import math
from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Float, Int

from .._support import groups, join
from ..geometry.revolved import RevolvedInterfaces
from ..geometry.surfaces import CORNERS, MIDDLES, SurfaceInterfaces, Triangles, lattice, norm
from ..scene import Scene, layout_of

_FACETS = 5000  # about as many as are worth drawing
_MOST_CURVED_CUTS, _MOST_FLAT_CUTS = 12, 6  # along a side; flat triangles are cut only to be sorted by depth
_VISIBLE = 2e-3  # of the size of what is drawn: a side that bows less looks straight
_SLENDER = 3  # the longest side of a triangle over its shortest

_Pattern = tuple[Float[np.ndarray, "node 3"], Int[np.ndarray, "facet 3"]]  # as `lattice` gives


class Facets(NamedTuple):
    corners: Float[np.ndarray, "facet 3 3"]
    triangle: Int[np.ndarray, " facet"]  # that each was cut from
    on_side: Int[np.ndarray, "facet 3"]  # the side of that triangle on which each of its own sides lies, or -1


def triangles_of(scene: Scene) -> Triangles:
    return cast(SurfaceInterfaces | RevolvedInterfaces, layout_of(scene).interfaces).triangles


def facets_of(mesh: Triangles, chosen: Int[np.ndarray, " triangle"], detail: float = 1.0) -> Facets:
    """Of some triangles. `detail` scales their number."""
    most_cuts = _MOST_CURVED_CUTS if mesh.sagitta.any() else _MOST_FLAT_CUTS
    cuts = int(np.clip(np.sqrt(detail * _FACETS / max(1, len(chosen))), 1, most_cuts))
    is_swept = mesh.patches.swept[chosen]
    if not is_swept.any():
        return _cut(mesh, chosen, lattice(cuts))
    return join([_cut(mesh, chosen[~is_swept], lattice(cuts)), *_of_swept(mesh, chosen, cuts)])


def _of_swept(mesh: Triangles, chosen: Int[np.ndarray, " triangle"], cuts: int) -> list[Facets]:
    """A meridian of many edges gives many slender triangles, each of which still reaches far round the axis.

    They are cut until they look round, but only across their length.
    """
    visible = _VISIBLE * np.ptp(mesh.corners[chosen], axis=(0, 1)).max()
    swept = chosen[mesh.patches.swept[chosen]]
    bows = norm(mesh.patches.take(swept).points(MIDDLES) - MIDDLES @ mesh.corners[swept])
    needed = math.ceil(math.sqrt(bows.max() / visible))
    if needed <= cuts:
        return [_cut(mesh, swept, lattice(cuts))]
    is_left_whole = (bows <= visible) & (_SLENDER * mesh.sides[swept] < mesh.length[swept, None])
    whole_side = np.where(is_left_whole.any(axis=1), is_left_whole.argmax(axis=1), -1)
    patterns = [*(_strips(needed, side) for side in range(3)), lattice(needed)]
    return [_cut(mesh, swept[alike], patterns[whole_side[alike[0]]]) for alike in groups(whole_side)]


def _strips(cuts: int, whole_side: int) -> _Pattern:
    """Parallel to one side, from there to the opposite corner."""
    start, end, apex = np.roll(CORNERS, -whole_side, axis=0)
    along = np.linspace(0, 1, cuts + 1)[:, None, None]
    nodes = ((1 - along) * [start, end] + along * apex).reshape(-1, 3)
    pieces = (2 * np.arange(cuts)[:, None, None] + [[0, 1, 2], [1, 3, 2]]).reshape(-1, 3)
    return nodes, pieces[:-1]  # the last has no area


def _cut(mesh: Triangles, chosen: Int[np.ndarray, " triangle"], pattern: _Pattern) -> Facets:
    nodes, pieces = pattern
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
