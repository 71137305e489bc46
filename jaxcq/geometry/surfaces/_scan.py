"""A finely faceted surface as a fit sees it: samples to stay near, and creases and corners to keep."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int

from ..._support import components
from ._draft import Draft, Freedom, largest
from ._nearness import Nearness, distinct_places
from ._proximity import dot, flat_normals, side_vectors, unit
from ._triangles import Triangles

SHARP_ANGLE = np.radians(35)  # by which the normal jumps at a crease, or a crease turns at a corner
_MILDEST_CREASE = np.radians(10)
_STANDING_OUT = 3  # the factor by which a mild crease's kink exceeds those beside it
_TIP_DEFECT = np.radians(90)  # by which the angles around a tip fall short of a full turn
_KINK_OF_NOISE = 4  # times its amplitude over a triangle's height: the largest kink that noise causes
_LONGEST_NOISE = 12  # a run of sharp edges is noise if it has no more edges than this, nor more leeways of length

# The corners, the middles of the sides and the centre, in sixths, and their weights in a rule of degree 3
_SAMPLED = np.array([[6, 0, 0], [0, 6, 0], [0, 0, 6], [3, 3, 0], [0, 3, 3], [3, 0, 3], [2, 2, 2]])
_WEIGHTS = np.array([3, 3, 3, 8, 8, 8, 27]) / 60


class Samples(NamedTuple):
    x: Float[np.ndarray, "sample 3"]
    area: Float[np.ndarray, " sample"]  # that each stands for
    leeway: Float[np.ndarray, " sample"]
    noise: Float[np.ndarray, " sample"]  # the kink of its triangle times its length, up to the leeway


class Scan:
    """Those triangles of a mesh that have some `leeway`: the distance by which each may move."""

    def __init__(self, mesh: Triangles, leeway: Float[np.ndarray, " triangle"]) -> None:
        free = np.flatnonzero(leeway > 0)
        self.leeway = leeway[free]
        self.vertices = mesh.vertices[free]
        self.surface = Nearness(mesh.corners[free], mesh.patches.bulge[free])

        is_crease = _creases(mesh, leeway)
        points = np.zeros((mesh.vertices.max() + 1, 3))
        points[mesh.vertices] = mesh.corners
        freedom = _freedom(mesh, is_crease, is_kept=leeway <= 0)
        self.draft = Draft(points, freedom, mesh.vertices, mesh.patches.bulge, is_crease, np.arange(len(mesh)))
        self._creases = _as_segments(mesh, is_crease & (leeway > 0)[:, None])

        places = distinct_places(self.vertices, _SAMPLED)
        numbers = places.numbers.ravel()
        self.sampled_triangle = free[places.triangle]
        self.samples = Samples(
            x=self.surface.quadratics.points(places.triangle, places.at),
            area=np.bincount(numbers, np.outer(mesh.area[free], _WEIGHTS).ravel()),
            leeway=-largest(numbers, -self.leeway.repeat(len(_SAMPLED)), len(places.triangle)),
            noise=np.minimum(self.draft.kinks * mesh.length, leeway)[self.sampled_triangle],
        )

    def project(
        self, x: Float[np.ndarray, "point 3"], on_crease: Bool[np.ndarray, " point"]
    ) -> Float[np.ndarray, "point 3"]:
        """The nearest points of the surface, or of its creases."""
        found = np.empty_like(x)
        for target, chosen in ((self.surface, ~on_crease), (self._creases, on_crease)):
            if target is not None and chosen.any():
                found[chosen] = target.guess(x[chosen]).x
        return found


def _creases(mesh: Triangles, leeway: Float[np.ndarray, " triangle"]) -> Bool[np.ndarray, "triangle side"]:
    """The sides on junctions of regions, and on sharp edges that are not noise."""
    sectors, edges = mesh.sectors, mesh.edges.ravel()
    edge, count = edges[sectors.side], edges.max() + 1
    one, other = sectors.side // 3, sectors.following // 3
    runs_the_same_way = sectors.ahead == mesh.forward.ravel()[sectors.following]
    differ = np.any(mesh.regions[one] != mesh.regions[other], axis=1) | runs_the_same_way
    is_junction = (np.bincount(edges) != 2) | (np.bincount(edge, differ, count) > 0)
    is_sharp = is_junction | (np.bincount(edge, _is_sharp(mesh, leeway), count) > 0)
    is_mild = np.bincount(edges, _stands_out(mesh).ravel()) > 0

    side = np.unique(edges, return_index=True)[1]
    edges_in_run, length_of_run = _runs(mesh, side, is_sharp)
    is_sharp &= (edges_in_run > _LONGEST_NOISE) | (length_of_run > _LONGEST_NOISE * leeway[side // 3])
    is_mild &= _runs(mesh, side, is_mild)[0] > _LONGEST_NOISE
    return (is_junction | is_sharp | is_mild)[mesh.edges]


def _runs(
    mesh: Triangles, side: Int[np.ndarray, " edge"], is_chosen: Bool[np.ndarray, " edge"]
) -> tuple[Float[np.ndarray, " edge"], Float[np.ndarray, " edge"]]:
    """The number of chosen edges that hang together with each of them, and their length. Each has one `side` given."""
    start, end = mesh.vertices.ravel()[side], np.roll(mesh.vertices, -1, axis=1).ravel()[side]
    run = components(mesh.vertices.max() + 1, start[is_chosen], end[is_chosen])[start]
    return np.bincount(run, is_chosen)[run], np.bincount(run, is_chosen * mesh.sides.ravel()[side])[run]


def facet_kinks(mesh: Triangles) -> Float[np.ndarray, "triangle side"]:
    """The angle by which the normal jumps across each side, or 0 if that looks like a crease."""
    return np.where(_stands_out(mesh), 0, _mild_kinks(mesh))


def _mild_kinks(mesh: Triangles) -> Float[np.ndarray, "triangle side"]:
    kinks = np.zeros(3 * len(mesh))
    kinks[mesh.sectors.side] = np.abs(mesh.sectors.angle - np.pi)
    return np.where(kinks > SHARP_ANGLE, 0, kinks).reshape(-1, 3)


def _stands_out(mesh: Triangles) -> Bool[np.ndarray, "triangle side"]:
    """Whether a mild kink is much larger than the others of its triangles, as on the rim of a chamfer."""
    kinks = _mild_kinks(mesh)
    others = np.maximum(np.roll(kinks, 1, axis=1), np.roll(kinks, -1, axis=1))
    blends_in = kinks <= np.maximum(_MILDEST_CREASE, _STANDING_OUT * others)
    return ~np.isin(mesh.edges, mesh.edges[blends_in])


def _is_sharp(mesh: Triangles, leeway: Float[np.ndarray, " triangle"]) -> Bool[np.ndarray, " sector"]:
    """A kink that noise within the leeway could cause counts only if the mean normals farther to each side differ."""
    sectors = mesh.sectors
    kink = np.abs(sectors.angle - np.pi)
    triangle, side = np.divmod([sectors.side, sectors.following], 3)
    height = np.min(2 * mesh.area[triangle] / mesh.sides[triangle, side], axis=0)
    may_be_noise = kink * height < _KINK_OF_NOISE * leeway[triangle].min(axis=0)

    normals = np.zeros((mesh.vertices.max() + 1, 3))
    np.add.at(normals, mesh.vertices, flat_normals(mesh.corners)[:, None])
    at_tips = unit(normals[mesh.vertices[triangle, side - 1]])
    return (kink > SHARP_ANGLE) & ~(may_be_noise & (dot(*at_tips) > np.cos(SHARP_ANGLE)))


def _freedom(
    mesh: Triangles, is_crease: Bool[np.ndarray, "triangle side"], is_kept: Bool[np.ndarray, " triangle"]
) -> Int[np.ndarray, " vertex"]:
    """A corner is where creases end, branch or turn sharply, or a tip like a cone's."""
    count = mesh.vertices.max() + 1
    directions = unit(side_vectors(mesh.corners))
    angles = np.arccos(np.clip(-dot(directions, np.roll(directions, 1, axis=1)), -1, 1))
    is_tip = np.abs(np.bincount(mesh.vertices.ravel(), angles.ravel()) - 2 * np.pi) > _TIP_DEFECT

    side = np.flatnonzero(is_crease)[np.unique(mesh.edges[is_crease], return_index=True)[1]]
    ends = np.append(mesh.vertices.ravel()[side], np.roll(mesh.vertices, -1, axis=1).ravel()[side])
    outwards = directions.reshape(-1, 3)[side]
    bend = np.zeros((count, 3))  # of length `2 sin(angle / 2)` where a crease turns by an angle
    np.add.at(bend, ends, np.vstack([outwards, -outwards]))
    creases = np.bincount(ends, minlength=count)
    runs_through = (creases == 2) & (dot(bend, bend) < (2 * np.sin(SHARP_ANGLE / 2)) ** 2)

    freedom = np.select([runs_through, (creases > 0) | is_tip], [Freedom.CREASE, Freedom.CORNER], Freedom.SURFACE)
    freedom[mesh.vertices[is_kept]] = Freedom.LOCKED
    return freedom


def _as_segments(mesh: Triangles, is_chosen: Bool[np.ndarray, "triangle side"]) -> Nearness | None:
    if not is_chosen.any():
        return None
    triangle, side = np.nonzero(is_chosen)
    start, end = mesh.corners[triangle, side], mesh.corners[triangle, (side + 1) % 3]
    bulge = mesh.patches.bulge[triangle, side]
    return Nearness(np.stack([start, end, end], axis=1), np.stack([bulge, 0 * bulge, bulge], axis=1))
