"""Galerkin boundary elements for `-laplace(u) + sigma^2 u = 0`. Knows nothing of time.

The fundamental solution `G` is `K0(sigma r) / (2 pi)` in 2D and `exp(-sigma r) / (4 pi r)` in 3D. The wavenumber
`sigma` has `Re sigma >= 0`.
"""

from ._norms import TraceNorms
from ._operators import (
    BoundaryOperators,
    Potentials,
    checked_accuracy as checked_accuracy,
    operator_tables as operator_tables,
    points_off_the_mesh as points_off_the_mesh,
)
from ._spaces import TraceSpaces
from .common import (
    MOST_POINTS as MOST_POINTS,
    TILE as TILE,
    Dofs as Dofs,
    Integrals as Integrals,
    Integration as Integration,
    Kernel as Kernel,
    Moments as Moments,
    Obstacles as Obstacles,
    Probes as Probes,
    Projector as Projector,
    Storage as Storage,
    Tiles as Tiles,
    exactness as exactness,
    panel_terms as panel_terms,
)
from .curves import bessel_k

# The public names. The others above serve the layers of jaxcq, and may change.
__all__ = ["BoundaryOperators", "Potentials", "TraceNorms", "TraceSpaces", "bessel_k"]
