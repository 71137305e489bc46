"""The three radial functions of a kernel, and the blocks of the operators in which each appears."""

from ._dofs import DIRICHLET, NEUMANN

SINGLE, SINGLE_SQUARED, DOUBLE = range(3)  # G, sigma^2 G, and -r dG/dr
RADIAL_FUNCTIONS = 3

# (kernel, test trace, trial trace) of each block of `[[W, K^T], [K, -V]]`
PAIR_BLOCKS = (
    (SINGLE, NEUMANN, NEUMANN),
    (SINGLE, DIRICHLET, DIRICHLET),
    (SINGLE_SQUARED, DIRICHLET, DIRICHLET),
    (DOUBLE, NEUMANN, DIRICHLET),
    (DOUBLE, DIRICHLET, NEUMANN),
)
# (kernel, trace) of each block of `[S, -D]`
POINT_BLOCKS = ((SINGLE, NEUMANN), (DOUBLE, DIRICHLET))
