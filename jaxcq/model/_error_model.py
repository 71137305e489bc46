"""An estimate, before any solve, of the error that one element adds to the traces.

A Galerkin solution's error at a receiver is the product of two approximation errors in the energy norm:
that of the source's field, and that of the field which the receiver would emit. Each has a part from
the waves along the element, and a part from the nearest singularities: corners, narrow gaps, and the
sources or the receivers themselves.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import slices
from ..geometry._arcs import bernstein
from ..geometry._mesh import span
from ..geometry._skeleton import Graph
from ..scene._layout import Layout
from ._corners import LARGEST_EXPONENT, Fans

_RESPONSE_WEIGHT = 0.2


class _Singularities(NamedTuple):
    """Terms `strength min(1, r / scale)^exponent`; an exponent of zero stands for `log r`."""

    position: np.ndarray
    exponent: np.ndarray
    strength: np.ndarray
    scale: np.ndarray


def _singularities(position: np.ndarray, *values: np.ndarray | float) -> _Singularities:
    return _Singularities(position, *(np.broadcast_to(value, position.shape) for value in values))


@dataclass(frozen=True, eq=False)
class Band:
    wavenumbers: np.ndarray  # (bin, region) moduli, at the slowest speeds
    weights: np.ndarray  # (bin,)
    typical: np.ndarray  # (region,)
    response: np.ndarray  # (region,) up to which single frequencies must meet the tolerance too


class ErrorModel:
    def __init__(self, layout: Layout, band: Band, fans: Fans, exponents: np.ndarray, contrast: float) -> None:
        self.graph, self.band = layout.graph, band
        self._fluid = layout.is_fluid
        corners = _corner_terms(layout, fans, exponents, band)
        gaps = _gap_terms(layout, contrast, band.typical[self._fluid].max())
        shared = _Singularities(*map(np.concatenate, zip(corners, gaps, strict=True)))
        self.is_corner = np.isin(np.arange(len(self.graph.vertices)), fans.vertex)
        self._fields = [_with_points(shared, z) for z in (layout.sources[~layout.is_plane], layout.receivers)]

    def on_edge(self, edge: int) -> "EdgeErrors":
        graph, band = self.graph, self.band
        arc = graph.arcs[edge]
        # A slow region nearby sends evanescent waves of its own short length across the gap.
        distance = np.full(graph.region_count, np.inf)
        np.minimum.at(distance, graph.regions, graph.arcs.distance(arc.point(0.5))[:, None])
        wavenumbers = np.vstack([band.wavenumbers, band.response])[:, self._fluid]
        felt = np.max(wavenumbers * np.exp(-wavenumbers * distance[self._fluid] / 8), axis=1)
        fields = []
        for terms in self._fields:
            fraction = arc.fraction(terms.position)
            places = np.stack([fraction, 1 - fraction])
            places[:, np.abs(terms.position - arc.start) <= graph.contact] = [[0], [1]]
            places[:, np.abs(terms.position - arc.end) <= graph.contact] = [[1], [0]]
            fields.append((places, terms))
        return EdgeErrors(float(arc.length), abs(float(arc.turn)), felt, band.weights, fields)


@dataclass(frozen=True, eq=False)
class EdgeErrors:
    length: float
    turn: float
    wavenumbers: np.ndarray  # the bins, then the response's
    weights: np.ndarray
    fields: list[tuple[np.ndarray, _Singularities]]

    def of_waves(self, fraction: float, degrees: np.ndarray) -> np.ndarray:
        """The error, for each degree, of an element of this share of the edge, far from singularities."""
        return self._combine(self._waves(fraction, degrees + 1.0) ** 2)

    def of_element(self, a: np.ndarray, b: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """The error, for each degree, of the element between the break points `a` and `b`."""
        fraction, modes = float(span(a, b)), degrees + 1.0
        waves, h = self._waves(fraction, modes), fraction * self.length
        factors = []
        for places, terms in self.fields:
            z = (places[0] - a[0] if b[0] < a[1] else places[1] - b[1]) / fraction
            distance = h * np.abs(z - np.clip(z.real, 0, 1))[:, None]
            seen = np.sqrt(distance * (distance + h)) / modes + h / modes**2
            size = terms.strength[:, None] * np.minimum(1, seen / terms.scale[:, None]) ** terms.exponent[:, None]
            factors.append(waves + np.max(size * bernstein(z)[:, None] ** -modes, axis=0, initial=0))
        return self._combine(factors[0] * factors[1])

    def _combine(self, errors: np.ndarray) -> np.ndarray:
        return np.maximum(self.weights @ errors[:-1], _RESPONSE_WEIGHT * errors[-1])

    def _waves(self, fraction: float, modes: np.ndarray) -> np.ndarray:
        """Debye's estimate of the first Legendre coefficient of a plane wave that the element lacks."""
        phase = np.maximum(self.wavenumbers[:, None] * self.length * fraction / 2, 1e-200)
        order = modes + 0.5
        if self.turn:  # on an arc the wave has higher harmonics; y cosh y = target locates the saddle point
            target = order * self.turn * fraction / (2 * phase)
            y = np.arcsinh(target)
            for _ in range(4):
                y = y * np.exp(-np.log(y * np.cosh(y) / target) / (1 + y * np.tanh(y)))
            phase = phase * np.cosh(y) * np.exp(np.tanh(y) / y - 1)
        alpha = np.arccosh(np.maximum(order / phase, 1))
        return np.sqrt(phase / order) * np.exp(order * (np.tanh(alpha) - alpha))


def _nearest(z: np.ndarray, others: np.ndarray) -> np.ndarray:
    found = np.zeros(len(z))
    for part in slices(len(z), 2**20 // (len(others) + 1)):
        found[part] = np.abs(z[part, None] - others).min(axis=1, initial=np.inf)
    return found


def _with_points(terms: _Singularities, points: np.ndarray) -> _Singularities:
    """A point adds its logarithm, and shortens the scale of the field at the corners near it."""
    scale = np.minimum(terms.scale, np.maximum(_nearest(terms.position, points), 1e-200))
    return _Singularities(
        *map(np.concatenate, zip(terms._replace(scale=scale), _singularities(points, 0.0, 0.5, 1.0), strict=True))
    )


def _corner_terms(layout: Layout, fans: Fans, exponents: np.ndarray, band: Band) -> _Singularities:
    graph = layout.graph
    position, scale = graph.vertices[fans.vertex], 1 / band.typical[fans.regions].max(axis=1, initial=0)
    # The leading term fades as its exponent nears 1, where it is a polynomial.
    strength = np.minimum(1, 3 * np.abs(1 - exponents))
    # Beside a stronger corner the field is steeper than the wavelength suggests.
    for k in range(len(position)):
        apart = np.minimum(1, np.abs(position - position[k]) / scale[k])
        steeper = np.where(apart > 0, apart, 1) ** np.minimum(0, exponents - exponents[k])
        strength[k] *= steeper.max()
    stars = [graph.stars[vertex] for vertex in fans.vertex]
    kink = np.array([1.0 if len(s.angles) > 2 else min(1, abs(s.angles[0] - np.pi) + _bend(graph, s.edges)) for s in stars])
    leading = _singularities(position, exponents, strength, scale)
    following = _singularities(position, LARGEST_EXPONENT, kink, scale)
    return _Singularities(*map(np.concatenate, zip(leading, following, strict=True)))


def _bend(graph: Graph, edges: np.ndarray) -> float:
    return float(np.any(graph.turns[edges] != 0))


def _gap_terms(layout: Layout, contrast: float, wavenumber: float) -> _Singularities:
    """Where a circle touches or nearly touches another curve, repeated reflection piles up images at
    a limit point, and the field varies over the radius divided by the density contrast."""
    graph = layout.graph
    arcs, positions, scales = graph.arcs, [np.zeros(0, complex)], [np.zeros(0)]
    if layout.soft or layout.hard:
        contrast = max(contrast, 1e3)
    for edge in np.flatnonzero(graph.turns):
        arc = arcs[edge]
        radius, center = 1 / abs(arc.curvature), arc.start + 1j * arc.tangent(0.0) / arc.curvature
        fraction = np.clip(arcs.fraction(center).real, 0, 1)
        facing = arcs.point(fraction)
        apart = np.maximum(np.abs(center - facing), 1e-9 * radius)
        inward, gap = (center - facing) / apart, apart - radius
        opening = 1 / radius - arcs.curvature * (inward / arcs.tangent(fraction)).imag
        near = (gap > -4 * graph.snap) & (opening * radius > 1e-6) & (arc.distance(facing) < 2 * gap + 8 * graph.snap)
        gap = np.where(gap > 4 * graph.snap, gap, 0)[near]
        depth = np.sqrt(gap**2 + 2 * gap / opening[near])
        distinct = depth < 0.9 * apart[near]
        positions.append((facing[near] + depth * inward[near])[distinct])
        scales.append(np.full(distinct.sum(), min(radius / contrast, 1 / wavenumber)))
    return _singularities(np.concatenate(positions), 1.0, 0.5, np.concatenate(scales))
