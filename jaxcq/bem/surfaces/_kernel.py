"""The 3D kernel's coefficients on the panels: the only place where a wavenumber enters assembly.

The factor `1 / r` of each radial function is left to the moments. With `z = sigma r`, what remains is entire:

    r G = exp(-z) / (4 pi)      r sigma^2 G = sigma^2 exp(-z) / (4 pi)      -r^2 G' = (1 + z) exp(-z) / (4 pi)

So every panel carries plain Chebyshev polynomials, even one that starts at `r = 0`.
"""

from types import ModuleType
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int
from numpy.polynomial.chebyshev import chebpts2, chebvander
from scipy.special import ive

from ..._support import jax_array
from ..common import Tensor

_FEWEST_TERMS = 3


class Panels(NamedTuple):
    """The range of distances of each pair."""

    lower: Float[np.ndarray, " pair"]
    upper: Float[np.ndarray, " pair"]
    terms: int

    def take(self, index: Int[np.ndarray, " n"]) -> "Panels":
        return Panels(self.lower[index], self.upper[index], self.terms)

    def distinct(self) -> tuple["Panels", Int[np.ndarray, " pair"]]:
        """The different ones among panels of one width, and which of them each pair has."""
        _, first, which = np.unique(self.lower, return_index=True, return_inverse=True)
        return self.take(first), which

    def nodes(self) -> Float[np.ndarray, "pair term"]:
        """They include the ends. A node at r = 0 keeps the static limit exact."""
        return self.lower[:, None] + (self.upper - self.lower)[:, None] * (chebpts2(self.terms) + 1) / 2

    def basis(self, r: Float[np.ndarray, " pair *point"]) -> Float[np.ndarray, "term pair *point"]:
        """`T_k(x)`, where `x` runs from -1 to 1 across each pair's panel."""
        shape = (-1,) + (1,) * (r.ndim - 1)
        lower, upper = self.lower.reshape(shape), self.upper.reshape(shape)
        twice_x = (r - (lower + upper) / 2) * (4 / (upper - lower))
        chebyshev = np.empty((self.terms, *r.shape))
        chebyshev[0] = 1
        chebyshev[1] = twice_x / 2
        for k in range(2, self.terms):
            np.multiply(twice_x, chebyshev[k - 1], out=chebyshev[k])
            chebyshev[k] -= chebyshev[k - 2]
        return chebyshev


def term_count(wavenumbers: Complex[np.ndarray, "..."], width: float, accuracy: float) -> int:
    """How many Chebyshev polynomials match the radial functions on a panel of this width.

    It follows from `exp(-z x) = I_0(z) + 2 sum_k (-1)^k I_k(z) T_k(x)`, with `z = sigma width / 2`.
    """
    z = wavenumbers.ravel() * width / 2
    orders = np.arange(int(2 * np.abs(z).max()) + 40)[:, None]  # far beyond where I_k starts to fall
    sizes = np.max(2 * np.abs(ive(orders, z)) * (1 + np.abs(z)), axis=1)
    last_needed = int(np.flatnonzero(sizes > accuracy).max(initial=0))
    return max(_FEWEST_TERMS, last_needed + 1)


def coefficients(
    radii: Float[Tensor, "panel term"], sigma: Complex[Tensor, "... frequency"], xp: ModuleType
) -> Complex[Tensor, "panel radial term frequency"]:
    """By interpolation at the panels' nodes. The wavenumbers broadcast as (panel, 1, frequency)."""
    terms = radii.shape[1]
    z = radii[:, :, None] * sigma
    wave = xp.exp(-z) / (4 * np.pi)
    values = xp.stack([wave, sigma**2 * wave, (1 + z) * wave], axis=1)
    from_values = np.linalg.inv(chebvander(chebpts2(terms), terms - 1))
    return xp.einsum("kn,pjnf->pjkf", from_values, values)


class SurfaceKernel(eqx.Module):
    region: Int[Array, " panel"]
    radii: Float[Array, "panel term"]

    def __call__(self, sigma: Complex[Array, "frequency region"]) -> Complex[Array, "row term frequency"]:
        """The row of a radial function on a panel is `RADIAL_FUNCTIONS * panel + radial`."""
        by_panel = coefficients(self.radii, sigma.T[self.region, None], jnp)
        return by_panel.reshape(-1, self.radii.shape[1], len(sigma))


class PanelIndex:
    """Numbers the panels as the integrals come to need them. A panel is known by its region and its two ends."""

    def __init__(self, terms: int) -> None:
        self.terms = terms
        self._numbers = {(0, 0.0, 1e-300): 0}  # one that nothing uses, so that a kernel is never empty

    def number(self, region: int, lower: float, upper: float) -> int:
        return self._numbers.setdefault((int(region), float(lower), float(upper)), len(self._numbers))

    def kernel(self) -> SurfaceKernel:
        """Of the panels that have been numbered so far."""
        region, lower, upper = np.array(list(self._numbers)).T
        radii = Panels(lower, upper, self.terms).nodes()
        return SurfaceKernel(region=jax_array(region, np.int32), radii=jax_array(radii))
