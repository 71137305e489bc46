"""The 2D fundamental solution between distant points."""

import math
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float
from numpy.polynomial.chebyshev import cheb2poly, chebpts1, chebvander

from ..common import WIDEST_RANGE, outgoing_wave
from ._bessel import scaled_k0_k1

_HALF_WIDTH = (WIDEST_RANGE**0.25 - 1) / (WIDEST_RANGE**0.25 + 1)  # of the interval of u
_ELLIPSE = (1 + math.sqrt(1 - _HALF_WIDTH**2)) / _HALF_WIDTH  # Bernstein's, through u = 1


@dataclass(frozen=True)
class CurveGreen:
    """With `z = sigma r`, the amplitudes `exp(z) K0(z)` and `exp(z) z K1(z)` do not oscillate. They are analytic for
    `|u| < 1`, where `u = (sqrt(r) - sqrt(middle)) / (sqrt(r) + sqrt(middle))`, and short polynomials in `u` match them.
    """

    terms: int

    @classmethod
    def accurate_to(cls, accuracy: float) -> "CurveGreen":
        return cls(2 + math.ceil(-math.log(accuracy) / math.log(_ELLIPSE)))

    def expand(self, sigma: Complex[Array, "*n"], middle: Float[Array, "*n"]) -> Complex[Array, "*n term"]:
        """`sigma`, `1 / middle`, and each amplitude's coefficients from the highest power down."""
        nodes = _HALF_WIDTH * chebpts1(self.terms)
        z = (sigma * middle)[..., None] * ((1 + nodes) / (1 - nodes)) ** 2
        k0, k1 = scaled_k0_k1(z)
        # By way of Chebyshev's coefficients, which fall so fast that the powers' lose no digits.
        series = jnp.stack([k0, z * k1], axis=-2) @ np.linalg.inv(chebvander(nodes / _HALF_WIDTH, self.terms - 1)).T
        to_powers = [np.pad(cheb2poly(unit), (0, self.terms))[: self.terms] for unit in np.eye(self.terms)]
        amplitudes = series @ (np.array(to_powers)[:, ::-1] / (2 * np.pi))
        return jnp.concatenate([sigma[..., None], 1 / middle[..., None], *jnp.unstack(amplitudes, axis=-2)], axis=-1)

    def __call__(
        self, expansion: Complex[Array, "*#n term"], r: Float[Array, "*n"]
    ) -> tuple[Complex[Array, "*n"], Complex[Array, "*n"]]:
        """`G = K0(z) / (2 pi)` and `-r G' = z K1(z) / (2 pi)`."""
        root = jnp.sqrt(r * expansion[..., 1].real)
        x = (root - 1) / ((root + 1) * _HALF_WIDTH)

        def amplitude(first: int) -> Array:
            real = imaginary = jnp.zeros_like(x)
            for k in range(first, first + self.terms):
                real = real * x + expansion[..., k].real
                imaginary = imaginary * x + expansion[..., k].imag
            return jax.lax.complex(real, imaginary)

        wave = outgoing_wave(expansion[..., 0], r)
        return wave * amplitude(2), wave * amplitude(2 + self.terms)
