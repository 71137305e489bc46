"""Distances between points, segments and flat convex polygons in space. Coordinates are on the last axis."""

import numpy as np
from jaxtyping import Bool, Float

from ..._support import slices

SLACK = 1 + 1e-9  # a factor that keeps rounding from deciding a comparison of lengths
_TINY = 1e-300  # keeps a divisor from zero
_PARALLEL = 1e-14  # the squared sine of the angle between two segments
_PAIRS_AT_A_TIME = 2048

_Vectors = Float[np.ndarray, "... coordinate"]
_Polygons = Float[np.ndarray, "pair _corner 3"]


def dot(a: _Vectors, b: _Vectors) -> Float[np.ndarray, "..."]:
    return np.einsum("...k,...k->...", a, b)


def norm(a: _Vectors) -> Float[np.ndarray, "..."]:
    return np.sqrt(dot(a, a))


def unit(a: _Vectors) -> _Vectors:
    """`a / |a|`, or zero if `a` is."""
    return a / np.maximum(norm(a), _TINY)[..., None]


def side_vectors(corners: Float[np.ndarray, "polygon corner 3"]) -> Float[np.ndarray, "polygon corner 3"]:
    """From each corner to the next."""
    return np.roll(corners, -1, axis=1) - corners


def flat_normals(corners: Float[np.ndarray, "triangle 3 3"]) -> Float[np.ndarray, "triangle 3"]:
    """`(b - a) x (c - a)` for the corners `a, b, c`. Its length is twice the area."""
    return np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])


def along_segment(
    point: _Vectors, start: _Vectors, end: _Vectors
) -> tuple[Float[np.ndarray, "..."], Float[np.ndarray, "..."]]:
    """The fraction at which a segment is nearest to a point, and the distance there.

    The fraction is `(point - start) . (end - start) / |end - start|^2`, clipped to [0, 1].
    """
    span = end - start
    fraction = np.clip(dot(point - start, span) / np.maximum(dot(span, span), _TINY), 0, 1)
    return fraction, norm(point - start - fraction[..., None] * span)


def nearest_in_triangle(
    point: Float[np.ndarray, "pair 3"], corners: Float[np.ndarray, "pair 3 3"]
) -> Float[np.ndarray, "pair 3"]:
    """The barycentric coordinates of the point of each triangle that is nearest to `point`.

    That is its projection on the plane if this falls inside, and else a point on the nearest side. The projection's
    coordinate for a corner is the share of the area that it spans with the opposite side.
    """
    after = np.roll(corners, -1, axis=1)
    before = np.roll(corners, 1, axis=1)
    normal = flat_normals(corners)
    projection = dot(np.cross(before - after, point[:, None] - after), normal[:, None])
    projection /= np.maximum(dot(normal, normal), _TINY)[:, None]
    inside = np.all(projection > 0, axis=1, keepdims=True)
    total = np.where(inside, projection.sum(axis=1, keepdims=True), 1)  # 1 but for rounding

    fraction, distance = along_segment(point[:, None], corners, after)
    rows = np.arange(len(point))
    side = distance.argmin(axis=1)
    on_side = np.zeros_like(projection)
    on_side[rows, side] = 1 - fraction[rows, side]
    on_side[rows, (side + 1) % 3] = fraction[rows, side]
    return np.where(inside, projection / total, on_side)


def polygon_distance(a: _Polygons, b: _Polygons) -> Float[np.ndarray, " pair"]:
    """Between convex polygons that do not pierce each other. Corners may coincide.

    They are nearest either between two sides, or between a corner of one and the face of the other.
    """
    found = np.zeros(len(a))
    for some in slices(len(a), _PAIRS_AT_A_TIME):
        to_faces = np.minimum(_above(a[some], b[some]), _above(b[some], a[some]))
        found[some] = np.minimum(_between_sides(a[some], b[some]), to_faces)
    return found


def _between_sides(a: _Polygons, b: _Polygons) -> Float[np.ndarray, " pair"]:
    """The least `|w + s u - t v|` for `s` and `t` in [0, 1], over all sides `u` and `v` whose starts differ by `w`.

    `s` is first that of the two whole lines. Then `t`, and `s` again, is made the best for the other's clipped value.
    """
    u = side_vectors(a)[:, :, None]
    v = side_vectors(b)[:, None]
    w = a[:, :, None] - b[:, None]
    uu, vv = dot(u, u) + _TINY, dot(v, v) + _TINY
    uv, uw, vw = dot(u, v), dot(u, w), dot(v, w)
    determinant = np.maximum(uu * vv - uv**2, _PARALLEL * uu * vv + _TINY)
    s = np.clip((uv * vw - vv * uw) / determinant, 0, 1)
    t = np.clip((uv * s + vw) / vv, 0, 1)
    s = np.clip((uv * t - uw) / uu, 0, 1)
    return norm(w + s[..., None] * u - t[..., None] * v).min(axis=(1, 2))


def _above(points: Float[np.ndarray, "pair point 3"], polygon: _Polygons) -> Float[np.ndarray, " pair"]:
    """The least height of those points whose foot lies inside the polygon."""
    sides = side_vectors(polygon)
    normal = unit(np.cross(polygon - polygon[:, :1], sides).sum(axis=1))
    inward = np.cross(normal[:, None], sides)
    offsets = points[:, :, None] - polygon[:, None]
    depth = dot(offsets, inward[:, None])
    inside = np.all(depth >= 0, axis=2) & (np.sum(depth > 0, axis=2) >= 3)  # a side of no length has no depth
    height = np.abs(dot(offsets[:, :, 0], normal[:, None]))
    return np.where(inside, height, np.inf).min(axis=1)


def pierces(
    a: Float[np.ndarray, "pair 3 3"], b: Float[np.ndarray, "pair 3 3"], margin: float
) -> Bool[np.ndarray, "pair 3"]:
    """Whether each side of the triangle `a` passes through the triangle `b`.

    A side whose ends are at the heights `h0` and `h1` above the plane meets it at the fraction `h0 / (h0 - h1)`.
    """
    sides = side_vectors(b)
    normal = unit(np.cross(sides[:, 0], sides[:, 1]))
    h0 = dot(a - b[:, :1], normal[:, None])
    h1 = np.roll(h0, -1, axis=1)
    through_plane = (h0 * h1 < 0) & (np.minimum(np.abs(h0), np.abs(h1)) > margin)
    fraction = h0 / np.where(through_plane, h0 - h1, 1)
    meeting = a + side_vectors(a) * fraction[..., None]
    inward = unit(np.cross(normal[:, None], sides))
    depth = dot(meeting[:, :, None] - b[:, None], inward[:, None])
    return through_plane & np.all(depth >= -margin, axis=2)
