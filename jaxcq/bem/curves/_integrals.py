"""The bilinear forms on curves: integrals of shape functions times panel functions, over cells of one size of rule.

A panel function `b(r)` stands in the place of a radial function of the kernel. The integrals run over the elements'
own parameters, so an element of length `h` has `dy = h |tangent| dt`. Two things absorb that factor: a normal here has
the modulus of the tangent, and a Neumann function is a shape function over `h |tangent|`.

The same code runs in NumPy for fixed geometry, and is traced when the geometry moves.
"""

from typing import Generic, NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from ..._support import namespace
from ..common import Tensor
from ._cells import Cells, parameters
from ._pairs import Pairs, separation
from ._panels import panel_basis
from ._polynomials import derivative_map, gauss, log_correction, shape_functions


class Rule(NamedTuple, Generic[Tensor]):
    """Nodes of a Gauss rule on [0, 1], either for all cells or for each."""

    x: Float[Tensor, "*cell node"]
    weight: Float[Tensor, "*cell node"]
    log_correction: Float[Tensor, "*cell node"]


def gauss_rule(order: int) -> Rule[np.ndarray]:
    return Rule(*gauss(order), log_correction(order))


class Batch(NamedTuple, Generic[Tensor]):
    """Cells that are integrated together. The arrays of `pairs` are (cell, 1, 1)."""

    pairs: Pairs[Tensor]
    cells: Cells[Tensor]
    upper: Float[Tensor, " cell"]  # of each cell's panel
    u: Rule[Tensor]
    v: Rule[Tensor]


class _Samples(NamedTuple, Generic[Tensor]):
    """The factors of the integrands at the nodes of the rules."""

    s: Float[Tensor, "cell u"]  # the test element's own parameter
    weight: Float[Tensor, "cell u 1"]  # of the outer rule, with the Jacobian
    normal_x: Complex[Tensor, " cell #u 1"]
    normal_y: Complex[Tensor, " cell #u #v"]
    dipole: Complex[Tensor, "cell u v"]  # conj(x - y) / r^2, so that n . (x - y) / r^2 is the real part of n times it
    basis: Float[Tensor, "cell u term v"]
    neumann: Float[Tensor, " cell #u v neumann_function"]  # the trial functions, with the inner rule's weights
    dirichlet: Float[Tensor, " cell #u v dirichlet_function"]


def _basis(r: Float[Tensor, "cell u v"], batch: Batch[Tensor], terms: int) -> Float[Tensor, "cell u term v"]:
    """Where `r` has the factor `u` or `v`, the logarithm of that factor is corrected so that it integrates exactly."""
    xp = namespace(batch)
    has_factor_u, has_factor_v = batch.cells.singular.T[..., None, None]
    shift_u = has_factor_u * batch.u.log_correction[..., :, None]
    shift_v = has_factor_v * batch.v.log_correction[..., None, :]
    basis = panel_basis(r, batch.cells.lower[:, None, None], batch.upper[:, None, None], shift_u + shift_v, terms)
    return xp.moveaxis(basis, 0, 2)


def _sample(batch: Batch[Tensor], trial_degree: int, terms: int) -> _Samples[Tensor]:
    xp = namespace(batch)
    pairs, cells, _, u, v = batch
    s, t, t_by_v = parameters(cells, u.x[..., :, None], v.x[..., None, :])
    if xp is np and not np.any(cells.t[:, 0] != cells.t[:, 1]):
        t = t[:, :1]  # on rectangles it does not depend on u
    d, tangent_x, tangent_y = separation(pairs, s, t)
    r = xp.abs(d)
    neumann, dirichlet = shape_functions(pairs.trial.base + pairs.trial.extent * t, trial_degree)
    jacobian = xp.abs(xp.diff(cells.s)[..., None] * t_by_v * pairs.trial.extent)
    inner_weight = v.weight[..., None, :, None]
    return _Samples(
        weight=u.weight[..., None] * jacobian,
        s=(pairs.test.base + pairs.test.extent * s)[..., 0],
        normal_x=-1j * tangent_x,
        normal_y=-1j * tangent_y,
        dipole=d.conj() * (1 / r) * (1 / r),
        basis=_basis(r, batch, terms),
        neumann=inner_weight * neumann,
        dirichlet=inner_weight * dirichlet,
    )


def pair_integrals(
    batch: Batch[Tensor], degrees: tuple[int, int], terms: int
) -> list[Float[Tensor, "cell _test _trial term"]]:
    """The blocks that `PAIR_BLOCKS` lists, for the degrees of the test and the trial elements.

        -V           -int int mu b phi ds dt
        W, curls      int int (d eta/ds) b (d psi/dt) ds dt
        W, normals    int int eta b psi  h_x h_y n(x) . n(y) ds dt
        K             int int mu b psi   h_y n(y) . (x - y) / r^2 ds dt
        K'           -int int eta b phi  h_x n(x) . (x - y) / r^2 ds dt

    The two for W are the terms of Maue's formula. The first of them is a copy of entries of V, since the derivatives
    of Dirichlet shape functions are Neumann shape functions.
    """
    xp = namespace(batch)
    test_degree, trial_degree = degrees
    at = _sample(batch, trial_degree, terms)
    h_x, h_y = batch.pairs.test.length, batch.pairs.trial.length
    mu, eta = ((at.weight * functions).swapaxes(1, 2) for functions in shape_functions(at.s, test_degree))
    phi, psi = at.neumann, at.dirichlet

    def integral(
        test: Float[Tensor, "cell test u"],
        factor: Float[Tensor, "#cell #u #v"] | np.ndarray,
        trial: Float[Tensor, " cell #u v trial"],
    ) -> Float[Tensor, "cell test trial term"]:
        over_v = xp.swapaxes(factor[..., None] * trial, 2, 3) @ xp.swapaxes(at.basis, 2, 3)
        over_u = test @ over_v.reshape(*over_v.shape[:2], -1)
        return over_u.reshape(*test.shape[:2], *over_v.shape[2:])

    single = integral(mu, np.ones((1, 1, 1)), phi)
    rows, row_signs = derivative_map(test_degree)
    columns, column_signs = derivative_map(trial_degree)
    curls = single[:, rows[:, None], columns] * np.outer(row_signs, column_signs)[..., None]
    normals = integral(eta, h_x * h_y * (at.normal_x * at.normal_y.conj()).real, psi)
    double = integral(mu, h_y * (at.normal_y * at.dipole).real, psi)
    adjoint_double = integral(eta, -h_x * (at.normal_x * at.dipole).real, phi)
    return [-single, curls, normals, double, adjoint_double]


def point_integrals(
    batch: Batch[Tensor], degrees: tuple[int, int], terms: int
) -> list[Float[Tensor, "cell _trial term"]]:
    """The blocks that `POINT_BLOCKS` lists.

        S     int b phi dt
        -D   -int b psi  h_y n(y) . (x - y) / r^2 dt

    Only the second of the degrees matters.
    """
    xp = namespace(batch)
    at = _sample(batch, degrees[1], terms)
    dipole = -batch.pairs.trial.length * (at.normal_y * at.dipole).real
    single = at.basis @ at.neumann
    double = at.basis @ (dipole[..., None] * at.dirichlet)
    return [at.weight * xp.swapaxes(block[:, 0], 1, 2) for block in (single, double)]
