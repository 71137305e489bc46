"""The data of a transmission problem."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float

from ..bem import Projector

_CHECKED_TIMES = 33  # at which the data's size is taken, to judge whether they start at rest
_NEGLIGIBLE = 1e-8  # of that size


@dataclass(frozen=True)
class JumpData:
    """The jumps that excite the waves, on the boundary of every region.

    Each region's wave `u`, plus these data on its boundary, gives the traces `psi` and `phi` that neighbours share:

        u + dirichlet(region, x, t) = psi,        kappa du/dn + neumann(region, x, n, t) = +-phi.

    These are the transmission conditions (2.5b) of the paper, with `dirichlet` for its `xi^0` and `neumann` for the
    time derivative of its `xi^1`. For scattering, region 0 has the incident wave and its flux, and the other regions
    have zero.

    Attributes:
        dirichlet: A JAX function of a region's number, points of the shape (n, 2) and one time. It returns n values,
            which must vanish at t = 0.
        neumann: The same, with the region's outward normals, of the shape (n, 2), after the points.
        differentiated: If true, the Dirichlet data's time derivative is sampled and then integrated by the time
            scheme, which keeps the scheme's full order. That is the paper's method (4.4). If false, the data
            themselves are sampled, as in the method (4.8) that it compares with.
    """

    dirichlet: Callable[[int, Array, Array], Array]
    neumann: Callable[[int, Array, Array, Array], Array]
    differentiated: bool = True


def sample(
    data: JumpData, region: int, projector: Projector, times: Float[np.ndarray, "step stage"]
) -> Float[np.ndarray, "step stage unknown"]:
    """The L2 projections of one region's data: the samples (4.4a) if they are differentiated, and else (4.8a)."""
    points = jnp.asarray(projector.points)
    normals = jnp.asarray(projector.normals)

    def at_every_point(values: Array) -> Float[Array, " point"]:
        """A function may return one number for all points."""
        return jnp.zeros(len(points)) + values

    def dirichlet(t: Float[Array, ""]) -> Float[Array, " point"]:
        return at_every_point(data.dirichlet(region, points, t))

    def dirichlet_rate(t: Float[Array, ""]) -> Float[Array, " point"]:
        _, rate = jax.jvp(dirichlet, (t,), (jnp.ones_like(t),))
        return rate

    def both(t: Float[Array, ""]) -> tuple[Float[Array, " point"], Float[Array, " point"]]:
        sampled = dirichlet_rate if data.differentiated else dirichlet
        return sampled(t), at_every_point(data.neumann(region, points, normals, t))

    dirichlet_values, neumann_values = jax.jit(jax.vmap(both, out_axes=1))(times.ravel())
    coefficients = projector.dirichlet(dirichlet_values) + projector.neumann(neumann_values)
    return coefficients.T.reshape(*times.shape, -1)


def starts_at_rest(data: JumpData, projectors: dict[int, Projector], times: Float[np.ndarray, " time"]) -> bool:
    """Whether the Dirichlet data at t = 0 are negligible beside those at a few later times."""
    chosen = np.linspace(0, len(times) - 1, _CHECKED_TIMES).astype(int)
    some_times = jnp.asarray(times[chosen])

    def sizes_on(region: int) -> Float[Array, " time"]:
        points = jnp.asarray(projectors[region].points)

        def size(t: Float[Array, ""]) -> Float[Array, ""]:
            return jnp.abs(jnp.asarray(data.dirichlet(region, points, t))).max()

        return jax.jit(jax.vmap(size))(some_times)

    sizes = np.max([sizes_on(region) for region in projectors], axis=0)
    return bool(sizes[0] <= _NEGLIGIBLE * sizes.max())
