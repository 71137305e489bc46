"""The integrals of shape functions times panel functions over cells of one size of rule."""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import namespace
from ._cells import Cells
from ._kernel import DOUBLE, SINGLE, SINGLE_SQUARED
from ._pairs import Pairs
from ._panels import origin_basis, regular_basis
from ._polynomials import derivative_map, gauss, log_correction, shape_functions

DIRICHLET, NEUMANN = range(2)

# (kernel, test trace, trial trace) of each block that `pair_integrals` returns
PAIR_BLOCKS = (
    (SINGLE, NEUMANN, NEUMANN),
    (SINGLE, DIRICHLET, DIRICHLET),
    (SINGLE_SQUARED, DIRICHLET, DIRICHLET),
    (DOUBLE, NEUMANN, DIRICHLET),
    (DOUBLE, DIRICHLET, NEUMANN),
)
# (kernel, trace) of each block that `point_integrals` returns
POINT_BLOCKS = ((SINGLE, NEUMANN), (DOUBLE, DIRICHLET))


class Rule(NamedTuple):
    """What a batch of cells has in common."""

    orders: tuple[int, int]
    degrees: tuple[int, int]
    origin: bool
    terms: int


class _Samples(NamedTuple):
    s: np.ndarray  # (cell, u)
    weight: np.ndarray  # (cell, u, 1): the outer rule, with the Jacobian
    test_normal: Any
    trial_normal: Any
    dipole: Any  # conj(x - y) / r^2, so that n.(x - y) / r^2 is the real part of n times it
    basis: Any  # (cell, u, term, v)
    neumann: np.ndarray  # (cell, u, v, function), with the inner rule's weights
    dirichlet: np.ndarray


def _sample(pairs: Pairs, cells: Cells, upper: np.ndarray, rule: Rule) -> _Samples:
    xp = namespace(pairs)
    (u, weight_u), (v, weight_v) = gauss(rule.orders[0]), gauss(rule.orders[1])
    s, t, t_v = cells.at(u[:, None], v)
    if not np.any(cells.t[:, 0] != cells.t[:, 1]):
        t = t[:, :1]
    d, along_x, along_y = pairs.separation(s, t)
    r, upper = xp.abs(d), upper[:, None, None]
    if rule.origin:
        in_u, in_v = cells.singular.T[..., None, None]
        shift = in_u * log_correction(len(u))[:, None] + in_v * log_correction(len(v))
        basis = origin_basis(r, upper, shift, rule.terms)
    else:
        basis = regular_basis(r, cells.lower[:, None, None], upper, rule.terms)
    neumann, dirichlet = shape_functions(pairs.trial.base + pairs.trial.extent * t, rule.degrees[1])
    weight = weight_u[:, None] * np.abs(np.diff(cells.s)[..., None] * t_v * pairs.trial.extent)
    return _Samples(
        (pairs.test.base + pairs.test.extent * s)[..., 0],
        weight,
        -1j * along_x,
        -1j * along_y,
        1 / d,
        xp.moveaxis(basis, 0, 2),
        weight_v[:, None] * neumann,
        weight_v[:, None] * dirichlet,
    )


def pair_integrals(pairs: Pairs, cells: Cells, upper: np.ndarray, rule: Rule) -> list[Any]:
    """The blocks of `[[W, K^T], [K, -V]]`, each (cell, test function, trial function, term).

    W is in Maue's form: `G (d psi/ds) (d eta/ds) + sigma^2 G (n . n) psi eta`.
    """
    xp, at = namespace(pairs), _sample(pairs, cells, upper, rule)
    h_x, h_y = pairs.test.length, pairs.trial.length
    neumann, dirichlet = ((at.weight * f).swapaxes(1, 2) for f in shape_functions(at.s, rule.degrees[0]))

    def block(test: np.ndarray, factor: Any, trial: np.ndarray) -> Any:
        inner = xp.swapaxes(factor[..., None] * trial, 2, 3) @ xp.swapaxes(at.basis, 2, 3)
        return (test @ inner.reshape(*inner.shape[:2], -1)).reshape(*test.shape[:2], *inner.shape[2:])

    single = block(neumann, np.ones((1, 1, 1)), at.neumann)
    (rows, row_signs), (columns, column_signs) = (derivative_map(p) for p in rule.degrees)
    return [
        -single,
        single[:, rows[:, None], columns] * np.outer(row_signs, column_signs)[..., None],
        block(dirichlet, h_x * h_y * (at.test_normal * at.trial_normal.conj()).real, at.dirichlet),
        block(neumann, h_y * (at.trial_normal * at.dipole).real, at.dirichlet),
        block(dirichlet, -h_x * (at.test_normal * at.dipole).real, at.neumann),
    ]


def point_integrals(pairs: Pairs, cells: Cells, upper: np.ndarray, rule: Rule) -> list[Any]:
    """The blocks of `[S, -D]`, each (cell, function, term)."""
    xp, at = namespace(pairs), _sample(pairs, cells, upper, rule)
    double = -pairs.trial.length * (at.trial_normal * at.dipole).real
    blocks = (at.basis @ at.neumann, at.basis @ (double[..., None] * at.dirichlet))
    return [at.weight * xp.swapaxes(block[:, 0], 1, 2) for block in blocks]
