"""Distances between points, segments and flat convex polygons in space. Coordinates are on the last axis."""

import numpy as np

from ..._support import slices

_TINY = 1e-300


def dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.einsum("...k,...k->...", a, b)


def norm(a: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(a, a))


def unit(a: np.ndarray) -> np.ndarray:
    return a / np.maximum(norm(a), _TINY)[..., None]


def along_segment(point: np.ndarray, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fraction at which a segment is nearest to a point, and the distance there."""
    span = end - start
    fraction = np.clip(dot(point - start, span) / np.maximum(dot(span, span), _TINY), 0, 1)
    return fraction, norm(point - start - fraction[..., None] * span)


def nearest_in_triangle(point: np.ndarray, corners: np.ndarray) -> np.ndarray:
    """The barycentric coordinates (n, 3) of the point of each triangle (n, 3, 3) that is nearest to `point`."""
    after, before = np.roll(corners, -1, axis=1), np.roll(corners, 1, axis=1)
    normal = np.cross(after[:, 0] - corners[:, 0], before[:, 0] - corners[:, 0])
    inside = dot(np.cross(before - after, point[:, None] - after), normal[:, None])
    inside /= np.maximum(dot(normal, normal), _TINY)[:, None]
    fraction, distance = along_segment(point[:, None], corners, after)
    rows, side, on_side = np.arange(len(point)), distance.argmin(axis=1), np.zeros_like(inside)
    on_side[rows, side], on_side[rows, (side + 1) % 3] = 1 - fraction[rows, side], fraction[rows, side]
    within = np.all(inside > 0, axis=1, keepdims=True)
    return np.where(within, inside / np.where(within, inside.sum(axis=1, keepdims=True), 1), on_side)


def polygon_distance(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Between convex polygons (n, corner, 3) that do not pierce each other. Corners may coincide."""
    found = np.zeros(len(a))
    for some in slices(len(a), 2048):
        p, q = a[some], b[some]
        found[some] = np.minimum(_between_sides(p, q), np.minimum(_above(p, q), _above(q, p)))
    return found


def _between_sides(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    u, v = (np.roll(a, -1, axis=1) - a)[:, :, None], (np.roll(b, -1, axis=1) - b)[:, None]
    w = a[:, :, None] - b[:, None]
    uu, vv, uv, uw, vw = dot(u, u) + _TINY, dot(v, v) + _TINY, dot(u, v), dot(u, w), dot(v, w)
    s = np.clip((uv * vw - vv * uw) / np.maximum(uu * vv - uv**2, 1e-14 * uu * vv + _TINY), 0, 1)
    t = np.clip((uv * s + vw) / vv, 0, 1)
    s = np.clip((uv * t - uw) / uu, 0, 1)
    return norm(w + s[..., None] * u - t[..., None] * v).min(axis=(1, 2))


def _above(points: np.ndarray, polygon: np.ndarray) -> np.ndarray:
    """The least height of those points whose foot lies inside the polygon."""
    sides = np.roll(polygon, -1, axis=1) - polygon
    normal = unit(np.cross(polygon - polygon[:, :1], sides).sum(axis=1))
    offsets = points[:, :, None] - polygon[:, None]
    depth = dot(offsets, np.cross(normal[:, None], sides)[:, None])
    inside = np.all(depth >= 0, axis=2) & (np.sum(depth > 0, axis=2) >= 3)
    return np.where(inside, np.abs(dot(offsets[:, :, 0], normal[:, None])), np.inf).min(axis=1)


def pierces(a: np.ndarray, b: np.ndarray, margin: float) -> np.ndarray:
    """(n, side): whether each side of the triangles `a` passes through the triangle `b`."""
    sides = np.roll(b, -1, axis=1) - b
    normal = unit(np.cross(sides[:, 0], sides[:, 1]))
    height = dot(a - b[:, :1], normal[:, None])
    following = np.roll(height, -1, axis=1)
    through = (height * following < 0) & (np.minimum(np.abs(height), np.abs(following)) > margin)
    meeting = a + (np.roll(a, -1, axis=1) - a) * (height / np.where(through, height - following, 1))[..., None]
    depth = dot(meeting[:, :, None] - b[:, None], unit(np.cross(normal[:, None], sides))[:, None])
    return through & np.all(depth >= -margin, axis=2)
