"""The 3D kernel's coefficients on the panels: the only place where a wavenumber enters assembly.

The factor `1 / r` of each radial function is left to the moments. With `z = sigma r`, what remains is entire:

    r G = exp(-z) / (4 pi)      r sigma^2 G = sigma^2 exp(-z) / (4 pi)      -r^2 G' = (1 + z) exp(-z) / (4 pi)

So every panel can carry plain Chebyshev polynomials, even one that starts at `r = 0`. If only a few wavenumbers will
ever be asked for, their own radial functions are a shorter basis.
"""

from types import ModuleType
from typing import NamedTuple, NoReturn

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int
from numpy.polynomial.chebyshev import chebpts2, chebvander
from scipy.special import ive

from ..._support import PlanError, Values, jax_array, namespace, padded
from ..common import cosine_and_sine

_FEWEST_TERMS = 3

Terms = list[Float[Values, "*point"]]  # the values of a basis


class Panels(NamedTuple):
    """Ranges of distances."""

    lower: Float[Values, "*panel"]
    upper: Float[Values, "*panel"]


class ChebyshevBasis(eqx.Module):
    """`T_k(x)`, where `x` runs from -1 to 1 across a panel."""

    nodes: Float[Values, " term"]  # they include the ends, since a node at r = 0 keeps the static limit exact

    @property
    def terms(self) -> int:
        return len(self.nodes)

    @classmethod
    def matching(cls, wavenumbers: Complex[np.ndarray, "..."], width: float, accuracy: float) -> "ChebyshevBasis":
        """With enough terms for the radial functions on a panel of this width.

        They follow from `exp(-z x) = I_0(z) + 2 sum_k (-1)^k I_k(z) T_k(x)`, with `z = sigma width / 2`.
        """
        z = np.unique(wavenumbers) * width / 2
        orders = np.arange(int(2 * np.abs(z).max()) + 40)[:, None]  # far beyond where I_k starts to fall
        sizes = np.max(2 * np.abs(ive(orders, z)) * (1 + np.abs(z)), axis=1)
        last_needed = int(np.flatnonzero(sizes > accuracy).max(initial=0))
        return cls(chebpts2(max(_FEWEST_TERMS, last_needed + 1)))

    def __call__(self, r: Float[Values, "*point"], panels: Panels) -> list[Terms]:
        """One for all radial functions. `T_(m+n) = 2 T_m T_n - T_(m-n)` takes few steps to each."""
        x = (r - (panels.lower + panels.upper) / 2) * (2 / (panels.upper - panels.lower))
        chebyshev = [namespace(x).ones_like(x), x]
        for k in range(2, self.terms):
            chebyshev.append(2 * chebyshev[k // 2] * chebyshev[k - k // 2] - chebyshev[k % 2])
        return [chebyshev]

    def coefficients(
        self, panels: Panels, sigma: Complex[Values, "#panel 1 frequency"]
    ) -> Complex[Values, "panel radial term frequency"]:
        """By interpolation at the nodes."""
        xp = _library(sigma)
        radii = panels.lower[:, None] + (panels.upper - panels.lower)[:, None] * (self.nodes + 1) / 2
        z = radii[:, :, None] * sigma
        wave = xp.exp(-z) / (4 * np.pi)
        values = xp.stack([wave, sigma**2 * wave, (1 + z) * wave], axis=1)
        return xp.einsum("kn,pjnf->pjkf", np.linalg.inv(chebvander(chebpts2(self.terms), self.terms - 1)), values)


class ExactBasis(eqx.Module):
    """The radial function `f` itself, on a panel of any width.

    The terms are `f(0)`, and for each wavenumber `sigma` the real and the imaginary part of `f(sigma r)`, and
    `f(|sigma| r)`. The coefficients for any other wavenumber are NaN.
    """

    wavenumbers: Complex[Values, " wavenumber"]
    slack: float = eqx.field(static=True)  # by which `sigma r` may miss one of them

    @property
    def terms(self) -> int:
        return 1 + 3 * len(self.wavenumbers)

    def __call__(self, r: Float[Values, "*point"], panels: Panels) -> list[Terms]:
        """For the single layers, where `f(z) = exp(-z)`, and for the double layer, where it is `(1 + z) exp(-z)`."""
        xp = namespace(r)
        single, double = [xp.ones_like(r)], [xp.ones_like(r)]
        for sigma in self.wavenumbers:
            decay, phase, modulus = sigma.real * r, sigma.imag * r, abs(sigma) * r
            size = xp.exp(-decay)
            cosine, sine = cosine_and_sine(phase)
            real, imaginary, damped = size * cosine, -size * sine, xp.exp(-modulus)
            single += [real, imaginary, damped]
            double += [(1 + decay) * real - phase * imaginary, (1 + decay) * imaginary + phase * real]
            double += [(1 + modulus) * damped]
        return [single, double]

    def coefficients(
        self, panels: Panels, sigma: Complex[Values, "#panel 1 frequency"]
    ) -> Complex[Values, "panel radial term frequency"]:
        xp = _library(sigma)
        sigma = sigma if xp is np else _without_derivative(sigma)
        count = len(self.wavenumbers)
        served = xp.concatenate([xp.zeros(1), self.wavenumbers, abs(self.wavenumbers)])
        unit = np.eye(self.terms)
        of_served = np.vstack([unit[:1], unit[1::3] + 1j * unit[2::3], unit[3::3]]).reshape(2 * count + 1, -1)
        miss = abs(sigma - served[:, None]) * panels.upper[:, None, None]
        wave = xp.asarray(of_served)[miss.argmin(axis=1)].swapaxes(1, 2) / (4 * np.pi)
        wave = xp.where(miss.min(axis=1, keepdims=True) <= self.slack, wave, np.nan)
        return xp.stack([wave, sigma**2 * wave, wave], axis=1)


def _library(sigma: Values) -> ModuleType:
    return np if isinstance(sigma, np.ndarray) else jnp


@jax.custom_jvp
def _without_derivative(sigma: Array) -> Array:
    return sigma


@_without_derivative.defjvp
def _refuse_derivative(primals: tuple[Array], tangents: tuple[Array]) -> NoReturn:
    raise PlanError(
        "These integrals were made for fixed wavenumbers, so they have no derivative by a speed or a frequency. "
        "Use a Model, which plans for a range of them."
    )


RadialBasis = ChebyshevBasis | ExactBasis


class SurfaceKernel(eqx.Module):
    region: Int[Array, " panel"]
    panels: Panels
    basis: RadialBasis

    @property
    def panel_count(self) -> int:
        return len(self.region)

    def with_panels(self, count: int) -> "SurfaceKernel":
        region, panels = jax.tree.map(
            lambda values: jax_array(padded(values, count, fill=None)), (self.region, self.panels)
        )
        return SurfaceKernel(region, panels, self.basis)

    def __call__(self, sigma: Complex[Array, "frequency region"]) -> Complex[Array, "row term frequency"]:
        """The row of a radial function on a panel is `RADIAL_FUNCTIONS * panel + radial`."""
        by_panel = self.basis.coefficients(self.panels, jnp.asarray(sigma).T[self.region, None])
        return jnp.asarray(by_panel).reshape(-1, self.basis.terms, len(sigma))


class PanelIndex:
    """Numbers the panels as the integrals come to need them. A panel is known by its region and its two ends."""

    def __init__(self, basis: RadialBasis) -> None:
        self.basis = basis
        self._numbers = {(0, 0.0, 1e-300): 0}  # one that nothing uses, so that a kernel is never empty

    def number(self, region: int, lower: float, upper: float) -> int:
        return self._numbers.setdefault((int(region), float(lower), float(upper)), len(self._numbers))

    def kernel(self) -> SurfaceKernel:
        """Of the panels that have been numbered so far."""
        region, lower, upper = np.array(list(self._numbers)).T
        return SurfaceKernel(*jax.tree.map(jax_array, (region.astype(np.int32), Panels(lower, upper), self.basis)))
