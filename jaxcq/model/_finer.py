"""The tables that a model's `response` needs beyond the model's own."""

import dataclasses
import warnings

import jax
import numpy as np
from jaxtyping import Complex

from .._support import AccuracyWarning
from ..calibration import LAYERS
from ..planning import Request, discretise
from ._forward import Forward, compiled_response

_FINER_HEADROOM = 1.2  # so that slowly rising frequencies do not plan again at each call


class FinerTables:
    """Only the latest are kept."""

    def __init__(self) -> None:
        self._forward: Forward | None = None
        self._highest = 0.0
        self._s: Complex[np.ndarray, " frequency"] = np.zeros(0, complex)

    def up_to(self, request: Request, frequency: float) -> Forward:
        if self._forward is None or self._highest < frequency:
            self._forward, self._highest = None, _FINER_HEADROOM * frequency
            self._forward = _built(dataclasses.replace(request, response_frequency=self._highest))
        return self._forward

    def with_a_sponge(self, request: Request, s: Complex[np.ndarray, " frequency"]) -> Forward:
        """The layers are cut off ever farther out, until that no longer changes the scene's own response."""
        if self._forward is not None and np.isin(s, self._s).all():
            return self._forward
        self._forward, self._s, frequencies = None, s, np.abs(s) / (2 * np.pi)
        request = dataclasses.replace(request, lowest_response=frequencies.min(), response_frequency=frequencies.max())
        previous: Complex[np.ndarray, ...] | float = np.inf
        for scale in LAYERS.sponge_scales:
            forward = _built(dataclasses.replace(request, sponge_scale=scale))
            with jax.ensure_compile_time_eval():
                response = np.asarray(compiled_response(forward, request.scene.materials, None, s, field="total"))
            change = np.max(np.abs(response - previous).max(axis=2) / (np.abs(response).max(axis=2) + 1e-300))
            if change <= request.tolerance:
                break
            previous = response
        else:
            message = (
                f"Where the layers are cut off changed the response by {change:.1g}. A layer may guide a wave near its "
                "cut-off. Give it some loss, or give s a real part."
            )
            warnings.warn(message, AccuracyWarning, stacklevel=4)
        self._forward = forward
        return forward


def _built(request: Request) -> Forward:
    with jax.ensure_compile_time_eval():
        return Forward.build(discretise(dataclasses.replace(request, band_count=1)))
