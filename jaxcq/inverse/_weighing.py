"""From traces to the real samples that a stage compares: `F w traces / rms(F w data)`.

`w` are the data's weights, and `F` is the stage's low-pass filter. A complex value is two samples.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float

from .._support import DataError
from ..model import Linearised
from ._data import Observed, Traces
from ._predictor import Stage

BySample = Float[np.ndarray, "source sample receiver"]
Matrix = Float[np.ndarray, "column column"]


class Weighing:
    def __init__(self, observed: Observed, stage: Stage) -> None:
        self.observed = observed
        self.is_predicted = observed.within(stage.band)
        self.filter = None if stage.cutoff is None else observed.low_pass(stage.cutoff)
        self.weights = observed.weights
        if not observed.in_time:  # the filter is then a further weight
            self.weights = (
                self.weights * (self.is_predicted * (1 if self.filter is None else self.filter.diagonal()))[:, None]
            )
            self.filter = None
        self.is_used = self(np.ones_like(observed.values) * (1 if observed.in_time else 1 + 1j)) > 0
        self.count = int(self.is_used.sum())
        size = np.sqrt(np.sum(self(observed.values) ** 2) / max(1, self.count))
        if not size > 0:
            raise DataError(f"The data hold nothing below the cutoff {stage.cutoff:g}. Raise it.")
        self.weights = self.weights / size

    def __call__(self, traces: Traces) -> BySample:
        weighted = self.weights * traces
        if not self.observed.in_time:
            return np.concatenate([weighted.real, weighted.imag], axis=1)
        return weighted if self.filter is None else np.stack([self.filter @ own for own in weighted])


class Synthesiser:
    """It takes the terms of one `Linearised`, or their derivatives, to traces and to samples."""

    def __init__(self, weighing: Weighing, linearised: Linearised) -> None:
        self._weighing, self._linearised, self._observed = weighing, linearised, weighing.observed

    def traces(self, terms: Complex[np.ndarray, "term source receiver"]) -> Traces:
        if self._observed.in_time:
            return self._linearised.in_time(self._observed.axis, terms)
        found = np.zeros_like(self._observed.values)
        found[:, self._weighing.is_predicted] = terms.swapaxes(0, 1)
        return found

    def rows(self, source: int, receivers: slice, columns: Complex[np.ndarray, "term receiver column"]) -> "Rows":
        """Those of a Jacobian, for some of one source's traces."""
        weights, parts = self._weighing.weights[source, :, receivers], np.concatenate([columns.real, columns.imag])
        if not self._observed.in_time:
            is_predicted = np.tile(self._weighing.is_predicted, 2)
            found = np.zeros((len(is_predicted), *parts.shape[1:]))
            found[is_predicted] = parts
            return Rows(None, np.tile(weights, (2, 1))[..., None] * found)
        if np.all(weights == weights[:1]):
            parts *= weights[0, :, None]
            return Rows(self._filtered_waves, parts)
        weighted, low_pass = weights[..., None] * np.tensordot(self._waves, parts, 1), self._weighing.filter
        return Rows(
            None,
            weighted
            if low_pass is None
            else (low_pass @ weighted.reshape(len(weighted), -1)).reshape(-1, *parts.shape[1:]),
        )

    @cached_property
    def _waves(self) -> Float[np.ndarray, "time part"]:
        """They multiply the real parts of the terms, and then the imaginary ones."""
        waves = self._linearised.waves(self._observed.axis)
        return np.hstack([waves.real, -waves.imag])

    @cached_property
    def _filtered_waves(self) -> "_Basis":
        waves = self._waves if self._weighing.filter is None else self._weighing.filter @ self._waves
        return _Basis(waves, np.asarray(np.linalg.qr(waves, mode="r")))


class _Basis(NamedTuple):
    functions: Float[np.ndarray, "sample part"]
    root: Float[np.ndarray, "row part"]  # has the same Gram matrix, and may have far fewer rows


class Rows(NamedTuple):
    """`J = basis coefficients` for each receiver. A long record has many more samples than coefficients."""

    basis: _Basis | None  # None if the coefficients are the samples themselves
    coefficients: Float[np.ndarray, "part receiver column"]

    def transposed_times(self, values: Float[np.ndarray, "sample receiver"]) -> Float[np.ndarray, " column"]:
        by_part = values if self.basis is None else self.basis.functions.T @ values
        return np.tensordot(by_part.astype(self.coefficients.dtype), self.coefficients, 2)

    def gram(self, weights: Float[np.ndarray, "sample receiver"]) -> Matrix:
        """`J^T diag(weights) J`, for weights that are not negative, in the precision of the coefficients."""
        rows, is_even = self.coefficients, bool(np.all(weights == weights[:1]))
        if self.basis is not None:
            rows = np.tensordot((self.basis.root if is_even else self.basis.functions).astype(rows.dtype), rows, 1)
        if not np.all(weights == 1):
            rows = rows * np.sqrt(weights[:1] if is_even else weights).astype(rows.dtype)[..., None]
        flat = rows.reshape(rows.shape[0] * rows.shape[1], rows.shape[2])
        return flat.T @ flat
