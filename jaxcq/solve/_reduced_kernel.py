"""Each region's matrix as a short sum, `A(sigma) = sum_q theta_q(sigma) A(sigma_q)`, by empirical interpolation.

However a matrix is integrated or stored, its entries are sums of the same few radial functions of `sigma`, at distances
up to the region's diameter. Weights `theta` that interpolate all of those functions therefore interpolate the matrix.
So the `sigma_q` are found without any assembly, and the weights are analytic and causal, as the kernel is.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int
from scipy.linalg import block_diag, solve_triangular
from threadpoolctl import threadpool_limits

from .._support import jax_array

PointField = Callable[[Array, Array], Array]  # the fundamental solution, of `sigma` and the distance

_OF_THE_KERNEL, _LOCAL = np.arange(3), np.arange(3, 6)  # among the radial functions
_DISTANCES_AT_A_TIME = 32
_SHORT_DISTANCES = np.logspace(-6, -2, 8)  # over the diameter
_FINEST_ACCURACY = 1e-13  # below it the pivots are rounding errors


class KernelInterpolant(eqx.Module):
    """A term belongs to one region. Its radial function is one of those that are interpolated exactly."""

    region: Int[Array, " term"]
    function: Int[Array, " term"]
    distance: Float[Array, " term"]
    # The two triangular factors of the inverse. Their product would lose the digits that its condition number takes.
    to_newton: Complex[Array, "term term"]
    to_lagrange: Complex[Array, "term term"]
    point_field: PointField = eqx.field(static=True)

    def __call__(self, sigma: Complex[Array, "frequency region"]) -> Complex[Array, "frequency term"]:
        """`theta`."""
        values = _radial_functions(self.point_field, sigma[:, self.region], self.distance)
        chosen = jnp.sum(values * (self.function == np.arange(len(values))[:, None, None]), axis=0)
        return (chosen @ self.to_newton.T) @ self.to_lagrange.T


class _Terms(NamedTuple):
    """Those of one region."""

    sigma: Complex[np.ndarray, " term"]
    function: Int[np.ndarray, " term"]
    distance: Float[np.ndarray, " term"]
    to_newton: Complex[np.ndarray, "term term"]
    to_lagrange: Complex[np.ndarray, "term term"]


class _Cross(NamedTuple):
    """The pivots of a matrix, and the triangular factors of its part in their rows and columns."""

    rows: Int[np.ndarray, " term"]
    columns: Int[np.ndarray, " term"]
    lower: Complex[np.ndarray, "term term"]
    upper: Complex[np.ndarray, "term term"]


def interpolate_kernel(
    point_field: PointField,
    sigma: Complex[np.ndarray, "sample region"],
    diameters: Float[np.ndarray, " region"],
    regions: Int[np.ndarray, " own"],
    accuracy: float,
) -> tuple[KernelInterpolant, Complex[np.ndarray, " term"]]:
    """For the `regions` that have a matrix, among the samples of `sigma`. It also gives the `sigma_q`.

    A wall has the diameter zero, since its terms are all local.
    """
    accuracy = max(accuracy, _FINEST_ACCURACY)
    with threadpool_limits(1):
        by_region = [_terms(point_field, sigma[:, region], float(diameters[region]), accuracy) for region in regions]
    support, function, distance, to_newton, to_lagrange = zip(*by_region, strict=True)
    region = np.repeat(regions, [len(own) for own in support])
    interpolant = KernelInterpolant(
        region=jax_array(region),
        function=jax_array(np.concatenate(function)),
        distance=jax_array(np.concatenate(distance)),
        to_newton=jax_array(block_diag(*to_newton)),
        to_lagrange=jax_array(block_diag(*to_lagrange)),
        point_field=point_field,
    )
    return interpolant, np.concatenate(support)


@partial(jax.jit, static_argnums=0)
def _radial_functions(point_field: PointField, sigma: Array, r: Array) -> Complex[Array, "function ..."]:
    """`G`, `sigma^2 G` and `r G'` for the layer potentials, then `1`, `sigma` and `1 / sigma` for walls and sponges."""
    single, double = jax.jvp(partial(point_field, sigma), (r,), (r,))
    return jnp.stack(jnp.broadcast_arrays(single, sigma**2 * single, double, jnp.ones_like(sigma), sigma, 1 / sigma))


def _terms(point_field: PointField, sigma: Complex[np.ndarray, " sample"], diameter: float, accuracy: float) -> _Terms:
    distances = _distances(diameter, float(np.abs(sigma).max()))
    in_turns = distances.reshape(-1, _DISTANCES_AT_A_TIME, 1)
    values = np.concatenate([_radial_functions(point_field, sigma, some) for some in in_turns], axis=1)
    of_the_kernel = _OF_THE_KERNEL if diameter else _OF_THE_KERNEL[:0]
    function = np.concatenate([_LOCAL, of_the_kernel.repeat(len(distances))])
    place = np.concatenate([np.zeros_like(_LOCAL), np.tile(np.arange(len(distances)), len(of_the_kernel))])
    family = values[function, place]

    sizes = np.abs(family).max(axis=1) + np.finfo(float).tiny
    rows, columns, lower, upper = _cross_approximation(family / sizes[:, None], accuracy)
    identity = np.eye(len(rows))
    to_newton = solve_triangular(lower, identity, lower=True) / sizes[rows]
    return _Terms(sigma[columns], function[rows], distances[place[rows]], to_newton, solve_triangular(upper, identity))


def _distances(diameter: float, wavenumber: float) -> Float[np.ndarray, " distance"]:
    """Some near the singularity, and Chebyshev's points, about six to a wavelength."""
    turns = 2 + int(wavenumber * diameter) // _DISTANCES_AT_A_TIME
    count = turns * _DISTANCES_AT_A_TIME - len(_SHORT_DISTANCES)
    fractions = np.concatenate([_SHORT_DISTANCES, np.sin(np.pi / 2 * np.arange(1, count + 1) / count) ** 2])
    return fractions * (diameter or 1 / wavenumber)


def _cross_approximation(matrix: Complex[np.ndarray, "row column"], accuracy: float) -> _Cross:
    """Gaussian elimination with complete pivoting, until no entry exceeds the accuracy."""
    residual, steps = matrix.copy(), []
    while True:
        row, column = divmod(int(np.abs(residual).argmax()), residual.shape[1])
        if abs(residual[row, column]) <= accuracy:
            break
        multipliers, pivot_row = residual[:, column] / residual[row, column], residual[row].copy()
        residual -= np.outer(multipliers, pivot_row)
        steps.append((row, column, multipliers, pivot_row))
    rows, columns, lower, upper = map(np.array, zip(*steps, strict=True))
    return _Cross(rows, columns, np.tril(lower.T[rows]), np.triu(upper[:, columns]))
