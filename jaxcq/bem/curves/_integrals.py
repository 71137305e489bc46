"""The integrals of shape functions times panel functions over cells of one size of rule."""

from typing import Any, NamedTuple

import numpy as np

from ..._support import namespace
from ._cells import Cells
from ._pairs import Pairs
from ._panels import panel_basis
from ._polynomials import derivative_map, gauss, log_correction, shape_functions


class Nodes(NamedTuple):
    """Points of a Gauss rule, each field (node,) or (cell, node)."""

    x: Any
    weight: Any
    log_correction: Any

    @classmethod
    def gauss(cls, order: int) -> "Nodes":
        return cls(*gauss(order), log_correction(order))


class Batch(NamedTuple):
    """Cells that are integrated together. The arrays of `pairs` are (cell, 1, 1)."""

    pairs: Pairs
    cells: Cells
    upper: Any  # (cell,) of each cell's panel
    u: Nodes
    v: Nodes


class _Samples(NamedTuple):
    s: np.ndarray  # (cell, u)
    weight: np.ndarray  # (cell, u, 1): the outer rule, with the Jacobian
    test_normal: Any
    trial_normal: Any
    dipole: Any  # conj(x - y) / r^2, so that n.(x - y) / r^2 is the real part of n times it
    basis: Any  # (cell, u, term, v)
    neumann: np.ndarray  # (cell, u, v, function), with the inner rule's weights
    dirichlet: np.ndarray


def _basis(r: Any, batch: Batch, terms: int) -> Any:
    in_u, in_v = batch.cells.singular.T[..., None, None]
    shift = in_u * batch.u.log_correction[..., :, None] + in_v * batch.v.log_correction[..., None, :]
    return panel_basis(r, batch.cells.lower[:, None, None], batch.upper[:, None, None], shift, terms)


def _sample(batch: Batch, degree: int, terms: int) -> _Samples:
    xp, (pairs, cells, _, u, v) = namespace(batch), batch
    s, t, t_v = cells.at(u.x[..., :, None], v.x[..., None, :])
    if xp is np and not np.any(cells.t[:, 0] != cells.t[:, 1]):
        t = t[:, :1]
    d, along_x, along_y = pairs.separation(s, t)
    r = xp.abs(d)
    neumann, dirichlet = shape_functions(pairs.trial.base + pairs.trial.extent * t, degree)
    weight = u.weight[..., None] * xp.abs(xp.diff(cells.s)[..., None] * t_v * pairs.trial.extent)
    return _Samples(
        (pairs.test.base + pairs.test.extent * s)[..., 0],
        weight,
        -1j * along_x,
        -1j * along_y,
        d.conj() * (1 / r) * (1 / r),
        xp.moveaxis(_basis(r, batch, terms), 0, 2),
        v.weight[..., None, :, None] * neumann,
        v.weight[..., None, :, None] * dirichlet,
    )


def pair_integrals(batch: Batch, degrees: tuple[int, int], terms: int) -> list[Any]:
    """The blocks of `[[W, K^T], [K, -V]]`, each (cell, test function, trial function, term).

    W is in Maue's form: `G (d psi/ds) (d eta/ds) + sigma^2 G (n . n) psi eta`.
    """
    xp, pairs, at = namespace(batch), batch.pairs, _sample(batch, degrees[1], terms)
    h_x, h_y = pairs.test.length, pairs.trial.length
    neumann, dirichlet = ((at.weight * f).swapaxes(1, 2) for f in shape_functions(at.s, degrees[0]))

    def block(test: np.ndarray, factor: Any, trial: np.ndarray) -> Any:
        inner = xp.swapaxes(factor[..., None] * trial, 2, 3) @ xp.swapaxes(at.basis, 2, 3)
        return (test @ inner.reshape(*inner.shape[:2], -1)).reshape(*test.shape[:2], *inner.shape[2:])

    single = block(neumann, np.ones((1, 1, 1)), at.neumann)
    (rows, row_signs), (columns, column_signs) = (derivative_map(p) for p in degrees)
    return [
        -single,
        single[:, rows[:, None], columns] * np.outer(row_signs, column_signs)[..., None],
        block(dirichlet, h_x * h_y * (at.test_normal * at.trial_normal.conj()).real, at.dirichlet),
        block(neumann, h_y * (at.trial_normal * at.dipole).real, at.dirichlet),
        block(dirichlet, -h_x * (at.test_normal * at.dipole).real, at.neumann),
    ]


def point_integrals(batch: Batch, degrees: tuple[int, int], terms: int) -> list[Any]:
    """The blocks of `[S, -D]`, each (cell, function, term)."""
    xp, pairs, at = namespace(batch), batch.pairs, _sample(batch, degrees[1], terms)
    double = -pairs.trial.length * (at.trial_normal * at.dipole).real
    blocks = (at.basis @ at.neumann, at.basis @ (double[..., None] * at.dirichlet))
    return [at.weight * xp.swapaxes(block[:, 0], 1, 2) for block in blocks]
