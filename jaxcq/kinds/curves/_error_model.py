"""An estimate, before any solve, of the error that one element adds to the traces.

A Galerkin solution's error at a receiver is the product of two approximation errors in the energy norm:
that of the source's field, and that of the field which the receiver would emit. Each has a part from
the waves along the element, and a part from the nearest singularities: corners, narrow gaps, and the
sources or the receivers themselves. What an element misses of a point's field also leaks, much reduced,
to its neighbours. The constants come from random scenes other than those of experiments/validation/sweep.py.
"""

import numpy as np
from scipy.spatial import KDTree

from ..._support import slices
from ...geometry.curves import CurveInterfaces, DiscTree, as_complex, as_pairs, span, velocity_change
from ...scene import Layout
from ..common import LARGEST_EXPONENT, Band, MeshDemand, Wedges, density_contrast, field_scales
from ._singularities import Pieces, Singularities, Terms, missed

_RESPONSE_WEIGHT = 0.2
_POINT_STRENGTH = 0.5
_DRIFT = 0.2  # a resonance's error in frequency, over the square of what is missed of its shape
_MILD = 0.2  # the share of a corner whose exponent is 1 or more
_EVANESCENT_REACH = 8.0  # over the wavenumber
_FRACTIONS = np.linspace(0, 1, 65)
_PIECES_AT_A_TIME = 1024


class CurveErrorModel:
    def __init__(self, demand: MeshDemand) -> None:
        layout, band, wedges, density_range = demand.layout, demand.band, demand.wedges, demand.density_range
        exponents = demand.exponents * (1 - 0.6 * demand.strain)  # a corner sharpens as it moves
        self.interfaces, self.band = curves_of(layout), band
        self._everywhere, self._ringing = demand.everywhere, _DRIFT * demand.ringing
        self._fluid = layout.is_fluid
        interfaces, wavenumber = self.interfaces, band.typical[self._fluid].max()
        self.is_corner = np.isin(np.arange(len(interfaces.vertices)), wedges.vertex)
        self.lengths = interfaces.arcs.length * np.abs(interfaces.arcs[:, None].velocity(_FRACTIONS)).max(axis=1)
        self._turns = np.abs(interfaces.turns) + velocity_change(interfaces.polynomials)
        self._wavenumbers = _felt_wavenumbers(layout, band)
        self._branches = _branch_terms(interfaces.polynomials, 1 / wavenumber)

        perimeter = layout.sum_over_boundaries(interfaces.measures)
        shared = [
            *_corner_terms(layout, wedges, exponents, field_scales(layout, band, density_range, perimeter / 4)),
            _gap_terms(layout, density_contrast(layout, density_range), wavenumber),
        ]
        point = ~layout.is_plane
        points = [
            _point_terms(layout, as_complex(layout.emitters[point]), layout.emitter_region[point], band, density_range),
            _point_terms(layout, as_complex(layout.receivers), layout.represented, band, density_range),
        ]
        if self._ringing > 1:
            points.append(Terms.of(np.zeros(0, complex), 0.0, 0.0, 1.0))
        # The sources' field, the receivers', and perhaps a resonance's. Each has its own points first.
        self._fields = [
            [Singularities(interfaces, terms) for terms in (own, *(_beside_points(terms, own) for terms in shared))]
            for own in points
        ]

    def of_waves(self, edges: np.ndarray, fraction: np.ndarray, degree: int) -> np.ndarray:
        """The error of an element that is this share of each edge, far from singularities."""
        waves = self._waves(edges, fraction, np.full((len(edges), 1), degree + 1.0))
        return self._weigh(waves * (waves + self._everywhere * _POINT_STRENGTH), waves)[:, 0]

    def lowest_degrees(self, pieces: Pieces, degrees: np.ndarray, target: float) -> tuple[np.ndarray, np.ndarray]:
        """For each piece, the first of the `degrees` whose error is on target, or else the last; and that error."""
        modes, rows = np.tile(degrees + 1.0, (len(pieces.edge), 1)), np.arange(len(pieces.edge))
        errors = self._of_pieces(pieces, modes, thorough=False)
        # Those errors may be too low, which still rules out most degrees. The first that is left is looked at in full.
        searched = any(kind.are_many for field in self._fields for kind in field)
        unsure = np.tile((searched & ~self.interfaces.arcs.curved[pieces.edge])[:, None], len(degrees))
        while True:
            enough = errors <= target
            first = np.where(enough.any(axis=1), enough.argmax(axis=1), len(degrees) - 1)
            some = np.flatnonzero(unsure[rows, first])
            if not len(some):
                return degrees[first], errors[rows, first]
            tried = some, first[some]
            errors[tried] = self._of_pieces(pieces.take(some), modes[tried][:, None], thorough=True)[:, 0]
            unsure[tried] = False

    def _of_pieces(self, pieces: Pieces, modes: np.ndarray, thorough: bool) -> np.ndarray:
        """The errors (piece, mode). `thorough` is as in `Singularities.most_missed`."""
        found = np.zeros(modes.shape)
        for some in slices(len(modes), _PIECES_AT_A_TIME):
            found[some] = self._of_few_pieces(pieces.take(some), modes[some], thorough)
        return found

    def _of_few_pieces(self, pieces: Pieces, modes: np.ndarray, thorough: bool) -> np.ndarray:
        waves = self._waves(pieces.edge, span(pieces.start, pieces.end), modes)
        branches = self._branches.take(pieces.edge)
        of_branches, factors = missed(pieces, modes, branches.position, branches), []
        for field in self._fields:
            of_points, *of_others = (kind.most_missed(pieces, modes, thorough) for kind in field)
            full, mild = np.max([of_points, of_branches, *of_others], axis=0).swapaxes(0, 1)
            factors.append((waves + full, waves + mild, of_points[:, 0]))
        (source, mild_source, at_source), (receiver, mild_receiver, at_receiver) = factors[:2]
        errors = np.maximum(mild_source * mild_receiver, np.maximum(source * at_receiver, at_source * receiver))
        return self._weigh(
            errors + self._everywhere * _POINT_STRENGTH * source, factors[2][1] if self._ringing > 1 else waves
        )

    def _weigh(self, errors: np.ndarray, of_resonance: np.ndarray) -> np.ndarray:
        traces = np.tensordot(self.band.weights, np.maximum(errors, self._ringing * of_resonance**2)[:-1], 1)
        return np.maximum(traces, _RESPONSE_WEIGHT * errors[-1])

    def _waves(self, edges: np.ndarray, fraction: np.ndarray, modes: np.ndarray) -> np.ndarray:
        """Debye's estimate (bin, element, mode) of the first Legendre coefficient of a plane wave that is lacking."""
        order = modes + 0.5
        phase = np.maximum(self._wavenumbers[:, edges] * self.lengths[edges] * fraction / 2, 1e-200)
        phase, bent = phase[..., None].repeat(order.shape[1], axis=2), np.flatnonzero(self._turns[edges])
        # On an arc the wave has higher harmonics; y cosh y = target locates the saddle point.
        target = order[bent] * (self._turns[edges] * fraction)[bent, None] / (2 * phase[:, bent])
        y = np.arcsinh(target)
        for _ in range(4):
            y = y * np.exp(-np.log(y * np.cosh(y) / target) / (1 + y * np.tanh(y)))
        phase[:, bent] *= np.cosh(y) * np.exp(np.tanh(y) / y - 1)
        alpha = np.arccosh(np.maximum(order / phase, 1))
        return np.sqrt(phase / order) * np.exp(order * (np.tanh(alpha) - alpha))


def curves_of(layout: Layout) -> CurveInterfaces:
    assert isinstance(layout.interfaces, CurveInterfaces)
    return layout.interfaces


def _felt_wavenumbers(layout: Layout, band: Band) -> np.ndarray:
    """(bin, edge), with the response's last. A slow region sends evanescent waves of its own short length to the
    edges near it."""
    interfaces, middles = curves_of(layout), curves_of(layout).arcs.point(0.5)
    own = (np.vstack([band.wavenumbers, band.response]) * layout.is_fluid).T[interfaces.regions]  # (edge, side, bin)
    highest = own.max(axis=1)
    tree = interfaces.edge_tree(highest[:, -1])
    ceilings = [tree.clusters.reduce(np.maximum, highest, level) for level in tree.clusters.levels]

    def value(edge: np.ndarray, other: np.ndarray) -> np.ndarray:
        distance = interfaces.arcs[other].distance(middles[edge])[:, None, None]
        return np.max(own[other] * np.exp(-own[other] * distance / _EVANESCENT_REACH), axis=1)

    def bound(level: int, edge: np.ndarray, cluster: np.ndarray) -> np.ndarray:
        distance = tree.distance(level, cluster, middles[edge])[:, None]
        most_felt = np.minimum(ceilings[level][cluster], _EVANESCENT_REACH / np.maximum(distance, 1e-200))
        return most_felt * np.exp(-most_felt * distance / _EVANESCENT_REACH)

    return tree.clusters.largest(value, bound, highest).T


def _branch_terms(polynomials: np.ndarray, scale: float) -> Terms:
    """Where a polynomial edge's velocity vanishes, off the edge, the field continued there has a branch point.

    The terms are (edge, term), padded with some of no strength, and their positions are fractions of the edge.
    """
    stalls, strength = np.zeros(polynomials.shape, complex), np.zeros(polynomials.shape)
    for edge in np.flatnonzero(polynomials.any(axis=1)):
        roots = np.polynomial.polynomial.polyroots(
            np.append(1, polynomials[edge] * np.arange(2, polynomials.shape[1] + 2))
        )
        stalls[edge, : len(roots)], strength[edge, : len(roots)] = roots, 0.3
    return Terms.of(stalls, 0.5, strength, scale)


def _nearest(z: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.asarray(KDTree(as_pairs(others)).query(as_pairs(z))[0])


def _beside_points(terms: Terms, points: Terms) -> Terms:
    """A point shortens the scale of the field at the corners near it."""
    return terms._replace(scale=np.minimum(terms.scale, np.maximum(_nearest(terms.position, points.position), 1e-200)))


def _point_terms(layout: Layout, z: np.ndarray, hosts: np.ndarray, band: Band, density_range: np.ndarray) -> Terms:
    """Beside a much lighter medium or a soft wall a point's image nearly cancels it, so its singularity
    is strong in comparison with the traces."""
    interfaces, remaining = curves_of(layout), np.ones(len(z))
    lightest = np.where(layout.is_fluid, density_range[0], np.inf)
    lightest[[*layout.obstacles.soft, *layout.obstacles.impedance]] = 0
    for region in np.unique(hosts[hosts >= 0]):
        edges, side = np.nonzero(interfaces.regions == region)
        if len(edges):
            ratio = lightest[interfaces.regions[edges, 1 - side]] / density_range[1, region]
            arcs, inside = interfaces.arcs[edges], np.flatnonzero(hosts == region)
            scale = min(1 / band.typical[region], arcs.length.sum() / 4)
            for part in slices(len(inside), 2**20 // len(edges)):
                remaining[inside[part]] = np.min(arcs.distance(z[inside[part], None]) / scale + 2 * ratio, axis=1)
    return Terms.of(z, 0.0, _POINT_STRENGTH / np.clip(remaining, 1e-6, 1), 1.0, interfaces.distance(as_pairs(z)))


def _corner_terms(layout: Layout, wedges: Wedges, exponents: np.ndarray, scales: np.ndarray) -> tuple[Terms, Terms]:
    interfaces = curves_of(layout)
    stars = [interfaces.stars[vertex] for vertex in wedges.vertex]
    position, scale = interfaces.vertices[wedges.vertex], np.array([scales[star.regions].min() for star in stars])
    # The leading term fades as its exponent nears 1, where it is a polynomial.
    strength = np.minimum(1, 3 * np.abs(1 - exponents)) * _steepening(position, exponents, scale)
    kink = np.array([interfaces.roughness(star, size) for star, size in zip(stars, scale, strict=True)])
    is_wall = np.isin(np.arange(interfaces.region_count), layout.obstacles.impedance)
    # An impedance turns that polynomial into r log r.
    strength = np.maximum(strength, kink * np.array([is_wall[star.regions].any() for star in stars]))
    # The milder a power is, the smaller the energy that polynomials miss of it. But a point on an element, or close
    # beside it, feels what is missed at every corner.
    points = as_complex(np.concatenate([layout.receivers, layout.emitters[~layout.is_plane]]))
    element = np.minimum(3 * scales.min(), 4 * _nearest(points, position)) + 1e-300
    mild = max(_MILD, np.exp(-12 * interfaces.distance(as_pairs(points)) / element).max())
    leading = Terms.of(position, exponents, strength, scale, share=np.maximum(mild, 1 - (1 - mild) * exponents))
    following = Terms.of(position, LARGEST_EXPONENT, kink, scale, share=mild)
    return leading, following


def _steepening(position: np.ndarray, exponents: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Beside a stronger corner the field is steeper than the wavelength suggests, by this factor."""
    tree = DiscTree(position, 0.0, -exponents)

    def factor(corner: np.ndarray, distance: np.ndarray, exponent: np.ndarray) -> np.ndarray:
        return np.clip(distance / scale[corner], 1e-100, 1) ** np.minimum(0, exponent - exponents[corner])

    def value(corner: np.ndarray, other: np.ndarray) -> np.ndarray:
        distance = np.abs(position[other] - position[corner])
        return np.where(distance > 0, factor(corner, distance, exponents[other]), 1)

    def bound(level: int, corner: np.ndarray, cluster: np.ndarray) -> np.ndarray:
        strongest = exponents[tree.clusters.leaders[level][cluster]]
        return factor(corner, tree.distance(level, cluster, position[corner]), strongest)

    return tree.clusters.largest(value, bound, np.ones(len(position)))


def _gap_terms(layout: Layout, contrast: float, wavenumber: float) -> Terms:
    """Where a circle touches or nearly touches another curve, repeated reflection piles up images at
    a limit point, and the field varies over the radius divided by the density contrast."""
    interfaces = curves_of(layout)
    arcs, positions, scales = interfaces.arcs, [np.zeros(0, complex)], [np.zeros(0)]
    if not layout.is_fluid.all():
        contrast = max(contrast, 1e3)
    joints = interfaces.vertices[np.bincount(interfaces.ends.ravel()) == 2]
    for edge in np.flatnonzero(arcs.curved):
        arc, others, own = arcs[edge], arcs, np.zeros(1)
        if arc.is_polynomial:  # it is replaced by its osculating circle at the point that is nearest to each other edge
            others = arcs[np.abs(arcs.start - arc.start) < 2 * (arcs.length + arc.length)]
            own = _FRACTIONS[others[:, None].distance(arc.point(_FRACTIONS)).argmin(axis=1)]
        curvature = arc.bending(own)[0]
        curvature = np.where(np.abs(curvature) * arc.length > 1e-6, curvature, 1e-6 / arc.length)
        radius, center = 1 / np.abs(curvature), arc.point(own) + 1j * arc.tangent(own) / curvature
        fraction = np.clip(others.fraction(arc.point(own) if arc.is_polynomial else center).real, 0, 1)
        facing = others.point(fraction)
        apart = np.maximum(np.abs(center - facing), 1e-9 * radius)
        inward, gap = (center - facing) / apart, apart - radius
        heading = inward / others.tangent(fraction)
        opening = 1 / radius - others.bending(fraction)[0] * heading.imag
        near = (
            (gap > -4 * interfaces.snap)
            & (opening * radius > 1e-6)
            & (arc.distance(facing) < 2 * gap + 8 * interfaces.snap)
        )
        near &= (gap > 4 * interfaces.snap) | (_nearest(facing, joints) > 1e-4 * arc.length)
        gap = np.where(gap > 4 * interfaces.snap, gap, 0)[near]
        depth = np.sqrt(gap**2 + 2 * gap / opening[near])
        distinct = depth < 0.9 * apart[near]
        positions.append((facing[near] + depth * inward[near])[distinct])
        scales.append(np.minimum((radius + 0 * apart)[near][distinct] / contrast, 1 / wavenumber))
    return Terms.of(np.concatenate(positions), 1.0, 0.5, np.concatenate(scales))
