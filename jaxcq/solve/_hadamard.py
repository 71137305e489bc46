"""Derivatives by shape, from the traces on the interfaces: Hadamard's formula.

Let an interface move at the velocity `V`, whose part `v` is along the normal that leaves the fluid `a` and enters `b`.
With `[q] = q_a - q_b`, and the total traces of a source's and of a receiver's field, the response changes by

    dU = - int v ([kappa] grad psi_s . grad psi_r - [1 / kappa] phi_s phi_r + [kappa sigma^2] psi_s psi_r).

The gradients are along the interface. A wall has no `q`. One with an impedance adds the change of its own term,

    - kappa sigma int (div V psi_s psi_r + V . grad (psi_s psi_r)).
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import even_batches

_PRODUCTS_AT_A_TIME = 2**17  # nodes times sources times receivers


class MovingInterfaces(NamedTuple):
    """The arrays of a `TraceRule`, and the velocities at its nodes, times their weights."""

    functions: Float[Array, "trace element node function"]
    unknowns: Int[Array, "trace element function"]
    around: Float[Array, "trace azimuth harmonic"]
    sides: Int[Array, "element 2"]
    is_fluid: Float[Array, " region"]  # 1 or 0
    has_impedance: Float[Array, " region"]
    # `v`. If there are walls with an impedance, `div V` and the part of `V` along each tangent follow it.
    velocities: Float[Array, "part azimuth element node unknown"]


@jax.jit
def slopes_by_shape(
    moving: MovingInterfaces,
    sigma: Complex[Array, "frequency region"],
    kappa: Float[Array, " region"],
    sent: Complex[Array, "frequency unknown source"],
    heard: Complex[Array, "frequency unknown receiver"],
) -> Complex[Array, "frequency source receiver unknown"]:
    parts, *nodes, unknowns = moving.velocities.shape
    pairs = sent.shape[2], heard.shape[2]
    velocities = moving.velocities.reshape(parts, -1, unknowns)
    steps = even_batches(velocities.shape[1], _PRODUCTS_AT_A_TIME // (pairs[0] * pairs[1]))
    velocities = jnp.pad(velocities, ((0, 0), (0, steps.size - velocities.shape[1]), (0, 0)))
    velocities = velocities.reshape(parts, *steps.shape, unknowns).swapaxes(0, 1)

    def in_steps(values: Array) -> Array:
        """From (row, azimuth, element, node, column) to (step, row, node, column)."""
        values = jnp.broadcast_to(values, (len(values), *nodes, values.shape[-1]))
        return values.reshape(len(values), -1, values.shape[-1])[:, steps].swapaxes(0, 1)

    def at_one_frequency(own_sigma: Array, x: Array, z: Array) -> Array:
        def add(total: Array, step: tuple[Array, Array, Array, Array]) -> tuple[Array, None]:
            velocity, *factors_and_traces = step
            densities = _densities(*factors_and_traces)[:parts].reshape(parts * steps.shape[1], -1)
            weights = velocity.reshape(-1, unknowns)
            return total - jax.lax.complex(densities.real.T @ weights, densities.imag.T @ weights), None

        factors = _factors(moving, own_sigma, kappa)[:, None, :, None, None]
        each = velocities, in_steps(factors), in_steps(_traces(moving, x)), in_steps(_traces(moving, z))
        total, _ = jax.lax.scan(add, jnp.zeros((pairs[0] * pairs[1], unknowns), complex), each)
        return total.reshape(*pairs, unknowns)

    return jax.lax.map(lambda own: at_one_frequency(*own), (sigma, sent, heard))


def _traces(
    moving: MovingInterfaces, solutions: Complex[Array, "unknown column"]
) -> Complex[Array, "trace azimuth element node column"]:
    by_harmonic = solutions.reshape(moving.around.shape[2], -1, solutions.shape[1])[:, moving.unknowns]
    return jnp.einsum("tah,teqf,htefc->taeqc", moving.around, moving.functions, by_harmonic)


def _factors(
    moving: MovingInterfaces, sigma: Complex[Array, " region"], kappa: Float[Array, " region"]
) -> Complex[Array, "4 element"]:
    """`[kappa sigma^2]`, `-[1 / kappa]`, `[kappa]`, and the `kappa sigma` of a wall with an impedance."""
    first, second = moving.sides.T
    of_fluids = moving.is_fluid * jnp.stack([kappa * sigma**2, -1 / kappa, kappa])
    of_walls = moving.has_impedance * kappa * sigma
    return jnp.vstack([of_fluids[:, first] - of_fluids[:, second], of_walls[first] + of_walls[second]])


def _densities(
    factors: Complex[Array, "4 node 1"],
    source: Complex[Array, "trace node source"],
    receiver: Complex[Array, "trace node receiver"],
) -> Complex[Array, "part node source receiver"]:
    """What multiplies each part of the velocities."""

    def product(factor: int, of_source: int, of_receiver: int) -> Array:
        return (factors[factor] * source[of_source])[:, :, None] * receiver[of_receiver][:, None]

    slopes = range(2, len(source))
    of_normal = product(0, 0, 0) + product(1, 1, 1) + sum(product(2, slope, slope) for slope in slopes)
    return jnp.stack([of_normal, product(3, 0, 0), *(product(3, slope, 0) + product(3, 0, slope) for slope in slopes)])
