"""The 3D fundamental solution between distant points."""

from dataclasses import dataclass

import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from ..common import outgoing_wave


@dataclass(frozen=True)
class SurfaceGreen:
    def expand(self, sigma: Complex[Array, "*n"], middle: Float[Array, "*n"]) -> Complex[Array, "*n 1"]:
        return sigma[..., None]

    def __call__(
        self, expansion: Complex[Array, "*#n 1"], r: Float[Array, "*n"]
    ) -> tuple[Complex[Array, "*n"], Complex[Array, "*n"]]:
        """`G = exp(-sigma r) / (4 pi r)` and `-r G' = (1 + sigma r) G`."""
        sigma = expansion[..., 0]
        single = outgoing_wave(sigma, r) * (1 / (4 * np.pi * r))
        return single, (1 + sigma * r) * single
