"""The single-trace system at many frequencies: factorisation, derivatives, and the memory that they may use."""

from ._budget import BATCH_COPIES, RUNTIME, Budget, Need, operator_bytes
from ._dense import solve_refined
from ._dissection import Dissection
from ._sweep import kappa_factors, source_solutions, sweep
from ._system import Assembled, System, build_system

__all__ = [
    "BATCH_COPIES",
    "RUNTIME",
    "Assembled",
    "Budget",
    "Dissection",
    "Need",
    "System",
    "build_system",
    "kappa_factors",
    "operator_bytes",
    "solve_refined",
    "source_solutions",
    "sweep",
]
