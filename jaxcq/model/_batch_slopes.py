"""The chain rule, from a batch's `Solutions` to the derivatives of its terms by some unknowns."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int

from .._support import jax_array
from ..scene import Layout, Materials
from ..solve import Links, MovingInterfaces, Products, slopes_by_material, slopes_by_shape, solve_with_slopes
from ._linearised import Derivatives
from ._transfer import Transfer, select

_MOST_HELD_BYTES = 1e9  # of all derivatives by materials; more are formed again each time that they are asked for
# Single precision is worth its rounding for so many derivatives, at such a tolerance.
_MANY_VALUES, _FEW_DIGITS = 2**22, 1e-4

Tangents = Mapping[str, Float[np.ndarray, "region unknown"]]  # of the arrays of `Materials` that vary


class Frequencies(NamedTuple):
    s: Complex[Array, " frequency"]
    shifts: Float[Array, " channel"] | None
    mixing: Complex[Array, "frequency source channel"]  # the weights of each source's signals
    channel: Int[Array, " emitter"]


class Chain(NamedTuple):
    """How the materials change with the unknowns."""

    materials: Materials
    tangents: Tangents
    direct: Int[np.ndarray, " direct"]  # the unknowns that change the medium of an emitter or of a receiver
    direct_tangents: Materials  # with a first axis for those
    unknowns: int
    is_held: bool
    precision: type[np.complexfloating]  # of the derivatives

    @classmethod
    def of(cls, layout: Layout, materials: Materials, tangents: Tangents, terms: int, tolerance: float) -> "Chain":
        values = terms * len(layout.parts.sources) * len(layout.receivers)
        unknowns = max((own.shape[1] for own in tangents.values()), default=0)
        hosts = np.append(0, np.maximum(layout.probes.regions, 0))
        direct = np.flatnonzero(np.any([own[hosts].any(axis=0) for own in tangents.values()], axis=0))
        unchanged = jax.tree.map(lambda values: np.zeros((len(direct), len(values))), materials)
        return cls(
            materials=materials,
            tangents=tangents,
            direct=direct,
            direct_tangents=dataclasses.replace(unchanged, **{key: own.T[direct] for key, own in tangents.items()}),
            unknowns=unknowns,
            is_held=16 * values * unknowns <= _MOST_HELD_BYTES,
            precision=np.complex64 if values * unknowns > _MANY_VALUES and tolerance >= _FEW_DIGITS else np.complex128,
        )

    @property
    def coefficients(self) -> int:
        return 2 if "density" in self.tangents else 1

    def links(self, slopes: Mapping[str, Complex[np.ndarray, "frequency region"]]) -> Links:
        """From the slopes of each region's `sigma` by its own entry in each array."""
        region, unknown = np.nonzero(np.any([own != 0 for own in self.tangents.values()], axis=0))
        of_sigma = np.sum([slopes[key][:, region] * own[region, unknown] for key, own in self.tangents.items()], axis=0)
        parts = [(np.zeros_like(region), region, unknown, of_sigma)]
        if self.coefficients == 2:
            relative = self.tangents["density"] / np.asarray(self.materials.density)[:, None]
            region, unknown = np.nonzero(of_kappa := relative[:1] - relative)
            parts.append(
                (np.ones_like(region), region, unknown, np.tile(of_kappa[region, unknown], (len(of_sigma), 1)))
            )
        return Links(*(jax_array(np.concatenate(own, axis=-1)) for own in zip(*parts, strict=True)))


class _OfProbes(NamedTuple):
    """The first three are as in `Solutions`."""

    response: Complex[Array, "frequency emitter receiver"]
    of_emitters: Complex[Array, "frequency coefficient emitter receiver"]
    of_receivers: Complex[Array, "frequency coefficient emitter receiver"]
    regions: Int[Array, " probe"]


class BatchSlopes:
    """It solves at once. Only the first `count` of the frequencies are kept, since the rest only fill the batch."""

    def __init__(
        self,
        transfer: Transfer,
        frequencies: Frequencies,
        count: int,
        chain: Chain,
        moving: MovingInterfaces | None,
        field: str,
    ) -> None:
        self._chain, self._count = chain, count
        system, transfer = transfer.system, dataclasses.replace(transfer, system=None)  # the rest keeps its sizes
        sigma, kappa, drive, slopes = _media(transfer, chain.materials, frequencies, tuple(chain.tangents))
        solutions = of_probes = None
        if system is not None and field != "incident":
            solutions = solve_with_slopes(system, sigma, kappa, drive, chain.coefficients, chain.precision)
            of_probes = _OfProbes(
                solutions.response, solutions.of_emitters, solutions.of_receivers, system.probe_region
            )
        both = _terms(transfer, chain.materials, chain.direct_tangents, frequencies, of_probes, field)
        self.terms, self._direct = (np.asarray(values)[:count] for values in both)

        self._by_shape = np.zeros((*self.terms.shape, 0 if moving is None else moving.velocities.shape[-1]), complex)
        if solutions is not None and moving is not None:
            self._by_shape = np.asarray(slopes_by_shape(moving, sigma, kappa, solutions.sent, solutions.heard))[:count]
        self.unknowns = chain.unknowns + self._by_shape.shape[3]

        self._by_material = self._factors = None
        if solutions is not None and chain.unknowns:
            self._links = chain.links(jax.tree.map(np.asarray, slopes))
            if chain.is_held:
                self._by_material = self._formed(solutions.products, solutions.heard)
            else:
                self._factors = jax.tree.map(np.asarray, (solutions.products, solutions.heard))

    def add_derivatives(self, total: Derivatives, sources: slice, receivers: slice) -> None:
        by_material = total[..., : self._chain.unknowns]
        if self._by_material is not None:
            by_material += self._by_material[:, sources, receivers]
        elif self._factors is not None:
            products, heard = self._factors
            some = tuple(tuple(own._replace(values=own.values[..., sources]) for own in parts) for parts in products)
            by_material += self._formed(some, heard[..., receivers])
        by_material[..., self._chain.direct] += self._direct[:, sources, receivers]
        total[..., self._chain.unknowns :] += self._by_shape[:, sources, receivers]

    def _formed(self, products: tuple[tuple[Products, ...], ...], heard: Array) -> Derivatives:
        sizes = len(self._chain.materials.speed), self._chain.unknowns
        return np.asarray(slopes_by_material(products, heard, self._links, *sizes))[: self._count]


@jax.jit(static_argnames="keys")
def _media(
    transfer: Transfer, materials: Materials, frequencies: Frequencies, keys: tuple[str, ...]
) -> tuple[Array, Array, Complex[Array, "frequency emitter source"], dict[str, Array]]:
    """`sigma`, `kappa`, how each source drives the emitters, and the slopes of `sigma` by some of the arrays."""
    s, shifts, mixing, channel = frequencies

    def slope(key: str) -> Array:
        values = getattr(materials, key)
        return jax.jvp(
            lambda own: transfer.media(dataclasses.replace(materials, **{key: own}), s)[0],
            (values,),
            (jnp.ones_like(values),),
        )[1]

    strengths = transfer.load_scale(materials) * transfer.strengths(materials, s, shifts)
    drive = strengths[..., None] * mixing[..., channel].swapaxes(1, 2)
    return *transfer.media(materials, s), drive, {key: slope(key) for key in keys}


@jax.jit(static_argnames="field")
def _terms(
    transfer: Transfer,
    materials: Materials,
    tangents: Materials,
    frequencies: Frequencies,
    of_probes: _OfProbes | None,
    field: str,
) -> tuple[Complex[Array, "frequency source receiver"], Complex[Array, "frequency source receiver direct"]]:
    """And their derivatives, without the change of the system's matrix."""
    s, shifts, mixing, _ = frequencies

    def coefficients(own: Materials) -> Complex[Array, "frequency coefficient region"]:
        sigma, kappa = transfer.media(own, s)
        return jnp.stack(jnp.broadcast_arrays(sigma, jnp.log(kappa)), axis=1)

    def terms(own: Materials) -> Array:
        solved = None
        if of_probes is not None:
            solved, of_emitters, of_receivers, regions = of_probes
            _, count, emitters, _ = of_emitters.shape
            change = (coefficients(own) - coefficients(materials))[:, :count, regions]
            solved += jnp.sum(
                of_emitters * change[..., :emitters, None] + of_receivers * change[..., None, emitters:], axis=1
            )
        return mixing @ select(field, *transfer.combine(own, s, shifts, solved))

    if not len(tangents.speed):
        found = terms(materials)
        return found, jnp.zeros((*found.shape, 0), complex)
    return jax.vmap(lambda tangent: jax.jvp(terms, (materials,), (tangent,)), out_axes=(None, 3))(tangents)
