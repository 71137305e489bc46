"""The direct wave between a transducer and a point, or between two transducers, for any wavenumber.

It is the mean of a radial function over the distances between their points. As for the operators, those distances are
cut into panels, and only the moments of Chebyshev's polynomials on each panel are kept.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int
from numpy.polynomial.chebyshev import chebpts1, chebvander
from numpy.polynomial.legendre import leggauss
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..._support import DevicePolicy, jax_array, join, modulus, slices
from ...geometry import OpenShape
from ..common import MomentCollector, Moments, exactness
from ._cells import Accuracy, Points, Rule, distances_from, mean_rule

_PANEL_PHASE = 5.0  # radians across an even panel
_ELLIPSE = 3 + math.sqrt(8)  # Bernstein's through 0, of a panel that ends at twice its start
_AROUND_A_BLOB = 0.3, 1.5  # widths: the radii from which its field is extrapolated to its centre
_RADII = 8
_PAIRS_AT_A_TIME = 2**19
_MANY_MOMENTS = 10_000
_ROUNDING = 1e-9  # of their width: shapes that differ by less are the same
_MOST_HALVINGS = 1  # of the cells of a surface towards the rim of another, each of which doubles the work


class Distances(NamedTuple):
    """Moments of some means. Even panels have the numbers from 1 on, and those below halve towards zero."""

    mean: Int[np.ndarray, " moment"]
    panel: Int[np.ndarray, " moment"]
    values: Float[np.ndarray, "moment term"]


class Spread(eqx.Module):
    """Each row is a panel of one group, which has one wavenumber. That of a plane wave holds depths along it."""

    moments: Moments
    group: Int[Array, " row"]
    is_plane: Bool[Array, " row"]
    nodes: Float[Array, "row term"]

    def __call__(
        self,
        sigma: Complex[Array, "frequency group"],
        point_field: Callable[[Array, Array], Array],
        factors: Complex[Array, "frequency group"] | None = None,
    ) -> Complex[Array, "frequency mean"]:
        """The means of `point_field(sigma, r)`, or of `exp(-sigma depth)`, each times its group's factor."""
        own, nodes, is_plane = sigma.T[self.group, None], self.nodes[..., None], self.is_plane[:, None, None]
        values = jnp.where(is_plane, jnp.exp(-own * nodes), point_field(own, jnp.where(is_plane, 1, nodes)))
        values = values if factors is None else values * factors.T[self.group, None]
        terms = self.nodes.shape[1]
        return self.moments.contract(np.linalg.inv(chebvander(chebpts1(terms), terms - 1)) @ values)


class SpreadCollector:
    """Gathers a number of means. Those that are never added are zero."""

    def __init__(self, count: int, accuracy: Accuracy, devices: DevicePolicy) -> None:
        self._accuracy = accuracy
        self._width = _PANEL_PHASE / accuracy.wavenumber
        self._terms = 1 + math.ceil(exactness(np.array([_ELLIPSE]), np.array([_PANEL_PHASE]), accuracy.digits)[0])
        self._collector = MomentCollector(count, self._terms, devices)
        self._rows: dict[tuple[int, bool, int], int] = {}  # by the group, whether it is plane, and the panel
        self._pairs: dict[bytes, Distances] = {}  # an array has the same pair of elements many times

    def add(
        self, distances: Distances, means: Int[np.ndarray, " mean"], groups: Int[np.ndarray, " mean"], is_plane: bool
    ) -> None:
        """`means` says where each goes, and `groups` which wavenumber it takes."""
        group = groups[distances.mean]
        key = group * (np.ptp(distances.panel) + 1) + distances.panel
        _, first, which = np.unique(key, return_index=True, return_inverse=True)
        keys = [(int(group[k]), is_plane, int(distances.panel[k])) for k in first]
        rows = np.array([self._rows.setdefault(key, len(self._rows)) for key in keys], int)
        self._collector.add(rows[which.ravel(), None], means[distances.mean, None], distances.values)
        if len(distances.mean) > _MANY_MOMENTS:  # they fill their own chunks, and are quicker to sort alone
            self._collector.flush()

    def finish(self) -> Spread:
        group, is_plane, panel = np.array(list(self._rows), int).reshape(-1, 3).T
        lower, upper = self._ends(panel, is_plane == 1)
        nodes = lower[:, None] + (upper - lower)[:, None] * (chebpts1(self._terms) + 1) / 2
        return Spread(self._collector.finish(), jax_array(group, np.int32), jax_array(is_plane == 1), jax_array(nodes))

    def of_paths(self, paths: Float[np.ndarray, " mean"], is_plane: bool) -> Distances:
        """Each is a mean over a single distance or depth."""
        panel, values = self._basis(paths, is_plane)
        return Distances(np.arange(len(paths)), panel, values.T)

    def to_points(self, shape: OpenShape, points: Points) -> Distances:
        """One mean for each point."""
        pieces = distances_from(shape, points, self._accuracy)
        return join([self._summed(point[:, None], r, weights) for point, r, weights in pieces])

    def from_blobs(
        self, blobs: Rule, width: float, points: Points, shares: Float[np.ndarray, " point"] | None = None
    ) -> Distances:
        """The weighted sum over the centres of Gaussian blobs: for each point, or once, over the points' `shares`.

        Only the part of their field that is even in time counts, and that is a smooth function of `r^2`. Near a centre
        it is extrapolated, since the rest is singular there.
        """
        radii = width * np.sqrt(np.interp(chebpts1(_RADII), [-1, 1], np.square(_AROUND_A_BLOB)))
        to_lagrange = np.linalg.inv(np.vander((radii / width) ** 2))
        found = []
        for some in slices(len(points), _PAIRS_AT_A_TIME // len(blobs.weights)):
            r = cdist(points[some], blobs.points)
            mean = np.arange(some.start, some.stop) if shares is None else np.zeros(len(r), int)
            weights = np.outer(np.ones(len(r)) if shares is None else shares[some], blobs.weights)
            is_close = r < _AROUND_A_BLOB[0] * width
            found.append(self._summed(mean[:, None], np.where(is_close, width, r), weights * ~is_close))
            if is_close.any():
                around = weights[is_close, None] * (np.vander((r[is_close] / width) ** 2, _RADII) @ to_lagrange)
                found.append(
                    self._summed(mean[np.nonzero(is_close)[0], None], np.broadcast_to(radii, around.shape), around)
                )
        return join(found)

    def along(self, shape: OpenShape, directions: Points, starts: Float[np.ndarray, " point"]) -> Distances:
        """One mean for each plane wave, of the depth `direction . x - start`."""
        points, weights = mean_rule(shape, self._accuracy)
        depths = directions @ points.T - starts[:, None]
        return self._summed(np.arange(len(directions))[:, None], depths, weights, is_plane=True)

    def between(self, first: OpenShape, second: OpenShape) -> Distances:
        """One mean, which does not depend on their order."""
        outer, inner = sorted([first, second], key=lambda shape: (shape._measure, *shape._middle))
        marks = np.stack([shape._lattice(np.array([0.1, 0.4, 0.8])) - outer._middle for shape in (outer, inner)])
        rounded = np.round(marks / (_ROUNDING * outer._width)).astype(np.int64)
        key = f"{type(outer)} {type(inner)} {outer._width:.9g}".encode() + rounded.tobytes()
        if key not in self._pairs:
            is_same = type(outer) is type(inner) and np.abs(marks[0] - marks[1]).max() <= _ROUNDING * outer._width
            points, weights = self._outer_rule(outer, inner, is_same)
            pieces = distances_from(inner, points, self._accuracy)
            self._pairs[key] = join([self._summed(0, r, weights[node, None] * own) for node, r, own in pieces])
        return self._pairs[key]

    def _outer_rule(self, outer: OpenShape, inner: OpenShape, is_same: bool) -> Rule:
        """On one side of a shape, its field is singular only at its rim."""
        if is_same and outer._is_round:
            return _along_a_radius(outer, self._accuracy)
        rim = KDTree(inner._rim)
        gap = rim.query(outer._lattice(np.linspace(0, 1, 9)))[0].min()
        if is_same:
            return mean_rule(outer, self._accuracy, has_rough_edges=True)
        is_near = gap < outer._lengths.max() / 4
        least = outer._width / 2**_MOST_HALVINGS if outer.dimension == 3 else 0.0
        return mean_rule(outer, self._accuracy, lambda x: np.maximum(rim.query(x)[0], least), has_rough_edges=is_near)

    def _summed(
        self,
        mean: Int[np.ndarray, "#pair 1"] | int,
        r: Float[np.ndarray, "pair node"],
        weights: Float[np.ndarray, "#pair node"],
        is_plane: bool = False,
    ) -> Distances:
        panel, values = self._basis(r, is_plane)
        lowest, span = panel.min(), np.ptp(panel) + 1
        keys, which = np.unique((mean * span + panel - lowest).ravel(), return_inverse=True)
        sums = np.stack([np.bincount(which, (weights * term).ravel()) for term in values], axis=1)
        return Distances(keys // span, keys % span + lowest, sums)

    def _basis(
        self, r: Float[np.ndarray, "*node"], is_plane: bool
    ) -> tuple[Int[np.ndarray, "*node"], Float[np.ndarray, " term *node"]]:
        """The panel of each distance, and Chebyshev's polynomials there."""
        widths = r / self._width
        panel = np.floor(widths if is_plane else np.where(widths >= 1, widths, np.log2(widths) + 1)).astype(int)
        lower, upper = self._ends(panel, is_plane)
        return panel, np.moveaxis(chebvander((2 * r - lower - upper) / (upper - lower), self._terms - 1), -1, 0)

    def _ends(
        self, panel: Int[np.ndarray, "*panel"], is_plane: Bool[np.ndarray, "*panel"] | bool
    ) -> tuple[Float[np.ndarray, "*panel"], Float[np.ndarray, "*panel"]]:
        is_even, halved = is_plane | (panel >= 1), 2.0 ** np.minimum(panel, 0)
        return self._width * np.where(is_even, panel, halved / 2), self._width * np.where(is_even, panel + 1, halved)


def _along_a_radius(shape: OpenShape, accuracy: Accuracy) -> Rule:
    """For a field that does not depend on the angle, and is rough at the rim."""
    phase = 3 * accuracy.wavenumber * shape._lengths[:1]
    order = math.ceil(exactness(np.array([np.inf]), phase, accuracy.digits)[0] / 2 + accuracy.error ** (-1 / 12))
    nodes, weights = leggauss(order)
    from_rim = (1 - nodes) / 2
    u = np.stack([1 - from_rim**3, np.zeros(order)], axis=1)
    return Rule(shape._chart(u), weights / 2 * 3 * from_rim**2 * shape._density(u))


def rim_crosses(first: OpenShape, second: OpenShape) -> bool:
    """Whether the rim of the larger of two surfaces runs across the smaller one, where no rule follows it."""
    outer, inner = sorted([first, second], key=lambda shape: shape._measure)
    if outer.dimension == 2 or modulus(outer._middle - inner._middle) > outer._lengths.sum() + inner._lengths.sum():
        return False
    to_face, to_rim = (KDTree(own).query(inner._rim)[0] for own in (outer._lattice(np.linspace(0, 1, 65)), outer._rim))
    return bool(np.any((to_face < to_rim / 2) & (to_rim > outer._lengths.max() / 16)))
