"""The fundamental solution at very many distances, in real arithmetic that compiles to vector instructions."""

import math
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

WIDEST_RANGE = 12.0  # the largest ratio of two distances that share a `middle`

_HALF_ANGLE_TERMS = 11  # of each Taylor series; up to an angle of pi / 2 they reach rounding error


class Green(Protocol):
    """An implementation is hashable, since compiled programs keep it as a static field."""

    def expand(self, sigma: Complex[Array, "*n"], middle: Float[Array, "*n"]) -> Complex[Array, "*n term"]:
        """All that is needed for the distances within a factor `sqrt(WIDEST_RANGE)` of `middle`. The first term is
        `sigma` itself."""

    def __call__(
        self, expansion: Complex[Array, "*#n term"], r: Float[Array, "*n"]
    ) -> tuple[Complex[Array, "*n"], Complex[Array, "*n"]]:
        """`G(r)` and `-r G'(r)`."""


def outgoing_wave(sigma: Complex[Array, "*#n"], r: Float[Array, "*n"]) -> Complex[Array, "*n"]:
    """`exp(-sigma r)`. On a CPU, XLA's own sine and cosine take ten times as long as these polynomials."""
    turns = sigma.imag / (2 * np.pi) * r
    half_angle = np.pi * (turns - jnp.round(turns))
    square = half_angle * half_angle
    cosine = sine = jnp.zeros_like(square)
    for k in reversed(range(_HALF_ANGLE_TERMS)):
        cosine = cosine * square + (-1) ** k / math.factorial(2 * k)
        sine = sine * square + (-1) ** k / math.factorial(2 * k + 1)
    sine = sine * half_angle
    decay = jnp.exp(-sigma.real * r)
    return jax.lax.complex(decay * (cosine * cosine - sine * sine), -2 * decay * sine * cosine)
