"""The fundamental solution at very many distances, in real arithmetic that compiles to vector instructions."""

import math
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float

from ..._support import Values, namespace

WIDEST_RANGE = 12.0  # the largest ratio of two distances that share a `middle`

_TAYLOR_TERMS = 9  # of each series; up to an eighth of a turn they reach rounding error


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
    """`exp(-sigma r)`."""
    cosine, sine = cosine_and_sine(sigma.imag * r)
    decay = jnp.exp(-sigma.real * r)
    return jax.lax.complex(decay * cosine, -decay * sine)


def cosine_and_sine(phase: Float[Values, "*n"]) -> tuple[Float[Values, "*n"], Float[Values, "*n"]]:
    """Taylor's series at a quarter of the angle, doubled twice. On a CPU, XLA's own take ten times as long."""
    turns = phase * (1 / (2 * np.pi))
    angle = (turns - namespace(phase).rint(turns)) * (np.pi / 2)
    square = angle * angle
    cosine = sine = namespace(phase).zeros_like(square)
    for k in reversed(range(_TAYLOR_TERMS)):
        cosine = cosine * square + (-1) ** k / math.factorial(2 * k)
        sine = sine * square + (-1) ** k / math.factorial(2 * k + 1)
    sine = sine * angle
    for _ in range(2):
        cosine, sine = 1 - 2 * sine * sine, 2 * sine * cosine
    return cosine, sine
