"""Moments: the real, frequency-independent map from the kernel's coefficients to matrix entries.

On a panel, which is an interval of the distance `r`, a radial function of the kernel is `sum_k c_k(sigma) b_k(r)`.
A moment is the integral of the `b_k`, times shape functions and geometry, over the pairs of points in that panel:

    weights[k] = int int test(x) b_k(|x - y|) geometry(x, y) trial(y) dy dx
    entry[target] = sum over its moments of  sum_k weights[k] coefficients[row, k]

A row of coefficients belongs to one radial function on one panel of one region. Moments that share a row are stored
side by side in chunks, so that many frequencies are assembled at once by real matrix products.
"""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from ..._support import jax_array

WIDTH = 512  # moments in a chunk

# Each chunk's row of coefficients, and each of its moments' targets. The targets of padding are out of range.
Use = tuple[Int[Array, " step *chunk"], Int[Array, "step *chunk WIDTH"]]


class Moments(eqx.Module):
    """A step of the compiled loop takes one chunk or several, as suits the device.

    The first use takes all of the weights. A further one takes those of the first steps again, with other rows and
    targets: that is how the two regions beside an interface share their moments.
    """

    weights: Float[Array, "step *chunk WIDTH term"]
    uses: tuple[Use, ...]
    size: int = eqx.field(static=True)  # the number of entries

    @classmethod
    def of(cls, leaves: list[Array], size: int) -> "Moments":
        """From the leaves of the pytree."""
        uses = tuple(zip(leaves[1::2], leaves[2::2], strict=True))
        return cls(leaves[0], uses, size)

    @classmethod
    def empty(cls, size: int = 0) -> "Moments":
        """Of entries that are all zero."""
        rows = jax_array([], np.int32)
        targets = jax_array(np.zeros((0, WIDTH)), np.int32)
        return cls(jax_array(np.zeros((0, WIDTH, 0))), ((rows, targets),), size)

    @property
    def products(self) -> int:
        """How many products of a weight and a coefficient each frequency takes."""
        return sum(targets.size for _, targets in self.uses) * self.weights.shape[-1]

    def first(self, kept: int, size: int) -> "Moments":
        """The other targets go out of range."""
        uses = tuple((rows, jnp.where(targets < kept, targets, size)) for rows, targets in self.uses)
        return Moments(self.weights, uses, size)

    def contract(self, coefficients: Complex[Array, "row term frequency"]) -> Complex[Array, "frequency entry"]:
        """`entry[target] = sum over its moments of weights . coefficients[row]`."""
        frequencies = coefficients.shape[-1]
        real_columns = jnp.concatenate([coefficients.real, coefficients.imag], axis=-1)

        def add(total: Array, step: tuple[Array, Array, Array]) -> tuple[Array, None]:
            weights, rows, targets = step
            return total.at[targets].add(weights @ real_columns[rows], mode="drop"), None

        def add_again(total: Array, step: tuple[Array, Array, Array]) -> tuple[Array, None]:
            number, rows, targets = step
            return add(total, (self.weights[number], rows, targets))

        total = jnp.zeros((self.size, 2 * frequencies))
        if self.size and len(self.weights):
            total, _ = jax.lax.scan(add, total, (self.weights, *self.uses[0]))
        for rows, targets in self.uses[1:]:
            total, _ = jax.lax.scan(add_again, total, (jnp.arange(len(rows)), rows, targets))
        return jax.lax.complex(total[:, :frequencies], total[:, frequencies:]).T
