"""Error bars from the Gauss-Newton approximation at the fitted point."""

import numpy as np

from ._misfits import Misfit
from ._objective import Point

_SOLVER_SHARE = 0.2  # a typical error of the solver, as a share of its tolerance
_UNDETERMINED = 0.25  # an uncertainty in x beyond this: a quarter of the value, or of a region's size


def _inverse(matrix: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.maximum(values, 1e-15 * values.max() + 1e-100) @ vectors.T


def covariance(point: Point, misfit: Misfit, tolerance: float) -> np.ndarray:
    """Of `x`, for independent noise, with penalties read as priors.

    Each sample's variance is taken from its own residual (the sandwich form). For uniform noise and least
    squares this is the usual `variance (J^T J)^-1`; it stays right when the noise varies or the loss is robust.
    The solver's own error, which does not average out over the samples, is added.
    """
    (count, unknowns), jacobian = point.jacobian.shape, point.jacobian
    _, weight, curvature = misfit._evaluate(point.residual)
    pull = (weight * point.residual) ** 2
    inverse = _inverse(jacobian.T * np.maximum(curvature, 0) @ jacobian + count * point.penalty_hessian)
    # Written as a sum of squares, so that rounding cannot make a variance negative.
    values, vectors = np.linalg.eigh(count * pull.mean() * point.penalty_hessian)
    root = np.vstack([np.sqrt(pull)[:, None] * jacobian, (vectors * np.sqrt(np.maximum(values, 0))).T]) @ inverse
    return root.T @ root * count / max(1, count - unknowns) + count * (_SOLVER_SHARE * tolerance) ** 2 * inverse


def undetermined(point: Point, misfit: Misfit, tolerance: float) -> np.ndarray:
    """The unknowns that the data alone, without penalties, leave open."""
    weight = misfit._evaluate(point.residual)[1]
    count = len(weight)
    noise = np.mean((weight * point.residual) ** 2) / count + (_SOLVER_SHARE * tolerance) ** 2
    return noise * np.diag(_inverse(point.jacobian.T * weight @ point.jacobian / count)) > _UNDETERMINED**2
