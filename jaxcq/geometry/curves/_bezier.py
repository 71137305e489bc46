"""Bezier curves `z(t) = sum_k binomial(n, k) t^k (1 - t)^(n - k) controls[k]`: fit them, and turn them into edges."""

from collections.abc import Callable, Iterator

import numpy as np
from jaxtyping import Complex, Float
from numpy.polynomial import Polynomial
from numpy.polynomial.chebyshev import chebpts1, chebpts2
from scipy.special import comb

from ..._support import SceneError
from ..common import place
from ._arcs import Arcs
from ._parametrisation import POLYNOMIAL_TERMS

MOST_DEGREE = POLYNOMIAL_TERMS + 1
FIT_ERROR = 2e-13  # of a parametric curve's size
_MOST_BENDING = 0.9  # of |z'' / z'| on a piece, which keeps the zeros of z' away
_BENDING_SAMPLES = np.linspace(0, 1, 17)
_MOST_HALVINGS = 14

Controls = Complex[np.ndarray, " control"]
Curve = Callable[[Float[np.ndarray, " point"]], Complex[np.ndarray, " point"]]


def bezier_edges(controls: Controls, snap: float) -> list[Arcs]:
    """A Bezier curve as edges: none if it is a point, and a segment if it is straight."""
    offsets = controls - controls[0]
    if np.abs(offsets).max() <= snap:
        return []
    span = offsets[-1]
    cross_products = (offsets * span.conj()).imag
    if abs(span) > snap and np.abs(cross_products).max() <= snap * abs(span):
        return [Arcs.circular(controls[:1], controls[-1:])]
    return list(_gentle_pieces(controls))


def _gentle_pieces(controls: Controls, halvings: int = 0) -> Iterator[Arcs]:
    """Halve the curve until each piece bends gently. Its coefficient of `t^k` is `binomial(n, k) diff^k(controls)`."""
    degree = len(controls) - 1
    coefficients = np.array([comb(degree, k) * np.diff(controls, k)[0] for k in range(degree + 1)])
    curve = Polynomial(coefficients)
    velocity = curve.deriv(1)(_BENDING_SAMPLES)
    acceleration = curve.deriv(2)(_BENDING_SAMPLES)
    if np.all(np.abs(acceleration) < _MOST_BENDING * np.abs(velocity)):
        polynomial = np.pad(coefficients[2:] / coefficients[1], (0, MOST_DEGREE - degree))
        yield Arcs(start=controls[:1], end=controls[-1:], turn=np.zeros(1), polynomial=polynomial[None])
    elif halvings == _MOST_HALVINGS:
        raise SceneError(
            f"The curve stops or turns on the spot near {place(controls[0])}. Keep control points apart from the ends, "
            "or end one step at a sharp corner and start another."
        )
    else:
        for half in _halves(controls):
            yield from _gentle_pieces(half, halvings + 1)


def _halves(controls: Controls) -> tuple[Controls, Controls]:
    """By de Casteljau's algorithm."""
    rows = [controls]
    while len(rows[-1]) > 1:
        rows.append((rows[-1][1:] + rows[-1][:-1]) / 2)
    return np.array([row[0] for row in rows]), np.array([row[-1] for row in reversed(rows)])


def fit_beziers(curve: Curve, first: float, last: float, allowed: float, halvings: int = 0) -> Iterator[Controls]:
    """Bezier curves that follow `curve` between two values of its parameter, to within `allowed`.

    Each interpolates it at Chebyshev points of the second kind, and is checked at those of the first kind too.
    """
    count = MOST_DEGREE + 1
    k = np.arange(count)
    t = (np.append(chebpts2(count), chebpts1(2 * MOST_DEGREE)) + 1) / 2
    basis = comb(MOST_DEGREE, k) * t[:, None] ** k * (1 - t[:, None]) ** k[::-1]
    z = curve(first + (last - first) * t)
    offsets = np.linalg.solve(basis[:count], z[:count] - z[0])
    error = np.abs(basis @ offsets + z[0] - z).max()
    if error <= allowed:
        yield offsets + z[0]
    elif halvings == _MOST_HALVINGS:
        raise SceneError(
            f"The curve is not smooth near t = {round(first, 4)}. List that value exactly in 'corners', and "
            "compute the curve in double precision."
        )
    else:
        middle = (first + last) / 2
        yield from fit_beziers(curve, first, middle, allowed, halvings + 1)
        yield from fit_beziers(curve, middle, last, allowed, halvings + 1)
