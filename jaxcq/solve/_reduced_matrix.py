"""The projected matrix, as a sum of few real tables with coefficients that depend on the wavenumbers."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

from .._support import groups, jax_array
from ._reduced_kernel import KernelInterpolant

Entries = list[Float[Array, "*frequency 2 _entry"]]  # the real and imaginary parts of each block


class ReducedMatrix(eqx.Module):
    """`V^T A V = sum_k c_k(sigma) [[kappa W_k, K_k^T], [K_k, -V_k / kappa]]`. Each table belongs to one region."""

    interpolant: KernelInterpolant
    to_coefficients: Complex[Array, "term table"]
    region: Int[Array, " table"]
    blocks: tuple[Float[Array, "table _entry"], ...]  # the upper triangle's parts in W, in K and in -V
    place: Int[Array, "vector vector"]  # among the entries of all three

    @classmethod
    def of(
        cls,
        interpolant: KernelInterpolant,
        terms: Complex[np.ndarray, "term vector vector"],
        is_dirichlet: Bool[np.ndarray, " vector"],
        theta: Complex[np.ndarray, "sample term"],
        accuracy: float,
    ) -> "ReducedMatrix":
        """The tables span the terms' sums with these samples of `theta`, to the `accuracy`."""
        row, column = np.triu_indices(len(is_dirichlet))
        region = np.asarray(interpolant.region)
        with threadpool_limits(1):
            by_region = [
                (region[own[0]], *_real_tables(terms[own][:, row, column], theta[:, own], accuracy))
                for own in groups(region)
            ]
        regions, to_coefficients, tables = zip(*by_region, strict=True)
        blocks, place = _in_blocks(np.concatenate(tables), is_dirichlet)
        table_region = np.repeat(regions, [len(own) for own in tables])
        return cls(interpolant, *jax.tree.map(jax_array, (block_diag(*to_coefficients), table_region, blocks, place)))

    def entries(self, sigma: Complex[Array, "frequency region"], kappa: Float[Array, " region"]) -> Entries:
        """Of many frequencies at once, so that the tables are read once."""
        coefficients = self.interpolant(sigma) @ self.to_coefficients
        parts, own_kappa = jnp.stack([coefficients.real, coefficients.imag], axis=1), kappa[self.region]
        return [(parts * own_kappa**power) @ block for power, block in zip((1, 0, -1), self.blocks, strict=True)]

    def filled(self, entries: Entries) -> Complex[Array, "vector vector"]:
        """From the entries at one frequency."""
        return jnp.concatenate([jax.lax.complex(*block) for block in entries])[self.place]


def _real_tables(
    terms: Complex[np.ndarray, "term entry"], theta: Complex[np.ndarray, "sample term"], accuracy: float
) -> tuple[Complex[np.ndarray, "term table"], Float[np.ndarray, "table entry"]]:
    """The leading singular vectors of the real and imaginary parts of `theta @ terms`, and the terms' parts in them.

    A matrix is smoother than the roughest of its radial functions, and real at real wavenumbers, so this saves
    many of the products.
    """
    real_form = np.block([[theta.real, -theta.imag], [theta.imag, theta.real]])
    sums = np.linalg.qr(real_form, mode="r") @ np.vstack([terms.real, terms.imag])
    vectors, values, _ = np.linalg.svd(sums.T, full_matrices=False)
    tables = vectors[:, values > accuracy * values.max(initial=0)].T
    return terms.real @ tables.T + 1j * (terms.imag @ tables.T), tables


def _in_blocks(
    tables: Float[np.ndarray, "table entry"], is_dirichlet: Bool[np.ndarray, " vector"]
) -> tuple[tuple[Float[np.ndarray, "table _entry"], ...], Int[np.ndarray, "vector vector"]]:
    row, column = np.triu_indices(len(is_dirichlet))
    block = 2 - is_dirichlet[row].astype(int) - is_dirichlet[column]
    place = np.zeros((len(is_dirichlet),) * 2, np.int32)
    place[row, column] = place[column, row] = np.argsort(np.argsort(block, kind="stable"))
    return tuple(np.ascontiguousarray(tables[:, block == k]) for k in range(3)), place
