"""The field at the receivers and its derivatives, as terms of single frequencies."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float, Inexact

from .._support import slices

Terms = Complex[np.ndarray, "term source receiver"]
Derivatives = Complex[np.ndarray, "term source receiver unknown"]

_BLOCK_VALUES = 2**25


class Piece(NamedTuple):
    """The derivatives of some of one source's traces."""

    source: int
    receivers: slice
    derivatives: Complex[np.ndarray, "term receiver unknown"]


class Linearised(NamedTuple):
    """In time the traces are `Re sum terms exp(s (t - start))`. In the steady state the terms are the responses."""

    s: Complex[np.ndarray, " term"]
    start: float | None  # None in the steady state
    terms: Terms
    unknowns: int
    derivatives: Callable[[slice, slice], Derivatives]  # of some sources and receivers; all may be too many to hold

    def with_mirror(self, mirror: Complex[np.ndarray, "term source"] | None) -> "Linearised":
        """With the further terms of a `Synthesis`, if it has any."""
        if mirror is None:
            return self

        def derivatives(sources: slice, receivers: slice) -> Derivatives:
            found = self.derivatives(sources, receivers)
            return np.vstack([found, mirror[:, sources, None, None] * found])

        terms = np.vstack([self.terms, mirror[..., None] * self.terms])
        return self._replace(s=np.append(self.s, -self.s), terms=terms, derivatives=derivatives)

    def pieces(self) -> Iterator[Piece]:
        terms, sources, receivers = self.terms.shape
        pairs = max(1, _BLOCK_VALUES // (terms * max(1, self.unknowns)))
        width = receivers if receivers <= 2 * math.isqrt(pairs) else max(math.isqrt(pairs), pairs // sources)
        for sending in slices(sources, _even(sources, pairs // width)):
            for hearing in slices(receivers, _even(receivers, width)):
                block = self.derivatives(sending, hearing)
                for k, source in enumerate(range(sending.start, sending.stop)):
                    yield Piece(source, hearing, block[:, k])

    def waves(self, times: Float[np.ndarray, " time"]) -> Complex[np.ndarray, "time term"]:
        assert self.start is not None
        return np.exp(np.outer(times - self.start, self.s))

    def in_time(
        self, times: Float[np.ndarray, " time"], terms: Complex[np.ndarray, "term source *rest"]
    ) -> Inexact[np.ndarray, "source time *rest"]:
        """The traces of these terms, or of their derivatives."""
        waves = self.waves(times)
        found = np.tensordot(waves.real, terms.real, 1) - np.tensordot(waves.imag, terms.imag, 1)
        return found.swapaxes(0, 1)


def _even(count: int, largest: int) -> int:
    """The size of the fewest equal parts."""
    return math.ceil(count / math.ceil(count / max(1, largest)))
