"""Products of many small dense blocks with vectors."""

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Complex, Float, Int


def real_times(
    matrix: Float[Array, "*batch row inner"], vectors: Complex[Array, "*batch inner column"]
) -> Complex[Array, "*batch row column"]:
    """`matrix @ vectors`, without the complex copy of the matrix that JAX would make."""
    columns = vectors.shape[-1]
    product = matrix @ jnp.concatenate([vectors.real, vectors.imag], axis=-1)
    return jax.lax.complex(product[..., :columns], product[..., columns:])


def symmetric_product(
    blocks: Complex[Array, "pair size size"],
    pairs: Int[Array, "2 pair"],
    vectors: Complex[Array, "cluster size column"],
    batched: bool,
    wanted: Bool[Array, " pair"] | None = None,
) -> Complex[Array, "cluster size column"]:
    """`(H + H^T) vectors`, where `H` has a block in the row and the column of each pair that is `wanted`."""

    def add(total: Array, block: Array, first: Array, second: Array) -> Array:
        across = block @ vectors[second]
        back = (vectors[first].swapaxes(-1, -2) @ block).swapaxes(-1, -2)
        return total.at[first].add(across).at[second].add(back)

    def add_one(pair: Array, total: Array) -> Array:
        return add(total, blocks[pair], *pairs[:, pair])

    zero = jnp.zeros_like(vectors)
    if batched or not len(blocks):
        return add(zero, blocks if wanted is None else blocks * wanted[:, None, None], *pairs)
    if wanted is None:
        return jax.lax.fori_loop(0, len(blocks), add_one, zero)
    (chosen,) = jnp.nonzero(wanted, size=len(wanted))
    return jax.lax.fori_loop(0, wanted.sum(), lambda k, total: add_one(chosen[k], total), zero)
