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
from ._sums import Distances, Functions, integrate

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

    def radial(distance: Distances, region: Int[Array, " chunk"]) -> tuple[Functions, Functions]:
        real, imaginary = sigma.real[region, None] * distance, sigma.imag[region, None] * distance
        size = jnp.exp(-real) * (-distance) ** order
        quarter_turns = np.array([0, np.pi / 2])[:, None, None]
        wave = jax.lax.optimization_barrier(size[:, None] * cosine_and_sine(imaginary[:, None] + quarter_turns)[0])
        times_i = wave[:, ::-1] * np.array([-1, 1])[:, None, None]
        return wave, (1 - order + real[:, None]) * wave + imaginary[:, None] * times_i

    parts = integrate(waves.steps, radial, 2)
    return jax.lax.complex(parts[..., 0], parts[..., 1]).T.reshape(parts.shape[1], len(waves.groups.region), -1)


@_derivative.defjvp
def _next_derivative(order: int, primals: tuple[Waves, Array], tangents: tuple[Waves, Array]) -> tuple[Array, Array]:
    waves, sigma = primals
    change = _derivative(order + 1, waves, sigma) * tangents[1][waves.groups.region, None]
    return _derivative(order, waves, sigma), change


class Series(eqx.Module):
    """In `cos(k alpha)`, where the distance is `reach sin^2(alpha / 2)`."""

    moments: Float[Array, "group member*column term"]
    groups: Groups
    reach: Float[Values, ""]

    @classmethod
    def of(cls, steps: Steps, groups: Groups, reach: Float[Values, ""], terms: int) -> "Series":
        def radial(distance: Distances, _: Int[Array, " chunk"]) -> tuple[Functions, Functions]:
            alpha = jax.lax.optimization_barrier(2 * jnp.arcsin(jnp.sqrt(jnp.minimum(distance / reach, 1))))
            chebyshev = cosine_and_sine(np.arange(terms)[:, None, None] * alpha[:, None])[0]
            return (jax.lax.optimization_barrier(jnp.asarray(chebyshev)),) * 2

        return cls(integrate(steps, radial, terms).reshape(len(groups.region), -1, terms), groups, reach)

    def __call__(self, sigma: Sigma) -> Entries:
        (region, is_double), terms = self.groups, self.moments.shape[2]
        alpha = np.pi * (np.arange(terms) + 0.5) / terms
        transform = np.cos(np.outer(np.arange(terms), alpha)) * np.where(np.arange(terms), 2, 1)[:, None] / terms
        phase = sigma[..., None] * self.reach * np.sin(alpha / 2) ** 2
        samples = jnp.exp(-phase) * jnp.stack([jnp.ones_like(phase), 1 + phase])
        coefficients = jnp.einsum("kj,pdfrj->rkpdf", transform, jnp.stack([samples.real, samples.imag]))
        sums = self.moments @ coefficients.reshape(sigma.shape[1], terms, -1)[region]
        sums = sums.reshape(len(region), is_double.shape[1], -1, 2, 2, len(sigma))
        parts = jnp.where(is_double[..., None, None, None], sums[..., 1, :], sums[..., 0, :])
        return jax.lax.complex(parts[..., 0, :], parts[..., 1, :]).transpose(3, 2, 0, 1)


def series_terms(phase: float, digits: float) -> int:
    """For waves that turn by so many radians within the reach."""
    return math.ceil(exactness(np.array([np.inf]), np.array([phase]), digits + math.log(2 + phase))[0]) + 1
