"""Two ways from wavenumbers to the entries: integrate the waves at each call, or a series once.

The series is Chebyshev's in the distance, so its integrals are moments. They are the quicker way unless the body is
many wavelengths across, or the frequencies are very few. Both ways use the same rules, and agree to their accuracy.
"""

import math
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from ..._support import Values
from ..common import cosine_and_sine, exactness
from ._steps import Steps
from ._sums import Distances, Transform, Transformed, integrate

Sigma = Complex[Array, "frequency region"]
Entries = Complex[Array, "frequency column group member"]


class Groups(NamedTuple):
    """The entries come in equal groups, each of one region."""

    region: Int[Values, " group"]
    is_double: Bool[Values, "#group member"]  # which of the two radial functions each holds


class Waves(eqx.Module):
    steps: Steps
    groups: Groups

    def __call__(self, sigma: Sigma) -> Entries:
        return jax.lax.map(partial(_derivative, 0, self), sigma)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _derivative(order: int, waves: Waves, sigma: Complex[Array, " region"]) -> Complex[Array, "column group member"]:
    """Of each entry by the wavenumber of its region. Its loops have no fixed length, so JAX could not reverse them."""

    def radial(distance: Distances, region: Int[Array, " chunk"], transform: Transform) -> Transformed:
        """Real arithmetic on whole arrays is what compiles to vector instructions."""
        decay, turn = sigma.real[region, None], sigma.imag[region, None]
        inverse, (cosine, sine) = 1 / distance, cosine_and_sine(turn * distance)
        size = jnp.exp(-decay * distance) * (-distance) ** order * inverse
        real, imaginary = size * cosine, -size * sine
        own, crossed = ((1 - order) * inverse + decay) * inverse, turn * inverse
        g, h = zip(
            transform(real, own * real - crossed * imaginary),
            transform(imaginary, own * imaginary + crossed * real),
            strict=True,
        )
        return jnp.stack(g), jnp.stack(h)

    parts = integrate(waves.steps, radial, 2)
    return jax.lax.complex(parts[:, 0], parts[:, 1]).T.reshape(parts.shape[2], len(waves.groups.region), -1)


@_derivative.defjvp
def _next_derivative(order: int, primals: tuple[Waves, Array], tangents: tuple[Waves, Array]) -> tuple[Array, Array]:
    waves, sigma = primals
    change = _derivative(order + 1, waves, sigma) * tangents[1][waves.groups.region, None]
    return _derivative(order, waves, sigma), change


class Series(eqx.Module):
    """In `T_k(2 R / reach - 1)`, where `reach` is at least the longest distance in a region."""

    moments: Float[Array, "group term column*member"]
    groups: Groups
    reach: Float[Values, " region"]

    @classmethod
    def of(cls, steps: Steps, groups: Groups, reach: Float[Values, " region"], terms: int) -> "Series":
        def radial(distance: Distances, region: Int[Array, " chunk"], transform: Transform) -> Transformed:
            inverse, x = 1 / distance, distance * (2 / jnp.asarray(reach)[region, None]) - 1

            def next_term(last_two: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Transformed]:
                current, following = last_two
                return (following, 2 * x * following - current), transform(current, current * inverse**2)

            return jax.lax.scan(next_term, (inverse, x * inverse), length=terms)[1]

        moments = integrate(steps, radial, terms)
        by_group = moments.reshape(len(groups.region), -1, *moments.shape[1:])
        return cls(by_group.transpose(0, 2, 3, 1).reshape(len(by_group), terms, -1), groups, reach)

    def __call__(self, sigma: Sigma) -> Entries:
        (region, is_double), terms = self.groups, self.moments.shape[1]
        alpha = np.pi * (np.arange(terms) + 0.5) / terms
        transform = np.cos(np.outer(np.arange(terms), alpha)) * np.where(np.arange(terms), 2, 1)[:, None] / terms
        phase = (sigma * self.reach)[..., None] * np.cos(alpha / 2) ** 2
        samples = jnp.exp(-phase) * jnp.stack([jnp.ones_like(phase), 1 + phase])
        coefficients = jnp.einsum("kj,pdfrj->rpdfk", transform, jnp.stack([samples.real, samples.imag]))
        sums = coefficients.reshape(sigma.shape[1], -1, terms)[region] @ self.moments
        sums = sums.reshape(len(region), 2, 2, len(sigma), -1, is_double.shape[1])
        parts = jnp.where(is_double[:, None, None, None], sums[:, :, 1], sums[:, :, 0])
        return jax.lax.complex(parts[:, 0], parts[:, 1]).transpose(1, 2, 0, 3)


def series_terms(phase: float, digits: float) -> int:
    """For waves that turn by so many radians within the reach."""
    return math.ceil(exactness(np.array([np.inf]), np.array([phase]), digits + math.log(2 + phase))[0]) + 1
