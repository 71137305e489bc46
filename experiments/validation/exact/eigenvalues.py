"""The boundary operators on the unit circle and the unit sphere, whose eigenfunctions are the harmonics."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Complex, Float
from scipy.special import eval_legendre, ive, kv, kve

from ._radial import spherical_modes


class Eigenvalues(NamedTuple):
    single_layer: complex
    double_layer: complex
    adjoint_double_layer: complex
    hypersingular: complex


def on_circle(n: int, sigma: complex) -> Eigenvalues:
    """For `cos(n theta + phase)`. With all functions taken at `sigma`,

    V = I_n K_n,    K = K' = sigma (I_n' K_n + I_n K_n') / 2,    W = -sigma^2 I_n' K_n'.
    """
    # `ive` and `kve` are scaled by exp(-Re sigma) and exp(sigma), which leaves a phase in their product.
    phase = np.exp(-1j * sigma.imag)
    i = ive(n, sigma)
    k = phase * kve(n, sigma)
    di = (ive(n - 1, sigma) + ive(n + 1, sigma)) / 2
    dk = -phase * (kve(n - 1, sigma) + kve(n + 1, sigma)) / 2
    double_layer = sigma * (di * k + i * dk) / 2
    return Eigenvalues(i * k, double_layer, double_layer, -(sigma**2) * di * dk)


def on_sphere(n: int, sigma: complex) -> Eigenvalues:
    """For the spherical harmonics of degree `n`. With all functions taken at `sigma`, and `k_0(z) = exp(-z) / z`,

    V = sigma i_n k_n,    K = K' = sigma^2 i_n' k_n - 1 / 2,    W = -sigma^3 i_n' k_n'.
    """
    regular, outgoing = spherical_modes(np.array([sigma], complex), n + 1)
    single_layer = sigma * np.exp(regular.log[0, n] + outgoing.log[0, n])
    double_layer = sigma * single_layer * regular.slope[0, n] - 0.5
    hypersingular = -(sigma**2) * single_layer * regular.slope[0, n] * outgoing.slope[0, n]
    return Eigenvalues(single_layer, double_layer, double_layer, hypersingular)


def zonal_harmonic(n: int, cosine: Float[np.ndarray, " point"]) -> Float[np.ndarray, " point"]:
    """`sqrt((2 n + 1) / (4 pi)) P_n(cos theta)`, whose norm on the unit sphere is 1."""
    return np.sqrt((2 * n + 1) / (4 * np.pi)) * eval_legendre(n, cosine)


def single_layer_outside_circle(
    sigma: Complex[np.ndarray, " frequency"], radii: Float[np.ndarray, " point"]
) -> Complex[np.ndarray, "frequency point"]:
    """`I_0(sigma) K_0(sigma r)`: the single layer potential of the constant 1, at `r > 1`."""
    regular = ive(0, sigma) * np.exp(np.abs(sigma.real))
    return regular[:, None] * kv(0, np.outer(sigma, radii))
