"""A transfer function of the symbol, as a sum of its values at scalar nodes.

With `z = exp(-s k)`, convolution quadrature maps stage values by `H(delta(z) / k)`. That matrix is
`sum_j H(node_j) right_j left_j^T`, over the eigenvalues and eigenvectors of `delta / k`.
"""

from typing import NamedTuple

import numpy as np

from ._scheme import Scheme

_ROUNDING = 1e-13
_RING = 12  # perturbed copies that stand in for a nearly defective symbol


class Decomposition(NamedTuple):
    point: np.ndarray  # (node,) which `s` each belongs to, ascending
    nodes: np.ndarray  # (node,)
    right: np.ndarray  # (node, stage)
    left: np.ndarray  # (node, stage)


def decompose(scheme: Scheme, step: float, s: np.ndarray) -> Decomposition:
    """The inverse symbol is decomposed: its largest eigenvalue is the one near `1 / (s k)`, which
    therefore keeps every digit however small the step is."""
    matrices, point = scheme._inverse_symbol(s * step), np.arange(len(s))
    values, vectors = np.linalg.eig(matrices)
    condition, weights = np.linalg.cond(vectors), np.ones(len(s))
    for k in np.flatnonzero(~(condition <= np.clip(30 * np.median(condition), 300, 3e4))):
        ring = np.linalg.eig(_ring(matrices[k]))
        if np.linalg.cond(ring[1]).max() < condition[k] / 3:
            weights[k] = 0
            values, vectors = np.concatenate([values, ring[0]]), np.concatenate([vectors, ring[1]])
            point, weights = np.append(point, [k] * _RING), np.append(weights, [1 / _RING] * _RING)
    used = np.flatnonzero(weights)[np.argsort(point[weights > 0], kind="stable")]
    left, stages = weights[used, None, None] * np.linalg.inv(vectors[used]), scheme.stages
    right = vectors[used].swapaxes(1, 2).reshape(-1, stages)
    return Decomposition(point[used].repeat(stages), 1 / (step * values[used].ravel()), right, left.reshape(-1, stages))


def _ring(matrix: np.ndarray) -> np.ndarray:
    """Well-conditioned matrices over which the mean of any transfer function is its value at `matrix`.

    `H(matrix + w E)` is analytic in `w` while the eigenvalues stay in the right half-plane. On a circle of
    a sixteenth of that radius the mean value theorem holds to `16^-12` with twelve points.
    """
    direction = np.random.default_rng(0).normal(size=matrix.shape)
    circle = np.exp(2j * np.pi * (np.arange(_RING) + 0.5) / _RING)[:, None, None] * direction
    radius, margin = np.abs(matrix).max(), np.linalg.eigvals(matrix).real.min()
    while radius > 1e-16 and np.linalg.eigvals(matrix + radius * circle).real.min() < margin / 2:
        radius /= 2
    return matrix + radius / 16 * circle


def nodes_and_shares(scheme: Scheme, step: float, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The scheme maps `exp(s t)` to `exp(s t) sum_j shares[j] H(nodes[j])` at the ends of the steps.

    Both results are (s, j), the largest share first. Its node is nearly `s`, and has nearly the whole share,
    when the step resolves the exponential. Shares below rounding error are zero.
    """
    parts, z = decompose(scheme, step, s), np.exp(-s * step)
    stages = np.exp(s[:, None] * step * (scheme.c - 1)) / (1 - scheme._memory * z)[:, None]
    flat = (parts.right @ scheme._readout) * np.sum(parts.left * stages[parts.point], axis=1)
    order = np.lexsort((-np.abs(flat), parts.point))
    rank = np.arange(len(order)) - np.searchsorted(parts.point, parts.point)
    nodes, shares = (
        s[:, None].repeat(rank.max(initial=0) + 1, axis=1),
        np.zeros((len(s), rank.max(initial=0) + 1), complex),
    )
    nodes[parts.point, rank], shares[parts.point, rank] = parts.nodes[order], flat[order]
    shares[np.abs(shares) < _ROUNDING] = 0
    # The shares sum to the scheme's value for H = 1, which is 1 if it is stiffly accurate.
    total = stages @ scheme._readout
    shares[:, 0] = np.where(np.abs(total - 1) < _ROUNDING, 1, total) - shares[:, 1:].sum(axis=1)
    return nodes, shares
