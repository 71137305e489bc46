"""The bases of the hierarchical solver, which all frequencies and materials share.

A cluster's unknowns are scaled so that its own block of the energy `diag(W, V)`, at a real wavenumber, is the
identity. It then keeps the leading left singular vectors of its coupling to all the rest. That coupling is sampled by
products with random vectors, at ever more frequencies and materials, until it passes at some that were not used.
Like the solver itself, those products are in single precision.

At one frequency, a cluster sends out as many waves as fit along its rim. Over a whole band it sends out as many as fit
in its area or volume. So the largest clusters, which set the size of the last system, may have bases for each sub-band.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from .._support import Advance, in_parallel, slices
from ..bem import BRANCHES, ClusterTree, LeafVectors, RealPart
from ._hierarchical import Subbands
from ._iteration import CompressedMatrix

SAMPLE_COLUMNS = 64  # of each product

_MISSED_SHARE = 2.5  # an unseen coupling may leave the basis by this many thresholds
_MOST_SAMPLES = 64  # for a level; after that the iteration makes up for what is missed
_GROWTH = 0.3  # of the samples, after each failure
_LEAST_ENERGY = 1e-7  # of the largest; a smaller eigenvalue is a rounding error


class Media(NamedTuple):
    """At one frequency, or with a first axis of several."""

    sigma: Complex[np.ndarray, "*sample region"]
    kappa: Float[np.ndarray, "*sample region"]


class Bases(NamedTuple):
    """Only those of the last level have an axis of sub-bands."""

    kept: list[Float[np.ndarray, "*_subband _cluster _size _kept"]]
    eliminated: list[Float[np.ndarray, "*_subband _cluster _size _eliminated"]]
    scale: Float[np.ndarray, "leaf slot"]  # one over the root of the energy's diagonal


def shared_bases(
    tree: ClusterTree,
    matrix_at: Callable[[Media], CompressedMatrix],
    energy: Media,
    samples: Media,
    longest: Media,
    subbands: Subbands,
    threshold: float,
    advance: Advance,
) -> Bases:
    """Couplings below the `threshold` are left out. The `samples` are taken in order, and over again if need be.

    The `longest` waves are always among them. All sub-bands keep equally many unknowns, so that one compiled program
    serves them.
    """
    is_dirichlet = tree.slots < tree.dofs.dirichlet_count
    is_neumann = ~is_dirichlet & (tree.slots < tree.dofs.count)
    rng = np.random.default_rng(0)
    kept: list[np.ndarray] = []
    eliminated = []
    for level in range(tree.depth):
        nested = _Nested(kept, level, tree.count(level))
        blocks = _energy_blocks(matrix_at(energy), nested, is_neumann)
        if level == 0:
            scale = np.diagonal(blocks, axis1=1, axis2=2) ** -0.5
        scaling = _inverse_roots(blocks)
        is_last = level + 1 == tree.depth
        subband = subbands.number(samples.sigma) * is_last
        bases, rank = [], 1
        for number in range(subband.max() + 1):
            each_sample = itertools.cycle(
                map(Media, samples.sigma[subband == number], samples.kappa[subband == number])
            )
            couplings = (_sampled_coupling(matrix_at(media), nested, scaling, rng) for media in each_sample)
            required = map(Media, *longest) if number == 0 else ()
            known = [_sampled_coupling(matrix_at(media), nested, scaling, rng) for media in required]
            vectors, own_rank = _leading_vectors(couplings, known, threshold)
            bases.append(scaling @ vectors)
            rank = max(rank, own_rank)
            advance(1 / (tree.depth * (int(subband.max()) + 1)))
        basis = np.stack(bases) if is_last else bases[0]
        kept.append(basis[..., :rank])
        eliminated.append(basis[..., rank:])
    return Bases(kept, eliminated, scale)


class _Nested(NamedTuple):
    """The unknowns of one level's clusters: those that their children keep."""

    kept: list[Float[np.ndarray, "_cluster _size _kept"]]  # of the levels below
    level: int
    clusters: int

    def product(
        self,
        matrix: CompressedMatrix,
        vectors: Float[np.ndarray, "cluster size column"],
        within: bool,
        is_imaginary: bool = False,
        signs: Float[np.ndarray, "leaf slot"] | None = None,
    ) -> Float[np.ndarray, "cluster size column"]:
        """With the real or the imaginary part of the matrix, either within the clusters or between them. The `signs`
        multiply its rows."""
        for basis in self.kept[::-1]:
            vectors = basis @ vectors.reshape(len(basis), basis.shape[2], SAMPLE_COLUMNS)
        found = np.asarray(_product(matrix, vectors.astype(np.float32), self.level, within, is_imaginary))
        found = found if signs is None else signs[..., None] * found
        for basis in self.kept:
            found = basis.swapaxes(1, 2) @ found.reshape(*basis.shape[:2], SAMPLE_COLUMNS)
        return found.reshape(self.clusters, -1, SAMPLE_COLUMNS)


@jax.jit
def _product(
    matrix: CompressedMatrix, vectors: LeafVectors, level: Array, within: Array, is_imaginary: Array
) -> LeafVectors:
    def has(own_level: int, pairs: Int[Array, "2 pair"]) -> Bool[Array, " pair"]:
        first, second = pairs * BRANCHES**own_level // BRANCHES**level
        return (first == second) == within

    return matrix.multiply(vectors, RealPart(has, is_imaginary))


def _energy_blocks(
    matrix: CompressedMatrix, nested: _Nested, is_neumann: Bool[np.ndarray, "leaf slot"]
) -> Float[np.ndarray, "cluster size size"]:
    """With the sign of its Neumann rows changed, the symmetric part of a real `[[W, K'], [K, -V]]` is `diag(W, V)`."""
    size = BRANCHES * nested.kept[-1].shape[2] if nested.kept else is_neumann.shape[1]
    signs = np.where(is_neumann, -1.0, 1.0)

    def columns(some: slice) -> Float[np.ndarray, "cluster size column"]:
        units = np.broadcast_to(np.eye(size, SAMPLE_COLUMNS, -some.start), (nested.clusters, size, SAMPLE_COLUMNS))
        return nested.product(matrix, units, within=True, signs=signs)[..., : some.stop - some.start]

    blocks = np.concatenate([own for _, own in in_parallel(columns, slices(size, SAMPLE_COLUMNS))], axis=2)
    return (blocks + blocks.swapaxes(1, 2)) / 2


def _inverse_roots(blocks: Float[np.ndarray, "cluster size size"]) -> Float[np.ndarray, "cluster size size"]:
    """`S` with `S^T block S = I`."""
    scale = np.abs(np.diagonal(blocks, axis1=1, axis2=2))[..., None] ** -0.5
    values, vectors = np.linalg.eigh(scale * blocks * scale.swapaxes(1, 2))
    values = np.maximum(np.abs(values), _LEAST_ENERGY * values[:, -1:])
    return scale * vectors / np.sqrt(values)[:, None]


def _sampled_coupling(
    matrix: CompressedMatrix, nested: _Nested, scaling: Float[np.ndarray, "cluster size size"], rng: np.random.Generator
) -> Float[np.ndarray, "cluster size column"]:
    """`Y` such that `Y Y^T` is on average the real part of `C C^H`, for each cluster's scaled coupling `C`."""
    random = rng.normal(size=(*scaling.shape[:2], SAMPLE_COLUMNS)) / np.sqrt(SAMPLE_COLUMNS)
    parts = in_parallel(partial(nested.product, matrix, scaling @ random, False), (False, True))
    return scaling.swapaxes(1, 2) @ np.concatenate([own for _, own in parts], axis=2)


def _leading_vectors(
    couplings: Iterator[Float[np.ndarray, "cluster size column"]],
    known: list[Float[np.ndarray, "cluster size column"]],
    threshold: float,
) -> tuple[Float[np.ndarray, "cluster size size"], int]:
    """The left singular vectors of the `known` couplings and of enough others, and how many of them to keep."""
    seen = [next(couplings)]
    size = seen[0].shape[1]
    seen += itertools.islice(couplings, size // (4 * SAMPLE_COLUMNS))
    while True:
        stacked = np.concatenate([*known, *seen], axis=2)
        squares, vectors = np.linalg.eigh(stacked @ stacked.swapaxes(1, 2))
        vectors = vectors[..., ::-1]
        rank = int(np.clip(np.sum(squares > threshold**2, axis=1).max(), 1, max(1, size - 1)))
        unseen = list(itertools.islice(couplings, max(1, round(_GROWTH * len(seen)))))
        missed = max(_largest_singular_value(vectors[..., rank:].swapaxes(1, 2) @ own) for own in unseen)
        if missed <= _MISSED_SHARE * threshold or rank >= size - 1 or len(seen) >= _MOST_SAMPLES:
            return vectors, rank
        seen += unseen


def _largest_singular_value(blocks: Float[np.ndarray, "cluster row column"]) -> float:
    return float(np.sqrt(np.abs(np.linalg.eigvalsh(blocks.swapaxes(1, 2) @ blocks)).max()))
