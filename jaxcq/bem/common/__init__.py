"""What boundary elements of every kind have in common: unknowns, moments, and the storage of matrices."""

from ._arrays import Tensor, take
from ._blocks import DOUBLE, PAIR_BLOCKS, POINT_BLOCKS, RADIAL_FUNCTIONS, SINGLE, SINGLE_SQUARED
from ._cauchy import CauchyData
from ._chunks import Chunks, MomentCollector, chunks_for, pack
from ._dofs import DIRICHLET, NEUMANN, NO_OBSTACLES, Dofs, Obstacles, Sampling, Slopes, TraceRule, numbered
from ._exactness import exactness, panel_terms
from ._green import WIDEST_RANGE, Green, cosine_and_sine, outgoing_wave
from ._harmonics import harmonics_at, modes_of_harmonics
from ._integration import (
    MOST_POINTS,
    AnyIntegration,
    Contraction,
    Integrals,
    Integration,
    Kernel,
    ModalIntegrals,
    ModalIntegration,
    PanelKernel,
    PointFields,
    Rows,
)
from ._moments import WIDTH, Moments
from ._near import NearPairs, Probes, Sums
from ._neighbourhood import ElementPairs, Neighbourhood
from ._projection import Projector, evaluation
from ._tiles import TILE, Storage, Tiles

__all__ = [
    "DIRICHLET",
    "DOUBLE",
    "MOST_POINTS",
    "NEUMANN",
    "NO_OBSTACLES",
    "PAIR_BLOCKS",
    "POINT_BLOCKS",
    "RADIAL_FUNCTIONS",
    "SINGLE",
    "SINGLE_SQUARED",
    "TILE",
    "WIDEST_RANGE",
    "WIDTH",
    "AnyIntegration",
    "CauchyData",
    "Chunks",
    "Contraction",
    "Dofs",
    "ElementPairs",
    "Green",
    "Integrals",
    "Integration",
    "Kernel",
    "ModalIntegrals",
    "ModalIntegration",
    "MomentCollector",
    "Moments",
    "NearPairs",
    "Neighbourhood",
    "Obstacles",
    "PanelKernel",
    "PointFields",
    "Probes",
    "Projector",
    "Rows",
    "Sampling",
    "Slopes",
    "Storage",
    "Sums",
    "Tensor",
    "Tiles",
    "TraceRule",
    "chunks_for",
    "cosine_and_sine",
    "evaluation",
    "exactness",
    "harmonics_at",
    "modes_of_harmonics",
    "numbered",
    "outgoing_wave",
    "pack",
    "panel_terms",
    "take",
]
