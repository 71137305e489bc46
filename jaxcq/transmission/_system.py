"""The single-trace system at each node of the convolution quadrature: the paper's (4.4c), transformed in time.

With `A_l` the region's block `[[kappa W, K^T], [K, -V / kappa]]`, `M_l` its mass matrix and `d_l` its data,
the shared traces `x` solve

    sum_l A_l x = sum_l A_l d_l + sum_l [[0, -M_l^T], [M_l, 0]] d_l / 2.

`A_l` is the Galerkin matrix of the paper's `Q_kappa C Q_kappa^-1`, with `C` from (3.2), arranged so that it is
symmetric. The last sum comes from the `I / 2` of (4.4c).
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import Values, jax_array
from ..bem import TILE, Integration, Kernel, Moments, Projector, Tiles, operator_tables
from ..solve import kappa_factors

Outcome = TypeVar("Outcome")
Matrix = Complex[Array, "kept kept"]
RightHandSides = Complex[Array, "kept set"]


class SystemTables(NamedTuple):
    """What makes the system at any node. The data may lie in richer spaces than the traces, which are then `kept`."""

    kernel: Kernel
    moments: Moments
    tiles: Tiles
    kappa_factors: Float[Array, "tile row column"]
    kept: Int[Array, " kept"] | None  # None if all unknowns are

    @classmethod
    def integrate(
        cls, integration: Integration, kappa: Float[np.ndarray, " region"], kept: Int[np.ndarray, " kept"]
    ) -> "SystemTables":
        dofs = integration.dofs
        kernel, moments, tiles = operator_tables(integration)
        is_dirichlet = np.arange(dofs.count) < dofs.dirichlet_count
        return cls(
            kernel=kernel,
            moments=moments,
            tiles=tiles,
            kappa_factors=kappa_factors(tiles, jax_array(is_dirichlet), jax_array(kappa)),
            kept=None if len(kept) == dofs.count else jax_array(kept),
        )


class NodeData(NamedTuple):
    """All that differs from node to node."""

    sigma: Complex[Values, "node region"]  # s / speed
    jumps: Complex[Values, "node region unknown set"]  # d_l
    identity_terms: Complex[Values, "node unknown set"]


def identity_terms(
    projectors: dict[int, Projector], jumps: Complex[np.ndarray, "node region unknown set"]
) -> Complex[np.ndarray, "node unknown set"]:
    """`sum_l [[0, -M_l^T], [M_l, 0]] d_l / 2`."""
    total = np.zeros_like(jumps[:, 0])
    for region, projector in projectors.items():
        mass = projector.mass()
        by_unknown = jumps[:, region].swapaxes(0, 1)
        term = (mass - mass.T) @ by_unknown.reshape(len(by_unknown), -1) / 2
        total += term.reshape(by_unknown.shape).swapaxes(0, 1)
    return total


@jax.jit
def assemble_systems(
    tables: SystemTables, batch: NodeData
) -> tuple[Complex[Array, "node kept kept"], Complex[Array, "node kept set"]]:
    """The matrices and the right-hand sides."""
    return _for_each_system(lambda matrix, right_hand_sides: (matrix, right_hand_sides), tables, batch)


@jax.jit
def solve_systems(tables: SystemTables, batch: NodeData) -> Complex[Array, "node kept set"]:
    """The shared traces `x`. Only one matrix is held at a time."""
    return _for_each_system(jnp.linalg.solve, tables, batch)


def _for_each_system(
    use: Callable[[Matrix, RightHandSides], Outcome], tables: SystemTables, batch: NodeData
) -> Outcome:
    tiles, kept = tables.tiles, tables.kept

    def at_node(arrays: tuple[Array, Array, Array]) -> Outcome:
        unit_entries, jumps, identity_term = arrays
        entries = unit_entries.reshape(-1, TILE, TILE) * tables.kappa_factors
        products = tiles.multiply(entries, jumps[tiles.region[:, None], tiles.runs])  # A_l d_l
        matrix = tiles.matrix(entries)
        right_hand_sides = identity_term.at[tiles.runs].add(products)
        if kept is None:
            return use(matrix, right_hand_sides)
        return use(matrix[kept[:, None], kept], right_hand_sides[kept])

    unit_entries = tables.moments.contract(tables.kernel(jnp.asarray(batch.sigma)))  # at kappa = 1
    return jax.lax.map(at_node, (unit_entries, batch.jumps, batch.identity_terms))
