"""The points at which 2D outlines cross or touch, other than at their own vertices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import shapely
from jaxtyping import Bool, Complex, Float, Shaped
from scipy.optimize import brentq, minimize_scalar

from ._arcs import Arcs
from ._plane import as_pairs

_SAMPLES = np.linspace(0, 1, 33)  # fractions along a curve
_STRAY = 1e-3  # of a curve's length: a bound on its distance from the line through its samples
_BESIDE = 0.7  # of a curve's length from its middle: a little beyond its ends
_NEAR = 0.05  # of a curve's length: it cannot touch another beside a sample that is farther away
_ROOT_ERROR = 1e-15  # of a fraction
_MINIMUM_ERROR = 1e-10  # of a fraction

Contacts = Complex[np.ndarray, " contact"]
_Height = Callable[[float], float]


class Rim(NamedTuple):
    """A whole circle, whose contacts have closed forms."""

    centre: complex
    radius: float


def polylines(edges: Arcs) -> tuple[Shaped[np.ndarray, " edge"], Float[np.ndarray, " edge"]]:
    """Shapely lines that follow the edges, and a bound on how far each strays."""
    fractions = _SAMPLES if edges.curved.any() else _SAMPLES[[0, -1]]
    lines = shapely.linestrings(as_pairs(edges[:, None].point(fractions)))
    return lines, np.where(edges.curved, _STRAY * edges.length, 0.0)


def side_crossings(sides: Arcs, snap: float) -> Contacts:
    """Points where two straight sides pass through each other.

    A side whose ends are at the heights `h0` and `h1` above the other crosses it at the fraction `h0 / (h0 - h1)`.
    """
    lines, _ = polylines(sides)
    i, j = shapely.STRtree(lines).query(lines, predicate="intersects")
    first, second = sides[i], sides[j]
    heights = _end_heights(first, above=second)
    first_is_clear = np.abs(heights).min(axis=0) > snap
    second_is_clear = np.abs(_end_heights(second, above=first)).min(axis=0) > snap
    through = (i < j) & first_is_clear & second_is_clear
    h0, h1 = heights[:, through]
    return first[through].point(h0 / (h0 - h1))


def _end_heights(sides: Arcs, above: Arcs) -> Float[np.ndarray, "2 side"]:
    return ((np.stack([sides.start, sides.end]) - above.start) / above.tangent(0.0)).imag


def curve_contacts(curves: Arcs, others: Arcs, snap: float) -> Contacts:
    """Points where curved edges cross or touch others, away from the ends of both.

    The height of a curve above another is sampled. Each change of its sign, and each small minimum, is then refined.
    """
    if not len(curves):
        return np.zeros(0, complex)
    lines, strays = polylines(curves)
    other_lines, other_strays = polylines(others)
    i, j = shapely.STRtree(other_lines).query(lines, "dwithin", strays + other_strays.max() + 2 * snap)
    on_other = others[j, None].fraction(curves[i, None].point(_SAMPLES))
    height = on_other.imag * others.length[j, None]
    beside = np.abs(on_other.real - 0.5) < _BESIDE
    gap = np.abs(height)
    changes_sign = (height[:, 1:] * height[:, :-1] < 0) & (np.minimum(gap[:, 1:], gap[:, :-1]) > snap)
    crossings = changes_sign & (beside[:, 1:] | beside[:, :-1])
    approaches = _local_minima(gap, snap) & beside & (gap < _NEAR * curves.length[i, None])

    found: list[Complex[np.ndarray, ""]] = []
    for pair, k in np.argwhere(crossings):
        curve, other = curves[i[pair]], others[j[pair]]
        above = _height_function(curve, other, height[pair, k])
        root = brentq(above, _SAMPLES[k], _SAMPLES[k + 1], xtol=_ROOT_ERROR)
        found += _new_contacts(curve, other, [root], found, snap)
    for pair, k in np.argwhere(approaches):
        curve, other = curves[i[pair]], others[j[pair]]
        above = _height_function(curve, other, height[pair, k])
        roots = [_SAMPLES[k]] if gap[pair, k] <= snap else _roots_near(above, k, snap)
        found += _new_contacts(curve, other, roots, found, snap)
    return np.array(found, complex)


def _local_minima(gap: Float[np.ndarray, "pair sample"], snap: float) -> Bool[np.ndarray, "pair sample"]:
    """Leaving out those where the curves run together, and those at an end that lies on the other curve."""
    padded = np.pad(gap, ((0, 0), (1, 1)), "reflect")
    before, after = padded[:, :-2], padded[:, 2:]
    minima = (gap <= before) & (gap <= after) & (np.maximum(before, after) > snap)
    minima[:, [0, -1]] &= gap[:, [0, -1]] > snap
    return minima


def _height_function(curve: Arcs, other: Arcs, sampled: float) -> _Height:
    """The height of `curve` above `other` at a fraction, signed so that the `sampled` height is not negative."""
    sign = -1.0 if sampled < 0 else 1.0
    return lambda fraction: float(sign * other.fraction(curve.point(fraction)).imag * other.length)


def _roots_near(above: _Height, sample: int, snap: float) -> list[float]:
    """Between the neighbours of a sample, the height may stay positive, touch zero, or dip below it."""
    ends = _SAMPLES[[max(sample - 1, 0), min(sample + 1, len(_SAMPLES) - 1)]]
    lowest = minimize_scalar(above, bounds=ends, options={"xatol": _MINIMUM_ERROR})
    if abs(lowest.fun) <= snap:
        return [lowest.x]
    if lowest.fun < 0:
        return [brentq(above, lowest.x, end, xtol=_ROOT_ERROR) for end in ends if above(end) > 0]
    return []


def _new_contacts(
    curve: Arcs, other: Arcs, fractions: list[float], known: list[Complex[np.ndarray, ""]], snap: float
) -> list[Complex[np.ndarray, ""]]:
    """The points at those fractions of `curve` that lie on `other`, and are neither known nor a shared end."""
    blur = np.sqrt(8 * snap * curve.length)  # the length over which tangent curves cannot be told apart
    ends = np.array([curve.start, curve.end, other.start, other.end])
    shared_ends = ends[(curve.distance(ends) <= 2 * snap) & (other.distance(ends) <= 2 * snap)]
    return [
        z
        for z in map(curve.point, fractions)
        if other.distance(z) <= 2 * snap and all(abs(z - earlier) > blur for earlier in (*shared_ends, *known))
    ]


def circle_meets_sides(rim: Rim, sides: Arcs, snap: float) -> Contacts:
    """A line that cuts to the depth `d` into a circle has a chord of half-length `sqrt(d (2 radius - d))`."""
    centre, radius = rim
    local_centre = (centre - sides.start) / sides.tangent(0.0)
    depth = radius - np.abs(local_centre.imag)
    half_chord = np.sqrt(np.where(depth > snap, depth * (2 * radius - depth), 0))
    along = local_centre.real + np.array([[-1], [1]]) * half_chord
    # A side that ends on the rim meets it at that vertex, however shallow the angle.
    ends_on_rim = np.abs(np.abs(np.stack([sides.start, sides.end]) - centre) - radius) <= snap
    blur = 2 * snap * radius / np.maximum(half_chord, np.sqrt(snap * radius))
    start_margin, end_margin = np.where(ends_on_rim, blur, 0)
    meets = (depth >= -snap) & (along > start_margin) & (along < sides.length - end_margin)
    return (sides.start + sides.tangent(0.0) * along)[meets]


def circles_meet(first: Rim, second: Rim, snap: float) -> Contacts:
    """Circles `d` apart meet at the angles `a` from the line of centres, `cos(a) = (d^2 + r1^2 - r2^2) / (2 d r1)`."""
    r1, r2 = first.radius, second.radius
    d = abs(second.centre - first.centre)
    if d <= snap or not abs(r1 - r2) - snap <= d <= r1 + r2 + snap:
        return np.zeros(0, complex)
    towards = r1 * (second.centre - first.centre) / d
    cosine = (d**2 + r1**2 - r2**2) / (2 * d * r1)
    are_tangent = min(abs(d - r1 - r2), abs(d - abs(r1 - r2))) <= snap
    if are_tangent:
        return np.array([first.centre + np.sign(cosine) * towards])
    angle = np.arccos(np.clip(cosine, -1, 1))
    return first.centre + towards * np.exp(np.array([-1j, 1j]) * angle)
