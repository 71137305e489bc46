"""One prediction against the data: the residual, and the normal equations, summed a few traces at a time.

The Jacobian is `[J N]`. `J` holds the *kept* unknowns: the scene's, and then the gains. `N` holds the eliminated ones,
each of which changes the traces of one group of sources only.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from ..model import Linearised, Piece
from ._data import Traces
from ._misfits import LeastSquares, Misfit
from ._sources import Coefficients, Delays, Eliminated, Gains
from ._unknowns import Vector
from ._weighing import BySample, Synthesiser, Weighing

_MOST_REFINEMENTS = 30  # of the eliminated unknowns
_SETTLED = 1e-3  # of the tolerance: a change of the prediction that ends them
_RIDGE = 0.03  # likewise: a wavelet gets no part that changes the prediction by less than this, for its size


class Normal(NamedTuple):
    """The blocks of `[J N]^T diag(weights) [J N]`, and of `[J N]^T values`."""

    kept: Float[np.ndarray, "kept kept"]
    cross: Float[np.ndarray, "group eliminated kept"]
    own: Float[np.ndarray, "group eliminated eliminated"]
    of_kept: Vector
    of_own: Coefficients

    @classmethod
    def zeros(cls, kept: int, groups: int, eliminated: int) -> "Normal":
        own = groups, eliminated
        return cls(
            np.zeros((kept, kept)), np.zeros((*own, kept)), np.zeros((*own, eliminated)), np.zeros(kept), np.zeros(own)
        )

    def inverse(self, tolerance: float) -> Float[np.ndarray, "group eliminated eliminated"]:
        """Of `own`. A ridge keeps a wavelet from using frequencies at which the model has nothing but its error."""
        largest = np.linalg.norm(self.own, axis=(1, 2), keepdims=True)
        return np.linalg.inv(
            self.own + ((_RIDGE * tolerance) ** 2 * largest + 1e-15 * largest + 1e-100) * np.eye(self.own.shape[1])
        )

    def projected(self, following: Float[np.ndarray, "group eliminated kept"]) -> Float[np.ndarray, "kept kept"]:
        """The matrix of `J - N following`: the Jacobian, as the eliminated unknowns follow the kept ones."""
        mixed = np.tensordot(self.cross - self.own @ following / 2, following, ([0, 1], [0, 1]))
        return self.kept - mixed - mixed.T


class Comparison:
    """It finds the best eliminated unknowns at once."""

    def __init__(
        self,
        linearised: Linearised,
        weighing: Weighing,
        misfit: Misfit,
        gains: Gains,
        of_gains: Vector,
        eliminated: Eliminated | None,
        tolerance: float,
    ) -> None:
        self.linearised, self.weighing, self.misfit, self.eliminated = linearised, weighing, misfit, eliminated
        self.tolerance = tolerance
        self._gains, self._gain = gains, gains.factors(of_gains)
        self._synthesiser = Synthesiser(weighing, linearised)
        self.coefficients = np.zeros((1, 0)) if eliminated is None else eliminated.unchanged(linearised.s)
        if isinstance(eliminated, Delays):
            self.coefficients = self._best_correlated(eliminated)
        self._compare()
        if eliminated is not None:
            self._refine(eliminated)

    @property
    def relative_residual(self) -> float:
        return float(np.linalg.norm(self.residual) / np.sqrt(self.weighing.count))

    def data_of_known_sources(self) -> Traces:
        """The data, about as they would be if the sources were those of the scene."""
        residual = (self.prediction - self.weighing.observed.values) / np.where(self._gain, self._gain, 1)[
            :, None, None
        ]
        return self._synthesiser.traces(self.linearised.terms) - residual

    def normal(self, weights: BySample, values: BySample | None = None) -> Normal:
        return self._sums(self.linearised.pieces(), self.linearised.unknowns, True, weights, values)

    def _compare(self) -> None:
        terms = self.linearised.terms * (self._gain * self._factors())[..., None]
        self.prediction = self._synthesiser.traces(terms)
        self.residual = self.weighing(self.prediction - self.weighing.observed.values)

    def _factors(self) -> Complex[np.ndarray, "term source"]:
        if self.eliminated is None:
            return np.ones(self.linearised.terms.shape[:2], complex)
        return self.eliminated.factors(self.linearised.s, self.coefficients)[:, self.eliminated.groups]

    def _best_correlated(self, delays: Delays) -> Coefficients:
        """On a grid over the whole reach."""
        trials = np.arange(-delays.reach, delays.reach + delays.spacing / 2, delays.spacing)
        factors, data = delays.factors(self.linearised.s, trials[:, None]), self.weighing(self.weighing.observed.values)
        correlations = np.zeros((len(delays.names), len(trials)))
        for source, receivers, _ in self._pieces_without_derivatives(len(trials)):
            columns = self._gain[source] * self.linearised.terms[:, source, receivers, None] * factors[:, None]
            rows = self._synthesiser.rows(source, receivers, columns)
            correlations[delays.groups[source]] += rows.transposed_times(data[source, :, receivers])
        return np.where(correlations.any(axis=1), trials[correlations.argmax(axis=1)], 0)[:, None]

    def _refine(self, eliminated: Eliminated) -> None:
        """By reweighted Gauss-Newton steps. For a wavelet and least squares, the first is exact."""
        for _ in range(_MOST_REFINEMENTS):
            weights = self.misfit._evaluate(self.residual).weight
            pieces = self._pieces_without_derivatives(self.coefficients.shape[1])
            normal = self._sums(pieces, 0, False, weights, weights * self.residual)
            step = -(normal.inverse(self.tolerance) @ normal.of_own[..., None])[..., 0]
            if not eliminated.is_linear:
                assert isinstance(eliminated, Delays)
                reached = self.coefficients + np.clip(step, -eliminated.spacing, eliminated.spacing)
                step = np.clip(reached, -eliminated.reach, eliminated.reach) - self.coefficients
            self.coefficients = self.coefficients + step
            self._compare()
            change = np.einsum("gi,gij,gj->", step, normal.own, step) / self.weighing.count
            if change < (_SETTLED * self.tolerance) ** 2 or (
                eliminated.is_linear and isinstance(self.misfit, LeastSquares)
            ):
                return

    def _pieces_without_derivatives(self, columns: int) -> Iterator[Piece]:
        """Small enough for so many columns."""

        def nothing(sources: slice, receivers: slice) -> Complex[np.ndarray, "term source receiver 0"]:
            return self.linearised.terms[:, sources, receivers, None][..., :0]

        return self.linearised._replace(unknowns=columns, derivatives=nothing).pieces()

    def _sums(
        self, pieces: Iterator[Piece], unknowns: int, with_gains: bool, weights: BySample, values: BySample | None
    ) -> Normal:
        """The `pieces` have derivatives by so many of the scene's `unknowns`."""
        gains, (groups, eliminated) = self._gains, self.coefficients.shape
        parts = len(gains.parts) * with_gains
        kept = unknowns + len(gains.names) * with_gains
        found = Normal.zeros(kept, groups, eliminated)
        factors, first_own = self._factors(), unknowns + parts
        for source, receivers, derivatives in pieces:
            group = 0 if self.eliminated is None else self.eliminated.groups[source]
            of_gains = gains.of(source)[:parts]
            slopes = [factors[:, source, None] * (gains.parts[:parts] * gains.scale[of_gains])]
            if self.eliminated is not None:
                slopes.append(self._gain[source] * self.eliminated.slopes(self.linearised.s, self.coefficients[group]))
            columns = derivatives
            if gains.names or self.eliminated is not None:
                of_sources = self.linearised.terms[:, source, receivers, None] * np.hstack(slopes)[:, None]
                columns = np.concatenate(
                    [(self._gain[source] * factors[:, source, None, None]) * derivatives, of_sources], axis=2
                )
            rows = self._synthesiser.rows(source, receivers, columns)
            gram, places = rows.gram(weights[source, :, receivers]), np.append(np.arange(unknowns), unknowns + of_gains)
            found.kept[np.ix_(places, places) if parts else ...] += gram[:first_own, :first_own]
            found.cross[group][:, places] += gram[first_own:, :first_own]
            found.own[group] += gram[first_own:, first_own:]
            if values is not None:
                products = rows.transposed_times(values[source, :, receivers])
                found.of_kept[places] += products[:first_own]
                found.of_own[group] += products[first_own:]
        return found
