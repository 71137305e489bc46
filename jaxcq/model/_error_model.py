"""An estimate, before any solve, of the error that one element adds to the traces.

A Galerkin solution's error at a receiver is the product of two approximation errors in the energy norm:
that of the source's field, and that of the field which the receiver would emit. Each has a part from
the waves along the element, and a part from the nearest singularities: corners, narrow gaps, and the
sources or the receivers themselves. What an element misses of a point's field also leaks, much reduced,
to its neighbours. The constants come from random scenes other than those of experiments/sweep.py.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import slices
from ..geometry._arcs import bernstein
from ..geometry._mesh import span
from ..geometry._warp import twist
from ..scene._layout import Layout
from ._corners import LARGEST_EXPONENT, Fans

_RESPONSE_WEIGHT = 0.2
_POINT_STRENGTH = 0.5
_DRIFT = 0.2  # a resonance's error in frequency, over the square of what is missed of its shape
_MILD = 0.2  # the share of a corner whose exponent is 1 or more
_FRACTIONS = np.linspace(0, 1, 65)
_LEAK = 0.05  # the share of an error that passes from one element to the next


class _Singularities(NamedTuple):
    """Terms `strength min(1, r / scale)^exponent`; an exponent of zero stands for `log r`."""

    position: np.ndarray
    exponent: np.ndarray
    strength: np.ndarray
    scale: np.ndarray
    clearance: np.ndarray  # a point's distance from the skeleton; infinite for what leaks nothing
    share: np.ndarray  # of the strength that counts, unless the error is read at a point


def _singularities(
    position: np.ndarray, exponent: Any, strength: Any, scale: Any, clearance: Any = np.inf, share: Any = 1.0
) -> _Singularities:
    return _Singularities(*np.broadcast_arrays(position, exponent, strength, scale, clearance, share))


def _join(*parts: _Singularities) -> _Singularities:
    return _Singularities(*map(np.concatenate, zip(*parts, strict=True)))


@dataclass(frozen=True, eq=False)
class Band:
    wavenumbers: np.ndarray  # (bin, region) moduli, at the slowest speeds
    weights: np.ndarray  # (bin,)
    typical: np.ndarray  # (region,)
    response: np.ndarray  # (region,) up to which single frequencies must meet the tolerance too


class ErrorModel:
    def __init__(
        self,
        layout: Layout,
        band: Band,
        fans: Fans,
        exponents: np.ndarray,
        densities: np.ndarray,
        everywhere: bool,
        ringing: float,
    ) -> None:
        """`everywhere` asks for the tolerance at all points, as if a receiver lay on each element.

        `ringing` multiplies the error in the frequencies of resonances, which no source or receiver affects.
        """
        self.graph, self.band, self._everywhere, self._ringing = layout.graph, band, everywhere, _DRIFT * ringing
        self._fluid = layout.is_fluid
        gaps = _gap_terms(layout, density_contrast(layout, densities), band.typical[self._fluid].max())
        perimeter = np.bincount(self.graph.regions.ravel(), self.graph.measures.repeat(2), self.graph.region_count)
        shared = _join(
            _corner_terms(layout, fans, exponents, field_scales(layout, band, densities, perimeter / 4)), gaps
        )
        self.is_corner = np.isin(np.arange(len(self.graph.vertices)), fans.vertex)
        point = ~layout.is_plane
        self._fields = [
            _with_points(shared, _point_terms(layout, z, hosts, band, densities))
            for z, hosts in (
                (layout.sources[point], layout.source_region[point]),
                (layout.receivers, layout.represented),
            )
        ] + [shared] * int(self._ringing > 1)

    def on_edge(self, edge: int) -> "EdgeErrors":
        graph, band = self.graph, self.band
        arc = graph.arcs[edge]
        # A slow region nearby sends evanescent waves of its own short length across the gap.
        distance = np.full(graph.region_count, np.inf)
        np.minimum.at(distance, graph.regions, graph.arcs.distance(arc.point(0.5))[:, None])
        wavenumbers = np.vstack([band.wavenumbers, band.response])[:, self._fluid]
        felt = np.max(wavenumbers * np.exp(-wavenumbers * distance[self._fluid] / 8), axis=1)
        # Where a polynomial edge's velocity vanishes, off the edge, the field continued there has a branch point.
        stalls = np.polynomial.polynomial.polyroots(np.append(1, arc.warp * np.arange(2, len(arc.warp) + 2)))
        branches, fields = _singularities(stalls + 0j, 0.5, 0.3, 1 / band.typical[self._fluid].max()), []
        for terms in self._fields:
            fraction = arc.fraction(terms.position)
            places = np.stack([fraction, 1 - fraction])
            places[:, np.abs(terms.position - arc.start) <= graph.contact] = [[0], [1]]
            places[:, np.abs(terms.position - arc.end) <= graph.contact] = [[1], [0]]
            fields.append((np.hstack([places, [stalls, 1 - stalls]]), _join(terms, branches)))
        length, turn = arc.length * np.abs(arc.velocity(_FRACTIONS)).max(), abs(arc.turn) + twist(arc.warp)
        return EdgeErrors(float(length), float(turn), felt, band.weights, fields, self._everywhere, self._ringing)


@dataclass(frozen=True, eq=False)
class EdgeErrors:
    length: float
    turn: float
    wavenumbers: np.ndarray  # the bins, then the response's
    weights: np.ndarray
    fields: list[tuple[np.ndarray, _Singularities]]  # the sources', the receivers', and perhaps a resonance's
    everywhere: bool
    ringing: float

    def of_waves(self, fraction: float, degrees: np.ndarray) -> np.ndarray:
        """The error, for each degree, of an element of this share of the edge, far from singularities."""
        waves = self._waves(fraction, degrees + 1.0)
        return self._weigh(waves * (waves + self.everywhere * _POINT_STRENGTH), waves)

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
            beneath = bernstein(0.5 + 1j * np.minimum(terms.clearance, 1e12 * h) / h)[:, None] ** -modes
            leaked = beneath * _LEAK ** (1 + np.maximum(distance - terms.clearance[:, None], 0) / h)
            size = size * (bernstein(z)[:, None] ** -modes + leaked)
            parts = (np.max(size * weight[:, None], axis=0, initial=0) for weight in (terms.share, terms.exponent == 0))
            factors.append((waves + np.max(size, axis=0, initial=0), waves + next(parts), next(parts)))
        (source, mild_source, at_source), (receiver, mild_receiver, at_receiver) = factors[:2]
        errors = np.maximum(mild_source * mild_receiver, np.maximum(source * at_receiver, at_source * receiver))
        return self._weigh(
            errors + self.everywhere * _POINT_STRENGTH * source, factors[2][1] if self.ringing > 1 else waves
        )

    def _weigh(self, errors: np.ndarray, of_resonance: np.ndarray) -> np.ndarray:
        traces = self.weights @ np.maximum(errors, self.ringing * of_resonance**2)[:-1]
        return np.maximum(traces, _RESPONSE_WEIGHT * errors[-1])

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


def density_contrast(layout: Layout, densities: np.ndarray) -> float:
    return float(densities[1, layout.is_fluid].max() / densities[0, layout.is_fluid].min())


def _with_points(terms: _Singularities, points: _Singularities) -> _Singularities:
    """A point adds its logarithm, and shortens the scale of the field at the corners near it."""
    scale = np.minimum(terms.scale, np.maximum(_nearest(terms.position, points.position), 1e-200))
    return _join(terms._replace(scale=scale), points)


def _point_terms(layout: Layout, z: np.ndarray, hosts: np.ndarray, band: Band, densities: np.ndarray) -> _Singularities:
    """Beside a much lighter medium or a soft wall a point's image nearly cancels it, so its singularity
    is strong in comparison with the traces."""
    graph, remaining = layout.graph, np.ones(len(z))
    lightest = np.where(layout.is_fluid, densities[0], np.inf)
    lightest[layout.soft + layout.impedance] = 0
    for region in np.unique(hosts[hosts >= 0]):
        edges, side = np.nonzero(graph.regions == region)
        if len(edges):
            ratio = lightest[graph.regions[edges, 1 - side]] / densities[1, region]
            arcs, inside = graph.arcs[edges], np.flatnonzero(hosts == region)
            scale = min(1 / band.typical[region], arcs.length.sum() / 4)
            for part in slices(len(inside), 2**20 // len(edges)):
                remaining[inside[part]] = np.min(arcs.distance(z[inside[part], None]) / scale + 2 * ratio, axis=1)
    return _singularities(z, 0.0, _POINT_STRENGTH / np.clip(remaining, 1e-6, 1), 1.0, graph.distance(z))


def field_scales(layout: Layout, band: Band, densities: np.ndarray, size: np.ndarray) -> np.ndarray:
    """For each region, the length over which the field beside it changes by its own size.

    That is a wavelength, unless the region is a soft or light speck, which acts as a point source.
    """
    size = np.maximum(size, 1e-100)
    monopole = (band.typical * size) ** 2 * densities[1, layout.is_fluid].max() / densities[0]
    monopole[layout.soft + layout.impedance], monopole[layout.hard] = 1, 1e-100
    return np.minimum(1 / band.typical, size / np.clip(monopole, 1e-100, 1))


def _corner_terms(layout: Layout, fans: Fans, exponents: np.ndarray, scales: np.ndarray) -> _Singularities:
    graph = layout.graph
    stars = [graph.stars[vertex] for vertex in fans.vertex]
    position, scale = graph.vertices[fans.vertex], np.array([scales[star.regions].min() for star in stars])
    # The leading term fades as its exponent nears 1, where it is a polynomial.
    strength = np.minimum(1, 3 * np.abs(1 - exponents))
    # Beside a stronger corner the field is steeper than the wavelength suggests.
    for k in range(len(position)):
        apart = np.minimum(1, np.abs(position - position[k]) / scale[k])
        steeper = np.where(apart > 0, apart, 1) ** np.minimum(0, exponents - exponents[k])
        strength[k] *= steeper.max()
    kink = np.array([graph.roughness(star, size) for star, size in zip(stars, scale, strict=True)])
    # An impedance turns that polynomial into r log r.
    strength = np.maximum(strength, kink * np.array([np.isin(star.regions, layout.impedance).any() for star in stars]))
    # The milder a power is, the smaller the energy that polynomials miss of it. But a point on an element, or close
    # beside it, feels what is missed at every corner.
    points = np.concatenate([layout.receivers, layout.sources[~layout.is_plane]])
    element = np.minimum(3 * scales.min(), 4 * _nearest(points, position)) + 1e-300
    mild = max(_MILD, np.exp(-12 * graph.distance(points) / element).max())
    leading = _singularities(position, exponents, strength, scale, share=np.maximum(mild, 1 - (1 - mild) * exponents))
    following = _singularities(position, LARGEST_EXPONENT, kink, scale, share=mild)
    return _join(leading, following)


def _gap_terms(layout: Layout, contrast: float, wavenumber: float) -> _Singularities:
    """Where a circle touches or nearly touches another curve, repeated reflection piles up images at
    a limit point, and the field varies over the radius divided by the density contrast."""
    graph = layout.graph
    arcs, positions, scales = graph.arcs, [np.zeros(0, complex)], [np.zeros(0)]
    if not layout.is_fluid.all():
        contrast = max(contrast, 1e3)
    joints = graph.vertices[np.bincount(graph.ends.ravel()) == 2]
    for edge in np.flatnonzero(arcs.curved):
        arc, others, own = arcs[edge], arcs, np.zeros(1)
        if arc.warped:  # it is replaced by its osculating circle at the point that is nearest to each other edge
            others = arcs[np.abs(arcs.start - arc.start) < 2 * (arcs.length + arc.length)]
            own = _FRACTIONS[others[:, None].distance(arc.point(_FRACTIONS)).argmin(axis=1)]
        curvature = arc.bending(own)[0]
        curvature = np.where(np.abs(curvature) * arc.length > 1e-6, curvature, 1e-6 / arc.length)
        radius, center = 1 / np.abs(curvature), arc.point(own) + 1j * arc.tangent(own) / curvature
        fraction = np.clip(others.fraction(arc.point(own) if arc.warped else center).real, 0, 1)
        facing = others.point(fraction)
        apart = np.maximum(np.abs(center - facing), 1e-9 * radius)
        inward, gap = (center - facing) / apart, apart - radius
        heading = inward / others.tangent(fraction)
        opening = 1 / radius - others.bending(fraction)[0] * heading.imag
        near = (gap > -4 * graph.snap) & (opening * radius > 1e-6) & (arc.distance(facing) < 2 * gap + 8 * graph.snap)
        near &= (gap > 4 * graph.snap) | (_nearest(facing, joints) > 1e-4 * arc.length)
        gap = np.where(gap > 4 * graph.snap, gap, 0)[near]
        depth = np.sqrt(gap**2 + 2 * gap / opening[near])
        distinct = depth < 0.9 * apart[near]
        positions.append((facing[near] + depth * inward[near])[distinct])
        scales.append(np.minimum((radius + 0 * apart)[near][distinct] / contrast, 1 / wavenumber))
    return _singularities(np.concatenate(positions), 1.0, 0.5, np.concatenate(scales))
