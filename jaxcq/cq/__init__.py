"""Runge-Kutta convolution quadrature. Knows nothing of space.

The Laplace transform is `G(s) = int exp(-s t) g(t) dt`, so a delay by `tau` is `exp(-s tau)`.
"""

from ._convolve import convolve
from ._tableau import RadauIIA

__all__ = ["RadauIIA", "convolve"]
