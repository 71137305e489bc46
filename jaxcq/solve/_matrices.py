"""The regions' matrices, as tables that no material or frequency changes."""

import equinox as eqx
import jax.numpy as jnp
from jax import Array
from jaxtyping import Bool, Complex, Float

from ..bem import TILE, Contraction, DistantCoupling, Kernel, Tiles
from ._sparse import SparseTerms


class Matrices(eqx.Module):
    kernel: Kernel
    moments: Contraction
    sparse: SparseTerms
    tiles: Tiles
    is_dirichlet: Bool[Array, " unknown"]
    distant: DistantCoupling | None  # all that the tiles do not hold; None if they hold everything

    def entries(
        self, sigma: Complex[Array, "frequency region"], coefficients: Complex[Array, "row term frequency"]
    ) -> Complex[Array, "frequency tile row column"]:
        """At `kappa = 1`, from the kernel's coefficients at `sigma`."""
        return self.sparse.add_to(self.moments.contract(coefficients), sigma).reshape(len(sigma), -1, TILE, TILE)


def entry_powers(tiles: Tiles, is_dirichlet: Bool[Array, " unknown"]) -> Float[Array, "tile row column"]:
    """The power of its region's kappa that multiplies each matrix entry: 1 in W, 0 in K and -1 in V."""
    in_run = is_dirichlet.astype(float)[tiles.runs]
    return in_run[tiles.row, :, None] + in_run[tiles.column, None, :] - 1


def kappa_factors(
    tiles: Tiles, is_dirichlet: Bool[Array, " unknown"], kappa: Float[Array, " region"]
) -> Float[Array, "tile row column"]:
    """What turns the matrix entries at `kappa = 1` into those at `kappa`."""
    power, base = entry_powers(tiles, is_dirichlet), kappa[tiles.region[tiles.row], None, None]
    return jnp.where(power > 0, base, jnp.where(power < 0, 1 / base, 1))
