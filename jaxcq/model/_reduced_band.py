"""The reduction of one band's system, and the tables that take its place in the forward map."""

import dataclasses
from functools import cached_property

import jax
import numpy as np
from jax import Array
from jaxtyping import Bool, Complex, Float, Int

from ..scene import Materials, wavenumbers
from ..solve import (
    Basis,
    Budget,
    KernelInterpolant,
    Media,
    ReducedMatrix,
    ReducedSystem,
    Snapshots,
    interpolate_kernel,
    projected_terms,
)
from ._forward import BandTables
from ._ranges import Ranges
from ._transfer import Transfer

_FIRST_SAMPLES = 24
_KERNEL_SAMPLES = 512  # at least, and so many for each frequency:
_KERNEL_SAMPLES_OF_A_FREQUENCY = 4
_KERNEL_SHARE = 10.0  # the accuracy of the interpolant and the tables, over the error that the basis is meant for
_SPEED_MARGIN = 0.01  # of the interpolant, so that it has the right slope even where a range is a single value
_TERM_BYTES = 3 * 16  # for each entry of the projected terms and of the interpolant, with their copies
_FEWEST_TERMS = 5  # of a region, so that a scene of very many is refused before it is interpolated
_TOO_LARGE = "Give 'reduce' narrower ranges, loosen the tolerance, or use the full model."

_theta = jax.jit(KernelInterpolant.__call__)


class ReducedTransfer(Transfer):
    """It has no full `system`."""

    reduced: ReducedSystem

    def solved(
        self, materials: Materials, s: Complex[Array, " frequency"]
    ) -> Complex[Array, "frequency emitter receiver"]:
        return self.reduced.sweep(*self.media(materials, s))


@dataclasses.dataclass(frozen=True, eq=False)
class Projection:
    """Of a band, on more vectors than it may need. A cutoff keeps those whose singular values are at least as large."""

    band: BandTables
    basis: Basis
    interpolant: KernelInterpolant
    terms: Complex[np.ndarray, "term vector vector"]
    theta: Complex[np.ndarray, "sample term"]  # at the wavenumbers that may occur
    accuracy: float  # of the tables

    @property
    def singular_values(self) -> Float[np.ndarray, " vector"]:
        return self.basis.singular_values

    def dimension(self, cutoff: float) -> int:
        return int(np.count_nonzero(self._is_kept(cutoff)))

    def trial(self, cutoff: float) -> BandTables:
        """Tables of one size for all cutoffs."""
        return self._tables(self._whole.using(self._is_kept(cutoff)))

    def truncated(self, cutoff: float) -> BandTables:
        (kept,) = np.nonzero(self._is_kept(cutoff))
        basis = Basis(*(values[..., kept] for values in self.basis))
        return self._tables(self._system(basis, self.terms[:, kept[:, None], kept]))

    def _is_kept(self, cutoff: float) -> Bool[np.ndarray, " vector"]:
        """Even a band that hardly matters keeps one."""
        return self.singular_values >= min(cutoff, self.singular_values.max())

    @cached_property
    def _whole(self) -> ReducedSystem:
        return self._system(self.basis, self.terms)

    def _system(self, basis: Basis, terms: Complex[np.ndarray, "term vector vector"]) -> ReducedSystem:
        assert self.band.transfer.system is not None
        matrix = ReducedMatrix.of(self.interpolant, terms, basis.is_dirichlet, self.theta, self.accuracy)
        return ReducedSystem.of(self.band.transfer.system, basis.vectors, matrix)

    def _tables(self, reduced: ReducedSystem) -> BandTables:
        transfer = ReducedTransfer(**vars(dataclasses.replace(self.band.transfer, system=None)), reduced=reduced)
        return dataclasses.replace(self.band, transfer=transfer)


class BandReduction:
    """It keeps the band's snapshots from round to round. Each has a frequency and materials of its own."""

    def __init__(
        self,
        band: BandTables,
        s: Complex[np.ndarray, " frequency"],
        importance: Float[np.ndarray, " frequency"],
        ranges: Ranges,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        assert band.transfer.system is not None
        self._band, self._s, self._importance = band, s, importance
        self._ranges, self._budget, self._rng = ranges, budget, rng
        self._laws = jax.tree.map(np.asarray, band.transfer.laws)
        typical = self._media(s[[importance.argmax()]], ranges)
        self._snapshots = Snapshots.none(band.transfer.system, Media(np.abs(typical.sigma[0]), typical.kappa[0]))
        self._samples = 0

    def refined(self, error: float) -> Projection:
        """From twice as many samples as before, with a basis and an interpolant that are meant for this error."""
        self._add_samples(self._samples or _FIRST_SAMPLES)
        system, basis = self._snapshots.system, self._snapshots.basis(error)
        regions, dimension = np.unique(system.matrices.tiles.region), len(basis.singular_values)
        self._admit(_FEWEST_TERMS * len(regions), dimension)

        sigma, accuracy = self._kernel_samples(), _KERNEL_SHARE * error
        point_field, diameters = self._band.transfer.incident.kind.point_field, np.asarray(self._band.diameters)
        interpolant, support = interpolate_kernel(point_field, sigma, diameters, regions, accuracy)
        self._admit(len(support), dimension)

        terms = projected_terms(system, basis.vectors, np.asarray(interpolant.region), support, filler=sigma[0])
        return Projection(self._band, basis, interpolant, terms, np.asarray(_theta(interpolant, sigma)), accuracy)

    def _add_samples(self, count: int) -> None:
        self._samples += count
        self._budget.admit(self._snapshots.bytes_of(self._samples), "the samples of a reduced model", _TOO_LARGE)
        nodes = self._spread_nodes(count)
        media = self._media(self._s[nodes], self._ranges)
        self._snapshots = self._snapshots.with_more(media, self._importance[nodes], self._rng)

    def _admit(self, terms: int, dimension: int) -> None:
        need = _TERM_BYTES * terms * (dimension**2 + terms)
        self._budget.admit(need, f"a reduced model of dimension {dimension}", _TOO_LARGE)

    def _spread_nodes(self, count: int) -> Int[np.ndarray, " sample"]:
        """One from each of so many equal parts of the band. Weak frequencies at its top need the most vectors."""
        return ((np.arange(count) + self._rng.random(count)) * len(self._s) / count).astype(int)

    def _kernel_samples(self) -> Complex[np.ndarray, "sample region"]:
        count = max(_KERNEL_SAMPLES, _KERNEL_SAMPLES_OF_A_FREQUENCY * len(self._s))
        return self._media(np.resize(self._s, count), self._ranges.with_speeds_widened(_SPEED_MARGIN)).sigma

    def _media(self, s: Complex[np.ndarray, " sample"], ranges: Ranges) -> Media:
        """With random materials for each."""
        drawn = [ranges.draw(self._rng) for _ in s]
        sigma = [wavenumbers(own, materials, self._laws) for own, materials in zip(s[:, None], drawn, strict=True)]
        return Media(np.concatenate(sigma), np.array([own.density[0] / own.density for own in drawn]))
