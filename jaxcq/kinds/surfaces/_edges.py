"""What polynomials on a triangle miss of the singular terms at the sharp edges near it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float, Int
from scipy.spatial import KDTree

from ..._support import slices
from ...calibration import SURFACE_ERRORS
from ...geometry import Star, gathered
from ...geometry.surfaces import CORNERS, BoxTree, Triangles, along_segment, dot, norm, unit
from ..common import LARGEST_EXPONENT, MeshDemand, corner_scales, leading_strengths, resolved_radius, term_size
from ._points import Points, decay
from ._waves import MODES

_SEGMENTS = 12  # of the line that follows a curved edge
_NEAREST_EDGES = 12  # are felt by each triangle
_FEW_EDGES = 6000  # are all measured from each triangle
_DISTANCES_AT_A_TIME = 2**17
_TRIANGLES_AT_A_TIME = 1024  # if the edges are straight


class MissedOfEdges(NamedTuple):
    of_source: Float[np.ndarray, "triangle degree"]
    of_receiver: Float[np.ndarray, "triangle degree"]
    culprit: Int[np.ndarray, " triangle"]  # the sharp edge that matters most


class _View(NamedTuple):
    """Each triangle as its nearest sharp edges see it. The last axis is left for the degrees."""

    is_beside: Bool[np.ndarray, "triangle rank 1"]  # whether it was cut from a given triangle that has the edge
    distance: Float[np.ndarray, "triangle rank 1"]
    width: Float[np.ndarray, "triangle rank 1"]  # across the edge's direction
    extent: Float[np.ndarray, "triangle rank 1"]  # along it


class SharpEdges:
    """Each wedge has a line that follows its edge, a leading term `r^lambda`, and the term `r^2 log r` after it."""

    def __init__(
        self,
        demand: MeshDemand,
        given: Triangles,
        scales: Float[np.ndarray, " region"],
        sources: Points,
        receivers: Points,
    ) -> None:
        self.edges = demand.wedges.vertex
        stars = [demand.layout.interfaces.stars[edge] for edge in self.edges]
        self._lines = _lines_along(given, stars)
        self._middles = self._lines.mean(axis=1)
        self._line_tree = BoxTree(self._lines)
        self._middle_tree = KDTree(self._middles)

        self._exponents = demand.resolved_exponents
        self._kinks = np.array([_kink(star) for star in stars])
        self._strengths = leading_strengths(demand.layout, stars, demand.exponents, self._kinks)

        # A point shortens the scale of its own field at the edges near it, to its distance from them.
        scale = corner_scales(stars, scales)
        shortest = SURFACE_ERRORS.shortest_edge_scale * scale
        self._source_scales = np.clip(self._to_nearest_point(sources.position), shortest, scale)
        self._receiver_scales = np.clip(self._to_nearest_point(receivers.position), shortest, scale)

    def missed(self, mesh: Triangles, corners: Float[np.ndarray, "triangle 3 3"]) -> MissedOfEdges:
        """The most that each triangle misses of the terms of one edge, in each of the two fields."""
        of_source = np.zeros((len(mesh), len(MODES)))
        of_receiver = np.zeros((len(mesh), len(MODES)))
        culprit = np.zeros(len(mesh), int)
        if not len(self.edges):
            return MissedOfEdges(of_source, of_receiver, culprit)
        segments = self._lines.shape[1] - 1
        for some in slices(len(mesh), _TRIANGLES_AT_A_TIME // segments):
            near = self._nearest(mesh.centres[some])
            view = self._view(mesh, some, corners[some], near)
            of_source[some] = self._missed_of_each(view, near, self._source_scales).max(axis=1)
            of_each = self._missed_of_each(view, near, self._receiver_scales)
            of_receiver[some] = of_each.max(axis=1)
            worst_rank = of_each[..., SURFACE_ERRORS.culprit_degree].argmax(axis=1)
            culprit[some] = self.edges[near[np.arange(len(near)), worst_rank]]
        return MissedOfEdges(of_source, of_receiver, culprit)

    def _view(
        self,
        mesh: Triangles,
        some: slice,
        corners: Float[np.ndarray, "triangle 3 3"],
        near: Int[np.ndarray, "triangle rank"],
    ) -> _View:
        of_corners = self._to_lines(corners[:, None], near[..., None])
        is_beside = np.any(mesh.origin[some, None] == self.edges[near][..., None], axis=2)
        distance = np.where(is_beside, 0, of_corners.min(axis=2))

        height = 2 * mesh.area[some, None] / mesh.length[some, None]
        width = np.maximum(np.ptp(of_corners, axis=2), height)

        direction = unit(self._lines[near, -1] - self._lines[near, 0])
        extent = np.ptp(dot(mesh.corners[some, None], direction[:, :, None]), axis=2)
        return _View(is_beside[..., None], distance[..., None], width[..., None], extent[..., None])

    def _missed_of_each(
        self, view: _View, near: Int[np.ndarray, "triangle rank"], scales: Float[np.ndarray, " wedge"]
    ) -> Float[np.ndarray, "triangle rank degree"]:
        """`strength mode_count(r) decay^modes sqrt(share)`, with `r` the `resolved_radius`.

        The share is that of the edge's energy, over one scale of its length, that the triangle covers.
        """
        distance, width = view.distance, view.width
        wedge = near[..., None]
        scale = scales[wedge]
        radius = resolved_radius(distance, width, MODES)
        leading = term_size(self._strengths[wedge], self._exponents[wedge], radius, scale)
        following = term_size(self._kinks[wedge], np.full(wedge.shape, LARGEST_EXPONENT), radius, scale)

        gain = decay(np.sqrt(distance * (distance + width)) / width) ** MODES
        covered = view.extent / scale * np.maximum(1 / MODES, distance / (distance + width))
        share = np.where(view.is_beside, 1, np.minimum(1, covered))
        return SURFACE_ERRORS.edge_strength * np.maximum(leading, following) * gain * np.sqrt(share)

    def _to_lines(self, x: Float[np.ndarray, "... 3"], line: Int[np.ndarray, "..."]) -> Float[np.ndarray, "..."]:
        """The distance from each point to its line."""
        lines = self._lines[line]
        _, to_segments = along_segment(x[..., None, :], lines[..., :-1, :], lines[..., 1:, :])
        return to_segments.min(axis=-1)

    def _to_nearest_point(self, x: Float[np.ndarray, "point 3"]) -> Float[np.ndarray, " wedge"]:
        """The tree finds largest values, so the distances are negated."""
        tree = BoxTree(x[:, None])
        radii = norm(self._lines - self._middles[:, None]).max(axis=1)

        def value(line: Int[np.ndarray, " pair"], point: Int[np.ndarray, " pair"]) -> Float[np.ndarray, " pair"]:
            return -self._to_lines(x[point], line)

        def bound(
            level: int, line: Int[np.ndarray, " pair"], cluster: Int[np.ndarray, " pair"]
        ) -> Float[np.ndarray, " pair"]:
            return radii[line] - tree.boxes[level].take(cluster).distance(self._middles[line])

        return -tree.clusters.largest(value, bound, np.full(len(self._middles), -np.inf))

    def _nearest(self, x: Float[np.ndarray, "point 3"]) -> Int[np.ndarray, "point rank"]:
        """The lines that are nearest to each point."""
        if len(self.edges) > _FEW_EDGES:
            return self._search(x)
        every_line = np.arange(len(self.edges))
        batches = slices(len(x), _DISTANCES_AT_A_TIME // self._lines[..., 0].size)
        return np.vstack(
            [np.argsort(self._to_lines(x[some, None], every_line))[:, :_NEAREST_EDGES] for some in batches]
        )

    def _search(self, x: Float[np.ndarray, "point 3"]) -> Int[np.ndarray, "point rank"]:
        """Edges that meet at a vertex are often equally near. All that tie for the last rank are kept, up to as many
        again, and a row with fewer repeats its nearest."""
        # The lines with the nearest middles bound how far to look.
        _, guesses = self._middle_tree.query(x, _NEAREST_EDGES)
        reach = self._to_lines(x[:, None], guesses).max(axis=1)
        point, line = gathered(self._line_tree.within(x, reach))

        distance = self._to_lines(x[point], line)
        order = np.lexsort((distance, point))
        first = np.searchsorted(point, np.arange(len(x)))
        of_last_rank = distance[order[first + _NEAREST_EDGES - 1]]
        counts = np.bincount(point, distance <= of_last_rank[point])

        ranks = np.arange(min(int(counts.max()), 2 * _NEAREST_EDGES))
        own_ranks = np.where(ranks < counts[:, None], ranks, 0)
        return line[order[first[:, None] + own_ranks]]


def _lines_along(given: Triangles, stars: Sequence[Star]) -> Float[np.ndarray, "wedge point 3"]:
    """Points along each edge, taken from the first triangle that has it as a side."""
    triangle = np.array([star.parts[0] for star in stars], int)
    side = np.array([star.ends[0] for star in stars], int)
    segments = _SEGMENTS if given.patches.mask.any() else 1
    along = np.linspace(0, 1, segments + 1)[:, None]
    barycentric = (1 - along) * CORNERS[side, None] + along * CORNERS[(side + 1) % 3, None]
    return given.patches.take(triangle).points(barycentric)


def _kink(star: Star) -> float:
    """The angle between the two faces, up to 1; and 1 at a junction."""
    return 1.0 if len(star.angles) > 2 else min(1, abs(star.angles[0] - np.pi))
