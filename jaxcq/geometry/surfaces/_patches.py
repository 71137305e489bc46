"""The exact maps from barycentric coordinates to flat and curved triangles.

A patch is `x = centre + frame X`. With `P` a linear or quadratic interpolant and `b` a linear one, `X = P` on
the axes outside `mask`, and `X = P / sqrt(|mask P|^2 + 1 - b^2)` on the others. That is a unit sphere or the side
of a unit cylinder where `b = 1`, and a unit disc where `b` falls to 0 at its centre.

A patch with a `profile` is *swept*: it bends such a side or disc into a surface of revolution. With two polynomials
`p` and `h` in `u = |(X_0, X_1)| + X_2`, its `X` is replaced by `(p(u) X_0, p(u) X_1, h(u))`.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np
from jaxtyping import Bool, Float, Int
from numpy.typing import ArrayLike

from ..._support import is_traced, join, namespace, slices
from ._barycentric import CENTRE, CORNERS, MIDDLES
from ._proximity import nearest_in_triangle, norm

_IDENTITY = np.eye(3)
_NO_PROFILE = np.zeros((0, 2))
_SAGITTA_MARGIN = 1.35  # for the points between those that are sampled
_FEET_AT_A_TIME = 2**14
_PROJECTIONS = 8
_FAR = 0.1  # of a patch's side: the projections from a point beyond this could overshoot
_FAR_DAMPING = 0.3

_Field = Float[np.ndarray, "3 #patch #point"]  # coordinates in space, or barycentric ones


class Chart(NamedTuple):
    """A map's values, with the coordinate first. What is constant on each patch may be given at one point."""

    x: Float[np.ndarray, "3 patch point"]
    first: Float[np.ndarray, "3 patch #point"]  # the derivatives by the second and the third barycentric coordinate
    second: Float[np.ndarray, "3 patch #point"]
    stretch: Float[np.ndarray, " patch #point"]  # the area element before the frame is applied

    @property
    def normal(self) -> Float[np.ndarray, "3 patch #point"]:
        """The normal times the area element: `first x second`."""
        return _cross(self.first, self.second)


def _dot(a: _Field, b: _Field) -> Float[np.ndarray, "#patch #point"]:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: _Field, b: _Field) -> _Field:
    return namespace(a, b).stack([a[k - 2] * b[k - 1] - a[k - 1] * b[k - 2] for k in range(3)])


def _apply(matrices: Float[np.ndarray, "patch row 3"], vectors: _Field) -> Float[np.ndarray, "row patch #point"]:
    return (matrices @ vectors.swapaxes(0, 1)).swapaxes(0, 1)


def _polynomial(
    coefficients: Float[np.ndarray, "term 2 patch 1"], u: Float[np.ndarray, "patch point"]
) -> tuple[Float[np.ndarray, "2 patch point"], Float[np.ndarray, "2 patch point"]]:
    """The values and the derivatives, by Horner's rule."""
    value, slope = coefficients[-1], 0 * coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value, slope = value * u + coefficient, slope * u + value
    return value, slope


class Patches(NamedTuple):
    corners: Float[np.ndarray, "patch corner 3"]  # of P
    bulge: Float[np.ndarray, "patch side 3"]  # how far P at the middle of a side is from the chord
    blend: Float[np.ndarray, "patch corner"]  # the values of b
    mask: Float[np.ndarray, "patch 3"]  # 0 or 1
    frame: Float[np.ndarray, "patch 3 3"]  # of positive determinant
    centre: Float[np.ndarray, "patch 3"]
    profile: Float[np.ndarray, "patch term 2"]  # of p and h, by rising powers; no terms if no patch is swept

    @classmethod
    def of(
        cls,
        corners: Float[np.ndarray, "patch corner 3"],
        bulge: ArrayLike = 0,
        blend: ArrayLike = 1,
        mask: ArrayLike = 0,
        frame: ArrayLike = _IDENTITY,
        centre: ArrayLike = 0,
        profile: Float[np.ndarray, "*#patch term 2"] = _NO_PROFILE,
    ) -> "Patches":
        """The values are broadcast to all patches. By default these are flat triangles."""

        def for_each(value: ArrayLike, *shape: int) -> Float[np.ndarray, "patch ..."]:
            return np.array(np.broadcast_to(value, (len(corners), *shape)), float)

        return cls(
            corners=for_each(corners, 3, 3),
            bulge=for_each(bulge, 3, 3),
            blend=for_each(blend, 3),
            mask=for_each(mask, 3),
            frame=for_each(frame, 3, 3),
            centre=for_each(centre, 3),
            profile=for_each(profile, *profile.shape[-2:]),
        )

    @classmethod
    def join(cls, parts: Sequence["Patches"]) -> "Patches":
        terms = max(part.profile.shape[1] for part in parts)
        return join([part.with_terms(terms) for part in parts])

    def with_terms(self, terms: int) -> "Patches":
        """The same patches, with profiles that are filled up with zeros."""
        missing = terms - self.profile.shape[1]
        return self._replace(profile=np.pad(self.profile, ((0, 0), (0, missing), (0, 0)))) if missing else self

    def take(self, index: Int[np.ndarray, " chosen"] | Bool[np.ndarray, " patch"] | slice) -> "Patches":
        return Patches(*(values[index] for values in self))

    @property
    def curved(self) -> Bool[np.ndarray, " patch"]:
        return np.asarray(self.mask.any(axis=1) | self.bulge.any(axis=(1, 2)))

    @property
    def swept(self) -> Bool[np.ndarray, " patch"]:
        return cast(np.ndarray, self.profile.any(axis=(1, 2)))  # it may be traced

    def axis_numbers(self) -> Int[np.ndarray, " patch"]:
        """The same for swept patches with the same frame and centre, which come from one meridian; -1 for the rest."""
        swept = self.swept
        placements = np.hstack([self.frame[swept].reshape(-1, 9), self.centre[swept]])
        numbers = np.full(len(swept), -1)
        numbers[swept] = np.unique(placements, axis=0, return_inverse=True)[1].ravel()
        return numbers

    def chart(self, at: Float[np.ndarray, "3 #patch point"]) -> Chart:
        """The map and its derivatives at some barycentric coordinates. It can be compiled, too."""
        position, slopes = self._interpolant(at)
        if is_traced(self) or self.mask.any():
            position, slopes = self._rounded(at, position, slopes)
        if self.profile.size and (is_traced(self) or self.profile.any()):
            position, slopes = self._along_profile(position, slopes)
        normal = _cross(*slopes)
        return Chart(
            x=_apply(self.frame, position) + self.centre.T[..., None],
            first=_apply(self.frame, slopes[0]),
            second=_apply(self.frame, slopes[1]),
            stretch=namespace(normal).sqrt(_dot(normal, normal)),
        )

    def _interpolant(self, at: _Field) -> tuple[_Field, list[_Field]]:
        """`P = sum_k at[k] corners[k] + 4 sum_k at[k] at[k + 1] bulge[k]`, and its two derivatives."""
        corners = self.corners.swapaxes(1, 2)
        p = _apply(corners, at)
        slopes = [(corners[..., k] - corners[..., 0]).T[..., None] for k in (1, 2)]
        if not (is_traced(self) or self.bulge.any()):
            return p, slopes
        xp = namespace(p)
        bulge = 4 * self.bulge.swapaxes(1, 2)
        p = p + _apply(bulge, at * xp.roll(at, -1, axis=0))
        a, b, c = at
        changes = xp.stack([a - b, c, -c]), xp.stack([-b, b, a - c])  # of (ab, bc, ca) by b and by c, as a = 1 - b - c
        return p, [slope + _apply(bulge, change) for slope, change in zip(slopes, changes, strict=True)]

    def _rounded(self, at: _Field, p: _Field, slopes: list[_Field]) -> tuple[_Field, list[_Field]]:
        """From `P` and its derivatives to `X` and its own.

        On the masked axes `X = P / r` with `r^2 = |mask P|^2 + 1 - b^2`, and therefore
        `X' = P' / r - X (mask P . P' - b b') / r^2`.
        """
        mask = self.mask.T[..., None]
        b = _apply(self.blend[:, None], at)[0]
        b_slopes = (self.blend[:, 1:] - self.blend[:, :1]).T[..., None]
        masked = mask * p
        any_axis = self.mask.max(axis=1)[:, None]  # 0 keeps r from zero on a patch that is not round
        inverse_square = 1 / (_dot(masked, masked) + 1 - b**2 * any_axis)
        factor = 1 + mask * (namespace(p).sqrt(inverse_square) - 1)
        x = p * factor
        x_slopes = []
        for slope, b_slope in zip(slopes, b_slopes, strict=True):
            growth = inverse_square * (_dot(masked, slope) - b * b_slope)  # r' / r
            x_slopes.append(slope * factor - mask * x * growth)
        return x, x_slopes

    def _along_profile(self, x: _Field, slopes: list[_Field]) -> tuple[_Field, list[_Field]]:
        """From `X` and its derivatives to the surface of revolution and its own."""
        xp = namespace(x)
        radius = xp.sqrt(x[0] ** 2 + x[1] ** 2)
        is_off_axis = radius > 0
        outward = xp.where(is_off_axis, x[:2] / xp.where(is_off_axis, radius, 1), self._outward_at_pole())
        (p, h), (p_slope, h_slope) = _polynomial(self.profile.transpose(1, 2, 0)[..., None], radius + x[2])
        swept = self.swept[:, None]
        new_slopes = []
        for slope in slopes:
            u_slope = outward[0] * slope[0] + outward[1] * slope[1] + slope[2]
            across = p * slope[:2] + p_slope * u_slope * x[:2]
            new_slopes.append(xp.where(swept, xp.stack([*across, h_slope * u_slope]), slope))
        return xp.where(swept, xp.stack([*(p * x[:2]), h]), x), new_slopes

    def _outward_at_pole(self) -> Float[np.ndarray, "2 patch 1"]:
        """What stands for the gradient of the radius at a corner on the axis, where it has none.

        With `s` the sum of the directions of the two sides there, `2 s / |s|^2` gives the right slope along both. So
        the tangent triangle at the tip of a cone is the one that those sides span.
        """
        xp = namespace(self.corners)
        across = self.corners[..., :2]
        lengths = xp.sqrt(xp.sum(across**2, axis=2, keepdims=True))
        s = xp.sum(across / xp.where(lengths > 0, lengths, 1), axis=1).T[..., None]
        return 2 * s / xp.maximum(s[0] ** 2 + s[1] ** 2, 1)  # the floor is for patches that are not swept

    def points(self, at: Float[np.ndarray, "*#patch point 3"]) -> Float[np.ndarray, "patch point 3"]:
        """From barycentric coordinates, which are the same for all patches or each one's own, to points in space."""
        if at.ndim != 3:
            at = at[None]
        return np.moveaxis(self.chart(np.moveaxis(at, 2, 0)).x, 0, 2)

    def sagitta(self) -> Float[np.ndarray, " patch"]:
        """A bound on how far each patch is from the flat triangle of its corners."""
        samples = np.vstack([CORNERS, MIDDLES, CENTRE])
        x = self.points(samples)
        on_flat = samples @ x[:, :3]
        farthest = norm(x - on_flat).max(axis=1, initial=0)
        return np.where(self.curved, _SAGITTA_MARGIN * farthest, 0.0)

    def parts(self, corners: Float[np.ndarray, "patch corner 3"]) -> "Patches":
        """The part of each patch between three points, which are given by their barycentric coordinates."""

        def p(at: Float[np.ndarray, "patch point 3"]) -> Float[np.ndarray, "patch point 3"]:
            return at @ self.corners + 4 * (at * np.roll(at, -1, axis=2)) @ self.bulge

        new_corners = p(corners)
        is_quadratic = self.bulge.any(axis=(1, 2), keepdims=True)  # rounding must not bend a flat patch
        bulge = np.where(is_quadratic, p(MIDDLES @ corners) - MIDDLES @ new_corners, 0.0)
        blend = (corners @ self.blend[..., None])[..., 0]
        return self._replace(corners=new_corners, bulge=bulge, blend=blend)

    def nearest(
        self, points: Float[np.ndarray, "patch 3"]
    ) -> tuple[Float[np.ndarray, "patch 3"], Float[np.ndarray, " patch"]]:
        """For one point for each patch, the barycentric coordinates of its foot, and its distance."""
        foot = nearest_in_triangle(points, self.points(CORNERS))
        curved = np.flatnonzero(self.curved)
        for some in slices(len(curved), _FEET_AT_A_TIME):
            rows = curved[some]
            patches = self.take(rows)
            for _ in range(_PROJECTIONS):
                foot[rows] += patches._step_towards(points[rows], foot[rows])
        return foot, norm(points - self.points(foot[:, None])[:, 0])

    def _step_towards(
        self, points: Float[np.ndarray, "patch 3"], foot: Float[np.ndarray, "patch 3"]
    ) -> Float[np.ndarray, "patch 3"]:
        """Project on the triangle that is tangent at the present `foot`. This converges fast for a near point."""
        x, first, second, _ = (values[..., 0].T for values in self.chart(foot.T[..., None]))
        origin = x - foot[:, 1:2] * first - foot[:, 2:] * second
        tangent_triangle = np.stack([origin, origin + first, origin + second], axis=1)
        step = nearest_in_triangle(points, tangent_triangle) - foot
        is_far = norm(points - x) > _FAR * norm(first)
        return step * np.where(is_far, _FAR_DAMPING, 1)[:, None]
