"""Split triangles, evenly or in thin layers along edges. The surface itself never changes."""

import numpy as np

from ..._support import MOST_TRIANGLES, at_most
from ._patches import CORNERS
from ._proximity import norm, unit
from ._triangles import Triangles

MOST_LAYERS = 3  # the cost of integrating grows with the slenderness of the triangles

# A triangle's children, by its corners 0 to 2 and the cuts 3 to 5 on its sides.
_WHOLE = [[0, 1, 2]]
_ONE_CUT = [[0, 3, 2], [3, 1, 2]]
_TWO_CUTS = [[0, 3, 5], [3, 1, 2], [3, 2, 5]], [[0, 3, 5], [3, 1, 5], [5, 1, 2]]
_THREE_CUTS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]


def _split(mesh: Triangles, fraction: np.ndarray) -> Triangles:
    """Cut each side (triangle, side) at a fraction of its length; 0 leaves it whole."""
    cut = fraction > 0
    places = np.concatenate(
        [
            np.broadcast_to(CORNERS, (len(mesh), 3, 3)),
            (1 - fraction)[..., None] * CORNERS + fraction[..., None] * np.roll(CORNERS, -1, axis=0),
        ],
        axis=1,
    )
    numbers, x = np.hstack([mesh.vertices, mesh.vertices.max() + 1 + mesh.edges]), mesh.patches.points(places)
    count = cut.sum(axis=1)
    turn = np.where(count == 2, cut.argmin(axis=1) + 2, cut.argmax(axis=1))  # brings the cuts to the standard sides
    turned = (turn[:, None] + np.arange(6)) % 3 + 3 * (np.arange(6) >= 3)
    x = np.take_along_axis(x, turned[..., None], axis=1)
    shorter = norm(x[:, 3] - x[:, 2]) <= (1 + 1e-9) * norm(x[:, 1] - x[:, 5])
    cases = count == 0, count == 1, (count == 2) & shorter, (count == 2) & ~shorter, count == 3
    patterns = list(zip(cases, (_WHOLE, _ONE_CUT, *_TWO_CUTS, _THREE_CUTS), strict=True))
    parent = np.concatenate([np.repeat(np.flatnonzero(case), len(pattern)) for case, pattern in patterns])[:, None]
    local = np.vstack([turned[case][:, pattern].reshape(-1, 3) for case, pattern in patterns])

    corners = places[parent, local]
    beside = np.roll((corners == 0) & (np.roll(corners, -1, axis=1) == 0), 1, axis=2)  # (child, side, parent's side)
    origin = np.where(beside, mesh.origin[parent], -1).max(axis=2)
    vertices = np.unique(numbers[parent, local], return_inverse=True)[1].reshape(-1, 3)
    return Triangles(vertices, mesh.patches.take(parent[:, 0]).parts(corners), mesh.regions[parent[:, 0]], origin)


def _on_all_sides(mesh: Triangles, marked: np.ndarray) -> np.ndarray:
    return np.isin(mesh.edges, mesh.edges[marked])


def refine(mesh: Triangles, chosen: np.ndarray) -> Triangles:
    """Halve the long sides of the chosen triangles, and whatever else keeps their neighbours' shapes."""
    share = mesh.sides / mesh.length[:, None]
    marked = _on_all_sides(mesh, chosen[:, None] & (share > 0.8))
    while np.any(skewed := marked.any(axis=1) & ~np.any(marked & (share > 0.8), axis=1)):
        marked = _on_all_sides(mesh, marked | (skewed[:, None] & (share == 1)))
    finer = _split(mesh, 0.5 * marked)
    on_sphere = finer.patches.mask.all(axis=1)  # corners on the sphere itself distort its map least
    finer.patches.corners[on_sphere] = unit(finer.patches.corners[on_sphere])
    return finer


def uniform_triangles(mesh: Triangles, size: float) -> Triangles:
    """Refine until no side is longer than `size`."""
    at_most("triangles of that size", 2 * mesh.area.sum() / size**2, 4 * MOST_TRIANGLES, "Give a larger size.")
    while np.any(long := mesh.length > size * (1 + 1e-9)):
        mesh = refine(mesh, long)
    return mesh


def add_layer(mesh: Triangles, edges: np.ndarray, ratio: float) -> Triangles:
    """Cut a thin layer off the triangles that touch these edges of the skeleton."""
    while True:
        on_edge = np.isin(mesh.origin, edges)
        start = np.isin(mesh.vertices, mesh.vertices[on_edge | np.roll(on_edge, 1, axis=1)])
        end = np.roll(start, -1, axis=1)
        # No side may have both ends on the edges without lying along one, and no triangle three such ends.
        crossing = (start & end & ~on_edge) | on_edge.all(axis=1, keepdims=True)
        if not crossing.any():
            return _split(mesh, ratio * (start & ~end) + (1 - ratio) * (end & ~start))
        mesh = _split(mesh, 0.5 * _on_all_sides(mesh, crossing))
