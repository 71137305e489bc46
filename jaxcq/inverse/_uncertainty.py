"""Error bars from the Gauss-Newton approximation at the fitted point."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ._misfits import Misfit
from ._objective import Objective, Point

_SOLVER_SHARE = 0.2  # a typical error of the solver, as a share of its tolerance
_UNDETERMINED = 0.25  # an uncertainty in x beyond this: a quarter of the value, or of a region's size
_LEAST_EIGENVALUE = 1e-15  # relative to the largest; below it lies rounding noise

Square = Float[np.ndarray, "unknown unknown"]


class ErrorBars(NamedTuple):
    standard_errors: Float[np.ndarray, " unknown"]  # in the user's units
    correlations: Square
    is_undetermined: Bool[np.ndarray, " unknown"]  # by the data alone


def error_bars(objective: Objective, point: Point, tolerance: float) -> ErrorBars:
    """A standard error is infinite if neither the data nor a penalty determine the value."""
    covariance = _covariance(point, objective.misfit, tolerance)
    deviations = np.sqrt(np.diag(covariance))
    is_undetermined = _undetermined(point, objective.misfit, tolerance)
    is_unpenalised = np.diag(point.penalty_hessian) == 0
    standard_errors = np.where(is_undetermined & is_unpenalised, np.inf, deviations * np.abs(objective.slopes(point.x)))
    correlations = covariance / np.maximum(np.outer(deviations, deviations), 1e-300)
    np.fill_diagonal(correlations, 1)
    return ErrorBars(standard_errors, correlations, is_undetermined)


def _inverse(matrix: Square) -> Square:
    """Of a symmetric matrix. It is huge, but finite, in the directions in which the matrix is singular."""
    values, vectors = np.linalg.eigh(matrix)
    floor = _LEAST_EIGENVALUE * values.max() + 1e-100
    return vectors / np.maximum(values, floor) @ vectors.T


def _square_root(matrix: Square) -> Square:
    """An `R` with `R^T R = matrix`."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def _covariance(point: Point, misfit: Misfit, tolerance: float) -> Square:
    """Of `x`, for independent noise, with penalties read as priors.

    For `n` samples, `m` unknowns, the loss `rho`, the Jacobian `J` and the penalties' Hessian `P`, it is the sandwich

        n / (n - m) H^-1 (J^T diag(rho'^2) J + n mean(rho'^2) P) H^-1,    H = J^T diag(rho'') J + n P,

    which takes each sample's variance from its own residual. For uniform noise and least squares this is the usual
    `variance (J^T J)^-1`; it stays right when the noise varies or the loss is robust. The solver's own error, which
    does not average out over the samples, is added.
    """
    jacobian = point.jacobian
    samples, unknowns = jacobian.shape
    loss = misfit._evaluate(point.residual)
    squared_pull = (loss.weight * point.residual) ** 2
    hessian = jacobian.T * np.maximum(loss.curvature, 0) @ jacobian + samples * point.penalty_hessian
    inverse = _inverse(hessian)
    # Written as a sum of squares, so that rounding cannot make a variance negative.
    noise_root = np.sqrt(squared_pull)[:, None] * jacobian
    prior_root = _square_root(samples * squared_pull.mean() * point.penalty_hessian)
    root = np.vstack([noise_root, prior_root]) @ inverse
    from_noise = root.T @ root * samples / max(1, samples - unknowns)
    from_solver = samples * (_SOLVER_SHARE * tolerance) ** 2 * inverse
    return from_noise + from_solver


def _undetermined(point: Point, misfit: Misfit, tolerance: float) -> Bool[np.ndarray, " unknown"]:
    """The unknowns that the data alone, without penalties, leave open."""
    weight = misfit._evaluate(point.residual).weight
    samples = len(weight)
    noise = np.mean((weight * point.residual) ** 2) / samples + (_SOLVER_SHARE * tolerance) ** 2
    hessian = point.jacobian.T * weight @ point.jacobian / samples
    variances = noise * np.diag(_inverse(hessian))
    return variances > _UNDETERMINED**2
