"""A transfer function of the symbol, as a sum of its values at scalar nodes.

With `z = exp(-s k)`, convolution quadrature maps stage values by `H(delta(z) / k)` (section 4.1 of the paper). That
matrix is `sum_j H(node_j) right_j left_j^T`, over the eigenvalues and eigenvectors of `delta / k`.
"""

from typing import NamedTuple

import numpy as np
from jaxtyping import Bool, Complex, Float, Int

from ._scheme import Scheme

_ROUNDING = 1e-13  # of a share
_RING = 12  # perturbed copies that stand in for a nearly defective symbol
_RING_SHRINKAGE = 16  # the ring's radius is this many times smaller than the largest safe one
_SMALLEST_RADIUS = 1e-16
_RING_GAIN = 3  # a ring is used only if its eigenvectors are this many times better conditioned
_OUTLIER = 30  # a symbol counts as nearly defective if its condition number is this many times the median,
_CONDITION_LIMITS = 300, 3e4  # with that threshold held within these


class Decomposition(NamedTuple):
    """The terms `H(node) right left^T`. Those of one point of the contour sum to `H(delta / k)` there."""

    point: Int[np.ndarray, " node"]  # which `s` each belongs to, ascending
    nodes: Complex[np.ndarray, " node"]
    right: Complex[np.ndarray, "node stage"]
    left: Complex[np.ndarray, "node stage"]


def decompose(scheme: Scheme, step: float, s: Complex[np.ndarray, " point"]) -> Decomposition:
    """Diagonalise `delta(exp(-s k)) / k` at each `s`.

    The inverse symbol is what is decomposed: its largest eigenvalue is the one near `1 / (s k)`, which therefore
    keeps every digit however small the step is.
    """
    matrices = scheme._inverse_symbol(s * step)
    values, vectors = np.linalg.eig(matrices)
    condition = np.linalg.cond(vectors)
    point = np.arange(len(s))
    weights = np.ones(len(s))
    for k in np.flatnonzero(_is_nearly_defective(condition)):
        ring_values, ring_vectors = np.linalg.eig(_ring(matrices[k]))
        if np.linalg.cond(ring_vectors).max() < condition[k] / _RING_GAIN:
            weights[k] = 0
            values = np.concatenate([values, ring_values])
            vectors = np.concatenate([vectors, ring_vectors])
            point = np.append(point, [k] * _RING)
            weights = np.append(weights, [1 / _RING] * _RING)

    used = np.flatnonzero(weights)
    used = used[np.argsort(point[used], kind="stable")]
    right = vectors[used].swapaxes(1, 2)
    left = weights[used, None, None] * np.linalg.inv(vectors[used])
    return Decomposition(
        point=point[used].repeat(scheme.stages),
        nodes=1 / (step * values[used].ravel()),
        right=right.reshape(-1, scheme.stages),
        left=left.reshape(-1, scheme.stages),
    )


def _is_nearly_defective(condition: Float[np.ndarray, " point"]) -> Bool[np.ndarray, " point"]:
    """From the condition numbers of the eigenvectors. One that is NaN counts as too large."""
    threshold = np.clip(_OUTLIER * np.median(condition), *_CONDITION_LIMITS)
    return ~(condition <= threshold)


def _ring(matrix: Complex[np.ndarray, "stage stage"]) -> Complex[np.ndarray, "copy stage stage"]:
    """Well-conditioned matrices over which the mean of any transfer function is its value at `matrix`.

    `H(matrix + w E)` is analytic in `w` while the eigenvalues stay in the right half-plane. On a circle of
    a sixteenth of that radius the mean value theorem holds to `16^-12` with twelve points.
    """
    direction = np.random.default_rng(0).normal(size=matrix.shape)
    phases = np.exp(2j * np.pi * (np.arange(_RING) + 0.5) / _RING)
    circle = phases[:, None, None] * direction
    margin = np.linalg.eigvals(matrix).real.min()
    radius = np.abs(matrix).max()
    while radius > _SMALLEST_RADIUS and np.linalg.eigvals(matrix + radius * circle).real.min() < margin / 2:
        radius /= 2
    return matrix + radius / _RING_SHRINKAGE * circle


def nodes_and_shares(
    scheme: Scheme, step: float, s: Complex[np.ndarray, " point"]
) -> tuple[Complex[np.ndarray, "point rank"], Complex[np.ndarray, "point rank"]]:
    """The scheme maps `exp(s t)` to `exp(s t) sum_j shares[j] H(nodes[j])` at the ends of the steps.

    The recursion (4.1) of the paper, applied to the stage values of the exponential, gives

        share_j = (readout . right_j) (left_j . exp(s k (c - 1))) / (1 - memory z).

    The largest share comes first. Its node is nearly `s`, and has nearly the whole share, when the step resolves the
    exponential. Shares below rounding error are zero.
    """
    terms = decompose(scheme, step, s)
    z = np.exp(-s * step)
    stage_values = np.exp(s[:, None] * step * (scheme.c - 1)) / (1 - scheme._memory * z)[:, None]
    share_of_term = (terms.right @ scheme._readout) * np.sum(terms.left * stage_values[terms.point], axis=1)

    # A row for each point. Only a ring fills its row; the others are padded with `s` and no share.
    largest_first = np.lexsort((-np.abs(share_of_term), terms.point))
    first_of_point = np.searchsorted(terms.point, terms.point)
    rank = np.arange(len(terms.point)) - first_of_point
    width = rank.max(initial=0) + 1
    nodes = s[:, None].repeat(width, axis=1)
    nodes[terms.point, rank] = terms.nodes[largest_first]
    shares = np.zeros((len(s), width), complex)
    shares[terms.point, rank] = share_of_term[largest_first]
    shares[np.abs(shares) < _ROUNDING] = 0

    # The shares sum to the scheme's value for H = 1, which is 1 if it is stiffly accurate.
    total = stage_values @ scheme._readout
    total = np.where(np.abs(total - 1) < _ROUNDING, 1, total)
    shares[:, 0] = total - shares[:, 1:].sum(axis=1)
    return nodes, shares
