"""The tables that a model's `response` needs beyond the model's own."""

import dataclasses

import jax
import numpy as np
from jaxtyping import Complex

from ..planning import Request, discretise
from ._forward import Forward
from ._steady_tables import SteadyTables, are_served

_FINER_HEADROOM = 1.2  # so that slowly rising frequencies do not plan again at each call


class FinerTables:
    """Only the latest are kept."""

    def __init__(self) -> None:
        self._forward: Forward | None = None
        self._highest = 0.0
        self._steady: tuple[Request, SteadyTables] | None = None

    def up_to(self, request: Request, frequency: float) -> Forward:
        """For a model in time, without layers."""
        if self._forward is None or self._highest < frequency:
            self._forward, self._highest = None, _FINER_HEADROOM * frequency
            finer = dataclasses.replace(request, response_frequency=self._highest, band_count=1)
            with jax.ensure_compile_time_eval():
                self._forward = Forward.build(discretise(finer))
        return self._forward

    def at(self, request: Request, s: Complex[np.ndarray, " frequency"]) -> SteadyTables:
        """From a plan for the steady state alone."""
        if self._steady is None or not are_served(self._steady[0], self._steady[0].response_frequency, s).all():
            self._steady = None
            headroom = _FINER_HEADROOM if request.layout.closure is None else 1.0
            steady = request.at(s, headroom * np.abs(s).max() / (2 * np.pi))
            self._steady = steady, SteadyTables.build(steady)
        return self._steady[1]
