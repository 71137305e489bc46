"""Convolution quadrature. Knows nothing of space.

The Laplace transform is `G(s) = int exp(-s t) g(t) dt`, so a delay by `tau` is `exp(-s tau)`. "The paper" is
Rieder, Sayas and Melenk's, which docs/paper.md introduces; its section 4 defines the method.
"""

from ._contour import Contour as Contour, keep_largest as keep_largest
from ._crossover import crossover as crossover
from ._marching import deconvolve as deconvolve
from ._multistep import BDF, Trapezoidal
from ._names import SCHEMES as SCHEMES
from ._quadrature import ConvolutionQuadrature
from ._runge_kutta import MAX_STAGES as MAX_STAGES, Gauss, LobattoIIIC, RadauIIA, RungeKutta
from ._scheme import Scheme as Scheme
from ._symbol import nodes_and_shares as nodes_and_shares
from ._synthesis import Synthesis as Synthesis, bounded_map as bounded_map

# The public names. The others above serve the layers of jaxcq, and may change.
__all__ = ["BDF", "ConvolutionQuadrature", "Gauss", "LobattoIIIC", "RadauIIA", "RungeKutta", "Trapezoidal"]
