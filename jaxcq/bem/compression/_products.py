"""Products of many small dense blocks with vectors."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Complex, Float, Inexact, Int

# From these sizes on, real products are quicker than complex ones.
_LARGE_BLOCK = 100
_MANY_COLUMNS = 6


class RealPart(NamedTuple):
    """A real matrix that is taken out of a compressed one. Its products with real vectors have their precision."""

    has: Callable[[int, Int[Array, "2 pair"]], Bool[Array, " pair"]]  # of a level, and of pairs of its clusters
    is_imaginary: Bool[Array, ""]  # whether it holds their entries' imaginary parts, or else their real ones


def real_times(
    matrix: Float[Array, "*batch row inner"], vectors: Inexact[Array, "*batch inner column"]
) -> Inexact[Array, "*batch row column"]:
    """`matrix @ vectors`, without the complex copy of the matrix that JAX would make."""
    if not jnp.iscomplexobj(vectors):
        return matrix.astype(vectors.dtype) @ vectors
    columns = vectors.shape[-1]
    product = matrix @ jnp.concatenate([vectors.real, vectors.imag], axis=-1)
    return jax.lax.complex(product[..., :columns], product[..., columns:])


def symmetric_product(
    blocks: Complex[Array, "pair size size"],
    pairs: Int[Array, "2 pair"],
    vectors: Inexact[Array, "member size column"],
    batched: bool,
    part: RealPart | None = None,
    wanted: Bool[Array, " pair"] | None = None,
) -> Inexact[Array, "member size column"]:
    """`(H + H^T) vectors`, where `H` has a block in the row and the column of each pair. Of a `part`, only the pairs
    that are `wanted` count."""

    def add(total: Array, block: Array, first: Array, second: Array) -> Array:
        if part is not None:
            block = jnp.where(part.is_imaginary, block.imag, block.real).astype(vectors.dtype)
        in_planes = jnp.iscomplexobj(block) and block.shape[-1] >= _LARGE_BLOCK and vectors.shape[-1] >= _MANY_COLUMNS
        across, back = (_both_ways_in_planes if in_planes else _both_ways)(block, vectors[first], vectors[second])
        return total.at[first].add(across).at[second].add(back)

    def add_one(pair: Array, total: Array) -> Array:
        return add(total, blocks[pair], *pairs[:, pair])

    zero = jnp.zeros_like(vectors)
    if batched:
        return add(zero, blocks if wanted is None else blocks * wanted[:, None, None], *pairs)
    if wanted is None:
        return jax.lax.fori_loop(0, len(blocks), add_one, zero)
    (chosen,) = jnp.nonzero(wanted, size=len(wanted))
    return jax.lax.fori_loop(0, wanted.sum(), lambda k, total: add_one(chosen[k], total), zero)


def _both_ways(block: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """`block right` and `block^T left`, without a transposed copy of the block."""
    return block @ right, (left.swapaxes(-1, -2) @ block).swapaxes(-1, -2)


def _both_ways_in_planes(block: Array, left: Array, right: Array) -> tuple[Array, Array]:
    """The same for complex arrays, by products of their real and imaginary parts."""
    left, right = (jnp.concatenate([side.real, side.imag], axis=-1) for side in (left, right))

    def joined(of_real: Array, of_imaginary: Array) -> Array:
        (rr, ri), (ir, ii) = jnp.split(of_real, 2, axis=-1), jnp.split(of_imaginary, 2, axis=-1)
        return jax.lax.complex(rr - ii, ri + ir)

    of_real, of_imaginary = (_both_ways(plane.astype(left.dtype), left, right) for plane in (block.real, block.imag))
    return joined(of_real[0], of_imaginary[0]), joined(of_real[1], of_imaginary[1])
