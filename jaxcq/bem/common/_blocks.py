"""The three radial functions of the kernel, and the blocks of the operators in which each appears.

Every integrand is a radial function, which holds the wavenumber, times a real factor, which holds the geometry:

    SINGLE          G(r)            in V, in S, and in the term of W with the curls
    SINGLE_SQUARED  sigma^2 G(r)    in the term of W with the normals
    DOUBLE          -r G'(r)        in K, K' and D, since dG/dn(y) = -r G'(r) n(y) . (x - y) / r^2
"""

from typing import NamedTuple

from ._dofs import DIRICHLET, NEUMANN

SINGLE, SINGLE_SQUARED, DOUBLE = range(3)
RADIAL_FUNCTIONS = 3


class PairBlock(NamedTuple):
    radial: int
    test_trace: int
    trial_trace: int


class PointBlock(NamedTuple):
    radial: int
    trace: int


# The integrals over a pair of elements come in this order. Together they make `[[W, K'], [K, -V]]`.
PAIR_BLOCKS = (
    PairBlock(SINGLE, NEUMANN, NEUMANN),  # -V
    PairBlock(SINGLE, DIRICHLET, DIRICHLET),  # W, the curls
    PairBlock(SINGLE_SQUARED, DIRICHLET, DIRICHLET),  # W, the normals
    PairBlock(DOUBLE, NEUMANN, DIRICHLET),  # K
    PairBlock(DOUBLE, DIRICHLET, NEUMANN),  # K'
)
# Likewise for a point and an element.
POINT_BLOCKS = (
    PointBlock(SINGLE, NEUMANN),  # S
    PointBlock(DOUBLE, DIRICHLET),  # -D
)
