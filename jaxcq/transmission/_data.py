"""The data of a transmission problem."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..bem import Projector


@dataclass(frozen=True)
class JumpData:
    """Each region's wave `u`, plus these data on its boundary, gives the traces that neighbours share:

        u + dirichlet(region, x, t) = psi,        kappa du/dn + neumann(region, x, n, t) = +-phi.

    Both are JAX functions of points and outward normals (n, 2) and of one time. They return n values, and
    vanish at t = 0. For scattering, region 0 has the incident wave and its flux, and the others have zero.

    With `differentiated`, the Dirichlet data's time derivative is sampled and then integrated by the time
    scheme, which keeps the scheme's full order. Without it the data themselves are sampled.
    """

    dirichlet: Callable[[int, Array, Array], Array]
    neumann: Callable[[int, Array, Array, Array], Array]
    differentiated: bool = True


def sample(data: JumpData, region: int, projector: Projector, times: np.ndarray) -> np.ndarray:
    """The coefficients (*shape of times, unknown) of one region's data, differentiated if asked."""
    x, normals = jnp.asarray(projector.points), jnp.asarray(projector.normals)

    def dirichlet(t: Array) -> Array:
        return jnp.zeros(len(x)) + data.dirichlet(region, x, t)

    def both(t: Array) -> tuple[Array, Array]:
        first = jax.jvp(dirichlet, (t,), (jnp.ones_like(t),))[1] if data.differentiated else dirichlet(t)
        return first, jnp.zeros(len(x)) + data.neumann(region, x, normals, t)

    first, second = jax.jit(jax.vmap(both, out_axes=1))(times.ravel())
    return (projector.dirichlet(first) + projector.neumann(second)).T.reshape(*times.shape, -1)


def starts_at_rest(data: JumpData, projectors: dict[int, Projector], times: np.ndarray) -> bool:
    """Whether the Dirichlet data at t = 0 are negligible beside those at a few later times."""
    some = jnp.asarray(times[np.linspace(0, len(times) - 1, 33).astype(int)])
    sizes = [
        jax.jit(
            jax.vmap(
                lambda t, region=region, p=p: jnp.abs(
                    jnp.asarray(data.dirichlet(region, jnp.asarray(p.points), t))
                ).max()
            )
        )(some)
        for region, p in projectors.items()
    ]
    return bool(np.max(sizes, axis=0)[0] <= 1e-8 * np.max(sizes))
