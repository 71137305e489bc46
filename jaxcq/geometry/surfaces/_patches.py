"""The exact maps from barycentric coordinates to flat and curved triangles.

A patch is `x = centre + frame X`. With `P` a linear or quadratic interpolant and `b` a linear one, `X = P` on
the axes outside `mask`, and `X = P / sqrt(|mask P|^2 + 1 - b^2)` on the others. That is a unit sphere or the side
of a unit cylinder where `b = 1`, and a unit disc where `b` falls to 0 at its centre.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._support import slices
from ._proximity import nearest_in_triangle, norm

CORNERS = np.eye(3)
MIDDLES = (CORNERS + np.roll(CORNERS, -1, axis=0)) / 2  # side k runs from corner k to corner k + 1
CENTRE = np.full((1, 3), 1 / 3)


def lattice(steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Barycentric coordinates (point, 3) that cut each side into equal steps, and the triangles between them."""
    number = {(i, j): k for k, (i, j) in enumerate((i, j) for i in range(steps + 1) for j in range(steps + 1 - i))}
    shapes = ((0, 0), (1, 0), (0, 1)), ((1, 0), (1, 1), (0, 1))
    pieces = [[number.get((i + a, j + b), -1) for a, b in shape] for i, j in number for shape in shapes]
    return np.array([[steps - i - j, i, j] for i, j in number]) / steps, np.array([p for p in pieces if -1 not in p])


class Chart(NamedTuple):
    """A map's values, with the coordinate first: (3, patch, point). The last axis may be broadcast."""

    x: np.ndarray
    first: np.ndarray  # the derivatives by the second and the third barycentric coordinate
    second: np.ndarray
    stretch: np.ndarray  # (patch, point): the area element before the frame is applied

    @property
    def normal(self) -> np.ndarray:
        """The normal times the area element."""
        return _cross(self.first, self.second)


def _cross(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.stack([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (matrices @ vectors.swapaxes(0, 1)).swapaxes(0, 1)


class Patches(NamedTuple):
    corners: np.ndarray  # (patch, corner, 3) of P
    bulge: np.ndarray  # (patch, side, 3): how far P at the middle of a side is from the chord
    blend: np.ndarray  # (patch, corner) of b
    mask: np.ndarray  # (patch, 3)
    frame: np.ndarray  # (patch, 3, 3), of positive determinant
    centre: np.ndarray  # (patch, 3)

    @classmethod
    def of(
        cls, corners: np.ndarray, bulge: Any = 0, blend: Any = 1, mask: Any = 0, frame: Any = CORNERS, centre: Any = 0
    ) -> "Patches":
        shapes = (3, 3), (3, 3), (3,), (3,), (3, 3), (3,)
        given = zip((corners, bulge, blend, mask, frame, centre), shapes, strict=True)
        return cls(*(np.array(np.broadcast_to(value, (len(corners), *shape)), float) for value, shape in given))

    def take(self, index: Any) -> "Patches":
        return Patches(*(values[index] for values in self))

    @property
    def curved(self) -> np.ndarray:
        return np.asarray(self.mask.any(axis=1) | self.bulge.any(axis=(1, 2)))

    def chart(self, at: np.ndarray) -> Chart:
        """`at` holds barycentric coordinates (3, patch or 1, point)."""
        spans = self.corners.swapaxes(1, 2)
        p = _apply(spans, at)
        slopes = [(spans[..., k] - spans[..., 0]).T[..., None] for k in (1, 2)]
        if self.bulge.any():
            bulge, (a, b, c) = 4 * self.bulge.swapaxes(1, 2), at
            p = p + _apply(bulge, at * np.roll(at, -1, axis=0))
            changes = np.stack([a - b, c, -c]), np.stack([-b, b, a - c])
            slopes = [slope + _apply(bulge, change) for slope, change in zip(slopes, changes, strict=True)]
        if self.mask.any():
            mask, blend = self.mask.T[..., None], _apply(self.blend[:, None], at)[0]
            radial = mask * p
            inverse = 1 / (np.sum(radial**2, axis=0) + 1 - blend**2 * self.mask.max(axis=1)[:, None])
            factor = 1 + mask * (np.sqrt(inverse) - 1)
            p, rises = p * factor, (self.blend[:, 1:] - self.blend[:, :1]).T[..., None]
            slopes = [
                slope * factor - mask * p * (inverse * (np.sum(radial * slope, axis=0) - blend * rise))
                for slope, rise in zip(slopes, rises, strict=True)
            ]
        stretch = np.sqrt(np.sum(_cross(*slopes) ** 2, axis=0))
        x, first, second = (_apply(self.frame, part) for part in (p, *slopes))
        return Chart(x + self.centre.T[..., None], first, second, stretch)

    def points(self, at: np.ndarray) -> np.ndarray:
        """From barycentric coordinates (point, 3) or (patch, point, 3) to (patch, point, 3)."""
        return np.moveaxis(self.chart(np.moveaxis(at if at.ndim == 3 else at[None], 2, 0)).x, 0, 2)

    def sagitta(self) -> np.ndarray:
        """A bound on how far each patch is from the flat triangle of its corners."""
        places = np.vstack([CORNERS, MIDDLES, CENTRE])
        x = self.points(places)
        return 1.35 * norm(x - places @ x[:, :3]).max(axis=1, initial=0) * self.curved

    def parts(self, corners: np.ndarray) -> "Patches":
        """The part of each patch between three points given by barycentric coordinates (patch, corner, 3)."""

        def p(at: np.ndarray) -> np.ndarray:
            return at @ self.corners + 4 * (at * np.roll(at, -1, axis=2)) @ self.bulge

        bulge = (p(MIDDLES @ corners) - MIDDLES @ p(corners)) * self.bulge.any(axis=(1, 2), keepdims=True)
        return self._replace(corners=p(corners), bulge=bulge, blend=(corners @ self.blend[..., None])[..., 0])

    def nearest(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For one point for each patch, the barycentric coordinates of its foot, and its distance."""
        at = nearest_in_triangle(points, self.points(CORNERS))
        curved = np.flatnonzero(self.curved)
        for some in slices(len(curved), 2**14):
            rows = curved[some]
            for _ in range(8):  # project on the tangent triangle, which converges fast for a near point
                x, first, second, _ = (part[..., 0].T for part in self.take(rows).chart(at[rows].T[..., None]))
                origin = x - at[rows, 1:2] * first - at[rows, 2:] * second
                tangent = np.stack([origin, origin + first, origin + second], axis=1)
                far = norm(points[rows] - x) > 0.1 * norm(first)
                step = nearest_in_triangle(points[rows], tangent) - at[rows]
                at[rows] += step * np.where(far, 0.3, 1)[:, None]
        return at, norm(points - self.points(at[:, None])[:, 0])
