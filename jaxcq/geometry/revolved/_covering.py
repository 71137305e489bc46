"""Curved triangles that cover, to rounding, the surfaces that the edges of a meridian sweep out.

Each band is the image of the side of a unit cylinder, and each cap that of a unit disc, as in `Patches`. Every ring has
its vertices at the same azimuths, so the triangles conform however many edges meet.
"""

from dataclasses import replace

import numpy as np
from jaxtyping import Bool, Float, Int
from numpy.polynomial.chebyshev import chebpts1

from ..curves import Arcs, CurveInterfaces, as_pairs
from ..surfaces import Patches, Triangles, loose_triangles
from ._axis import Axis
from ._bands import Bands, bands_of

_AZIMUTHS = 6  # vertices on a ring
_DEGREE = 12  # of a profile: that of the polynomial edges, and enough for the arc of a band to 15 digits
_NODES = (chebpts1(_DEGREE) + 1) / 2

# The two triangles between neighbouring azimuths of a band. Each corner is given by an end of the band, and a step in
# azimuth. Their normals point to the right of the edge. Triangle `k` has a side on the ring at the end `k`.
_END = np.array([[0, 0, 1], [0, 1, 1]])
_STEP = np.array([[0, 1, 1], [0, 1, 0]])


def revolved_triangles(axis: Axis, meridian: CurveInterfaces) -> Triangles:
    """With the regions and the normals of the edges, none of which may lie along the axis or cross it."""
    bands = bands_of(meridian)
    band, half, sector = np.nonzero(_has_triangle(bands))
    end, azimuth = _END[half], (sector[:, None] + _STEP[half]) % _AZIMUTHS
    at_pole = bands.at_pole[band[:, None], end]
    numbers = _rings(meridian, bands)[band[:, None], end] * _AZIMUTHS + np.where(at_pole, 0, azimuth)
    vertices = np.unique(numbers, return_inverse=True)[1].reshape(-1, 3)

    # The parameter u, which is a corner's radius plus its height, runs from 0 to 1. On a cap it starts at the pole.
    angle = 2 * np.pi * azimuth / _AZIMUTHS
    radius = np.where(at_pole, 0.0, 1.0)
    height = np.where(at_pole.any(axis=1, keepdims=True), 0.0, end - 1.0)
    patches = Patches.of(
        corners=np.stack([radius * np.cos(angle), radius * np.sin(angle), height], axis=2),
        blend=radius,
        mask=[1, 1, 0],
        frame=axis.frame.T,
        centre=axis.origin,
        profile=_profiles(meridian.arcs, bands)[band],
    )
    return replace(loose_triangles(vertices, patches), regions=meridian.regions[bands.edge[band]])


def swept_edges(meridian: CurveInterfaces) -> Int[np.ndarray, " triangle"]:
    """The edge from which each of the `revolved_triangles` comes."""
    bands = bands_of(meridian)
    return bands.edge.repeat(_has_triangle(bands).sum(axis=(1, 2)))


def _has_triangle(bands: Bands) -> Bool[np.ndarray, "band half azimuth"]:
    """A cap lacks those that would have a side at its pole."""
    return ~bands.at_pole[..., None].repeat(_AZIMUTHS, axis=2)


def _rings(meridian: CurveInterfaces, bands: Bands) -> Int[np.ndarray, "band 2"]:
    """A number for the circle at each end: that of the meridian's vertex, or else a new one."""
    cuts = len(meridian.vertices) + np.arange(len(bands.edge))[:, None] + [0, 1]
    return np.where(bands.fractions == [0, 1], meridian.ends[bands.edge], cuts)


def _profiles(arcs: Arcs, bands: Bands) -> Float[np.ndarray, "band term 2"]:
    """The radius and the height as polynomials in `u`. On a cap the radius is divided by `u`.

    The velocity is interpolated and then integrated, which keeps the digits of a short band far from the origin.
    """
    first, last = np.where(bands.at_pole[:, 1:], bands.fractions[:, ::-1], bands.fractions).T[..., None]
    edges = arcs[bands.edge, None]
    velocity = edges.velocity(first + (last - first) * _NODES) * edges.length * (last - first)
    of_velocity = np.linalg.solve(np.vander(_NODES, increasing=True), velocity.T).T
    profiles = as_pairs(np.hstack([edges.point(first), of_velocity / np.arange(1, _DEGREE + 1)]))
    is_cap = bands.at_pole.any(axis=1)
    profiles[is_cap, 1, 0] += profiles[is_cap, 0, 0]  # a pole may be a little off the axis, but its ring must not move
    profiles[is_cap, :, 0] = np.pad(profiles[is_cap, 1:, 0], ((0, 0), (0, 1)))
    return profiles
