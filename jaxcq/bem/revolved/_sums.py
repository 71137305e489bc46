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
Transformed = tuple[Float[Array, "*function mode+1 chunk node"], Float[Array, "*function 2*mode chunk node"]]
# The sums over some azimuths, of `single / R` and of `double / R^3`
Transform = Callable[[Distances, Distances], Transformed]
# Given distances and each chunk's region, it applies the transform to each of its functions
Radial = Callable[[Distances, Int[Array, " chunk"], Transform], Transformed]
ByMode = Float[Array, "function mode chunk node"]


class _Ringed(NamedTuple):
    g: Float[Array, "function mode+1 chunk node"]
    h: ByMode
    bent: ByMode


def integrate(steps: Steps, radial: Radial, functions: int) -> Float[Array, "entry function column"]:
    """A column is a harmonic if the items have factors, and otherwise a mode."""
    items = steps.items

    def add_step(step: Array, total: Array) -> Array:
        nodes, item = jax.tree.map(lambda values: values[step], (steps.nodes, steps.item))
        ringed = _round_the_rings(steps, nodes, steps.blocks[step], items.region[item], radial, functions)
        weight = nodes.weight * items.sign[item, None]
        values = (_of_places if nodes.of_elements is None else _of_elements)(nodes, weight, ringed, steps.degree)
        if items.factors is not None:
            values = values[..., modes_of_harmonics(steps.modes)] * items.factors[item, None, None]
        for use in range(items.targets.shape[1]):
            total = total.at[items.targets[item, use]].add(values, mode="drop")
        return total

    columns = steps.modes if items.factors is None else items.factors.shape[1]
    return jax.lax.fori_loop(0, steps.count, add_step, jnp.zeros((steps.size, functions, columns)))


def _round_the_rings(
    steps: Steps, nodes: Nodes, blocks: Array, region: Int[Array, " chunk"], radial: Radial, functions: int
) -> _Ringed:
    modes, product = steps.modes, 2 * nodes.test_radius * nodes.trial_radius

    def add_block(block: Array, sums: Transformed) -> Transformed:
        azimuths, weights, versines = jnp.asarray(steps.azimuths)[block]
        waves = cosine_and_sine(np.arange(modes + 1.0)[:, None] * azimuths)[0] * weights / (4 * np.pi)
        of_double = jnp.concatenate([waves[:-1], versines * waves[:-1]])

        def transform(single: Distances, double: Distances) -> Transformed:
            return jnp.tensordot(waves, single, 1), jnp.tensordot(of_double, double, 1)

        g, h = radial(jnp.sqrt(nodes.square_gap + product * versines[:, None, None]), region, transform)
        return sums[0] + g, sums[1] + h

    zeros = tuple(jnp.zeros((functions, rows, *product.shape)) for rows in (modes + 1, 2 * modes))
    g, h = jax.lax.fori_loop(blocks[0], blocks[1], add_block, zeros)
    return _Ringed(g, h[:, :modes], h[:, modes:])


def _shapes(parameter: Float[Array, "*node"], degree: int) -> tuple[Array, Array, Array]:
    """The Neumann functions, padded with one of zero; the Dirichlet functions; and their derivatives."""
    neumann, dirichlet = shape_functions(parameter, degree)
    functions, signs = derivative_map(degree)
    return jnp.concatenate([neumann, 0 * neumann[..., :1]], axis=-1), dirichlet, neumann[..., functions] * signs


def _of_places(
    nodes: Nodes, weight: Float[Array, "chunk node"], ringed: _Ringed, degree: int
) -> Float[Array, "chunk entry function mode"]:
    """`S` and `-D`, in the order of `POINT_BLOCKS`."""
    neumann, dirichlet, _ = _shapes(jnp.asarray(nodes.t), degree)
    double = nodes.trial_lean * ringed.h - nodes.trial_rise * nodes.test_radius * ringed.bent
    kernels = weight * nodes.trial_radius * jnp.stack([ringed.g[:, :-1], -double])
    values = jnp.einsum("bcna,bfmcn->cbafm", jnp.stack([neumann, dirichlet]), kernels)
    return values.reshape(len(weight), -1, *values.shape[3:])


def _of_elements(
    nodes: Nodes, weight: Float[Array, "chunk node"], ringed: _Ringed, degree: int
) -> Float[Array, "chunk entry function mode"]:
    """In the order of `PAIR_BLOCKS`.

    On a ring the curl of `psi exp(i m theta)` has the part `psi'` round it, and `m psi / r` along the meridian. Their
    products with those of another ring hold `cos(phi)` and `sin(phi)`, which bring in the modes `m - 1` and `m + 1`.
    """
    own = nodes.of_elements
    assert own is not None
    r, r_trial, m = nodes.test_radius, nodes.trial_radius, np.arange(ringed.h.shape[1])[:, None, None]
    g, below, above = ringed.g[:, :-1], jnp.concatenate([ringed.g[:, 1:2], ringed.g[:, :-2]], axis=1), ringed.g[:, 1:]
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
        jnp.einsum("cna,cnb,fmcn->cabfm", test[0] * weight[..., None], trial[1], kernel)
        for test, trial, kernel in terms
    )
    values = jnp.stack([single, sum(curls), normals, double, adjoint], axis=1)
    return values.reshape(len(weight), -1, *values.shape[4:])
