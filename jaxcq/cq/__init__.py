"""Convolution quadrature. Knows nothing of space.

The Laplace transform is `G(s) = int exp(-s t) g(t) dt`, so a delay by `tau` is `exp(-s tau)`.
"""

from ._multistep import BDF, Trapezoidal
from ._quadrature import ConvolutionQuadrature
from ._runge_kutta import Gauss, LobattoIIIC, RadauIIA, RungeKutta

__all__ = ["BDF", "ConvolutionQuadrature", "Gauss", "LobattoIIIC", "RadauIIA", "RungeKutta", "Trapezoidal"]
