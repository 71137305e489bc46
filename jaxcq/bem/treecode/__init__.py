"""The potentials at very many points, in memory that does not grow with the points times the unknowns.

The elements of each region's boundary are split by a binary tree of clusters. Each point takes the field of the largest
clusters that are distant from it from their skeletons, and that of the other distant elements from their Gauss poles.
Those kernels are evaluated as they are needed. Only the few elements that are near a point have moments.
The skeletons serve all wavenumbers, so the potentials stay analytic in them.
"""

from ._build import build_treecode, treecode_potentials
from ._forest import Forest
from ._tables import MOST_COLUMNS, Treecode

__all__ = ["MOST_COLUMNS", "Forest", "Treecode", "build_treecode", "treecode_potentials"]
