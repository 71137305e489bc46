"""The bilinear forms on triangles: integrals of shape functions times panel functions.

A panel function `b(r)` stands in the place of `r` times a radial function of the kernel. The integrals run over the
reference triangles, with `d = x - y`. A normal `n` includes the area element, and so does the weight `w` of the Neumann
functions. Each integrand is `b`, times a mode on either triangle, times one of these geometric factors:

    V             w(x) w(y) / r
    K             w(x) n(y) . d / r^3
    K'           -w(y) n(x) . d / r^3
    W, normals    n(x) . n(y) / r
    W, curls      c_i(x) . c_j(y) / r      for i, j = 1, 2

The last two are the terms of Maue's formula, in which `curl psi = c_1 dpsi/dl_1 + c_2 dpsi/dl_2` for the second and
third barycentric coordinates `l_1` and `l_2`. Shape functions and their derivatives are sums of the modes.

A pair's flatness says how many factors must be integrated. If both triangles are flat, `n`, `c` and `w` are constants,
so `1 / r` serves both V and W. If they also lie in one plane, K and K' vanish.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ..._support import groups, slices
from ...geometry.surfaces import CENTRE, Chart
from ._cells import TEST, TRIAL, Cells, U, face_rule, pair_cells, pair_rule, point_cells
from ._dofs import SurfaceDofs
from ._kernel import Panels
from ._polynomials import dirichlet_maps, mode_count, modes
from ._refinement import Demand, refine

COPLANAR, FLAT, CURVED = range(3)  # the flatness of a pair
FACTOR_COUNTS = 1, 3, 8  # by flatness
_SINGLE, _DOUBLE, _ADJOINT_DOUBLE, _NORMALS, _FIRST_CURLS = range(5)  # the geometric factors
_FACTORS_WHEN_SWAPPED = np.array([0, 2, 1, 3, 4, 6, 5, 7])  # K and K' change places, and so do i and j
JOB_VALUES = 2_500_000  # integrals that one call should return at most
_BATCH_VALUES = 600_000  # computed at a time
_GEOMETRY_VALUES = 16  # that each pair of points takes beside its integrands
_FEW_SUMS = 16  # up to so many long sums are quicker one by one

Block = Float[np.ndarray, "test trial pair term"]


class _Geometry(NamedTuple):
    """At one triangle's points. The last axes broadcast as (cell, outer, test point, trial point)."""

    x: Float[np.ndarray, "3 cell ..."]
    normal: Float[np.ndarray, "3 cell ..."]
    neumann_weight: Float[np.ndarray, "cell ..."]
    curls: tuple[Float[np.ndarray, "3 cell ..."], ...]


def pair_integrals(
    dofs: SurfaceDofs,
    test: Int[np.ndarray, " pair"],
    trial: Int[np.ndarray, " pair"],
    flatness: int,
    demand: Demand,
    panels: Panels,
) -> list[Block]:
    """The blocks that `PAIR_BLOCKS` lists, before any flip. Coplanar pairs leave out the last two, which are zero."""
    of_modes = _mode_integrals(dofs, test, trial, flatness, demand, panels)
    values_x, slopes_x = dirichlet_maps(demand.degrees[TEST] - 1)
    values_y, slopes_y = dirichlet_maps(demand.degrees[TRIAL] - 1)
    # The Neumann functions, and the derivatives of the Dirichlet ones, need the modes of one degree less.
    low_x, low_y = slice(slopes_x.shape[2]), slice(slopes_y.shape[2])

    single = of_modes[_SINGLE, low_x, low_y]
    if flatness == CURVED:
        normals = of_modes[_NORMALS]
        curls = list(of_modes[_FIRST_CURLS:, low_x, low_y])
    else:
        chart_x, chart_y = (dofs.elements.patches.take(e).chart(CENTRE.T[:, None]) for e in (test, trial))
        normals = of_modes[_SINGLE] * _dot(chart_x.normal, chart_y.normal)
        curls = [single * _dot(c_x, c_y) for c_x in _curls(chart_x) for c_y in _curls(chart_y)]
        single = single * (dofs.neumann_weight(test, chart_x) * dofs.neumann_weight(trial, chart_y))

    curls_by_axes = np.concatenate([np.concatenate(curls[:2], axis=1), np.concatenate(curls[2:], axis=1)])
    blocks = [
        -single,
        _combine(np.hstack(list(slopes_x)), curls_by_axes, np.hstack(list(slopes_y))),
        _combine(values_x, normals, values_y),
    ]
    if flatness != COPLANAR:
        blocks.append(_combine(None, of_modes[_DOUBLE, low_x], values_y))
        blocks.append(_combine(values_x, of_modes[_ADJOINT_DOUBLE, :, low_y], None))
    return blocks


def _combine(
    left: Float[np.ndarray, "new_test test"] | None, block: Block, right: Float[np.ndarray, "new_trial trial"] | None
) -> Float[np.ndarray, "new_test new_trial pair term"]:
    """`left block right^T`, which takes integrals of modes to those of their sums. None is the identity."""
    flat = block.reshape(*block.shape[:2], -1)
    if right is not None:
        flat = right @ flat
    if left is not None:
        flat = left @ flat.reshape(len(flat), -1)
    return flat.reshape(len(flat), -1, *block.shape[2:])


def _mode_integrals(
    dofs: SurfaceDofs,
    test: Int[np.ndarray, " pair"],
    trial: Int[np.ndarray, " pair"],
    flatness: int,
    demand: Demand,
    panels: Panels,
) -> Float[np.ndarray, "factor test_mode trial_mode pair term"]:
    mesh = dofs.elements
    factors = FACTOR_COUNTS[flatness]
    test_degree, trial_degree = demand.degrees
    cells = refine(mesh, pair_cells(mesh, test, trial), demand)
    total = np.zeros((len(test), mode_count(test_degree), panels.terms, factors, mode_count(trial_degree)))
    for batch in _batches(cells, factors * panels.terms + _GEOMETRY_VALUES):
        own_panels = panels.take(batch.pair)
        if batch.swapped[0]:
            values = _over_cells(dofs, batch, flatness, (trial_degree, test_degree), own_panels)
            values = values.swapaxes(1, 4)[:, :, :, _FACTORS_WHEN_SWAPPED[:factors]]
        else:
            values = _over_cells(dofs, batch, flatness, (test_degree, trial_degree), own_panels)
        _accumulate(total, batch.pair, values)
    return np.ascontiguousarray(total.transpose(3, 1, 4, 0, 2))


def _over_cells(
    dofs: SurfaceDofs, cells: Cells, flatness: int, degrees: tuple[int, int], panels: Panels
) -> Float[np.ndarray, "cell test_mode term factor trial_mode"]:
    """For cells of one shape of rule."""
    count = len(cells.pair)
    rule_x, rule_y = pair_rule(cells)
    test_geometry = _geometry(dofs, cells, TEST, rule_x.at)
    trial_geometry = _geometry(dofs, cells, TRIAL, rule_y.at)
    r, factors = _factors(test_geometry, trial_geometry, flatness)
    test = modes(rule_x.at, degrees[TEST]) * rule_x.weights
    trial = modes(rule_y.at, degrees[TRIAL]) * rule_y.weights

    integrands = (panels.basis(r)[:, None] * factors).reshape(-1, *r.shape)
    over_y = np.moveaxis(integrands, 0, 3) @ np.moveaxis(trial, 0, 3)[:, :, None]
    over_y = over_y.reshape(count, -1, len(integrands) * len(trial))
    over_x = test.reshape(len(test), count, -1).swapaxes(0, 1) @ over_y
    return over_x.reshape(count, len(test), panels.terms, -1, len(trial))


def _geometry(dofs: SurfaceDofs, cells: Cells, side: int, at: Float[np.ndarray, "3 cell outer inner"]) -> _Geometry:
    element = cells.element[:, side]
    chart = dofs.elements.patches.take(element).chart(at.reshape(3, len(element), -1))
    axis_of_other_triangle = -1 if side == TEST else -2

    def spread(values: np.ndarray) -> np.ndarray:
        is_constant = values.shape[-1] == 1
        point_axes = (1, 1) if is_constant else at.shape[2:]
        return np.expand_dims(values.reshape(*values.shape[:-1], *point_axes), axis_of_other_triangle)

    return _Geometry(
        x=spread(chart.x),
        normal=spread(chart.normal),
        neumann_weight=spread(dofs.neumann_weight(element, chart)),
        curls=tuple(spread(c) for c in _curls(chart)),
    )


def _factors(
    test: _Geometry, trial: _Geometry, flatness: int
) -> tuple[Float[np.ndarray, "cell outer x y"], Float[np.ndarray, "factor cell outer x y"]]:
    """The distances, and the geometric factors. Unless the pairs are curved, the first is just `1 / r`."""
    d = test.x - trial.x
    r = np.sqrt(_dot(d, d))
    inverse = 1 / r
    factors = np.empty((FACTOR_COUNTS[flatness], *r.shape))
    factors[_SINGLE] = inverse * (test.neumann_weight * trial.neumann_weight) if flatness == CURVED else inverse
    if flatness != COPLANAR:
        inverse_cubed = inverse * inverse * inverse
        factors[_DOUBLE] = _dot(trial.normal, d) * inverse_cubed * test.neumann_weight
        factors[_ADJOINT_DOUBLE] = _dot(test.normal, d) * inverse_cubed * -trial.neumann_weight
    if flatness == CURVED:
        np.multiply(_dot(test.normal, trial.normal), inverse, out=factors[_NORMALS])
        for factor, (c_x, c_y) in enumerate(itertools.product(test.curls, trial.curls), _FIRST_CURLS):
            np.multiply(_dot(c_x, c_y), inverse, out=factors[factor])
    return r, factors


def point_integrals(
    dofs: SurfaceDofs,
    points: Float[np.ndarray, "point 3"],
    point: Int[np.ndarray, " pair"],
    trial: Int[np.ndarray, " pair"],
    demand: Demand,
    panels: Panels,
) -> list[Float[np.ndarray, "pair term _function"]]:
    """The blocks that `POINT_BLOCKS` lists, before any flip.

    The geometric factor of S is `w(y) / r`, and that of -D is `-n(y) . d / r^3`.
    """
    mesh = dofs.elements
    degree = demand.degrees[TRIAL]
    cells = refine(mesh, point_cells(mesh, point, trial), demand, points)
    total = np.zeros((len(point), panels.terms, 2, mode_count(degree)))
    for batch in _batches(cells, 4 * panels.terms):
        own_point, element = batch.element.T
        at, weights = face_rule(batch.face[:, TRIAL], batch.box[:, TRIAL], *batch.orders[0, -2:])
        chart = mesh.patches.take(element).chart(at)
        d = points[own_point].T[..., None] - chart.x
        r = np.sqrt(_dot(d, d))
        factors = np.stack([dofs.neumann_weight(element, chart) / r, -_dot(chart.normal, d) / r**3]) * weights
        integrands = (panels.take(batch.pair).basis(r)[:, None] * factors).reshape(-1, *r.shape)
        values = integrands.swapaxes(0, 1) @ np.moveaxis(modes(at, degree), 0, 2)
        _accumulate(total, batch.pair, values.reshape(len(element), *total.shape[1:]))
    dirichlet_values, _ = dirichlet_maps(degree - 1)
    return [total[:, :, _SINGLE, : mode_count(degree - 1)], total[:, :, _DOUBLE] @ dirichlet_values.T]


def _dot(a: Float[np.ndarray, "3 *#n"], b: Float[np.ndarray, "3 *#n"]) -> Float[np.ndarray, "*n"]:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _curls(chart: Chart) -> tuple[Float[np.ndarray, "3 patch point"], Float[np.ndarray, "3 patch point"]]:
    """`c_1` and `c_2`: the surface curl times the area element is the sum of the two derivatives times these."""
    return chart.second, -chart.first


def _batches(cells: Cells, values_per_point: int) -> Iterator[Cells]:
    """Cells of one shape of rule, sorted by pair."""
    for group in groups(cells.swapped, cells.common, *cells.orders.T):
        orders = cells.orders[group[0]]
        points = orders.prod()
        if cells.common[group[0]] == 3:
            points *= orders[U]  # u has two dimensions
        group = group[np.argsort(cells.pair[group], kind="stable")]
        for some in slices(len(group), _BATCH_VALUES // (values_per_point * points)):
            yield cells.take(group[some])


def _accumulate(
    total: Float[np.ndarray, "pair ..."], pair: Int[np.ndarray, " cell"], values: Float[np.ndarray, "cell ..."]
) -> None:
    """Add the values of cells, which are sorted by pair, to those of their pairs."""
    distinct, first = np.unique(pair, return_index=True)
    if len(distinct) == len(pair):
        sums = values
    elif len(distinct) > _FEW_SUMS:
        sums = np.add.reduceat(values, first)
    else:
        sums = np.stack([of_pair.sum(axis=0) for of_pair in np.split(values, first[1:])])
    total[distinct] += sums
