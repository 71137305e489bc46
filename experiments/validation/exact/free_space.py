"""Fields in a medium without interfaces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.special import kv

Points = Float[np.ndarray, "point dimension"]


class PlaneField(NamedTuple):
    """`u = exp(-sigma d . x)`, for a unit direction `d`. Its methods have the arguments that projections pass."""

    sigma: complex
    direction: ArrayLike

    def value(self, x: Points, normals: Points | None = None) -> Complex[np.ndarray, " point"]:
        return np.exp(-self.sigma * (x @ self.direction))

    def normal_derivative(self, x: Points, normals: Points) -> Complex[np.ndarray, " point"]:
        """`-sigma (n . d) u`."""
        return -self.sigma * (normals @ self.direction) * self.value(x)


def green_2d(sigma: Complex[np.ndarray, "..."], r: float) -> Complex[np.ndarray, "..."]:
    """`K_0(sigma r) / (2 pi)`, which solves `-laplace(u) + sigma^2 u = delta`."""
    return kv(0, sigma * r) / (2 * np.pi)


def green_3d(sigma: Complex[np.ndarray, "..."], r: float) -> Complex[np.ndarray, "..."]:
    """`exp(-sigma r) / (4 pi r)`."""
    return np.exp(-sigma * r) / (4 * np.pi * r)


def retarded_2d(signal: Callable[[float], ArrayLike], r: float, t: float, reach: float, error: float) -> float:
    """The field of a point source in 2D, at unit speed and density, to an absolute `error`:

        u = int_r^inf g(t - tau) / sqrt(tau^2 - r^2) dtau / (2 pi) = int_0^inf g(t - r cosh x) dx / (2 pi).

    The second integral is ended at `x = reach`, so the signal must vanish before `t - r cosh(reach)`.
    """
    integral, _ = quad(lambda x: float(signal(t - r * np.cosh(x))), 0, reach, epsabs=error, limit=200)
    return integral / (2 * np.pi)
