"""Split triangles, evenly or in thin layers along edges. The surface itself never changes."""

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import MOST_TRIANGLES, at_most
from ._barycentric import CORNERS
from ._proximity import SLACK, norm, unit
from ._triangles import Triangles

MOST_LAYERS = 3  # the cost of integrating grows with the slenderness of the triangles
_LONG_SIDE = 0.8  # of a triangle's longest

# A triangle has six nodes: its corners 0 to 2, and the cuts 3 to 5 on its sides. These are the nodes of its children.
_WHOLE = [[0, 1, 2]]
_ONE_CUT = [[0, 3, 2], [3, 1, 2]]
_TWO_CUTS_JOINING_3_2 = [[0, 3, 5], [3, 1, 2], [3, 2, 5]]
_TWO_CUTS_JOINING_1_5 = [[0, 3, 5], [3, 1, 5], [5, 1, 2]]
_THREE_CUTS = [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]

_SideMask = Bool[np.ndarray, "triangle 3"]


def refine(mesh: Triangles, chosen: Bool[np.ndarray, " triangle"]) -> Triangles:
    """Halve the long sides of the chosen triangles, and whatever else keeps their neighbours' shapes."""
    share = mesh.sides / mesh.length[:, None]
    is_long = share > _LONG_SIDE
    is_longest = share == 1
    marked = _on_all_sides(mesh, chosen[:, None] & is_long)
    while True:
        only_short_cut = marked.any(axis=1) & ~np.any(marked & is_long, axis=1)
        if not only_short_cut.any():
            break
        marked = _on_all_sides(mesh, marked | (only_short_cut[:, None] & is_longest))
    finer = _halve(mesh, marked)
    on_sphere = finer.patches.mask.all(axis=1)  # corners on the sphere itself distort its map least
    finer.patches.corners[on_sphere] = unit(finer.patches.corners[on_sphere])
    return finer


def uniform_triangles(mesh: Triangles, size: float) -> Triangles:
    """Refine until no side is longer than `size`."""
    at_most("triangles of that size", 2 * mesh.area.sum() / size**2, 4 * MOST_TRIANGLES, "Give a larger size.")
    while True:
        too_long = mesh.length > size * SLACK
        if not too_long.any():
            return mesh
        mesh = refine(mesh, too_long)


def add_layer(mesh: Triangles, edges: Int[np.ndarray, " edge"], ratio: float) -> Triangles:
    """Cut a thin layer off the triangles that touch these edges of the interfaces.

    Each side that leads away from them is cut at `ratio` of its length.
    """
    while True:
        on_edge = np.isin(mesh.origin, edges)
        edge_vertices = mesh.vertices[on_edge | np.roll(on_edge, 1, axis=1)]
        starts_there = np.isin(mesh.vertices, edge_vertices)
        ends_there = np.roll(starts_there, -1, axis=1)
        # No side may have both ends on the edges without lying along one, and no triangle three such ends.
        bridges = (starts_there & ends_there & ~on_edge) | on_edge.all(axis=1, keepdims=True)
        if not bridges.any():
            break
        mesh = _halve(mesh, _on_all_sides(mesh, bridges))
    leaves = starts_there & ~ends_there
    arrives = ends_there & ~starts_there
    return _split(mesh, np.select([leaves, arrives], [ratio, 1 - ratio], 0.0))


def _on_all_sides(mesh: Triangles, marked: _SideMask) -> _SideMask:
    """Also mark every side that lies on the same edge as a marked one."""
    return np.isin(mesh.edges, mesh.edges[marked])


def _halve(mesh: Triangles, marked: _SideMask) -> Triangles:
    return _split(mesh, np.where(marked, 0.5, 0.0))


def _split(mesh: Triangles, fraction: Float[np.ndarray, "triangle 3"]) -> Triangles:
    """Cut each side at a fraction of its length; 0 leaves it whole."""
    cuts = (1 - fraction)[..., None] * CORNERS + fraction[..., None] * np.roll(CORNERS, -1, axis=0)
    nodes = np.concatenate([np.broadcast_to(CORNERS, cuts.shape), cuts], axis=1)  # barycentric
    parent, child_nodes = _children(fraction > 0, mesh.patches.points(nodes))
    corners = nodes[parent[:, None], child_nodes]

    cut_numbers = mesh.vertices.max() + 1 + mesh.edges
    node_numbers = np.hstack([mesh.vertices, cut_numbers])
    _, vertices = np.unique(node_numbers[parent[:, None], child_nodes], return_inverse=True)
    return Triangles(
        vertices=vertices.reshape(-1, 3),
        patches=mesh.patches.take(parent).parts(corners),
        regions=mesh.regions[parent],
        origin=_inherited_origin(corners, mesh.origin[parent]),
    )


def _children(
    is_cut: _SideMask, nodes: Float[np.ndarray, "triangle 6 3"]
) -> tuple[Int[np.ndarray, " child"], Int[np.ndarray, "child 3"]]:
    """Each child's parent, and its nodes. The quadrilateral that two cuts leave is split along its shorter diagonal."""
    count = is_cut.sum(axis=1)
    # The patterns have a single cut on side 0, and a single whole side as side 1.
    rotation = np.where(count == 2, is_cut.argmin(axis=1) + 2, is_cut.argmax(axis=1))
    rotated_corners = (rotation[:, None] + np.arange(3)) % 3
    rotated = np.hstack([rotated_corners, rotated_corners + 3])
    x = np.take_along_axis(nodes, rotated[..., None], axis=1)
    join_3_2 = norm(x[:, 3] - x[:, 2]) <= SLACK * norm(x[:, 1] - x[:, 5])
    cases = [
        (count == 0, _WHOLE),
        (count == 1, _ONE_CUT),
        ((count == 2) & join_3_2, _TWO_CUTS_JOINING_3_2),
        ((count == 2) & ~join_3_2, _TWO_CUTS_JOINING_1_5),
        (count == 3, _THREE_CUTS),
    ]
    parent = np.concatenate([np.repeat(np.flatnonzero(applies), len(pattern)) for applies, pattern in cases])
    child_nodes = np.vstack([rotated[applies][:, pattern].reshape(-1, 3) for applies, pattern in cases])
    return parent, child_nodes


def _inherited_origin(
    corners: Float[np.ndarray, "child corner 3"], parent_origin: Int[np.ndarray, "child 3"]
) -> Int[np.ndarray, "child 3"]:
    """A child's side lies on its parent's side `k` if the barycentric coordinate `k - 1` is zero at both its ends."""
    zero_along_side = (corners == 0) & (np.roll(corners, -1, axis=1) == 0)
    on_parent_side = np.roll(zero_along_side, 1, axis=2)
    return np.where(on_parent_side, parent_origin[:, None], -1).max(axis=2)
