"""Fit the new triangles of edits to a scan by least squares, and accept the edits that stay near it."""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from ._draft import Draft, Edits, Freedom, largest
from ._edits import curved
from ._nearness import distinct_places, least_of_each
from ._proximity import dot, norm, side_vectors, unit
from ._quadratics import Feet, Quadratics
from ._scan import SHARP_ANGLE, Scan

_AIM = 0.9  # of the leeway, at the samples; the rest is left for the points between them
_RIDGE = 0.05  # of a node's share of the area: the penalty on moving it, which keeps it from sliding along the surface
_SOLVES = 3  # each lifts most of what the penalty still holds back of the motion along the normal
_LARGEST_BULGE = 0.17  # of a side's length, as for an arc of 75 degrees
_SHORTEST_BENT_SIDE = 8  # heights of the noise; a shorter one may bulge less
_LEAST_STRETCH = 0.5  # the least area element of a triangle, seen along its chord's normal, over the largest

# The places of a new triangle whose distances from the scan are checked, in twelfths
_CHECKED = np.array(
    [np.roll(place, k) for place in ([12, 0, 0], [9, 3, 0], [6, 6, 0], [3, 9, 0]) for k in range(3)] + [[4, 4, 4]]
)


class Fit:
    """A draft that is within the leeway of its scan, whatever edits are tried.

    Each sample of the scan belongs to a triangle of the draft that is near it.
    """

    def __init__(self, scan: Scan) -> None:
        self.scan = scan
        self.draft = scan.draft
        self._owner = scan.sampled_triangle

    def attempt(self, edits: Edits) -> Bool[np.ndarray, " edit"]:
        """Make those of the edits that pass every check, and tell which they are."""
        is_accepted = np.bincount(edits.edit, minlength=edits.size) > 0
        if not is_accepted.any():
            return is_accepted
        edit_of_sample = edits.cavity[self._owner]
        sample = np.flatnonzero(edit_of_sample >= 0)
        edit_of_sample = edit_of_sample[sample]
        x, area, leeway, noise = (values[sample] for values in self.scan.samples)

        edits, new_edge = curved(self.draft, self.scan, edits)
        choices = _two_nearest_chords(edits, x, edit_of_sample)
        feet = _locate(edits.filling, x, choices)
        filling = _least_squares(edits.filling, len(self.draft.points), new_edge, x, area, feet)
        most_noise = largest(edit_of_sample, noise, edits.size)
        edits = edits._replace(filling=_without_noise(filling, new_edge >= 0, most_noise[edits.edit]))
        feet = _locate(edits.filling, x, choices)

        is_accepted &= largest(edit_of_sample, feet.distance / leeway, edits.size) <= _AIM
        is_accepted &= self._is_well_shaped(edits)
        is_accepted &= self._stays_near_the_scan(edits.only(is_accepted))
        self._make(edits, is_accepted, sample[is_accepted[edit_of_sample]], feet.triangle[is_accepted[edit_of_sample]])
        return is_accepted

    def _is_well_shaped(self, edits: Edits) -> Bool[np.ndarray, " edit"]:
        """No triangle is distorted, and no edge becomes sharp."""
        filling = edits.filling
        kinks = edits.applied_to(self.draft).kinks[: len(filling)]
        is_smooth = edits.worst_after(kinks) <= np.maximum(SHARP_ANGLE, edits.worst_before(self.draft.kinks))
        stretch = dot(filling.node_normals, filling.chord_normals[:, None])
        is_distorted = stretch.min(axis=1) <= _LEAST_STRETCH * norm(filling.node_normals).max(axis=1)
        is_distorted |= np.any(norm(filling.bulge) > _LARGEST_BULGE * norm(side_vectors(filling.corners)), axis=1)
        return is_smooth & (np.bincount(edits.edit, is_distorted, edits.size) == 0)

    def _stays_near_the_scan(self, edits: Edits) -> Bool[np.ndarray, " edit"]:
        """Samples of the scan cannot show whether a triangle strays between them. The rims have been checked before."""
        filling = edits.filling
        if not len(filling):
            return np.zeros(edits.size, bool)
        places = distinct_places(filling.vertices, _CHECKED)
        uses = np.bincount(places.numbers.ravel())
        is_inner = (uses > 1) | (places.at.min(axis=1) > 0)
        triangle = places.triangle[is_inner]
        allowed = _AIM * self.scan.leeway
        feet = self.scan.surface.feet(filling.quadratics.points(triangle, places.at[is_inner]), allowed)
        return np.bincount(edits.edit[triangle], feet.distance > allowed[feet.triangle], edits.size) == 0

    def _make(
        self,
        edits: Edits,
        is_accepted: Bool[np.ndarray, " edit"],
        sample: Int[np.ndarray, " moved"],
        new_owner: Int[np.ndarray, " moved"],
    ) -> None:
        accepted = edits.only(is_accepted)
        number_of_new = np.cumsum(is_accepted[edits.edit]) - 1
        number_of_old = len(accepted.filling) + np.cumsum(accepted.cavity < 0) - 1
        self._owner = number_of_old[self._owner]
        self._owner[sample] = number_of_new[new_owner]
        self.draft = accepted.applied_to(self.draft)


def _two_nearest_chords(
    edits: Edits, x: Float[np.ndarray, "sample 3"], edit: Int[np.ndarray, " sample"]
) -> Int[np.ndarray, "2 sample"]:
    """Among the new triangles of each sample's edit."""
    first = np.searchsorted(edits.edit, edit)
    count = np.bincount(edits.edit)[edit]
    sample = np.arange(len(x)).repeat(count)
    triangle = np.arange(len(sample)) + (first + count - np.cumsum(count))[sample]
    corners = edits.filling.corners
    distance = Quadratics(corners, 0 * corners).feet(triangle, x[sample]).distance
    nearest = least_of_each(sample, distance)
    distance[nearest] = np.inf
    return triangle[[nearest, least_of_each(sample, distance)]]


def _locate(filling: Draft, x: Float[np.ndarray, "sample 3"], choices: Int[np.ndarray, "2 sample"]) -> Feet:
    """On the first choice, unless the foot falls on its side and the second is nearer."""
    feet = filling.quadratics.feet(choices[0], x)
    rows = np.flatnonzero(feet.at.min(axis=1) <= 1e-12)
    feet.improve(rows, filling.quadratics.feet(choices[1, rows], x[rows]))
    return feet


def _without_noise(filling: Draft, is_new: Bool[np.ndarray, "new side"], noise: Float[np.ndarray, " new"]) -> Draft:
    """A new side that is not much longer than the noise is high would follow it, so it may hardly bend."""
    length = norm(side_vectors(filling.corners))
    shortest = np.maximum(length, _SHORTEST_BENT_SIDE * noise[:, None])
    most = _LARGEST_BULGE * length * (length / shortest) ** 2
    is_cut = is_new & (length < shortest) & (norm(filling.bulge) > most)
    return replace(filling, bulge=np.where(is_cut[..., None], most[..., None] * unit(filling.bulge), filling.bulge))


def _least_squares(
    filling: Draft,
    first_new_vertex: int,
    new_edge: Int[np.ndarray, "new side"],
    x: Float[np.ndarray, "sample 3"],
    area: Float[np.ndarray, " sample"],
    feet: Feet,
) -> Draft:
    """Move the new vertices and bend the new edges to minimise `sum area (normal . (x - foot))^2`.

    What is left of the distance is then orthogonal to their shape functions, so the fit lies as much on one side of
    the scan as on the other.
    """
    edges = new_edge.max() + 1
    may_move = (filling.vertices >= first_new_vertex) & (filling.freedom[filling.vertices] < Freedom.CORNER)
    nodes = np.hstack([new_edge, np.where(may_move, edges + filling.vertices - first_new_vertex, -1)])
    count = edges + len(filling.points) - first_new_vertex

    shape_functions = np.hstack([4 * feet.at * np.roll(feet.at, -1, axis=1), feet.at])
    weighted_normal = np.sqrt(area)[:, None] * unit(feet.normal)
    sample, local = np.nonzero(nodes[feet.triangle] >= 0)
    columns = 3 * nodes[feet.triangle[sample], local, None] + np.arange(3)
    entries = shape_functions[sample, local, None] * weighted_normal[sample]
    row_starts = 3 * np.searchsorted(sample, np.arange(len(x) + 1))
    jacobian = csr_array((entries.ravel(), columns.ravel(), row_starts), shape=(len(x), 3 * count))

    areas = np.broadcast_to(norm(filling.node_normals).mean(axis=1, keepdims=True) / 2, nodes.shape)
    share = np.bincount(nodes[nodes >= 0], areas[nodes >= 0], count)
    ridge = diags_array(np.where(share > 0, _RIDGE * share, 1).repeat(3))
    factors = splu((jacobian.T @ jacobian + ridge).tocsc(), "NATURAL")
    pull = jacobian.T @ dot(weighted_normal, x - feet.x)
    shifts = np.zeros((count, 3))
    for _ in range(_SOLVES):  # iterated Tikhonov regularisation
        shifts = factors.solve(pull + ridge @ shifts.ravel()).reshape(-1, 3)

    points = filling.points.copy()
    points[first_new_vertex:] += shifts[edges:]
    return replace(
        filling, points=points, bulge=filling.bulge + np.where(new_edge[..., None] >= 0, shifts[new_edge], 0)
    )
