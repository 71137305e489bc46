"""The 2D kernel's coefficients on the panels: the only place where a wavenumber enters assembly.

With `z = sigma r`, the radial functions are `G = K0(z) / (2 pi)`, `sigma^2 G`, and `-r G' = z K1(z) / (2 pi)`.
"""

from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int
from numpy.polynomial.chebyshev import chebpts1, chebpts2, chebvander

from ..._support import jax_array, padded
from ._bessel import k0_k1, series_coefficients
from ._panels import Resolution

_SERIES_TERMS = 48


def fundamental_solution(sigma_r: Complex[Array, "..."]) -> Complex[Array, "..."]:
    """`G = K0(sigma r) / (2 pi)`."""
    return k0_k1(sigma_r)[0] / (2 * np.pi)


class CurveKernel(eqx.Module):
    """Every region's origin panel, then the regular panels in use."""

    origin: Float[Array, " region"]  # the upper ends of the origin panels
    region: Int[Array, " regular_panel"]
    radii: Float[Array, "regular_panel term"]  # the Chebyshev nodes

    @property
    def panel_count(self) -> int:
        return len(self.region)

    def with_panels(self, count: int) -> "CurveKernel":
        region, radii = padded(self.region, count), padded(self.radii, count, fill=None)
        return CurveKernel(self.origin, jax_array(region), jax_array(radii))

    def __call__(self, sigma: Complex[Array, "frequency region"]) -> Complex[Array, "row term frequency"]:
        """The row of a radial function on a panel is `RADIAL_FUNCTIONS * panel + radial`."""
        terms = self.radii.shape[1]
        regular_sigma = sigma.T[self.region]
        on_regular = _on_regular_panels(self.radii[:, :, None] * regular_sigma[:, None, :])
        on_origin = _on_origin_panels(sigma.T * self.origin[:, None], terms)
        both = jnp.concatenate([on_origin, on_regular]) / (2 * np.pi)
        single, double = both[:, 0], both[:, 1]
        sigma_squared = jnp.concatenate([sigma.T, regular_sigma])[:, None, :] ** 2
        return jnp.stack([single, sigma_squared * single, double], axis=1).reshape(-1, terms, len(sigma))


def _on_regular_panels(z: Complex[Array, "panel term frequency"]) -> Complex[Array, "panel 2 term frequency"]:
    """The coefficients of `K0(z)` and of `z K1(z)`, by interpolation at the Chebyshev nodes."""
    terms = z.shape[1]
    k0, k1 = k0_k1(z)
    from_values = np.linalg.inv(chebvander(chebpts1(terms), terms - 1))
    return jnp.einsum("kn,pjnf->pjkf", from_values, jnp.stack([k0, z * k1], axis=1))


def _on_origin_panels(z: Complex[Array, "panel frequency"], terms: int) -> Complex[Array, "panel 2 term frequency"]:
    """The same from the power series, where `z` is the argument at the panel's upper end.

    With `x = r / upper`, either function is `(a + log(z / 2) b) + b log x`, where `a` and `b` are series in
    `(z / 2)^2 x^2`. The powers of `x^2` are interpolated by `T_k(2 x^2 - 1)`. The node at `r = 0` keeps the static
    limit exact.
    """
    nodes = chebpts2(terms // 2)
    powers = ((nodes[:, None] + 1) / 2) ** np.arange(_SERIES_TERMS)
    from_powers = np.linalg.solve(chebvander(nodes, len(nodes) - 1), powers)
    series = series_coefficients(_SERIES_TERMS).reshape(2, 2, 1, -1) * from_powers
    log = jnp.log(z / 2)[:, None, :]
    monomials = jnp.exp(2 * np.arange(_SERIES_TERMS)[:, None] * log)
    a, b = jnp.einsum("jakm,pmf->apjkf", series, monomials)
    return jnp.concatenate([a + log[:, None] * b, b], axis=2)


class PanelIndex:
    """Numbers the panels as the integrals come to need them. A panel is known by its region and its lower end."""

    def __init__(self, resolutions: Sequence[Resolution]) -> None:
        self.resolutions = resolutions
        self.terms = resolutions[0].terms
        self._numbers = {(region, 0.0): region for region in range(len(resolutions))}

    def number(self, region: int, lower: Float[np.ndarray, " cell"]) -> Int[np.ndarray, " cell"]:
        distinct, which = np.unique(lower, return_inverse=True)
        found = [self._numbers.setdefault((region, float(end)), len(self._numbers)) for end in distinct]
        return np.array(found, int)[which]

    def kernel(self) -> CurveKernel:
        """Of the panels that have been numbered so far."""
        regular = list(self._numbers)[len(self.resolutions) :]
        nodes = (chebpts1(self.terms) + 1) / 2
        radii = []
        for region, lower in regular:
            upper = self.resolutions[region].upper(np.array(lower))
            radii.append(lower + (upper - lower) * nodes)
        return CurveKernel(
            origin=jax_array([resolution.origin for resolution in self.resolutions]),
            region=jax_array([region for region, _ in regular], np.int32),
            radii=jax_array(np.reshape(radii, (-1, self.terms))),
        )
