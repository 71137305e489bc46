"""What convolution quadrature does to one exponential.

With `z = exp(-s k)` and the symbol `delta(z) = (A + z / (1 - z) 1 b^T)^-1`, the stage samples of
`exp(s t)` are mapped by `H(delta(z) / k)`. Diagonalising the symbol, the values at the ends of the steps
are `exp(s t) sum_j shares[j] H(nodes[j])`. One node, the principal one, is nearly `s` and has nearly the
whole share when the step resolves the exponential.
"""

import numpy as np

from ._tableau import RadauIIA

_ROUNDING = 1e-13


def diagonalise(scheme: RadauIIA, step: float, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues (s, stage) of `delta / k`, and its eigenvectors as columns.

    The inverse symbol is decomposed: its largest eigenvalue is the principal one, which therefore keeps
    every digit however small the step is.
    """
    inverse = scheme.a + scheme.b / np.expm1(s * step)[:, None, None]
    values, vectors = np.linalg.eig(inverse)
    return 1 / (step * values), vectors


def nodes_and_shares(scheme: RadauIIA, step: float, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both (s, stage), the largest share first. Shares below rounding error are zero, and they sum to one."""
    nodes, vectors = diagonalise(scheme, step, s)
    stages = np.exp(s[:, None] * step * (scheme.c - 1))
    shares = vectors[:, -1] * np.linalg.solve(vectors, stages[..., None])[..., 0]
    order = np.argsort(-np.abs(shares), axis=1)
    nodes, shares = np.take_along_axis(nodes, order, 1), np.take_along_axis(shares, order, 1)
    shares[np.abs(shares) < _ROUNDING] = 0
    shares[:, 0] = 1 - shares[:, 1:].sum(axis=1)
    return nodes, shares
