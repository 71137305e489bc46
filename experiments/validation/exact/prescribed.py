"""The solution that the paper's examples 1 to 3 prescribe on a 2 x 2 checkerboard.

Each square has a plane pulse of its own. The shared traces `psi` and `phi` are chosen freely, and the jump data make
up the difference. All are JAX functions, so that their derivatives are exact too.
"""

import jax.numpy as jnp
from jax import Array
from jaxtyping import Float

KAPPA = 2.0, 3.0, 1.0, 5.0, 7.0  # of the background and the squares; the speed is its square root
LAG = 2.5
ALPHA = 0.25

Points = Float[Array, "... 2"]
Scalars = Float[Array, "..."]


def wave(region: int, x: Points, t: Scalars) -> Scalars:
    """`G(d . x - speed (t - lag))` with `G(z) = exp(-2 z^2 / alpha) sin z` and `d = (1, +-1) / sqrt(2)`.

    The background has no wave.
    """
    sign = 1 if region % 2 else -1
    z = (x[..., 0] + sign * x[..., 1]) / 2**0.5 - KAPPA[region] ** 0.5 * (t - LAG)
    if region == 0:
        return jnp.zeros_like(z)
    return jnp.exp(-2 * z**2 / ALPHA) * jnp.sin(z)


def psi(x: Points, t: Scalars) -> Scalars:
    """`t^9 exp(-2 t) sin(x) cos(y)`."""
    return t**9 * jnp.exp(-2 * t) * jnp.sin(x[..., 0]) * jnp.cos(x[..., 1])


def phi(x: Points, n: Points, t: Scalars) -> Scalars:
    """`t^9 exp(-2 t) cos(x) sin(y)`, taken along the normals +x and +y."""
    return t**9 * jnp.exp(-2 * t) * jnp.cos(x[..., 0]) * jnp.sin(x[..., 1]) * (n[..., 0] + n[..., 1])
