"""The integrals of shape functions times panel functions over pairs of triangles, and over a triangle from a point."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._support import groups, slices
from ...geometry.surfaces import CENTRE, CORNERS, Chart
from . import _cells
from ._cells import Cells, Demand, face_points
from ._dofs import SurfaceDofs
from ._polynomials import dirichlet_maps, jacobi_rule, modes, size

COPLANAR, FLAT, CURVED = range(3)
FACTORS = 1, 3, 8  # geometric factors that each kind of pair needs: V, then K and K', then W's five
_SWAPPED = np.array([0, 2, 1, 3, 4, 6, 5, 7])
_BATCH_VALUES = 600_000  # factors times panel functions times points, computed at a time


class Panels(NamedTuple):
    """The range of distances of each pair."""

    lower: np.ndarray
    upper: np.ndarray
    terms: int


def _face_rule(face: np.ndarray, box: np.ndarray, orders: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Barycentric coordinates (3, cell, point) and weights (cell, point)."""
    start, width = box[..., :1], box[..., 1:] - box[..., :1]
    at_tip = start[:, 0] == 0
    s, w_s = (np.where(at_tip, a, b) for a, b in zip(jacobi_rule(orders[0], 1), jacobi_rule(orders[0]), strict=True))
    t, w_t = jacobi_rule(orders[1])
    s, t, measure = start[:, 0] + width[:, 0] * s, start[:, 1] + width[:, 1] * t, np.where(width > 0, width, 1)
    measure[:, 0] *= np.where(width[:, 0] > 0, np.abs(np.linalg.det(face))[:, None], 1)
    weights = (measure.prod(axis=1) * s * w_s)[:, :, None] * w_t
    return face_points(face, s.repeat(orders[1], axis=1), np.tile(t, orders[0])), weights.reshape(len(s), -1)


def _rule(cells: Cells) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """Each triangle's points (3, cell, outer, inner) and weights. The outer points, of xi and u, are common to both."""
    orders, common = cells.orders[0].tolist(), int(cells.common[0])
    faces = [_face_rule(cells.face[:, k], cells.box[:, k], orders[2 + 2 * k :]) for k in range(2)]
    if common == 0:
        return [at[:, :, None] for at, _ in faces], [weights[:, None] for _, weights in faces]
    xi, w_xi = jacobi_rule(orders[0], int(common == 1), common - 1)
    box = np.tile([[float(common < 3), 1], [0, float(common > 1)]], (len(cells.pair), 1, 1))
    points = []
    for k, (at, _) in enumerate(faces):
        u, w_u = _face_rule(CORNERS[cells.shared[:, k]], box, np.array([orders[1] if common == 3 else 1, orders[1]]))
        joined = ((1 - xi)[:, None] * u[:, :, None])[..., None] + xi[:, None, None] * at[:, :, None, None]
        points.append(joined.reshape(3, len(box), -1, at.shape[2]))
    outer = np.outer(w_xi * xi ** (4 - common) * (1 - xi) ** (common - 1), w_u[0]).reshape(-1, 1)
    return points, [outer * faces[0][1][:, None], faces[1][1][:, None]]


def _terms(r: np.ndarray, factors: np.ndarray, panels: Panels) -> np.ndarray:
    """Each factor times each Chebyshev polynomial of the panel: (term, factor, cell, ...)."""
    lower, upper = (values.reshape(-1, *[1] * (r.ndim - 1)) for values in panels[:2])
    twice = (r - (lower + upper) / 2) * (4 / (upper - lower))
    plain = np.empty((panels.terms, *r.shape))
    plain[0], plain[1] = 1, twice / 2
    for k in range(2, panels.terms):
        np.multiply(twice, plain[k - 1], out=plain[k])
        plain[k] -= plain[k - 2]
    return plain[:, None] * factors


def _dot(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _curls(chart: Chart) -> tuple[np.ndarray, np.ndarray]:
    """The surface curl times the area element is the sum of the two derivatives times these."""
    return chart.second, -chart.first


def _integrate(dofs: SurfaceDofs, cells: Cells, kind: int, degrees: list[int], panels: Panels) -> np.ndarray:
    """(cell, test mode, term, factor, trial mode), for cells of one shape of rule."""
    (points, weights), count = _rule(cells), len(cells.pair)

    def geometry(k: int) -> list[np.ndarray]:
        """Shaped to broadcast as (..., cell, outer, test point, trial point)."""
        chart = dofs.elements.patches.take(cells.element[:, k]).chart(points[k].reshape(3, count, -1))
        parts = [chart.x, chart.normal, dofs.neumann_weight(cells.element[:, k], chart), *_curls(chart)]
        shapes = [(1, 1) if part.shape[-1] == 1 else points[k].shape[2:] for part in parts]
        return [np.expand_dims(a.reshape(*a.shape[:-1], *n), -1 - k) for a, n in zip(parts, shapes, strict=True)]

    (x, normal_x, neumann_weight_x, *curls_x), (y, normal_y, neumann_weight_y, *curls_y) = geometry(0), geometry(1)
    d = x - y
    r = np.sqrt(_dot(d, d))
    single, factors = 1 / r, np.empty((FACTORS[kind], *r.shape))
    factors[0] = single * (neumann_weight_x * neumann_weight_y) if kind == CURVED else single
    if kind != COPLANAR:
        cubed = single * single * single
        factors[1], factors[2] = (
            _dot(normal_y, d) * cubed * neumann_weight_x,
            _dot(normal_x, d) * cubed * -neumann_weight_y,
        )
    if kind == CURVED:
        products = [(normal_x, normal_y), *((a, b) for a in curls_x for b in curls_y)]
        for k, (a, b) in enumerate(products, 3):
            np.multiply(_dot(a, b), single, out=factors[k])

    test, trial = (modes(at, degree) * w for at, degree, w in zip(points, degrees, weights, strict=True))
    values = _terms(r, factors, panels).reshape(-1, *r.shape)
    inner = np.moveaxis(values, 0, 3) @ np.moveaxis(trial, 0, 3)[:, :, None]
    outer = test.reshape(len(test), count, -1).swapaxes(0, 1) @ inner.reshape(count, -1, len(values) * len(trial))
    return outer.reshape(count, len(test), panels.terms, -1, len(trial))


def _batches(cells: Cells, values_per_point: int) -> Iterator[Cells]:
    for group in groups(cells.swapped, cells.common, *cells.orders.T):
        orders = cells.orders[group[0]]
        points = orders.prod() * (orders[1] if cells.common[group[0]] == 3 else 1)
        group = group[np.argsort(cells.pair[group], kind="stable")]
        yield from (
            cells.take(group[some]) for some in slices(len(group), _BATCH_VALUES // (values_per_point * points))
        )


def _accumulate(total: np.ndarray, pair: np.ndarray, values: np.ndarray) -> None:
    distinct, first = np.unique(pair, return_index=True)
    if len(distinct) < len(pair):
        values = np.add.reduceat(values, first) if len(distinct) > 16 else _sums(values, first)
    total[distinct] += values


def _sums(values: np.ndarray, first: np.ndarray) -> np.ndarray:
    return np.stack([part.sum(axis=0) for part in np.split(values, first[1:])])


def pair_integrals(
    dofs: SurfaceDofs, test: np.ndarray, trial: np.ndarray, kind: int, demand: Demand, panels: Panels
) -> list[np.ndarray]:
    """The blocks that `PAIR_BLOCKS` lists, each (test function, trial function, pair, term), before any flip.

    W is in Maue's form: `G (curl psi . curl eta) + sigma^2 G (n . n) psi eta`.
    """
    mesh, degrees, factors = dofs.elements, list(demand.degrees), FACTORS[kind]
    cells = _cells.refine(mesh, _cells.pair_cells(mesh, test, trial), demand)
    total = np.zeros((len(test), size(degrees[0]), panels.terms, factors, size(degrees[1])))
    for batch in _batches(cells, factors * panels.terms + 16):
        own, swapped = Panels(panels.lower[batch.pair], panels.upper[batch.pair], panels.terms), batch.swapped[0]
        values = _integrate(dofs, batch, kind, degrees[::-1] if swapped else degrees, own)
        _accumulate(total, batch.pair, values.swapaxes(1, 4)[:, :, :, _SWAPPED[:factors]] if swapped else values)

    raw = np.ascontiguousarray(total.transpose(3, 1, 4, 0, 2))
    (values_x, slopes_x), (values_y, slopes_y) = (dirichlet_maps(degree - 1) for degree in degrees)
    n_x, n_y = slopes_x.shape[2], slopes_y.shape[2]

    def transform(left: np.ndarray | None, block: np.ndarray, right: np.ndarray | None) -> np.ndarray:
        flat = block.reshape(*block.shape[:2], -1)
        flat = flat if right is None else right @ flat
        flat = flat if left is None else left @ flat.reshape(len(flat), -1)
        return flat.reshape(len(flat), -1, *block.shape[2:])

    single, normals, curls = raw[0, :n_x, :n_y], raw[min(3, factors - 1)], list(raw[4:, :n_x, :n_y])
    if kind != CURVED:  # the geometric factors are constants
        charts = [mesh.patches.take(e).chart(CENTRE.T[:, None]) for e in (test, trial)]
        curls = [single * _dot(a, b) for a in _curls(charts[0]) for b in _curls(charts[1])]
        normals = raw[0] * _dot(charts[0].normal, charts[1].normal)
        single = single * (dofs.neumann_weight(test, charts[0]) * dofs.neumann_weight(trial, charts[1]))
    stacked = np.concatenate([np.concatenate(curls[k : k + 2], axis=1) for k in (0, 2)])
    blocks = [
        -single,
        transform(np.hstack(list(slopes_x)), stacked, np.hstack(list(slopes_y))),
        transform(values_x, normals, values_y),
    ]
    if kind != COPLANAR:
        blocks += [transform(None, raw[1, :n_x], values_y), transform(values_x, raw[2, :, :n_y], None)]
    return blocks


def point_integrals(
    dofs: SurfaceDofs, points: np.ndarray, point: np.ndarray, trial: np.ndarray, demand: Demand, panels: Panels
) -> list[np.ndarray]:
    """The blocks of `[S, -D]`, each (pair, term, function), before any flip."""
    mesh, degree = dofs.elements, demand.degrees[1]
    total = np.zeros((len(point), panels.terms, 2, size(degree)))
    for batch in _batches(
        _cells.refine(mesh, _cells.point_cells(mesh, point, trial), demand, points), 4 * panels.terms
    ):
        (p, f), own = batch.element.T, Panels(panels.lower[batch.pair], panels.upper[batch.pair], panels.terms)
        at, weights = _face_rule(batch.face[:, 1], batch.box[:, 1], batch.orders[0, 4:])
        chart = mesh.patches.take(f).chart(at)
        d = points[p].T[..., None] - chart.x
        r = np.sqrt(_dot(d, d))
        factors = np.stack([dofs.neumann_weight(f, chart) / r, -_dot(chart.normal, d) / r**3]) * weights
        values = _terms(r, factors, own).reshape(-1, *r.shape).swapaxes(0, 1) @ np.moveaxis(modes(at, degree), 0, 2)
        _accumulate(total, batch.pair, values.reshape(len(p), *total.shape[1:]))
    return [total[:, :, 0, : size(degree - 1)], total[:, :, 1] @ dirichlet_maps(degree - 1)[0].T]
