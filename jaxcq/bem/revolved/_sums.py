"""The compiled integrals, round the rings and then along the meridian, of any real functions of the distance.

With `phi` the azimuth between two points, `R^2 = |x - y|^2 + 4 r r' sin^2(phi / 2)`. Over all `phi`,

    g_m = int single(R) / (4 pi R) cos(m phi),    h_m = int double(R) / (4 pi R^3) cos(m phi),

and the `bent` one is `h_m` with the further factor `1 - cos(phi)`. For a wave, `single = exp(-sigma R)` and
`double = (1 + sigma R) exp(-sigma R)`.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Float, Int

from ..common import cosine_and_sine, modes_of_harmonics
from ..curves import derivative_map, shape_functions
from ._steps import Nodes, Steps

Distances = Float[Array, "azimuth chunk node"]
Functions = Float[Array, "azimuth function chunk node"]
# From distances and each chunk's region to `single` and `double`
Radial = Callable[[Distances, Int[Array, " chunk"]], tuple[Functions, Functions]]
ByMode = Float[Array, "mode function chunk node"]


class _Ringed(NamedTuple):
    g: Float[Array, "mode+1 function chunk node"]
    h: ByMode
    bent: ByMode


def integrate(steps: Steps, radial: Radial, functions: int) -> Float[Array, "entry column function"]:
    """A column is a harmonic if the items have factors, and otherwise a mode."""
    items = steps.items

    def add_step(step: Array, total: Array) -> Array:
        nodes, item = jax.tree.map(lambda values: values[step], (steps.nodes, steps.item))
        ringed = _round_the_rings(steps, nodes, steps.blocks[step], lambda r: radial(r, items.region[item]), functions)
        weight = nodes.weight * items.sign[item, None]
        values = (_of_places if nodes.of_elements is None else _of_elements)(nodes, weight, ringed, steps.degree)
        if items.factors is not None:
            values = values[:, :, modes_of_harmonics(steps.modes)] * items.factors[item, None, :, None]
        for use in range(items.targets.shape[1]):
            total = total.at[items.targets[item, use]].add(values, mode="drop")
        return total

    columns = steps.modes if items.factors is None else items.factors.shape[1]
    return jax.lax.fori_loop(0, steps.count, add_step, jnp.zeros((steps.size, columns, functions)))


def _round_the_rings(
    steps: Steps,
    nodes: Nodes,
    blocks: Array,
    radial: Callable[[Distances], tuple[Functions, Functions]],
    functions: int,
) -> _Ringed:
    modes, product = steps.modes, 4 * nodes.test_radius * nodes.trial_radius

    def add_block(block: Array, sums: tuple[Array, Array]) -> tuple[Array, Array]:
        azimuths = jnp.asarray(steps.azimuths)[block]
        half_sine = jnp.sin(azimuths / 2) ** 2
        waves = (
            cosine_and_sine(np.arange(modes + 1.0)[:, None] * azimuths)[0] * steps.azimuth_weights[block] / (4 * np.pi)
        )
        distance = jnp.sqrt(nodes.square_gap + product * half_sine[:, None, None])
        distance, inverse = jax.lax.optimization_barrier((distance, 1 / distance))
        single, double = radial(distance)
        of_double = jnp.concatenate([waves[:-1], 2 * half_sine * waves[:-1]])
        g = jnp.tensordot(waves, single * inverse[:, None], 1)
        return sums[0] + g, sums[1] + jnp.tensordot(of_double, double * inverse[:, None] ** 3, 1)

    zeros = tuple(jnp.zeros((rows, functions, *product.shape)) for rows in (modes + 1, 2 * modes))
    g, h = jax.lax.fori_loop(blocks[0], blocks[1], add_block, zeros)
    return _Ringed(g, h[:modes], h[modes:])


def _shapes(parameter: Float[Array, "*node"], degree: int) -> tuple[Array, Array, Array]:
    """The Neumann functions, padded with one of zero; the Dirichlet functions; and their derivatives."""
    neumann, dirichlet = shape_functions(parameter, degree)
    functions, signs = derivative_map(degree)
    return jnp.concatenate([neumann, 0 * neumann[..., :1]], axis=-1), dirichlet, neumann[..., functions] * signs


def _of_places(
    nodes: Nodes, weight: Float[Array, "chunk node"], ringed: _Ringed, degree: int
) -> Float[Array, "chunk entry mode function"]:
    """`S` and `-D`, in the order of `POINT_BLOCKS`."""
    neumann, dirichlet, _ = _shapes(jnp.asarray(nodes.t), degree)
    double = nodes.trial_lean * ringed.h - nodes.trial_rise * nodes.test_radius * ringed.bent
    kernels = weight * nodes.trial_radius * jnp.stack([ringed.g[:-1], -double])
    values = jnp.einsum("bcna,bmfcn->cbamf", jnp.stack([neumann, dirichlet]), kernels)
    return values.reshape(len(weight), -1, *values.shape[3:])


def _of_elements(
    nodes: Nodes, weight: Float[Array, "chunk node"], ringed: _Ringed, degree: int
) -> Float[Array, "chunk entry mode function"]:
    """In the order of `PAIR_BLOCKS`.

    On a ring the curl of `psi exp(i m theta)` has the part `psi'` round it, and `m psi / r` along the meridian. Their
    products with those of another ring hold `cos(phi)` and `sin(phi)`, which bring in the modes `m - 1` and `m + 1`.
    """
    own = nodes.of_elements
    assert own is not None
    r, r_trial, m = nodes.test_radius, nodes.trial_radius, np.arange(len(ringed.h))[:, None, None, None]
    g, below, above = ringed.g[:-1], jnp.concatenate([ringed.g[1:2], ringed.g[:-2]]), ringed.g[1:]
    with_cosine, with_sine = (below + above) / 2, (below - above) / 2
    spreads, rises, radii = own.test_spread * own.trial_spread, own.test_rise * nodes.trial_rise, r * r_trial

    neumann, dirichlet, slope = _shapes(jnp.stack([own.s, nodes.t]), degree)
    terms = [
        (neumann, neumann, -radii * g),
        (slope, slope, radii * with_cosine),
        (slope, dirichlet, m * r * own.trial_spread * with_sine),
        (dirichlet, slope, m * r_trial * own.test_spread * with_sine),
        (dirichlet, dirichlet, m**2 * (spreads * with_cosine + rises * g)),
        (dirichlet, dirichlet, radii * (rises * with_cosine + spreads * g)),
        (neumann, dirichlet, radii * (nodes.trial_lean * ringed.h - nodes.trial_rise * r * ringed.bent)),
        (dirichlet, neumann, radii * (own.test_lean * ringed.h - own.test_rise * r_trial * ringed.bent)),
    ]
    single, *curls, normals, double, adjoint = (
        jnp.einsum("cna,cnb,mfcn->cabmf", test[0] * weight[..., None], trial[1], kernel)
        for test, trial, kernel in terms
    )
    values = jnp.stack([single, sum(curls), normals, double, adjoint], axis=1)
    return values.reshape(len(weight), -1, *values.shape[4:])
