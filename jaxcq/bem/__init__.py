"""Galerkin boundary elements for `-laplace(u) + sigma^2 u = 0`. This package knows nothing of time.

**The fundamental solution** is `G(r) = K0(sigma r) / (2 pi)` in 2D and `G(r) = exp(-sigma r) / (4 pi r)` in 3D, where
`r = |x - y|`. The wavenumber has `Re sigma >= 0`. It is the Laplace variable divided by the speed of sound, so an
outgoing wave with the time factor `exp(-i omega t)` has `sigma = -i omega / c`.

**Normals and signs.** Each element of a mesh has one normal `n`. On a curve it points to the right of the direction of
travel, and on a triangle it follows the corners by the right-hand rule. A region's *sign* on an element is 1 where
`n` points out of the region, -1 where it points into it, and 0 away from the region's boundary.

**The Cauchy data** are the Dirichlet trace `psi = u` and the Neumann trace `phi = du/dn`. Their test functions are
`eta` and `mu`. The Dirichlet unknowns always come first.

**The potentials** give a solution inside a region from its Cauchy data, as `u = sign (S phi - D psi)`:

    (S phi)(x) = int G phi(y) dy
    (D psi)(x) = int dG/dn(y) psi(y) dy

**The operators** are the following bilinear forms. `K'` is the transpose of `K`, and `W = -dD/dn` is integrated by
parts, which gives Maue's formula. In 2D, `curl` is the derivative by arc length.

    <V phi, mu>  = int int mu(x) G phi(y) dy dx
    <K psi, mu>  = int int mu(x) dG/dn(y) psi(y) dy dx
    <W psi, eta> = int int G (curl eta(x) . curl psi(y) + sigma^2 n(x) . n(y) eta(x) psi(y)) dy dx

They are assembled as the complex symmetric matrix `[[W, K'], [K, -V]]`. This is the Calderón operator
`[[-K, V], [W, K']]` of the paper's equation (3.2), with its first row negated and put last.

**The integrals are done once** for all wavenumbers. On each *panel*, an interval of `r`, the kernel is a short sum of
fixed functions of `r` whose coefficients depend on `sigma`. The integrals of those functions are the *moments*. The
matrix of any wavenumber is then a product of the moments with its coefficients.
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
    WIDEST_RANGE as WIDEST_RANGE,
    AnyIntegration as AnyIntegration,
    CauchyData as CauchyData,
    Contraction as Contraction,
    Dofs as Dofs,
    Green as Green,
    Integrals as Integrals,
    Integration as Integration,
    Kernel as Kernel,
    ModalIntegrals as ModalIntegrals,
    ModalIntegration as ModalIntegration,
    Moments as Moments,
    Neighbourhood as Neighbourhood,
    Obstacles as Obstacles,
    PanelKernel as PanelKernel,
    PointFields as PointFields,
    Probes as Probes,
    Projector as Projector,
    Rows as Rows,
    Storage as Storage,
    Sums as Sums,
    Tiles as Tiles,
    TraceRule as TraceRule,
    exactness as exactness,
    harmonics_at as harmonics_at,
    modes_of_harmonics as modes_of_harmonics,
    outgoing_wave as outgoing_wave,
    panel_terms as panel_terms,
)
from .compression import (
    BRANCHES as BRANCHES,
    ClusterTree as ClusterTree,
    DistantBlocks as DistantBlocks,
    DistantCoupling as DistantCoupling,
    LeafVectors as LeafVectors,
    RealPart as RealPart,
    Wavenumbers as Wavenumbers,
    distant_pairs as distant_pairs,
    real_times as real_times,
    sheets_of as sheets_of,
    skeletonise as skeletonise,
    symmetric_product as symmetric_product,
)
from .curves import bessel_k
from .surfaces import SurfaceGreen as SurfaceGreen
from .transducers import (
    Accuracy as Accuracy,
    Rule as Rule,
    Spread as Spread,
    SpreadCollector as SpreadCollector,
    mean_rule as mean_rule,
    rim_crosses as rim_crosses,
)
from .treecode import (
    MOST_COLUMNS as MOST_COLUMNS,
    Forest as Forest,
    Treecode as Treecode,
    build_treecode as build_treecode,
)

# The public names. The others above serve the layers of jaxcq, and may change.
__all__ = ["BoundaryOperators", "Potentials", "TraceNorms", "TraceSpaces", "bessel_k"]
