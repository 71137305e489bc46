"""The 2D kernels' coefficients on the panels: the only place where a wavenumber enters assembly."""

from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial.chebyshev import chebpts1, chebpts2, chebvander

from ..._support import jax_array
from ._bessel import k0_k1, series_coefficients
from ._panels import Resolution

_SERIES_TERMS = 48


def fundamental_solution(sigma_r: Array) -> Array:
    return k0_k1(sigma_r)[0] / (2 * np.pi)


class CurveKernel(eqx.Module):
    """Every region's origin panel, then the regular panels in use."""

    origin: Array  # (region,) upper ends
    region: Array  # (regular panel,)
    radii: Array  # (regular panel, term) Chebyshev nodes

    def __call__(self, sigma: Array) -> Array:
        """From wavenumbers (frequency, region) to coefficients (panel * kind, term, frequency)."""
        terms = self.radii.shape[1]
        regular = sigma.T[self.region]
        z = self.radii[:, :, None] * regular[:, None, :]
        k0, k1 = k0_k1(z)
        transform = np.linalg.inv(chebvander(chebpts1(terms), terms - 1))
        values = jnp.einsum("kn,pjnf->pjkf", transform, jnp.stack([k0, z * k1], axis=1))
        both = jnp.concatenate([_origin(sigma.T * self.origin[:, None], terms), values]) / (2 * np.pi)
        squared = jnp.concatenate([sigma.T, regular])[:, None, :] ** 2
        return jnp.stack([both[:, 0], squared * both[:, 0], both[:, 1]], axis=1).reshape(-1, terms, len(sigma))


def _origin(z: Array, terms: int) -> Array:
    """The power series, re-expanded in Chebyshev polynomials. The node at r = 0 keeps the static limit exact."""
    nodes = chebpts2(terms // 2)
    powers = ((nodes[:, None] + 1) / 2) ** np.arange(_SERIES_TERMS)
    transform = np.linalg.solve(chebvander(nodes, len(nodes) - 1), powers)
    series = series_coefficients(_SERIES_TERMS).reshape(2, 2, 1, -1) * transform
    log = jnp.log(z / 2)[:, None, :]
    monomials = jnp.exp(2 * np.arange(_SERIES_TERMS)[:, None] * log)
    plain, logged = jnp.einsum("jakm,pmf->apjkf", series, monomials)
    return jnp.concatenate([plain + log[:, None] * logged, logged], axis=2)


class PanelIndex:
    """Numbers the panels as the integrals come to need them."""

    def __init__(self, resolutions: Sequence[Resolution]) -> None:
        self.resolutions = resolutions
        self.terms = resolutions[0].terms
        self._numbers = {(region, 0.0): region for region in range(len(resolutions))}

    def number(self, region: int, lower: np.ndarray) -> np.ndarray:
        distinct, which = np.unique(lower, return_inverse=True)
        found = [self._numbers.setdefault((region, float(a)), len(self._numbers)) for a in distinct]
        return np.array(found, int)[which]

    def kernel(self) -> CurveKernel:
        regular = list(self._numbers)[len(self.resolutions) :]
        nodes = (chebpts1(self.terms) + 1) / 2
        radii = [a + (self.resolutions[region].upper(np.array(a)) - a) * nodes for region, a in regular]
        return CurveKernel(
            jax_array([resolution.origin for resolution in self.resolutions]),
            jax_array([region for region, _ in regular], np.int32),
            jax_array(np.reshape(radii, (-1, self.terms))),
        )
