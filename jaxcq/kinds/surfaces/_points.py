"""Singular points near triangles: sources, receivers, and the images that pile up in narrow gaps."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int
from scipy.spatial import KDTree

from ..._support import components, groups
from ...calibration import SURFACE_ERRORS
from ...geometry.surfaces import Triangles, dot, unit
from ...scene import Sites
from ..common import (
    MeshDemand,
    image_depth,
    leaked,
    left_by_image,
    lightest_densities,
    point_strengths,
    resolved_radius,
    term_size,
)
from ._waves import MODES

_FAR = 1e12  # in widths of a triangle; a finite stand-in for infinity
_LEAST_OPENING = 1e-9  # of the curvature, where two surfaces run parallel


class Points(NamedTuple):
    position: Float[np.ndarray, "point 3"]
    strength: Float[np.ndarray, " point"]
    clearance: Float[np.ndarray, " point"]  # from the skeleton; infinite for what leaks nothing
    scale: Float[np.ndarray, " point"]  # within which the field of a transducer's rim falls to zero; 0 for a point


def decay(distance: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    """`1 / (2 d + sqrt(4 d^2 + 1))`: the factor that each further degree gains, with a singularity `d` widths above
    a triangle's middle. It is the reciprocal of the Bernstein ellipse's parameter."""
    return 1 / (2 * distance + np.sqrt(4 * distance**2 + 1))


def missed_of_points(
    mesh: Triangles,
    samples: Float[np.ndarray, "triangle sample 3"],
    points: Points,
    flow: Float[np.ndarray, "triangle degree"],
    leaks: Float[np.ndarray, " triangle"],
) -> Float[np.ndarray, "triangle degree"]:
    """The most that each triangle misses of the field of one of its nearest points.

    With `d` the distance in widths, that is `strength (decay(d)^modes + leak + flow) / (1 + d)`. `flow` is what the
    triangle misses of a uniform flow.
    """
    if not len(points.position):
        return np.zeros_like(flow)
    nearest = _two_nearest(points.position, samples).reshape(len(mesh), -1)
    triangle, point = np.unique([np.arange(len(mesh)).repeat(nearest.shape[1]), nearest.ravel()], axis=1)

    width = SURFACE_ERRORS.point_width * mesh.length[triangle, None]
    _, distance = mesh.patches.take(triangle).nearest(points.position[point])
    distance = distance[:, None] / width
    clearance = np.minimum(points.clearance[point, None] / width, _FAR)

    direct = decay(distance) ** MODES
    leak = leaked(decay(clearance) ** MODES, distance - clearance, leaks[triangle, None])
    radius = resolved_radius((distance + SURFACE_ERRORS.rim_distance) * width, width, MODES)
    size = term_size(points.strength[point, None], np.ones(1), radius, points.scale[point, None] + 1e-100)
    of_pairs = (direct + leak + flow[triangle]) / (1 + distance) * size
    return np.maximum.reduceat(of_pairs, np.searchsorted(triangle, np.arange(len(mesh))))


def _two_nearest(points: Float[np.ndarray, "point 3"], x: Float[np.ndarray, "*shape 3"]) -> Int[np.ndarray, "*shape 2"]:
    """A lone point is given twice."""
    _, nearest = KDTree(points).query(x, [1, min(2, len(points))])
    return np.asarray(nearest)


def probe_points(
    demand: MeshDemand,
    given: Triangles,
    scales: Float[np.ndarray, " region"],
    sites: Sites,
) -> Points:
    """Those of some sources or receivers that are nearest to a given triangle."""
    x, hosts, widths = sites
    if len(x) and len(given):
        chosen = np.unique(_two_nearest(x, demand.layout.interfaces.outline()))
        chosen = np.union1d(chosen, np.flatnonzero(widths))
        x, hosts, widths = x[chosen], hosts[chosen], widths[chosen]
    point, triangle, _, distance = given.near(x)
    host = hosts[point]
    lightest = lightest_densities(demand.layout, demand.density_range)
    density_ratio = lightest[given.regions[triangle]].min(axis=1, initial=np.inf) / demand.density_range[1, host]
    left = np.where(host < 0, 1, left_by_image(distance / scales[host], density_ratio))
    scale = np.minimum(widths[point], 1 / demand.band.typical[demand.layout.is_fluid].max())
    return Points(x[point], point_strengths(SURFACE_ERRORS.point_strength, left), distance, scale)


def gap_images(mesh: Triangles, samples: Float[np.ndarray, "triangle sample 3"]) -> Points:
    """Where a curved surface nears another, repeated reflection piles up images at a point beneath it."""
    following = np.roll(mesh.vertices, 1, axis=1)
    body_of_vertex = components(mesh.vertices.max() + 1, mesh.vertices.ravel(), following.ravel())
    body = body_of_vertex[mesh.vertices[:, 0]]
    curvature = mesh.turning / mesh.length
    inward = unit(mesh.corners.mean(axis=1) - mesh.centres)

    positions = [np.zeros((0, 3))]
    strengths = [np.zeros(0)]
    for own in groups(body):
        bent = own[mesh.turning[own] > SURFACE_ERRORS.least_turning]
        if not len(bent) or len(own) == len(mesh):
            continue
        x, facing = _facing(samples, bent, others=np.flatnonzero(body != body[own[0]]))
        foot, gap = mesh.patches.take(facing).nearest(x)
        across = mesh.patches.take(facing).points(foot[:, None])[:, 0] - x

        # A curvature counts as positive if its surface bends away from the other.
        own_bend = curvature[bent] * -np.sign(dot(inward[bent], across))
        other_bend = curvature[facing] * -np.sign(dot(inward[facing], -across))
        depth = image_depth(gap, np.maximum(own_bend + other_bend, _LEAST_OPENING * curvature[bent]))

        position = x + np.minimum(depth, 1 / curvature[bent])[:, None] * inward[bent]
        strength = SURFACE_ERRORS.gap_strength * (depth / (gap + depth)) ** 2
        is_narrow = (own_bend > 0) & (depth * own_bend < SURFACE_ERRORS.deepest_image) & (strength > 0)
        positions.append(position[is_narrow])
        strengths.append(strength[is_narrow])
    position = np.vstack(positions)
    return Points(
        position, np.concatenate(strengths), clearance=np.full(len(position), np.inf), scale=np.zeros(len(position))
    )


def _facing(
    samples: Float[np.ndarray, "triangle sample 3"], own: Int[np.ndarray, " own"], others: Int[np.ndarray, " other"]
) -> tuple[Float[np.ndarray, "own 3"], Int[np.ndarray, " own"]]:
    """The sample of each of the `own` triangles that is nearest to the `others`, and which of those it faces."""
    distance, nearest = KDTree(samples[others].reshape(-1, 3)).query(samples[own])
    closest = distance.argmin(axis=1)
    facing_sample = nearest[np.arange(len(own)), closest]
    return samples[own, closest], others[facing_sample // samples.shape[1]]
