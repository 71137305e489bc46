"""Nearest points on many quadratic triangles. A fit asks for millions, so the arrays have the triangle last."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import slices

_PAIRS_AT_A_TIME = 2**12  # their arrays stay in the processor's cache
_PROJECTIONS = 3
_TINY = 1e-300  # keeps a divisor from zero

_Vectors = Float[np.ndarray, "3 *pair"]
_Numbers = Float[np.ndarray, "*pair"]


class Feet(NamedTuple):
    """The points of some triangles that are nearest to some others."""

    triangle: Int[np.ndarray, " point"]
    at: Float[np.ndarray, "point 3"]  # barycentric
    x: Float[np.ndarray, "point 3"]
    normal: Float[np.ndarray, "point 3"]  # of any length
    distance: Float[np.ndarray, " point"]

    def take(self, index: Int[np.ndarray, " chosen"]) -> "Feet":
        return Feet(*(values[index] for values in self))

    def improve(self, rows: Int[np.ndarray, " row"], others: "Feet") -> None:
        """Replace those of these rows for which the others are nearer."""
        is_nearer = others.distance < self.distance[rows]
        for own, other in zip(self, others, strict=True):
            own[rows[is_nearer]] = other[is_nearer]


class Quadratics:
    """The maps `x(u, v)` of `Patches` that are not round, where the barycentric coordinates are `(1 - u - v, u, v)`.

    A triangle may be a segment, with two corners that coincide.
    """

    def __init__(self, corners: Float[np.ndarray, "triangle 3 3"], bulge: Float[np.ndarray, "triangle 3 3"]) -> None:
        a, b, c = corners.transpose(1, 2, 0)
        ab, bc, ca = 4 * bulge.transpose(1, 2, 0)
        self._coefficients = np.array([a, b - a + ab, c - a + ca, -ab, bc - ab - ca, -ca])  # of 1, u, v, uu, uv, vv
        self._projections = _PROJECTIONS if bulge.any() else 1

    def points(
        self, triangle: Int[np.ndarray, " point"], at: Float[np.ndarray, "point 3"]
    ) -> Float[np.ndarray, "point 3"]:
        x, _, _ = _chart(self._coefficients.take(triangle, axis=2), at[:, 1], at[:, 2])
        return x.T

    def normals(self, at: Float[np.ndarray, "place 3"]) -> Float[np.ndarray, "triangle place 3"]:
        """`x_u x x_v`, at the same places of all triangles."""
        _, x_u, x_v = _chart(self._coefficients[:, :, None], at[:, 1:2], at[:, 2:])
        return _cross(x_u, x_v).T

    def feet(self, triangle: Int[np.ndarray, " point"], points: Float[np.ndarray, "point 3"]) -> Feet:
        """On one triangle for each point. A foot lies on its triangle, so its distance is never too small."""
        found = np.empty((10, len(points)))
        for some in slices(len(points), _PAIRS_AT_A_TIME):
            coefficients = self._coefficients.take(triangle[some], axis=2)
            p = points[some].T.copy()
            u = v = np.full(p.shape[1], 1 / 3)
            x, x_u, x_v = _chart(coefficients, u, v)
            for _ in range(self._projections):
                u, v = _nearest_on_tangent(p - x + u * x_u + v * x_v, x_u, x_v)
                x, x_u, x_v = _chart(coefficients, u, v)
            found[:, some] = 1 - u - v, u, v, *x, *_cross(x_u, x_v), np.sqrt(_dot(p - x, p - x))
        return Feet(triangle.copy(), at=found[:3].T, x=found[3:6].T, normal=found[6:9].T, distance=found[9])


def _dot(a: _Vectors, b: _Vectors) -> _Numbers:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: _Vectors, b: _Vectors) -> _Vectors:
    return np.array([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def _chart(
    coefficients: Float[np.ndarray, "6 3 *pair"], u: _Numbers, v: _Numbers
) -> tuple[_Vectors, _Vectors, _Vectors]:
    """`x` and its derivatives by `u` and `v`."""
    of_1, of_u, of_v, of_uu, of_uv, of_vv = coefficients
    x_u = of_u + 2 * u * of_uu + v * of_uv
    x_v = of_v + 2 * v * of_vv + u * of_uv
    return of_1 + u / 2 * (of_u + x_u) + v / 2 * (of_v + x_v), x_u, x_v


def _nearest_on_tangent(w: _Vectors, x_u: _Vectors, x_v: _Vectors) -> tuple[_Numbers, _Numbers]:
    """The `u, v >= 0` with `u + v <= 1` that minimise `|w - u x_u - v x_v|`: inside, or on the best of three sides."""
    e, f, g = _dot(x_u, x_u), _dot(x_u, x_v), _dot(x_v, x_v)
    p, q = _dot(w, x_u), _dot(w, x_v)

    def on_side(slope: _Numbers, squared_length: _Numbers) -> tuple[_Numbers, _Numbers]:
        """The fraction of a side that is nearest, and by how much the squared distance falls from its start."""
        t = np.minimum(np.maximum(slope, 0), squared_length) / (squared_length + _TINY)
        return t, t * (2 * slope - t * squared_length)

    u, gain_u = on_side(p, e)
    v, gain_v = on_side(q, g)
    t, gain_t = on_side(q - p - f + e, np.maximum(e - 2 * f + g, 0))
    on_far_side = gain_t + 2 * p - e > np.maximum(gain_u, gain_v)
    u = np.where(on_far_side, 1 - t, u * (gain_u >= gain_v))
    v = np.where(on_far_side, t, v * (gain_u < gain_v))

    determinant = e * g - f * f
    inner_u, inner_v = g * p - f * q, e * q - f * p
    is_inside = (inner_u > 0) & (inner_v > 0) & (inner_u + inner_v < determinant)
    np.divide(inner_u, determinant, out=u, where=is_inside)
    np.divide(inner_v, determinant, out=v, where=is_inside)
    return u, v
