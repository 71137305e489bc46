"""The integrals on a body of revolution: which way each table is made, and what that costs."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Bool, Complex, Float, Int

from ..._support import Advance, jax_array, unreported
from ..common import CauchyData, ModalIntegrals, Probes, Storage
from ._dofs import RingDofs
from ._kernel import Series, Waves, series_terms
from ._layout import RingLayout, lengths_of, padded
from ._tables import (
    RingFields,
    RingOperators,
    RingPotentials,
    WavenumbersAsGiven,
    fields_of_piece,
    rounded_up,
    series_of,
)

_MOST_SERIES_BYTES = 1.2e9
_CALLS = 2.0  # that wavenumbers which are not fixed are taken to get, at the least

# Fitted on two cores. Times are in LU units.
_NEAR_NODES = 200.0  # of each element with itself and its neighbours, for each digit
_NODE_BYTES = 100.0
_HOST_NODE = 1.5e-6  # to make it
_VALUE = 1.5e-8  # of one real function, at one azimuth
_PRODUCT = 2.5e-10
_MOMENT_BYTE = 6e-10  # in each contraction

Reach = Float[np.ndarray, " region"]


class _Cost(NamedTuple):
    terms: int  # of the series; 0 if the waves are integrated at each call
    table_bytes: float
    setup: float
    each: float  # for each frequency
    is_shared: bool = False  # whether the two regions beside a pair of elements have the same moments


@dataclass(frozen=True, eq=False)
class RingIntegration:
    """A `ModalIntegration`."""

    dofs: RingDofs
    signs: Int[np.ndarray, "region element"]
    wavenumbers: Complex[np.ndarray, "frequency region"]
    accuracy: float
    are_fixed: bool

    # Planning

    def moment_bytes(self, points: Int[np.ndarray, " region"], storage: Storage) -> float:
        of_points = self._of_points(points, np.where(points > 0, self._diameters, 0))
        return self._of_operators(storage).table_bytes + of_points.table_bytes

    def work(self, storage: Storage) -> float:
        return self._of_operators(storage).setup

    def assembly_work(self, storage: Storage) -> float:
        return self._of_operators(storage).each

    def fields_cost(self, points: Int[np.ndarray, " region"]) -> tuple[float, float, float]:
        cost = self._as_waves(float(points @ self._region_nodes), self._functions)
        return cost.table_bytes, cost.setup, cost.each

    # Tables

    def integrate(self, storage: Storage, probes: Probes, advance: Advance = unreported) -> ModalIntegrals:
        way = self._of_operators(storage)
        waves = self._layout.operators(storage, way.terms or 2, way.is_shared)
        advance(0.4)
        reach = self._common_reach if way.is_shared else self._diameters
        operators = RingOperators(_on_device(waves, reach, way.terms))
        integrals = ModalIntegrals(WavenumbersAsGiven(), self._potentials(probes), operators)
        advance(0.6)
        return integrals

    def _potentials(self, probes: Probes) -> RingPotentials:
        rows, reach = probes.as_sums.rows, self._reach(probes)
        counts = np.bincount(probes.regions[probes.regions >= 0], minlength=len(self.signs))
        terms, size = self._of_points(counts, reach, rows).terms, rows * self.dofs.harmonics * self.dofs.count
        waves = self._layout.potentials(probes, terms or 2)
        return RingPotentials(None if waves is None else _on_device(waves, reach, terms), size, size)

    def fields(self, probes: Probes) -> RingFields:
        regions, members, pieces = zip(*self._layout.pieces(probes, 2), strict=True)
        longest = np.max([lengths_of(piece) for piece in pieces], axis=0)
        stacked = jax.tree.map(
            lambda *own: jax_array(np.stack(own)), *(padded(piece, tuple(longest)) for piece in pieces)
        )
        slot = np.full(len(probes.points), stacked.ring.size)
        for k, points in enumerate(members):
            slot[points] = k * stacked.ring.shape[1] + np.arange(len(points))
        hosts, unknowns = np.unique(regions), np.arange(self.dofs.harmonics * self.dofs.count)
        data = np.tile(unknowns, len(hosts)), hosts.repeat(len(unknowns))
        return RingFields(stacked, *(jax_array(own, np.int32) for own in (slot, *data)))

    def potentials_of(
        self, cauchy_data: CauchyData, sigma: Complex[np.ndarray, "frequency region"], probes: Probes
    ) -> Complex[np.ndarray, "frequency point set"]:
        dofs, reach = self.dofs, self._reach(probes)
        terms = 8 * math.ceil(series_terms(float(np.max(reach * np.abs(sigma))), self._digits) / 8)
        terms = terms if terms < 2 * len(sigma) else 0
        found = np.zeros((len(sigma), len(probes.points), cauchy_data.sets), complex)
        everything, data = np.arange(dofs.harmonics * dofs.count), {}
        for region, points, piece in self._layout.pieces(probes, terms or 2):
            if region not in data:
                own = np.asarray(cauchy_data.at(np.array(region), everything), complex)
                data = {region: jax_array(own.reshape(len(sigma), dofs.harmonics, dofs.count, -1))}
            steps, blocks, items = map(rounded_up, lengths_of(piece))
            piece = padded(dataclasses.replace(piece, host=np.array(0)), (steps, max(blocks, 1024), items))
            fields = fields_of_piece(piece, sigma, data[region], reach, terms)
            found[:, points] = np.asarray(fields)[:, : len(points)]
        return found

    @cached_property
    def _layout(self) -> RingLayout:
        return RingLayout(self.dofs, self.signs, np.abs(self.wavenumbers).max(axis=0), self._digits)

    @property
    def _digits(self) -> float:
        return -math.log(self.accuracy)

    @cached_property
    def _places(self) -> Complex[np.ndarray, "element place"]:
        return self.dofs.elements.sample(np.linspace(0, 1, 9))[0]

    @cached_property
    def _diameters(self) -> Reach:
        """Of each region's boundary."""
        return np.array([_farthest(self._places[own], self._places[own]) for own in self.signs != 0])

    @property
    def _common_reach(self) -> Reach:
        return np.full(len(self.signs), self._diameters.max())

    def _reach(self, probes: Probes) -> Reach:
        """From the points in each region to its boundary."""
        places = self.dofs.axis.place(probes.points)
        return np.array(
            [_farthest(places[probes.regions == k], self._places[own]) for k, own in enumerate(self.signs != 0)]
        )

    # Estimates

    @property
    def _has_boundary(self) -> Bool[np.ndarray, " region"]:
        return np.asarray(self.signs.any(axis=1))

    @property
    def _wavenumber(self) -> float:
        return float(np.abs(self.wavenumbers[:, self._has_boundary]).max(initial=0))

    @property
    def _functions(self) -> int:
        return self.dofs.highest_degree + 2

    @cached_property
    def _region_nodes(self) -> Float[np.ndarray, " region"]:
        """Of a Gauss rule on each boundary."""
        phases = np.abs(self.wavenumbers).max(axis=0)[:, None] * self.dofs.elements.length
        return np.sum(np.abs(self.signs) * (self.dofs.degree / 2 + 0.3 * phases + self._digits / 4 + 2), axis=1)

    def _of_operators(self, storage: Storage) -> _Cost:
        """Shared moments save up to half of the integrals, but a small, slow region then needs a longer series."""
        nodes = np.sum(self._region_nodes**2) / 2 + _NEAR_NODES * self._digits * np.count_nonzero(self.signs)
        as_waves, moments = self._as_waves(float(nodes), 4 * self._functions**2), 2 * storage.size * self.dofs.modes
        sharing = self.signs.any(axis=0).sum() / max(1, np.count_nonzero(self.signs))
        shared = self._as_series(as_waves, moments, self._common_reach, sharing)._replace(is_shared=True)
        return self._cheapest(as_waves, shared, self._as_series(as_waves, moments, self._diameters))

    def _of_points(self, points: Int[np.ndarray, " region"], reach: Reach, rows: int | None = None) -> _Cost:
        as_waves = self._as_waves(float(points @ self._region_nodes), self._functions)
        moments = (points.sum() if rows is None else rows) * self.dofs.count * self.dofs.harmonics
        return self._cheapest(as_waves, self._as_series(as_waves, moments, reach))

    def _as_waves(self, nodes: float, products: float) -> _Cost:
        """Each node adds to so many entries of each of two blocks."""
        modes = self.dofs.modes
        azimuths = 2 * self._digits + modes / 2 + 0.5 * self._wavenumber * self._places.real.mean()
        of_function = azimuths * (_VALUE + 3 * modes * _PRODUCT) + 2 * products * modes * _PRODUCT
        return _Cost(0, nodes * _NODE_BYTES, nodes * _HOST_NODE, 2 * nodes * of_function)

    def _as_series(self, as_waves: _Cost, moments: int, reach: Reach, sharing: float = 1.0) -> _Cost:
        terms = series_terms(float(np.max(reach * np.abs(self.wavenumbers) * self._has_boundary)), self._digits)
        size, setup = 8.0 * moments * terms, as_waves.setup + sharing * terms * as_waves.each / 2
        return _Cost(terms, size + as_waves.table_bytes, setup, size * _MOMENT_BYTE)

    def _cheapest(self, as_waves: _Cost, *as_series: _Cost) -> _Cost:
        evaluations = len(self.wavenumbers) * (1 if self.are_fixed else _CALLS)
        fitting = [cost for cost in as_series if cost.table_bytes - as_waves.table_bytes <= _MOST_SERIES_BYTES]
        return min([as_waves, *fitting], key=lambda cost: cost.setup + evaluations * cost.each)


def _farthest(first: Complex[np.ndarray, "*first"], second: Complex[np.ndarray, "*second"]) -> float:
    """At least the longest distance between two sets of rings; 0 if one is empty."""
    if not first.size or not second.size:
        return 0.0
    middle = 0.5j * (second.imag.min() + second.imag.max())
    return 1.01 * float(np.abs(first - middle).max() + np.abs(second - middle).max())


def _on_device(waves: Waves, reach: Reach, terms: int) -> Waves | Series:
    waves = jax.tree.map(jax_array, waves)
    return series_of(waves.steps, waves.groups, reach, terms) if terms else waves
