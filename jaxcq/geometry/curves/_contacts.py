"""The points at which 2D outlines cross or touch, other than at their own vertices."""

import numpy as np
import shapely
from scipy.optimize import brentq, minimize_scalar

from ._arcs import Arcs
from ._plane import as_pairs

_SAMPLES = np.linspace(0, 1, 33)


def side_crossings(sides: Arcs, snap: float) -> np.ndarray:
    """Points where two straight sides pass through each other."""
    lines = polylines(sides)[0]
    i, j = shapely.STRtree(lines).query(lines, predicate="intersects")
    a, b = sides[i], sides[j]

    def heights(of: Arcs, above: Arcs) -> np.ndarray:
        return ((np.stack([of.start, of.end]) - above.start) / above.tangent(0.0)).imag

    ha, hb = heights(a, b), heights(b, a)
    through = (i < j) & (np.abs(ha).min(axis=0) > snap) & (np.abs(hb).min(axis=0) > snap)
    return a[through].point(ha[0, through] / (ha[0, through] - ha[1, through]))


def polylines(edges: Arcs) -> tuple[np.ndarray, np.ndarray]:
    """Shapely lines that follow the edges, and a bound on how far each strays."""
    points = edges[:, None].point(_SAMPLES if edges.curved.any() else _SAMPLES[[0, -1]])
    return shapely.linestrings(as_pairs(points)), 1e-3 * edges.length * edges.curved


def curve_contacts(curves: Arcs, others: Arcs, snap: float) -> np.ndarray:
    """Points where curved edges cross or touch others, away from the ends of both."""
    if not len(curves):
        return np.zeros(0, complex)
    (lines, strays), (other_lines, other_strays) = polylines(curves), polylines(others)
    i, j = shapely.STRtree(other_lines).query(lines, "dwithin", strays + other_strays.max() + 2 * snap)
    place = others[j, None].fraction(curves[i, None].point(_SAMPLES))
    height = place.imag * others.length[j, None]
    found: list[np.ndarray] = []
    beside, size = np.abs(place.real - 0.5) < 0.7, np.abs(height)
    crossing = (height[:, 1:] * height[:, :-1] < 0) & (np.minimum(size[:, 1:], size[:, :-1]) > snap)
    padded = np.pad(size, ((0, 0), (1, 1)), "reflect")
    nearest = (size <= padded[:, 2:]) & (size <= padded[:, :-2]) & (np.maximum(padded[:, 2:], padded[:, :-2]) > snap)
    nearest &= beside & (size < 0.05 * curves.length[i, None])
    nearest[:, [0, -1]] &= size[:, [0, -1]] > snap
    for is_crossing, marks in ((True, crossing & (beside[:, 1:] | beside[:, :-1])), (False, nearest)):
        for row, k in np.argwhere(marks):
            curve, other, side = curves[i[row]], others[j[row]], np.sign(height[row, k]) or 1.0

            def above(x: float, curve: Arcs = curve, other: Arcs = other, side: float = side) -> float:
                return float(side * other.fraction(curve.point(x)).imag * other.length)

            if is_crossing:
                roots = [brentq(above, _SAMPLES[k], _SAMPLES[k + 1], xtol=1e-15)]
            elif size[row, k] <= snap:
                roots = [_SAMPLES[k]]
            else:
                ends = _SAMPLES[[max(k - 1, 0), min(k + 1, len(_SAMPLES) - 1)]]
                lowest = minimize_scalar(above, bounds=ends, options={"xatol": 1e-10})
                roots = [lowest.x] if abs(lowest.fun) <= snap else []
                roots += [
                    brentq(above, lowest.x, end, xtol=1e-15) for end in ends if lowest.fun < -snap and above(end) > 0
                ]
            # A tangent contact is blurred over the square root of the snap distance.
            blur, ends = np.sqrt(8 * snap * curve.length), np.array([curve.start, curve.end, other.start, other.end])
            shared = ends[(curve.distance(ends) <= 2 * snap) & (other.distance(ends) <= 2 * snap)]
            found += [
                z
                for z in map(curve.point, roots)
                if other.distance(z) <= 2 * snap
                and np.all(abs(shared - z) > blur)
                and all(abs(z - earlier) > blur for earlier in found)
            ]
    return np.array(found, complex)


def circle_meets_sides(center: complex, radius: float, sides: Arcs, snap: float) -> np.ndarray:
    local = (center - sides.start) / sides.tangent(0.0)
    depth = radius - np.abs(local.imag)
    half = np.sqrt(np.where(depth > snap, depth * (2 * radius - depth), 0))
    along = local.real + np.array([[-1], [1]]) * half
    # A side that ends on the rim meets it at that vertex, however shallow the angle.
    ends_on_rim = np.abs(np.abs(np.stack([sides.start, sides.end]) - center) - radius) <= snap
    reach = np.where(ends_on_rim, 2 * snap * radius / np.maximum(half, np.sqrt(snap * radius)), 0)
    meets = (depth >= -snap) & (along > reach[0]) & (along < sides.length - reach[1])
    return (sides.start + sides.tangent(0.0) * along)[meets]


def circles_meet(c1: complex, r1: float, c2: complex, r2: float, snap: float) -> np.ndarray:
    apart = abs(c2 - c1)
    if apart <= snap or not abs(r1 - r2) - snap <= apart <= r1 + r2 + snap:
        return np.zeros(0, complex)
    towards = r1 * (c2 - c1) / apart
    cosine = (apart**2 + r1**2 - r2**2) / (2 * apart * r1)
    if min(abs(apart - r1 - r2), abs(apart - abs(r1 - r2))) <= snap:
        return np.array([c1 + np.sign(cosine) * towards])
    return c1 + towards * np.exp(np.array([-1j, 1j]) * np.arccos(np.clip(cosine, -1, 1)))
