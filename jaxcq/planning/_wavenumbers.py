"""The wavenumbers that skeletons are built from and checked on."""

from collections.abc import Callable

import numpy as np
from jaxtyping import Complex, Float

from ..bem import Wavenumbers
from ..calibration import COMPRESSION

_STATIC = 1e-9  # of the largest wavenumber

Shares = Float[np.ndarray, " sample"]


def only_these(sigma: Complex[np.ndarray, "frequency region"], with_static: bool) -> Wavenumbers:
    """The given ones. Long waves also need the static limit for the row sums, and their moduli for the solver's bases.
    Beside short waves those would make the skeletons much dearer."""
    rng, count = np.random.default_rng(0), COMPRESSION.wavenumber_samples
    weights = np.abs(sigma).max(axis=1)
    drawn = rng.choice(sigma, count, p=weights / weights.sum())
    is_real = with_static & (rng.random((count, 1)) < COMPRESSION.damped_share)
    real = np.abs(drawn) * rng.choice([_STATIC, _STATIC, 1], (count, 1))
    return Wavenumbers(np.where(is_real, real, drawn), np.ones(count))


def all_smaller(
    moduli: Callable[[Shares], Float[np.ndarray, "sample region"]], importance: Callable[[Shares], Shares]
) -> Wavenumbers:
    """Down to the static limit. Both functions take shares of the highest frequency.

    An error that is analytic is largest on the imaginary axis, so most samples lie there.
    """
    rng, count = np.random.default_rng(0), COMPRESSION.wavenumber_samples
    shares = np.clip(1.2 * rng.random(count) ** 0.7 - 0.1, _STATIC, 1)  # both ends come often, and the top most
    angles = np.where(rng.random(count) < COMPRESSION.damped_share, rng.random(count), 1) * np.pi / 2
    return Wavenumbers(moduli(shares) * np.exp(1j * angles)[:, None], importance(shares))
