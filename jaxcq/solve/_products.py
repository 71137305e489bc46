"""Each region's part of the matrix, or of its derivatives, times some columns."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float, Inexact, Int

from ..bem import DistantBlocks
from ._dense import Columns
from ._elimination import Entries
from ._matrices import entry_powers
from ._system import Assembled, System


class Products(NamedTuple):
    """Parts of a matrix times some columns. Each belongs to one region."""

    region: Int[Array, " part"]
    unknowns: Int[Array, "part slot"]  # out of range for none
    values: Complex[Array, "part slot column"]


def near_products(system: System, entries: Entries, x: Columns) -> Products:
    tiles = system.matrices.tiles
    return Products(tiles.region, tiles.runs, tiles.multiply(entries, x[tiles.runs]))


def distant_products(distant: DistantBlocks, x: Columns) -> Products:
    tables, leaves = distant.tables, distant.tables.levels[0]
    return Products(leaves.region, tables.slots[leaves.cluster], distant.by_sheet(tables.by_leaf(x)))


def distant_slopes(
    distant: DistantBlocks, slope: DistantBlocks, kappa: Float[Array, " region"], x: Columns
) -> tuple[Products, Products]:
    """The derivatives of the distant products by their regions' `sigma`, and by the logarithm of their `kappa`."""
    products, by_kappa = jax.jvp(lambda own: distant_products(distant.with_kappa(own), x), (kappa,), (kappa,))
    return distant_products(slope, x), products._replace(values=by_kappa.values)


def kappa_powers(system: System) -> Assembled:
    """An entry that holds `kappa^p` changes with the logarithm of kappa by `p` times itself."""
    return Assembled(entry_powers(system.matrices.tiles, system.is_dirichlet), system.is_dirichlet - 1.0)


def summed(system: System, products: Products, factors: Inexact[Array, " region"] | None = None) -> Columns:
    """The sum over the regions, each times its factor."""
    values = products.values if factors is None else factors[products.region, None, None] * products.values
    total = jnp.zeros((len(system.is_dirichlet), values.shape[-1]), complex)
    return total.at[products.unknowns].add(values, mode="drop")
