"""Find where the triangles of a mesh cross or touch, other than in a shared vertex or edge."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ..._support import slices
from ..common import Indices, Pairs
from ._barycentric import CORNERS, MIDDLES
from ._proximity import norm, pierces, polygon_distance
from ._triangles import Triangles

_QUARTERS = np.vstack([CORNERS, MIDDLES])[[[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]]]
_PAIRS_AT_A_TIME = 2**13
_FOLDED = 1e-6  # radians between two triangles that share an edge

# Curved triangles that are still not apart at either of these limits count as touching.
_MOST_QUARTERINGS = 12  # of the two in turn
_MOST_PAIRS = 100_000


class Contact(NamedTuple):
    """Two triangles, and a point near where they meet."""

    first: int
    second: int
    point: Float[np.ndarray, " 3"]


def first_contact(mesh: Triangles, snap: float) -> Contact | None:
    sectors = mesh.sectors
    folded = np.flatnonzero(sectors.angle < _FOLDED)
    if len(folded):
        triangle = sectors.side[folded[0]] // 3
        return Contact(triangle, sectors.following[folded[0]] // 3, mesh.centres[triangle])
    all_first, all_second = _suspects(mesh, snap)
    for some in slices(len(all_first), _PAIRS_AT_A_TIME):
        first, second = all_first[some], all_second[some]
        same_vertex = mesh.vertices[first, :, None] == mesh.vertices[second, None, :]
        disjoint = ~same_vertex.any(axis=(1, 2))
        contact = (
            _piercing(mesh, first, second, same_vertex.any(axis=2), snap)
            or _piercing(mesh, second, first, same_vertex.any(axis=1), snap)
            or _lying_on(mesh, first[disjoint], second[disjoint], snap)
            or _touching(mesh, first[disjoint], second[disjoint], snap)
        )
        if contact is not None:
            return contact
    return None


def _suspects(mesh: Triangles, snap: float) -> Pairs:
    """The close pairs, but for those that one meridian sweeps out: its edges are known to meet only at their ends."""
    axis = mesh.patches.axis_numbers()
    if axis.min() == axis.max() >= 0:
        return np.zeros(0, int), np.zeros(0, int)
    first, second = mesh.close_pairs(2 * snap)
    is_suspect = (axis[first] < 0) | (axis[first] != axis[second])
    return first[is_suspect], second[is_suspect]


def _piercing(
    mesh: Triangles, first: Indices, second: Indices, is_shared: Bool[np.ndarray, "pair 3"], snap: float
) -> Contact | None:
    """Among flat triangles, a side of the first that passes through the second and ends in no shared corner."""
    both_flat = mesh.sagitta[first] + mesh.sagitta[second] == 0
    is_free = ~is_shared & ~np.roll(is_shared, -1, axis=1)
    through = pierces(mesh.corners[first], mesh.corners[second], snap)
    found = np.flatnonzero(both_flat & np.any(is_free & through, axis=1))
    if not len(found):
        return None
    one, other = first[found[0]], second[found[0]]
    smaller = one if mesh.length[one] <= mesh.length[other] else other
    return Contact(one, other, mesh.centres[smaller])


def _lying_on(mesh: Triangles, first: Indices, second: Indices, snap: float) -> Contact | None:
    """A swept triangle whose centre lies on the other. Quartering would take long to find that two faces coincide."""
    own, other = np.append(first, second), np.append(second, first)
    is_swept = mesh.patches.swept[own]
    own, other = own[is_swept], other[is_swept]
    if not len(own):
        return None
    _, distance = mesh.patches.take(other).nearest(mesh.centres[own])
    k = distance.argmin()
    return Contact(own[k], other[k], mesh.centres[own[k]]) if distance[k] <= snap else None


def _touching(mesh: Triangles, first: Indices, second: Indices, snap: float) -> Contact | None:
    """Among triangles that share no vertex, two that come within `snap` of each other.

    Curved ones are quartered in turn, until their chords are farther apart than their sagittas.
    """
    pieces = [mesh.patches.take(first), mesh.patches.take(second)]
    for quarterings in range(_MOST_QUARTERINGS + 1):
        a, b = (patches.points(CORNERS) for patches in pieces)
        slack = pieces[0].sagitta() + pieces[1].sagitta()
        through = pierces(a, b, snap).any(axis=1) | pierces(b, a, snap).any(axis=1)
        gap = np.where(through, 0, polygon_distance(a, b))
        doubtful = np.flatnonzero(gap <= slack + snap)
        if len(doubtful) == 0:
            break
        surest = doubtful[np.argmin(slack[doubtful])]
        if slack[surest] == 0 or len(doubtful) > _MOST_PAIRS or quarterings == _MOST_QUARTERINGS:
            smaller = min(a[surest], b[surest], key=lambda corners: float(norm(np.ptp(corners, axis=0))))
            return Contact(first[surest], second[surest], smaller.mean(axis=0))
        parent = doubtful.repeat(4)
        first, second = first[parent], second[parent]
        pieces = [patches.take(parent) for patches in pieces]
        which = quarterings % 2
        pieces[which] = pieces[which].parts(np.tile(_QUARTERS, (len(doubtful), 1, 1)))
    return None
