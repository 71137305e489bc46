"""The chain rule, from a batch's `Solutions` to the derivatives of its terms by some unknowns."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float, Int
from scipy.sparse import csr_array, hstack

from ..scene import Layout, Materials
from ..solve import MovingInterfaces, slopes_by_region, slopes_by_shape, solve_with_slopes
from ._linearised import Derivatives
from ._transfer import Transfer, select

_MOST_HELD_BYTES = 1e9  # of all derivatives by materials; more are formed again each time that they are asked for

Tangents = Mapping[str, Float[np.ndarray, "region unknown"]]  # of the arrays of `Materials` that vary


class Frequencies(NamedTuple):
    s: Complex[Array, " frequency"]
    shifts: Float[Array, " channel"] | None
    mixing: Complex[Array, "frequency source channel"]  # the weights of each source's signals
    channel: Int[Array, " emitter"]


class Chain(NamedTuple):
    """How the materials change with the unknowns."""

    materials: Materials
    by_array: dict[str, csr_array]  # (unknown, region)
    of_kappa: csr_array | None  # likewise, of its logarithm; None if it does not change
    direct: Int[np.ndarray, " direct"]  # the unknowns that change the medium of an emitter or of a receiver
    direct_tangents: Materials  # with a first axis for those
    unknowns: int
    is_held: bool

    @classmethod
    def of(cls, layout: Layout, materials: Materials, tangents: Tangents, terms: int) -> "Chain":
        unknowns = max((own.shape[1] for own in tangents.values()), default=0)
        hosts = np.append(0, np.maximum(layout.probes.regions, 0))
        direct = np.flatnonzero(np.any([own[hosts].any(axis=0) for own in tangents.values()], axis=0))
        unchanged = jax.tree.map(lambda values: np.zeros((len(direct), len(values))), materials)
        of_kappa = None
        if "density" in tangents:
            relative = tangents["density"].T / np.asarray(materials.density)
            of_kappa = csr_array(relative[:, :1] - relative)
        return cls(
            materials=materials,
            by_array={key: csr_array(own.T) for key, own in tangents.items()},
            of_kappa=of_kappa,
            direct=direct,
            direct_tangents=dataclasses.replace(unchanged, **{key: own.T[direct] for key, own in tangents.items()}),
            unknowns=unknowns,
            is_held=16 * terms * len(layout.parts.sources) * len(layout.receivers) * unknowns <= _MOST_HELD_BYTES,
        )

    @property
    def coefficients(self) -> int:
        return 1 if self.of_kappa is None else 2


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
        sigma, kappa, drive, slopes = _media(transfer, chain.materials, frequencies, tuple(chain.by_array))
        solutions = of_probes = None
        if system is not None and field != "incident":
            solutions = solve_with_slopes(system, sigma, kappa, drive, chain.coefficients)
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
            self._links = _links(chain, jax.tree.map(np.asarray, slopes), count)
            factors = solutions.products, solutions.heard
            if chain.is_held:
                self._by_material = self._chained(slopes_by_region(*factors, len(kappa)))
            else:
                self._factors = jax.tree.map(_in_single_precision, factors)

    def add_derivatives(self, total: Derivatives, sources: slice, receivers: slice) -> None:
        by_material = total[..., : self._chain.unknowns]
        if self._by_material is not None:
            by_material += self._by_material[:, sources, receivers]
        elif self._factors is not None:
            products, heard = self._factors
            some = tuple(tuple(own._replace(values=own.values[..., sources]) for own in parts) for parts in products)
            by_material += self._chained(
                slopes_by_region(some, heard[..., receivers], len(self._chain.materials.speed))
            )
        by_material[..., self._chain.direct] += self._direct[:, sources, receivers]
        total[..., self._chain.unknowns :] += self._by_shape[:, sources, receivers]

    def _chained(self, by_region: Complex[Array, "frequency coefficient region source receiver"]) -> Derivatives:
        pairs = by_region.shape[3:]
        flat = np.asarray(by_region).reshape(len(by_region), -1, pairs[0] * pairs[1])
        return np.stack([(links @ own).T.reshape(*pairs, -1) for links, own in zip(self._links, flat, strict=False)])


def _links(chain: Chain, slopes: Mapping[str, Complex[np.ndarray, "frequency region"]], count: int) -> list[csr_array]:
    """At each frequency, the derivatives of all regions' coefficients: (unknown, coefficient and region)."""
    found = []
    for frequency in range(count):
        first, *others = (csr_array(own * slopes[key][frequency]) for key, own in chain.by_array.items())
        of_sigma = sum(others, start=first)
        found.append(of_sigma if chain.of_kappa is None else hstack([of_sigma, chain.of_kappa], format="csr"))
    return found


def _in_single_precision(values: Array) -> np.ndarray:
    """A step of an optimiser needs few digits."""
    return np.asarray(values, np.complex64 if np.iscomplexobj(values) else None)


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
