"""Convolution quadrature of a user's transfer function."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .. import _checks as check
from .._arrays import require_x64
from ._symbol import diagonalise
from ._tableau import RadauIIA

_OVERSAMPLING, _ALIASING = 4, 1e-13


def convolve(
    transfer: Callable[[Array], Array],
    signal: Callable[[Array], Array],
    step: float,
    steps: int,
    scheme: RadauIIA,
) -> Array:
    """`H(d/dt) g` at the times `step * (0, ..., steps)`, for a signal `g` that is zero before t = 0.

    `transfer` maps one complex `s` to `H(s)`, an array of any shape, with `H(conj s) = conj H(s)`.
    `signal` maps an array of times to real values. The result has time as its first axis, and is
    differentiable in whatever the two functions close over.
    """
    require_x64()
    step, steps = check.positive("step", step), check.integer("steps", steps, 1, 10**7)
    length = _OVERSAMPLING * max(steps, 16)
    damping = -np.log(_ALIASING) / (length * step)
    starts = step * np.arange(steps)
    nodes, vectors = diagonalise(scheme, step, damping + 2j * np.pi * np.fft.rfftfreq(length, step))

    samples = signal(jnp.asarray(starts[:, None] + step * scheme.c)) * np.exp(-damping * starts)[:, None]
    spectrum = jnp.fft.rfft(samples, length, axis=0)
    weights = vectors[:, -1] * jnp.einsum("lji,li->lj", np.linalg.inv(vectors), spectrum)
    values = jax.lax.map(transfer, jnp.asarray(nodes.ravel()))
    mixed = jnp.einsum("lj,lj...->...l", weights, values.reshape(*nodes.shape, *values.shape[1:]))
    ends = jnp.moveaxis(jnp.fft.irfft(mixed, length)[..., :steps] * np.exp(damping * starts), -1, 0)
    return jnp.concatenate([jnp.zeros_like(ends[:1]), ends])
