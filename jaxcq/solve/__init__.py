"""The single-trace system at many frequencies: factorisation, derivatives, and the memory that they may use."""

from ._bases import SAMPLE_COLUMNS, Media
from ._both_ways import BothWays, sweep_both_ways
from ._budget import BATCH_COPIES, RUNTIME, Budget, Need, dense_need, operator_bytes
from ._compression import Compression
from ._constants import holds_constants
from ._dense import solve_refined
from ._dissection import Dissection
from ._hadamard import MovingInterfaces, slopes_by_shape
from ._hierarchical import Subbands
from ._iteration import MOST_LOADS, Targets
from ._krylov import DIRECTIONS
from ._matrices import kappa_factors
from ._nodes import Nodes
from ._padding import with_room
from ._products import Products
from ._reduced_basis import Basis, Snapshots
from ._reduced_kernel import KernelInterpolant, interpolate_kernel
from ._reduced_matrix import ReducedMatrix
from ._reduced_projection import projected_terms
from ._reduced_system import ReducedSystem
from ._slopes import Links, Solutions, slopes_by_material, solve_with_slopes
from ._sweep import sweep, sweep_with_solutions
from ._system import Assembled, System, build_system

__all__ = [
    "BATCH_COPIES",
    "DIRECTIONS",
    "MOST_LOADS",
    "RUNTIME",
    "SAMPLE_COLUMNS",
    "Assembled",
    "Basis",
    "BothWays",
    "Budget",
    "Compression",
    "Dissection",
    "KernelInterpolant",
    "Links",
    "Media",
    "MovingInterfaces",
    "Need",
    "Nodes",
    "Products",
    "ReducedMatrix",
    "ReducedSystem",
    "Snapshots",
    "Solutions",
    "Subbands",
    "System",
    "Targets",
    "build_system",
    "dense_need",
    "holds_constants",
    "interpolate_kernel",
    "kappa_factors",
    "operator_bytes",
    "projected_terms",
    "slopes_by_material",
    "slopes_by_shape",
    "solve_refined",
    "solve_with_slopes",
    "sweep",
    "sweep_both_ways",
    "sweep_with_solutions",
    "with_room",
]
