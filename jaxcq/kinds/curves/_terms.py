"""Where the field of a 2D scene is singular, and how strongly: at points, corners, narrow gaps and branch points."""

import numpy as np
from jaxtyping import Complex, Float, Int
from scipy.spatial import KDTree

from ..._support import slices
from ...calibration import CURVE_ERRORS
from ...geometry.curves import CurveInterfaces, DiscTree, as_complex, as_pairs
from ...scene import Layout, Sites
from ..common import (
    LARGEST_EXPONENT,
    MeshDemand,
    corner_scales,
    density_contrast,
    field_scales,
    image_depth,
    leading_strengths,
    left_by_image,
    lightest_densities,
    point_strengths,
)
from ._interfaces import curves_of
from ._singularities import Terms

SAMPLED_FRACTIONS = np.linspace(0, 1, 65)  # of an edge, where its extremes are sought
_DISTANCES_AT_A_TIME = 2**20
_TOUCHING_SNAPS = 4  # curves within this many snapping distances of each other touch
_STRAIGHT = 1e-6  # a smaller curvature, relative to a length or to another curvature, counts as none
_AT_A_JOINT = 1e-4  # of an arc's length


# Sources and receivers


def point_terms(demand: MeshDemand, sites: Sites) -> Terms:
    """The logarithm at each point, and the term `r log r` at each end of a transducer."""
    interfaces = curves_of(demand.layout)
    z, hosts = as_complex(sites.points), sites.hosts
    lightest = lightest_densities(demand.layout, demand.density_range)
    left = np.ones(len(z))
    for region in np.unique(hosts[hosts >= 0]):
        edges, side = np.nonzero(interfaces.regions == region)
        if not len(edges):
            continue
        arcs = interfaces.arcs[edges]
        density_ratio = lightest[interfaces.regions[edges, 1 - side]] / demand.density_range[1, region]
        scale = min(1 / demand.band.typical[region], arcs.length.sum() / CURVE_ERRORS.perimeters_per_size)
        inside = np.flatnonzero(hosts == region)
        for some in slices(len(inside), _DISTANCES_AT_A_TIME // len(edges)):
            distance = arcs.distance(z[inside[some], None])
            left[inside[some]] = left_by_image(distance / scale, density_ratio).min(axis=1)
    is_end, clearance = sites.widths > 0, interfaces.distance(sites.points)
    wavenumber = demand.band.typical[demand.layout.is_fluid].max()
    unsmoothed = CURVE_ERRORS.on_interface_strength * np.exp(-CURVE_ERRORS.smoothing * wavenumber * clearance)
    strength = np.maximum(point_strengths(CURVE_ERRORS.point_strength, left), np.where(is_end, 0, unsmoothed))
    of_ends = np.minimum(sites.widths, 1 / wavenumber)
    return Terms.of(z, 1.0 * is_end, strength, np.where(is_end, of_ends, 1), clearance)


def beside_points(terms: Terms, points: Terms) -> Terms:
    """A point shortens the scale of the field at the corners near it, to its distance from them."""
    distance = np.maximum(_distance_to_nearest(terms.position, points.position), 1e-200)
    return terms._replace(scale=np.minimum(terms.scale, distance))


def _distance_to_nearest(
    z: Complex[np.ndarray, " point"], others: Complex[np.ndarray, " other"]
) -> Float[np.ndarray, " point"]:
    distance, _ = KDTree(as_pairs(others)).query(as_pairs(z))
    return np.asarray(distance)


# Corners


def corner_terms(demand: MeshDemand) -> tuple[Terms, Terms]:
    """The leading term `r^lambda` of each wedge, and the term `r^2 log r` that follows it."""
    layout = demand.layout
    interfaces = curves_of(layout)
    sharpening = 1 - CURVE_ERRORS.sharpening * demand.strain
    exponents, resolved = sharpening * demand.exponents, sharpening * demand.resolved_exponents
    position = interfaces.vertices[demand.wedges.vertex]
    stars = [interfaces.stars[vertex] for vertex in demand.wedges.vertex]

    size = layout.sum_over_boundaries(interfaces.measures) / CURVE_ERRORS.perimeters_per_size
    of_regions = field_scales(layout, demand.band, demand.density_range, size)
    scale = corner_scales(stars, of_regions)

    kinks = np.array([interfaces.roughness(star, length) for star, length in zip(stars, scale, strict=True)])
    strength = leading_strengths(layout, stars, exponents, kinks, steepening(position, exponents, scale))
    mild = _mild_share(layout, position, of_regions.min())
    leading = Terms.of(position, resolved, strength, scale, share=np.maximum(mild, 1 - (1 - mild) * resolved))
    following = Terms.of(position, LARGEST_EXPONENT, kinks, scale, share=mild)
    return leading, following


def _mild_share(layout: Layout, corners: Complex[np.ndarray, " wedge"], shortest_scale: float) -> float:
    """What counts of a term whose exponent is 1 or more.

    The milder a power is, the smaller the energy that polynomials miss of it. But a point on an element, or close
    beside it, feels what is missed at every corner.
    """
    points = layout.sites
    to_corner = _distance_to_nearest(as_complex(points), corners)
    element = np.minimum(CURVE_ERRORS.element_in_scales * shortest_scale, CURVE_ERRORS.element_in_distances * to_corner)
    nearness = np.exp(-CURVE_ERRORS.nearness_decay * layout.interfaces.distance(points) / (element + 1e-300))
    return max(CURVE_ERRORS.mild_share, nearness.max())


def steepening(
    position: Complex[np.ndarray, " wedge"], exponents: Float[np.ndarray, " wedge"], scale: Float[np.ndarray, " wedge"]
) -> Float[np.ndarray, " wedge"]:
    """Beside a stronger corner the field is steeper than the wavelength suggests.

    The factor is the largest of `min(1, distance / scale)^(lambda_other - lambda)` over the stronger corners.
    """
    tree = DiscTree(position, 0.0, -exponents)

    def factor(
        corner: Int[np.ndarray, " pair"], distance: Float[np.ndarray, " pair"], exponent: Float[np.ndarray, " pair"]
    ) -> Float[np.ndarray, " pair"]:
        return np.clip(distance / scale[corner], 1e-100, 1) ** np.minimum(0, exponent - exponents[corner])

    def value(corner: Int[np.ndarray, " pair"], other: Int[np.ndarray, " pair"]) -> Float[np.ndarray, " pair"]:
        distance = np.abs(position[other] - position[corner])
        return np.where(distance > 0, factor(corner, distance, exponents[other]), 1)

    def bound(
        level: int, corner: Int[np.ndarray, " pair"], cluster: Int[np.ndarray, " pair"]
    ) -> Float[np.ndarray, " pair"]:
        strongest = exponents[tree.clusters.leaders[level][cluster]]
        return factor(corner, tree.distance(level, cluster, position[corner]), strongest)

    return tree.clusters.largest(value, bound, np.ones(len(position)))


# Narrow gaps


def gap_terms(demand: MeshDemand, wavenumber: float) -> Terms:
    """Where a circle touches or nearly touches another curve, repeated reflection piles up images at
    a limit point, and the field varies over the radius divided by the density contrast."""
    interfaces = curves_of(demand.layout)
    contrast = density_contrast(demand.layout, demand.density_range)
    if not demand.layout.is_fluid.all():
        contrast = max(contrast, CURVE_ERRORS.obstacle_contrast)
    joints = interfaces.vertices[np.bincount(interfaces.ends.ravel()) == 2]
    positions = [np.zeros(0, complex)]
    scales = [np.zeros(0)]
    for edge in np.flatnonzero(interfaces.arcs.curved):
        position, radius = _limit_points(interfaces, edge, joints)
        positions.append(position)
        scales.append(np.minimum(radius / contrast, 1 / wavenumber))
    return Terms.of(
        np.concatenate(positions), exponent=1.0, strength=CURVE_ERRORS.gap_strength, scale=np.concatenate(scales)
    )


def _limit_points(
    interfaces: CurveInterfaces, edge: np.intp, joints: Complex[np.ndarray, " joint"]
) -> tuple[Complex[np.ndarray, " gap"], Float[np.ndarray, " gap"]]:
    """The limit point of each narrow gap between a curved edge and another, and the edge's radius there.

    At the `joints` one edge merely continues another, which makes no gap.
    """
    arc = interfaces.arcs[edge]
    others = interfaces.arcs
    own_fraction = np.zeros(1)
    if arc.is_polynomial:  # it is replaced by its osculating circle at the point that is nearest to each other edge
        reach = CURVE_ERRORS.gap_search_lengths * (others.length + arc.length)
        others = others[np.abs(others.start - arc.start) < reach]
        distances = others[:, None].distance(arc.point(SAMPLED_FRACTIONS))
        own_fraction = SAMPLED_FRACTIONS[distances.argmin(axis=1)]
    else:  # an image is at least as deep as its gap is wide, so no wider gap than this counts
        widest = arc.length / np.abs(arc.turn) / (1 - CURVE_ERRORS.deepest_image)
        others = others[np.abs(others.start - arc.start) < 2 * (others.length + arc.length) + widest]

    # The circle
    own_point = arc.point(own_fraction)
    curvature = arc.bending(own_fraction)[0]
    curvature = np.where(np.abs(curvature) * arc.length > _STRAIGHT, curvature, _STRAIGHT / arc.length)
    radius = 1 / np.abs(curvature)
    center = own_point + 1j * arc.tangent(own_fraction) / curvature

    # The point of each other edge that faces it
    fraction = np.clip(others.fraction(own_point if arc.is_polynomial else center).real, 0, 1)
    facing = others.point(fraction)
    to_center = np.maximum(np.abs(center - facing), 1e-9 * radius)
    inward = (center - facing) / to_center
    gap = to_center - radius
    heading = inward / others.tangent(fraction)
    opening = 1 / radius - others.bending(fraction)[0] * heading.imag

    touching = _TOUCHING_SNAPS * interfaces.snap
    is_outside = gap > -touching
    opens = opening * radius > _STRAIGHT
    faces_the_arc = arc.distance(facing) < CURVE_ERRORS.gap_obliqueness * (gap + touching)
    is_no_joint = (gap > touching) | (_distance_to_nearest(facing, joints) > _AT_A_JOINT * arc.length)
    is_gap = is_outside & opens & faces_the_arc & is_no_joint

    depth = image_depth(np.where(gap > touching, gap, 0)[is_gap], opening[is_gap])
    is_narrow = depth < CURVE_ERRORS.deepest_image * to_center[is_gap]
    position = facing[is_gap] + depth * inward[is_gap]
    return position[is_narrow], np.broadcast_to(radius, gap.shape)[is_gap][is_narrow]


# Splines


def branch_terms(polynomials: Complex[np.ndarray, "edge term"], scale: float) -> Terms:
    """Where a polynomial edge's velocity vanishes, off the edge, the field continued there has a square root.

    Each edge has its own row of terms, padded with some of no strength. Their positions are fractions of the edge.
    """
    stalls = np.zeros(polynomials.shape, complex)
    strength = np.zeros(polynomials.shape)
    powers = np.arange(2, polynomials.shape[1] + 2)
    for edge in np.flatnonzero(polynomials.any(axis=1)):
        velocity = np.append(1, polynomials[edge] * powers)
        roots = np.polynomial.polynomial.polyroots(velocity)
        stalls[edge, : len(roots)] = roots
        strength[edge, : len(roots)] = CURVE_ERRORS.branch_strength
    return Terms.of(stalls, exponent=0.5, strength=strength, scale=scale)
