"""An estimate, before any solve, of the error that each triangle adds to the traces.

As in 2D, it is the product of how well the triangle approximates the source's field and the receiver's. Each has a
part from the waves, found by projecting plane waves, and parts from sharp edges, narrow gaps and the points themselves.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ..._support import components, groups, slices
from ...bem.surfaces import modes, size, triangle_rule
from ...geometry import gathered
from ...geometry.surfaces import (
    CENTRE,
    CORNERS,
    MIDDLES,
    BoxTree,
    SurfaceInterfaces,
    Triangles,
    along_segment,
    dot,
    norm,
    unit,
)
from ..common import LARGEST_EXPONENT, MeshDemand, field_scales

HIGHEST_DEGREE = 10
_ORDERS = np.arange(HIGHEST_DEGREE + 1) + 1.0
_PLACES = np.vstack([CORNERS, MIDDLES, CENTRE])
_POINT_STRENGTH, _EDGE_STRENGTH, _GAP_STRENGTH = 0.8, 0.25, 0.3
_ECHO = 4.0  # how much the reflections across a narrow gap magnify every error
_WORST_POINT = 1.5  # the strength of a receiver wherever a triangle's error peaks
_RESPONSE_WEIGHT = 0.6
_OBLIQUE = 0.9  # waves seldom run along a triangle at their full wavenumber
_LEAK = 0.05  # the share of an error that passes from one triangle to the next
_BINS, _NEAREST_EDGES, _PIECES = 8, 12, 12
_FEW_EDGES = 6000  # are all measured from each triangle


class _Points(NamedTuple):
    position: np.ndarray
    strength: np.ndarray
    clearance: np.ndarray  # from the skeleton


def _decay(distance: np.ndarray) -> np.ndarray:
    """The factor that each further degree gains, with a singularity at this many widths from a triangle's middle."""
    return 1 / (2 * distance + np.sqrt(4 * distance**2 + 1))


class SurfaceErrorModel:
    def __init__(self, demand: MeshDemand) -> None:
        """Points beside a sharp edge are left out of `demand.everywhere`."""
        layout, band, wedges, exponents = demand.layout, demand.band, demand.wedges, demand.exponents
        assert isinstance(layout.interfaces, SurfaceInterfaces)
        self.interfaces, self.layout, self._everywhere = layout.interfaces, layout, demand.everywhere
        density_range = demand.density_range
        mesh, bins = (
            self.interfaces.triangles,
            np.array_split(np.arange(len(band.weights)), min(_BINS, len(band.weights))),
        )
        self._weights = np.array([band.weights[part].sum() for part in bins])
        tops = [np.average(band.wavenumbers[part] ** 6, 0, band.weights[part] + 1e-300) ** (1 / 6) for part in bins]
        self._wavenumbers = np.vstack([*tops, band.response]) * layout.is_fluid
        area = np.bincount(mesh.regions.ravel(), mesh.area.repeat(2), self.interfaces.region_count)
        self._scales = field_scales(layout, band, density_range, np.sqrt(area / 6))
        self._reach = float(np.sqrt(area.sum()))

        point = ~layout.is_plane
        self._points = [
            self._probes(x, hosts, density_range)
            for x, hosts in (
                (layout.emitters[point], layout.emitter_region[point]),
                (layout.receivers, layout.represented),
            )
        ]
        # Errors are judged beside the largest trace, so the receiver that is cancelled least sets the scale.
        strength = self._points[1].strength
        self._points[1] = self._points[1]._replace(strength=np.full(len(strength), strength.min(initial=np.inf)))
        self.edges, stars = wedges.vertex, [self.interfaces.stars[edge] for edge in wedges.vertex]
        triangle, side = (np.array([star[k][0] for star in stars], int) for k in range(2))
        along = np.linspace(0, 1, (_PIECES if mesh.patches.mask.any() else 1) + 1)[:, None]
        self._lines = mesh.patches.take(triangle).points(
            (1 - along) * CORNERS[side, None] + along * CORNERS[(side + 1) % 3, None]
        )
        self._line_tree, self._line_middles = BoxTree(self._lines), KDTree(self._lines.mean(axis=1))
        kink = [1.0 if len(star.angles) > 2 else min(1, abs(star.angles[0] - np.pi)) for star in stars]
        # The leading term fades as its exponent nears 1, where it is a polynomial.
        leading = np.minimum(1, 3 * np.abs(1 - exponents))
        is_wall = np.isin(np.arange(self.interfaces.region_count), layout.obstacles.impedance)
        leading = np.maximum(leading, kink * np.array([is_wall[star.regions].any() for star in stars]))
        self._terms = (leading, exponents), (np.array(kink), 0 * exponents + LARGEST_EXPONENT)
        scale = np.array([self._scales[star.regions].min() for star in stars])
        self._edge_scales = [np.clip(self._to_edges(points.position), 1e-3 * scale, scale) for points in self._points]

    def _probes(self, x: np.ndarray, hosts: np.ndarray, density_range: np.ndarray) -> _Points:
        """Beside a much lighter medium or a soft wall a point's image nearly cancels it, so its singularity
        is strong in comparison with the traces."""
        mesh, layout = self.interfaces.triangles, self.layout
        if len(x) and len(mesh):  # only the points that are nearest to some triangle matter
            chosen = np.unique(KDTree(x).query(self.interfaces.outline(), [1, min(2, len(x))])[1])
            x, hosts = x[chosen], hosts[chosen]
        point, triangle, _, distance = mesh.near(x)
        lightest = np.where(layout.is_fluid, density_range[0], np.inf)
        lightest[[*layout.obstacles.soft, *layout.obstacles.impedance]] = 0
        ratio = lightest[mesh.regions[triangle]].min(axis=1, initial=np.inf) / density_range[1, hosts[point]]
        remaining = np.where(hosts[point] < 0, 1, distance / self._scales[hosts[point]] + 2 * ratio)
        return _Points(x[point], _POINT_STRENGTH / np.clip(remaining, 1e-6, 1), distance)

    def _to_lines(self, x: np.ndarray, line: np.ndarray) -> np.ndarray:
        """From points (..., 3) to a sharp edge (...) for each."""
        lines = self._lines[line]
        return along_segment(x[..., None, :], lines[..., :-1, :], lines[..., 1:, :])[1].min(axis=-1)

    def _to_edges(self, x: np.ndarray) -> np.ndarray:
        """From each sharp edge to the nearest of some points."""
        tree, middles = BoxTree(x[:, None]), self._lines.mean(axis=1)
        radii = norm(self._lines - middles[:, None]).max(axis=1)
        return -tree.clusters.largest(
            lambda line, point: -self._to_lines(x[point], line),
            lambda level, line, cluster: radii[line] - tree.boxes[level].take(cluster).distance(middles[line]),
            np.full(len(middles), -np.inf),
        )

    def _nearest_edges(self, x: np.ndarray) -> np.ndarray:
        """(point, rank): the sharp edges that are nearest to each point."""
        if len(self.edges) > _FEW_EDGES:
            return self._search_edges(x)
        every, parts = np.arange(len(self.edges)), slices(len(x), 2**17 // self._lines[..., 0].size)
        return np.vstack([np.argsort(self._to_lines(x[some, None], every))[:, :_NEAREST_EDGES] for some in parts])

    def _search_edges(self, x: np.ndarray) -> np.ndarray:
        """Edges that meet at a vertex are often equally near. All that tie for the last rank are kept, up to as many
        again, and a row with fewer repeats its nearest."""
        guesses = self._line_middles.query(x, _NEAREST_EDGES)[1]
        point, line = gathered(self._line_tree.within(x, self._to_lines(x[:, None], guesses).max(axis=1)))
        distance = self._to_lines(x[point], line)
        order, first = np.lexsort((distance, point)), np.searchsorted(point, np.arange(len(x)))
        farthest = distance[order[first + _NEAREST_EDGES - 1]]
        counts = np.bincount(point, distance <= farthest[point])
        ranks = np.arange(min(int(counts.max()), 2 * _NEAREST_EDGES))
        return line[order[first[:, None] + ranks * (ranks < counts[:, None])]]

    def fewest_unknowns(self) -> float:
        """A lower bound: two values for each trace and each square wavelength."""
        mesh = self.interfaces.triangles
        return float(mesh.area @ (self._wavenumbers[-1, mesh.regions].max(axis=1) / np.pi) ** 2)

    def estimate(self, mesh: Triangles) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The errors (triangle, degree) without and with the sharp edges, and the edge that matters most to each."""
        samples, scale = mesh.patches.points(_PLACES), self._scales[mesh.regions].min(axis=1)
        waves, shape = self._waves(mesh, samples, scale)
        # An error in the energy norm is this much larger when it is read at a point.
        pointwise = np.sqrt(np.maximum(1, np.minimum(scale, self._reach)[:, None] * _ORDERS / mesh.length[:, None]))
        images = self._gaps(mesh, samples)
        gaps, echo = _of_points(mesh, samples, images, shape), _ECHO if len(images.position) else 1.0
        smooth = [waves + gaps + pointwise * _of_points(mesh, samples, points, shape) for points in self._points]
        edges, culprit = self._of_edges(mesh, samples)

        def total(of_source: np.ndarray, of_receiver: np.ndarray, unlike: Any = 0) -> np.ndarray:
            errors = of_source * of_receiver - unlike + self._everywhere * _WORST_POINT * pointwise * smooth[0]
            found = np.maximum(np.tensordot(self._weights, errors[:-1], 1), _RESPONSE_WEIGHT * errors[-1])
            return echo * found * self.layout.is_fluid[mesh.regions].any(axis=1)[:, None]

        unlike = 0.7 * waves * (edges[0] + edges[1])  # what is missed of a wave and of an edge is nearly orthogonal
        return total(*smooth), total(smooth[0] + edges[0], smooth[1] + edges[1], unlike), culprit

    def _waves(self, mesh: Triangles, samples: np.ndarray, scale: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What the polynomials miss of plane waves (bin, triangle, degree), and of a uniform flow through a curved
        triangle (triangle, degree)."""
        felt = np.zeros((len(self._wavenumbers), len(mesh)))
        for region in np.unique(mesh.regions):  # a slow region nearby sends short evanescent waves across the gap
            own, k = np.any(mesh.regions == region, axis=1), self._wavenumbers[:, region, None]
            distance = np.zeros(len(mesh))
            distance[~own] = KDTree(samples[own].reshape(-1, 3)).query(samples[~own])[0].min(axis=1)
            felt = np.maximum(felt, k * np.exp(-k * distance / 8))
        at, weights = triangle_rule(HIGHEST_DEGREE + 4)
        basis = modes(at, HIGHEST_DEGREE + 3) * weights
        lacks = np.arange(len(basis))[:, None] >= size(np.arange(HIGHEST_DEGREE + 1))

        def missed(fields: np.ndarray) -> np.ndarray:
            return 2 * np.sum((fields @ basis.T) ** 2 @ lacks, axis=-2)

        tails, shape = np.zeros((len(felt), len(mesh), len(_ORDERS))), np.zeros((len(mesh), len(_ORDERS)))
        for some in slices(len(mesh), 128):
            chart, corners = mesh.patches.take(some).chart(at[:, None]), mesh.corners[some]
            sides = unit(np.roll(corners, -1, axis=1) - corners)
            phase = _OBLIQUE * felt[:, some, None, None] * (sides @ (chart.x.swapaxes(0, 1) - corners[:, 0, :, None]))
            wave = np.concatenate([np.cos(phase), np.sin(phase)], axis=2)
            tails[:, some] = missed(wave) / 3
            if mesh.sagitta[some].any():
                flux = np.broadcast_to(chart.normal / chart.stretch, chart.x.shape).swapaxes(0, 1)
                flux = flux / np.sqrt(2 * np.sum(flux**2 @ weights, axis=1))[:, None, None]
                shape[some] = np.sqrt(missed(flux))
                tails[:, some] += missed(wave * np.tile(sides @ flux, (1, 2, 1))) / 3
        half = felt[..., None] * mesh.length[:, None] / 2
        tails = np.where(half > _ORDERS + 3, 1, np.sqrt(tails) + 0.3 * shape)
        width = np.minimum(mesh.length, 4 * mesh.area / mesh.length)[:, None]
        return tails * np.sqrt(np.maximum(felt, 0.5 / scale)[..., None] * width / (2 * _ORDERS)), shape

    def _gaps(self, mesh: Triangles, samples: np.ndarray) -> _Points:
        """Where a curved surface nears another, repeated reflection piles up images at a point beneath it."""
        body = components(mesh.vertices.max() + 1, mesh.vertices.ravel(), np.roll(mesh.vertices, 1, axis=1).ravel())
        body, found = body[mesh.vertices[:, 0]], [np.zeros((0, 4))]
        curvature, inward = mesh.turning / mesh.length, unit(mesh.corners.mean(axis=1) - mesh.centres)
        for own in groups(body) if np.ptp(body) else ():
            if len(bent := own[mesh.turning[own] > 0.01]):
                others = np.flatnonzero(body != body[own[0]])
                gap, nearest = KDTree(samples[others].reshape(-1, 3)).query(samples[bent])
                rows, place = np.arange(len(bent)), gap.argmin(axis=1)
                x, facing = samples[bent, place], others[nearest[rows, place] // len(_PLACES)]
                foot, gap = mesh.patches.take(facing).nearest(x)
                towards = mesh.patches.take(facing).points(foot[:, None])[:, 0] - x
                # The gap opens by the two curvatures, each counted positive if it bends away from the other surface.
                own_bend, other_bend = (
                    curvature[k] * -np.sign(dot(inward[k], d)) for k, d in ((bent, towards), (facing, -towards))
                )
                depth = np.sqrt(gap**2 + 2 * gap / np.maximum(own_bend + other_bend, 1e-9 * curvature[bent]))
                strength = _GAP_STRENGTH * (depth / (gap + depth)) ** 2 * (own_bend > 0) * (depth * own_bend < 1.2)
                found.append(
                    np.column_stack([x + np.minimum(depth, 1 / curvature[bent])[:, None] * inward[bent], strength])
                )
        images = np.vstack(found)
        images = images[images[:, 3] > 0]
        return _Points(images[:, :3], images[:, 3], np.full(len(images), np.inf))

    def _of_edges(self, mesh: Triangles, samples: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        if not len(self.edges):
            return [np.zeros(1)] * 2, np.zeros(len(mesh), int)
        found, culprit = np.zeros((2, len(mesh), len(_ORDERS))), np.zeros(len(mesh), int)
        for some in slices(len(mesh), 1024 // (self._lines.shape[1] - 1)):
            near = self._nearest_edges(mesh.centres[some])
            lines = self._lines[near][:, :, None]
            distance = along_segment(samples[some, None, :3, None], lines[..., :-1, :], lines[..., 1:, :])[1].min(
                axis=3
            )
            beside = np.any(mesh.origin[some, None] == self.edges[near][..., None], axis=2)
            least = np.where(beside, 0, distance.min(axis=2))[..., None]
            # A triangle is as wide as its reach across the edge's direction, and covers so much of its length.
            axis, corners = unit(lines[:, :, 0, -1] - lines[:, :, 0, 0]), mesh.corners[some, None]
            extent = np.ptp(dot(corners, axis[:, :, None]), axis=2)
            width = np.maximum(np.ptp(distance, axis=2), 2 * mesh.area[some, None] / mesh.length[some, None])[..., None]
            seen = np.sqrt(least * (least + width)) / _ORDERS + width / _ORDERS**2
            decay = _decay(np.sqrt(least * (least + width)) / width) ** _ORDERS
            for field, scales in zip(found, self._edge_scales, strict=True):
                scale = scales[near][..., None]
                share = np.where(
                    beside[..., None],
                    1,
                    np.minimum(1, extent[..., None] / scale * np.maximum(1 / _ORDERS, least / (least + width))),
                )
                terms = [a[near][..., None] * np.minimum(1, seen / scale) ** b[near][..., None] for a, b in self._terms]
                sizes = _EDGE_STRENGTH * np.maximum(*terms) * decay * np.sqrt(share)
                field[some] = sizes.max(axis=1)
            culprit[some] = self.edges[near[np.arange(len(near)), sizes[..., 3].argmax(axis=1)]]
        return list(found), culprit


def _of_points(mesh: Triangles, samples: np.ndarray, points: _Points, shape: np.ndarray) -> np.ndarray:
    """What the polynomials miss (triangle, degree) of the fields of the nearest points."""
    if not len(points.position):
        return np.zeros_like(shape)
    near = KDTree(points.position).query(samples, [1, min(2, len(points.position))])[1].reshape(len(mesh), -1)
    triangle, point = np.unique([np.arange(len(mesh)).repeat(near.shape[1]), near.ravel()], axis=1)
    h = 0.8 * mesh.length[triangle, None]
    distance = mesh.patches.take(triangle).nearest(points.position[point])[1][:, None] / h
    clearance = np.minimum(points.clearance[point, None] / h, 1e12)
    leaked = _decay(clearance) ** _ORDERS * _LEAK ** (1 + np.maximum(distance - clearance, 0))
    sizes = (_decay(distance) ** _ORDERS + leaked + shape[triangle]) / (1 + distance) * points.strength[point, None]
    return np.maximum.reduceat(sizes, np.searchsorted(triangle, np.arange(len(mesh))))
