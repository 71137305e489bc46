"""What polynomials on a 2D element miss of the waves that run along it."""

import numpy as np
from jaxtyping import Float, Int

from ...calibration import ERRORS
from ...scene import Layout
from ..common import Band, felt_wavenumber
from ._interfaces import curves_of

_NEGLIGIBLE = 1e-200  # stands for zero in a divisor
_NEWTON_STEPS = 4


def felt_wavenumbers(layout: Layout, band: Band) -> Float[np.ndarray, "bin+1 edge"]:
    """The largest `felt_wavenumber` of any region at the middle of each edge. The response's comes after the bins'."""
    interfaces = curves_of(layout)
    middles = interfaces.arcs.point(0.5)
    of_regions = np.vstack([band.wavenumbers, band.response]) * layout.has_waves
    of_sides = of_regions.T[interfaces.regions]
    own = of_sides.max(axis=1)
    tree = interfaces.edge_tree(own[:, -1])
    ceilings = [tree.clusters.reduce(np.maximum, own, level) for level in tree.clusters.levels]

    def value(edge: Int[np.ndarray, " pair"], other: Int[np.ndarray, " pair"]) -> Float[np.ndarray, "pair bin+1"]:
        distance = interfaces.arcs[other].distance(middles[edge])
        return felt_wavenumber(of_sides[other], distance[:, None, None]).max(axis=1)

    def bound(
        level: int, edge: Int[np.ndarray, " pair"], cluster: Int[np.ndarray, " pair"]
    ) -> Float[np.ndarray, "pair bin+1"]:
        distance = tree.distance(level, cluster, middles[edge])[:, None]
        most_felt = ERRORS.evanescent_reach / np.maximum(distance, _NEGLIGIBLE)  # shorter waves die out on the way
        return felt_wavenumber(np.minimum(ceilings[level][cluster], most_felt), distance)

    return tree.clusters.largest(value, bound, own).T


def missed_of_waves(
    half_phase: Float[np.ndarray, "bin piece"],
    turn: Float[np.ndarray, " piece"],
    modes: Float[np.ndarray, "piece degree"],
) -> Float[np.ndarray, "bin piece degree"]:
    """Debye's estimate of the first Legendre coefficient of a plane wave that each piece lacks.

    With `x` the wave's phase over half the piece, `nu = modes + 1/2` and `cosh(alpha) = max(1, nu / x)`, it is
    `sqrt(x / nu) exp(nu (tanh(alpha) - alpha))`. A piece whose tangent turns by `turn` sees a larger phase.
    """
    order = modes + 0.5
    phase = np.maximum(half_phase, _NEGLIGIBLE)[..., None].repeat(order.shape[1], axis=2)
    bent = np.flatnonzero(turn)
    phase[:, bent] *= _harmonics_factor(order[bent] * turn[bent, None] / (2 * phase[:, bent]))
    alpha = np.arccosh(np.maximum(order / phase, 1))
    return np.sqrt(phase / order) * np.exp(order * (np.tanh(alpha) - alpha))


def _harmonics_factor(bending: Float[np.ndarray, "*shape"]) -> Float[np.ndarray, "*shape"]:
    """On an arc a plane wave has higher harmonics, as if its phase were `cosh(y) exp(tanh(y) / y - 1)` times larger.

    The saddle point `y` solves `y cosh(y) = bending`, here by Newton's method on `log y`.
    """
    y = np.arcsinh(bending)
    for _ in range(_NEWTON_STEPS):
        residual = np.log(y * np.cosh(y) / bending)
        y = y * np.exp(-residual / (1 + y * np.tanh(y)))
    return np.cosh(y) * np.exp(np.tanh(y) / y - 1)
