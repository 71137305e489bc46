"""Error bars from the Gauss-Newton approximation at the fitted point."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Float

from ._objective import Objective, Point, Square

_SOLVER_SHARE = 0.2  # a typical error of the solver, as a share of its tolerance
_UNDETERMINED = 0.25  # an uncertainty in x beyond this: a quarter of the value, or of a region's size
_LEAST_EIGENVALUE = 1e-15  # relative to the largest; below it lies rounding noise


class Covariance(NamedTuple):
    """The eliminated unknowns err by `-following` times the error of `x`, and by an independent part of their own."""

    of_x: Square
    following: Float[np.ndarray, "group eliminated unknown"]
    own: Float[np.ndarray, "group eliminated eliminated"]

    @classmethod
    def at(cls, point: Point) -> "Covariance":
        """For independent noise, with penalties read as priors.

        For `n` samples, `m` unknowns, the loss `rho`, the Jacobian `J` and the priors' Hessian `P`, it is the sandwich

            n / (n - m) H^-1 (J^T diag(rho'^2) J + n mean(rho'^2) P) H^-1,    H = J^T diag(rho'') J + n P,

        which takes each sample's variance from its own residual. For uniform noise and least squares this is the usual
        `variance (J^T J)^-1`; it stays right when the noise varies or the loss is robust. The solver's own error, which
        does not average out over the samples, is added. `J` leaves out all that the eliminated unknowns can explain,
        which is how their uncertainty enters.
        """
        comparison, samples = point.comparison, point.samples
        loss = comparison.misfit._evaluate(comparison.residual)
        curvature, squared_pull = np.maximum(loss.curvature, 0), (loss.weight * comparison.residual) ** 2
        curved = point.normal if np.array_equal(curvature, loss.weight) else comparison.normal(curvature)
        noisy, own_inverse = comparison.normal(squared_pull), curved.inverse(comparison.tolerance)
        following, priors = (
            own_inverse @ curved.cross,
            samples * (point.penalty.hessian + np.diag(point.prior_curvature)),
        )

        unknowns = len(point.x) + np.einsum("gij,gji->", own_inverse, curved.own)
        spent = samples / max(1, samples - unknowns)
        of_solver = samples * (_SOLVER_SHARE * comparison.tolerance) ** 2
        inverse = _inverse(curved.projected(following) + priors)
        # Written as a sum of squares, so that rounding cannot make a variance negative.
        root = _square_root(noisy.projected(following) + squared_pull.sum() / samples * priors) @ inverse
        own = own_inverse @ (spent * noisy.own + of_solver * curved.own) @ own_inverse
        return cls(spent * root.T @ root + of_solver * inverse, following, own)

    def of_group(self, group: int) -> Float[np.ndarray, "eliminated eliminated"]:
        return self.own[group] + self.following[group] @ self.of_x @ self.following[group].T

    def with_delays(self) -> Square:
        """Of `x`, and then of each group's only coefficient."""
        spread = np.vstack([np.eye(len(self.of_x)), -self.following[:, 0]])
        return spread @ self.of_x @ spread.T + np.diag(np.append(np.zeros(len(self.of_x)), self.own[:, 0, 0]))


class ErrorBars(NamedTuple):
    """Of the named unknowns, and then of any delays."""

    standard_errors: Float[np.ndarray, " value"]  # in the user's units
    correlations: Square
    is_undetermined: Bool[np.ndarray, " value"]  # by the data alone


def error_bars(objective: Objective, point: Point, covariance: Covariance) -> ErrorBars:
    """A standard error is infinite if neither the data nor a penalty determine the value."""
    delays = len(objective.delay_names)
    chosen = np.append(objective.named, len(point.x) + np.arange(delays))
    matrix = (covariance.with_delays() if delays else covariance.of_x)[np.ix_(chosen, chosen)]
    deviations = np.sqrt(np.diag(matrix))
    is_undetermined = _undetermined(point)[objective.named]
    if objective.eliminated is not None and delays:
        is_unheard = ~point.normal.own[:, 0, 0].astype(bool)
        is_undetermined = np.append(is_undetermined, is_unheard | (deviations[-delays:] > objective.eliminated.reach))
    is_unpenalised = np.pad(np.diag(point.penalty.hessian), (0, delays))[chosen] == 0
    slopes = np.abs(np.append(objective.slopes(point.x), np.ones(delays)))
    correlations = matrix / np.maximum(np.outer(deviations, deviations), 1e-300)
    np.fill_diagonal(correlations, 1)
    return ErrorBars(
        np.where(is_undetermined & is_unpenalised, np.inf, deviations * slopes), correlations, is_undetermined
    )


def _inverse(matrix: Square) -> Square:
    """Of a symmetric matrix. It is huge, but finite, in the directions in which the matrix is singular."""
    values, vectors = np.linalg.eigh(matrix)
    floor = _LEAST_EIGENVALUE * values.max() + 1e-100
    return vectors / np.maximum(values, floor) @ vectors.T


def _square_root(matrix: Square) -> Square:
    """An `R` with `R^T R = matrix`."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.maximum(values, 0))).T


def _undetermined(point: Point) -> Bool[np.ndarray, " unknown"]:
    """The unknowns that the data alone, without penalties, leave open."""
    comparison = point.comparison
    pull = comparison.misfit._evaluate(comparison.residual).weight * comparison.residual
    noise = np.sum(pull**2) / point.samples**2 + (_SOLVER_SHARE * comparison.tolerance) ** 2
    variances = noise * np.diag(_inverse(point.hessian - point.penalty.hessian))
    return variances > _UNDETERMINED**2
