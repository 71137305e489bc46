"""The entries between distant unknowns, in memory and time that grow about as the unknowns do.

The unknowns are split by a tree of clusters. Only the entries between near leaves are integrated. A cluster acts on
all that is distant from it through its skeleton: a few monopoles and dipoles whose fields are those of its unknowns.
The skeletons and their real interpolation matrices serve all wavenumbers, so the operator stays analytic in them.
This is an H2 matrix whose bases come from the interpolative decomposition.
"""

from ._decomposition import Proxies, decompose
from ._distant import DistantBlocks, DistantCoupling, LeafVectors
from ._poles import Poles, quadrature, scaled
from ._products import RealPart, real_times, symmetric_product
from ._proxies import Wavenumbers
from ._skeletons import distant_pairs, sheets_of, skeletonise
from ._tree import BRANCHES, ClusterTree

__all__ = [
    "BRANCHES",
    "ClusterTree",
    "DistantBlocks",
    "DistantCoupling",
    "LeafVectors",
    "Poles",
    "Proxies",
    "RealPart",
    "Wavenumbers",
    "decompose",
    "distant_pairs",
    "quadrature",
    "real_times",
    "scaled",
    "sheets_of",
    "skeletonise",
    "symmetric_product",
]
