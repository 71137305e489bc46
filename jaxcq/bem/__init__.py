"""Galerkin boundary elements for `-laplace(u) + sigma^2 u = 0`. Knows nothing of time.

The fundamental solution `G` is `K0(sigma r) / (2 pi)` in 2D and `exp(-sigma r) / (4 pi r)` in 3D. The wavenumber
`sigma` has `Re sigma >= 0`.
"""

from ._bessel import bessel_k
from ._norms import TraceNorms
from ._operators import BoundaryOperators, Potentials
from ._spaces import TraceSpaces

__all__ = ["BoundaryOperators", "Potentials", "TraceNorms", "TraceSpaces", "bessel_k"]
