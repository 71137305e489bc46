"""The Gauss rules on cells, in bundles of a fixed number of points.

A cell's rule is the product of three: the outer one in `xi` and `u`, which is common to both triangles, and one on each
face. A bundle takes a run of points from each of the three, and gives a weight of zero to those beyond the rule's end.
The nodes are data, so one compiled program for a shape of bundle serves every rule.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import Values
from ...geometry.surfaces import CORNERS
from ._cells import ORDERS, TEST, TRIAL, XI, Cells, U, full_boxes
from ._polynomials import jacobi_rule

_JACOBI_POWERS = (0, 0), (1, 0), (0, 1), (0, 2)  # of x and 1 - x. In xi, so many common vertices select one.
_PLAIN, _WITH_FACTOR_X = range(2)
_COMMON_BOXES = np.vstack([full_boxes(1, [max(1, common)])[0] for common in range(4)])


class BundleShape(NamedTuple):
    """The numbers of points."""

    outer: int
    test: int
    trial: int


class Bundles(NamedTuple):
    cells: Cells  # one for each bundle
    start: Int[np.ndarray, "bundle 3"]  # its first point in each of the cell's three rules


def rule_sizes(cells: Cells) -> Int[np.ndarray, "cell 3"]:
    """The shape of one bundle that would hold each cell."""
    sizes = cells.orders[:, ::2] * cells.orders[:, 1::2]
    sizes[:, 0] *= np.where(cells.common == 3, cells.orders[:, U], 1)  # there u has two dimensions
    return sizes


def bundles_for(sizes: Int[np.ndarray, "*#n 3"], shape: Int[np.ndarray, "*#n 3"]) -> Int[np.ndarray, "*n 3"]:
    """How many bundles it takes along each of the three rules."""
    return -(-sizes // shape)


def bundle_up(
    sizes: Int[np.ndarray, "cell 3"], shape: BundleShape
) -> tuple[Int[np.ndarray, " bundle"], Int[np.ndarray, "bundle 3"]]:
    """The cell and the start of each bundle."""
    along = bundles_for(sizes, np.array(shape))
    counts = along.prod(axis=1)
    cell = np.repeat(np.arange(len(sizes)), counts)
    within_cell = np.arange(len(cell)) - (np.cumsum(counts) - counts)[cell]
    rest, trial = np.divmod(within_cell, along[cell, 2])
    outer, test = np.divmod(rest, along[cell, 1])
    return cell, np.stack([outer, test, trial], axis=1) * shape


@cache
def _gauss_table() -> Float[np.ndarray, "2 powers order point"]:
    """Nodes and weights. Beyond a rule's end the weight is zero, at a node of the rule."""
    table = np.zeros((2, len(_JACOBI_POWERS), ORDERS[-1] + 1, ORDERS[-1] + 1))
    for family, powers in enumerate(_JACOBI_POWERS):
        for order in ORDERS.tolist():
            nodes, weights = jacobi_rule(order, *powers)
            table[0, family, order] = nodes[-1]
            table[:, family, order, :order] = nodes, weights
    return table


def _gauss(
    family: Int[np.ndarray, " bundle"] | int, order: Int[np.ndarray, " bundle"], point: Int[np.ndarray, "point bundle"]
) -> Float[np.ndarray, "2 point bundle"]:
    table = _gauss_table()
    place = (family * table.shape[2] + order) * table.shape[3] + np.minimum(point, order)
    return table.reshape(2, -1).take(place, axis=1)


class FaceRule(NamedTuple):
    """The bundles come last, since they are usually far more than the points."""

    at: Float[Values, "3 point bundle"]  # barycentric
    weights: Float[Values, "point bundle"]


def _face_rule(
    face: Float[np.ndarray, "bundle 3 3"],
    box: Float[np.ndarray, "bundle 2 2"],
    orders: Int[np.ndarray, "bundle 2"],
    point: Int[np.ndarray, "point bundle"],
) -> FaceRule:
    """Some of its points. The measure of a triangular face is `|det face| s ds dt`."""
    (start_s, end_s), (start_t, end_t) = box.transpose(1, 2, 0).copy()
    width_s, width_t = end_s - start_s, end_t - start_t
    order_s, order_t = orders.T.astype(np.int32, order="C")
    in_s, in_t = np.divmod(point.astype(np.int32), order_t)
    # A box that reaches the tip takes the factor s into its rule, which saves one degree.
    s, weight_s = _gauss(np.where(start_s == 0, _WITH_FACTOR_X, _PLAIN), order_s, in_s)
    t, weight_t = _gauss(_PLAIN, order_t, in_t)
    s, t = start_s + width_s * s, start_t + width_t * t

    tip, first, second = face.transpose(1, 2, 0).copy()
    down, across = first - tip, second - first
    determinant = np.abs(down[1] * across[2] - down[2] * across[1])
    measure = np.where(width_s > 0, width_s * determinant, 1) * np.where(width_t > 0, width_t, 1)
    return FaceRule(tip[:, None] + s * down[:, None] + (s * t) * across[:, None], measure * s * weight_s * weight_t)


class TriangleRule(NamedTuple):
    """One triangle's share of a rule. Its points are `(1 - xi) u + xi a`, for each outer point and each on the face."""

    xi: Float[Values, "outer bundle"]
    common: FaceRule  # `u`
    face: FaceRule  # `a`

    @property
    def at(self) -> Float[Values, "3 bundle outer inner"]:
        on_common = ((1 - self.xi) * self.common.at).swapaxes(1, 2)
        return on_common[..., None] + self.xi.T[..., None] * self.face.at.swapaxes(1, 2)[:, :, None]

    @property
    def weights(self) -> Float[Values, "bundle outer inner"]:
        return self.common.weights.T[..., None] * self.face.weights.T[:, None]


def triangle_rules(bundles: Bundles, shape: BundleShape, sides: tuple[int, ...]) -> list[TriangleRule]:
    """On the test or the trial triangles, or on both."""
    cells = bundles.cells
    xi, common_rules = _outer_rule(bundles, shape.outer)
    found = []
    for side in sides:
        point = bundles.start[:, 1 + side] + np.arange(shape[1 + side])[:, None]
        on_face = _face_rule(cells.face[:, side], cells.box[:, side], cells.face_orders[:, side], point)
        found.append(TriangleRule(xi, common_rules[side], on_face))
    return found


def _outer_rule(bundles: Bundles, count: int) -> tuple[Float[np.ndarray, "outer bundle"], list[FaceRule]]:
    """`xi`, and `u` on either triangle. The test triangle's weights hold the Jacobian."""
    cells = bundles.cells
    point = bundles.start[:, 0] + np.arange(count)[:, None]
    xi, weights, at = np.ones(point.shape), (point == 0).astype(float), np.zeros((2, 3, *point.shape))
    if len(touching := np.flatnonzero(cells.common)):
        common, order_u = cells.common[touching], cells.orders[touching, U]
        orders_u = np.stack([np.where(common == 3, order_u, 1), order_u], axis=1)
        in_xi, in_u = np.divmod(point[:, touching], orders_u.prod(axis=1))
        for side in (TEST, TRIAL):
            face = CORNERS[cells.shared[touching, side]]
            at[side][..., touching], weight_u = _face_rule(face, _COMMON_BOXES[common], orders_u, in_u)
        nodes, weight_xi = _gauss(common, cells.orders[touching, XI], in_xi)
        xi[:, touching] = nodes
        weights[:, touching] = weight_xi * nodes ** (4 - common) * (1 - nodes) ** (common - 1) * weight_u
    return xi, [FaceRule(at[TEST], weights), FaceRule(at[TRIAL], np.ones(point.shape))]
