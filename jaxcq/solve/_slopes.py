"""A sweep that keeps what its derivatives are made of, so that they can be formed later, for a few traces at a time.

As in `_sweep`, `dU = dC^T X + Z^T dB - Z^T dA X`. A *coefficient* is a region's `sigma` or `log kappa`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from ._products import Products, distant_slopes, kappa_powers, near_products
from ._system import Assembled, System


class Solutions(NamedTuple):
    """At some frequencies."""

    response: Complex[Array, "frequency emitter receiver"]
    of_emitters: Complex[Array, "frequency coefficient emitter receiver"]  # `Z^T dB`, by each emitter's own region
    of_receivers: Complex[Array, "frequency coefficient emitter receiver"]  # `dC^T X`, likewise
    sent: Complex[Array, "frequency unknown source"]  # `X`, of the emitters as they are driven
    heard: Complex[Array, "frequency unknown receiver"]  # `Z`
    products: tuple[tuple[Products, ...], ...]  # for each coefficient, the parts of `dA` times what is sent


@jax.jit(static_argnames=("coefficients", "precision"))
def solve_with_slopes(
    system: System,
    sigma: Complex[Array, "frequency region"],
    kappa: Float[Array, " region"],
    drive: Complex[Array, "frequency emitter source"],
    coefficients: int,
    precision: type[np.complexfloating],
) -> Solutions:
    """For one batch, of a system that has a probe for each receiver. With one coefficient, `kappa` does not vary.

    The `precision` is that of the derivatives alone.
    """
    assert system.readout is None
    factors, emitters, tables = system.kappa_factors(kappa), system.emitters, system.matrices.distant

    def solve(own_sigma: Array, own_drive: Array, value_and_slope: tuple[Assembled, Assembled]) -> Solutions:
        assembled, slope = (part.times(factors) for part in value_and_slope)
        distant = None if tables is None else tables.with_slope(own_sigma, kappa)
        solutions = system.solve(assembled.entries, own_sigma, kappa, assembled.probes.T, distant and distant[0])
        x, z = solutions[:, :emitters], solutions[:, emitters:]
        sent, slopes = x @ own_drive, (slope, assembled.times(kappa_powers(system)))[:coefficients]
        near = (near_products(system, own.entries.astype(precision), sent.astype(precision)) for own in slopes)
        products: list[tuple[Products, ...]] = [(own,) for own in near]
        if distant is not None and distant[0].tables.levels:
            far = (own._replace(values=own.values.astype(precision)) for own in distant_slopes(*distant, kappa, sent))
            products = [(*parts, own) for parts, own in zip(products, far, strict=False)]
        return Solutions(
            response=(assembled.probes[emitters:] @ x).T,
            of_emitters=jnp.stack([own.probes[:emitters] @ z for own in slopes]),
            of_receivers=jnp.stack([(own.probes[emitters:] @ x).T for own in slopes]),
            sent=sent,
            heard=z.astype(precision),
            products=tuple(products),
        )

    values_and_slopes = jax.jvp(system.assemble, (sigma,), (jnp.ones_like(sigma),))
    return jax.lax.map(lambda own: solve(*own), (sigma, drive, values_and_slopes))


class Links(NamedTuple):
    """The derivatives of the regions' coefficients by some unknowns, where they are not zero."""

    coefficient: Int[Array, " link"]
    region: Int[Array, " link"]
    unknown: Int[Array, " link"]
    slope: Complex[Array, "frequency link"]


@jax.jit(static_argnames=("regions", "unknowns"))
def slopes_by_material(
    products: tuple[tuple[Products, ...], ...],
    heard: Complex[Array, "frequency unknown receiver"],
    links: Links,
    regions: int,
    unknowns: int,
) -> Complex[Array, "frequency source receiver material"]:
    """`-Z^T dA X`, for any of the sources and receivers of some `Solutions`, in their precision."""

    def forms(part: Products, z: Array) -> Array:
        by_part = part.values.swapaxes(1, 2) @ z.at[part.unknowns].get(mode="fill", fill_value=0)
        return jax.ops.segment_sum(by_part, part.region, regions)

    def at_one_frequency(by_coefficient: tuple[tuple[Products, ...], ...], z: Array, slope: Array) -> Array:
        by_region = jnp.stack([sum(forms(part, z) for part in parts) for parts in by_coefficient])
        by_link = -slope.astype(z.dtype)[:, None, None] * by_region[links.coefficient, links.region]
        return jnp.moveaxis(jax.ops.segment_sum(by_link, links.unknown, unknowns), 0, 2)

    return jax.lax.map(lambda own: at_one_frequency(*own), (products, heard, links.slope))
