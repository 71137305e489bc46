"""The 3D kernels' coefficients on the panels. With the powers of `r` in the moments, they are entire functions."""

from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial.chebyshev import chebpts2, chebvander
from scipy.special import ive

from ..._support import jax_array


def term_count(wavenumbers: np.ndarray, width: float, accuracy: float) -> int:
    """How many Chebyshev polynomials match `(1 + z) exp(-z)`, with `z = sigma r`, on a range of distances."""
    z = wavenumbers.ravel() * width / 2
    orders = np.arange(int(2 * np.abs(z).max()) + 40)[:, None]
    sizes = np.max(2 * np.abs(ive(orders, z)) * (1 + np.abs(z)), axis=1)
    return max(3, int(np.flatnonzero(sizes > accuracy).max(initial=0)) + 1)


def panel_nodes(lower: np.ndarray, upper: np.ndarray, terms: int) -> np.ndarray:
    """(panel, term). The node at r = 0 keeps the static limit exact."""
    return lower[:, None] + (upper - lower)[:, None] * (chebpts2(terms) + 1) / 2


def coefficients(radii: Any, sigma: Any, xp: Any) -> Any:
    """(panel, kind, term, frequency), for wavenumbers that broadcast as (panel, 1, frequency)."""
    terms, z = radii.shape[1], radii[:, :, None] * sigma
    wave = xp.exp(-z) / (4 * np.pi)
    transform = np.linalg.inv(chebvander(chebpts2(terms), terms - 1))
    return xp.einsum("kn,pjnf->pjkf", transform, xp.stack([wave, sigma**2 * wave, (1 + z) * wave], axis=1))


class SurfaceKernel(eqx.Module):
    region: Array  # (panel,)
    radii: Array  # (panel, term)

    def __call__(self, sigma: Array) -> Array:
        """From wavenumbers (frequency, region) to coefficients (panel * kind, term, frequency)."""
        return coefficients(self.radii, sigma.T[self.region, None], jnp).reshape(-1, self.radii.shape[1], len(sigma))


class PanelList:
    """Numbers the panels as the integrals come to need them."""

    def __init__(self, terms: int) -> None:
        self.terms, self._numbers = terms, {(0, 0.0, 1e-300): 0}

    def number(self, region: int, lower: float, upper: float) -> int:
        return self._numbers.setdefault((int(region), float(lower), float(upper)), len(self._numbers))

    def kernel(self) -> SurfaceKernel:
        region, lower, upper = np.array(list(self._numbers)).T
        return SurfaceKernel(jax_array(region, np.int32), jax_array(panel_nodes(lower, upper, self.terms)))
