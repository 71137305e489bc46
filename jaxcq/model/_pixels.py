"""Snapshots and maps: the fields of a run, evaluated on a grid, a few pixels at a time."""

import dataclasses
import math
from collections.abc import Callable, Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jaxtyping import Complex, Float
from numpy.polynomial.legendre import leggauss

from .._support import Advance, even_batches, in_parallel, most_threads, slices, stage
from ..bem import outgoing_wave
from ..planning import Discretisation, Request
from ..scene import Grid, Maps, Pixels, Snapshots, SteadyMaps, SurfaceTraces, material_values
from ..solve import Budget, Need
from ._field import Field
from ._forward import synthesis_of

_SAMPLER_BYTES = 1.2e9
_TIME_VALUES = 2**19  # times and pixels, held at a time
_NODES, _PERIODS = 16, 2.5  # of each Gauss rule in time, and the shortest periods that it spans
_CANDIDATES, _NEWTON_STEPS = 3, 2  # for the time of a peak


def for_pixels(request: Request, pixels: Pixels, has_frames: bool) -> Request:
    """The field on the interfaces is shown on one mesh, which all frequencies must then share."""
    band_count = 1 if has_frames and request.kind.surface_points(1) else request.band_count
    return dataclasses.replace(request, window=pixels.corners(), band_count=band_count)


def admit_pixels(request: Request, need: Need, pixels: Pixels, pictures: int, surface_points: int = 0) -> None:
    """`need` is that of the solves. Each source has so many `pictures`."""
    values = 2 * len(pixels.x) * len(pixels.y) + 4 * surface_points  # each is held twice, and a surface has two traces
    results = 8.0 * len(request.scene.sources) * pictures * values
    budget = Budget.find(request.scene.solver.memory_limit, request.devices)
    need = need.plus(host=results, both=max(0.0, _side_by_side() * _SAMPLER_BYTES - need.both - need.device))
    budget.admit(need, "the snapshots and maps", "Ask for fewer frames or pixels.")


def in_time(
    discretisation: Discretisation, fields: Sequence[Field], pixels: Pixels, grid: Grid | None, progress: bool
) -> tuple[Maps, Snapshots | None]:
    """From the field of each band. There are snapshots if there is a `grid` to give their frames."""
    time, points = discretisation.time, pixels.points()
    sources, start, end = len(discretisation.scene.sources), time.contour.start, discretisation.request.end
    with_mirror = synthesis_of(discretisation).with_mirror
    exponents = np.asarray(with_mirror(jnp.zeros((len(time.nodes), sources, 0), complex))[1])
    frames = np.linspace(0, end, grid.frames if grid else 0)
    in_frames = np.exp(np.outer(frames - start, exponents)) * (frames >= start)[:, None]
    times, weights = _rule_in_time(max(0.0, start), end, float(exponents.imag.max()))

    peak, rms = np.zeros((2, sources, len(points)))
    total = np.zeros((sources, len(frames), len(points)))

    def evaluate(some: slice) -> None:
        terms = np.zeros((len(time.nodes), sources, some.stop - some.start), complex)
        for band, field in zip(discretisation.bands, fields, strict=True):
            terms[band.nodes] += field.at(points[some])
        terms = np.asarray(with_mirror(jnp.asarray(terms))[0])
        total[..., some] = np.tensordot(in_frames, terms, 1).real.swapaxes(0, 1)
        found = _peak_and_rms(terms.reshape(len(terms), -1), exponents, times - start, weights / end)
        peak[:, some], rms[:, some] = (np.reshape(values, terms.shape[1:]) for values in found)

    with stage(f"Evaluating {len(points)} pixels", progress) as advance:
        _in_pieces(evaluate, len(points), fields, advance)

    shape = len(pixels.y), len(pixels.x)
    maps = Maps(pixels.x, pixels.y, peak.reshape(-1, *shape), rms.reshape(-1, *shape), pixels.slice)
    if grid is None:
        return maps, None
    surface = _surface_traces(fields[-1], in_frames[:, : len(time.nodes)]) if len(fields) == 1 else None
    return maps, Snapshots(frames, pixels.x, pixels.y, total.reshape(sources, -1, *shape), pixels.slice, surface)


def in_steady_state(fields: Sequence[tuple[Field, int]], pixels: Pixels, progress: bool) -> SteadyMaps:
    """Each frequency has its field, and its place among that field's."""
    points, distinct = pixels.points(), list(dict.fromkeys(field for field, _ in fields))
    total = np.zeros((len(fields), len(distinct[0].request.scene.sources), len(points)), complex)

    def evaluate(some: slice) -> None:
        for field in distinct:
            frequencies, places = np.array([(k, place) for k, (own, place) in enumerate(fields) if own is field]).T
            total[frequencies, :, some] = field.at(points[some])[places]

    with stage(f"Evaluating {len(points)} pixels", progress) as advance:
        _in_pieces(evaluate, len(points), distinct, advance)
    return SteadyMaps(pixels.x, pixels.y, total.reshape(*total.shape[:2], len(pixels.y), len(pixels.x)), pixels.slice)


def _side_by_side() -> int:
    """Pieces of a grid. With two, the tables of one are made while the sums of the other run."""
    return min(2, most_threads())


def _in_pieces(evaluate: Callable[[slice], None], pixels: int, fields: Sequence[Field], advance: Advance) -> None:
    most = max(1, min(field.points_at_a_time for field in fields))
    pieces = list(slices(pixels, even_batches(pixels, most).shape[1]))
    for _ in in_parallel(evaluate, pieces, min(len(pieces), _side_by_side())):
        advance(1 / len(pieces))


def _surface_traces(field: Field, in_frames: Complex[np.ndarray, "frame frequency"]) -> SurfaceTraces | None:
    sample = field.on_the_interfaces()
    if sample is None:
        return None
    total, flux = (np.tensordot(in_frames, own, 1).real.transpose(2, 0, 1) for own in sample[3:])
    density = material_values(field.request.scene, "density")[0]  # kappa was in units of its inverse
    return SurfaceTraces(sample.points, sample.triangles, sample.regions, total, flux / density)


def _rule_in_time(start: float, end: float, highest: float) -> tuple[np.ndarray, np.ndarray]:
    """Times and weights for the square of a field up to the `highest` angular frequency. Both ends are among them."""
    count = max(1, math.ceil((end - start) * highest / (2 * np.pi * _PERIODS)))
    nodes, weights = leggauss(_NODES)
    times = start + (end - start) / count * (np.arange(count)[:, None] + (nodes + 1) / 2).ravel()
    return np.concatenate([[start], times, [end]]), np.pad(np.tile(weights / 2, count) * (end - start) / count, 1)


@jax.jit
def _peak_and_rms(
    terms: Complex[Array, "frequency trace"],
    exponents: Complex[Array, " frequency"],
    times: Float[Array, " time"],
    weights: Float[Array, " time"],
) -> tuple[Float[Array, " trace"], Float[Array, " trace"]]:
    """Of `u = Re sum terms exp(exponents t)`. Newton's method finds the top of each of its highest lobes."""
    waves = jnp.exp(exponents[:, None] * times)

    def of_one(own: Complex[Array, " frequency"]) -> tuple[Array, Array]:
        size = jnp.abs(own.real @ waves.real - own.imag @ waves.imag)
        beside = jnp.pad(size, 1)
        tops = jnp.where((size >= beside[:-2]) & (size >= beside[2:]), size, 0)
        starts = []
        for _ in range(_CANDIDATES):
            starts.append(tops.argmax())
            tops = jnp.where(jnp.arange(len(times)) == starts[-1], 0, tops)
        t, peak = times[jnp.array(starts)], size.max()
        for _ in range(_NEWTON_STEPS + 1):
            at_t = own * outgoing_wave(-exponents, t[:, None])
            value, slope, curvature = ((at_t * exponents**order).real.sum(axis=1) for order in range(3))
            peak = jnp.maximum(peak, jnp.abs(value).max())
            t = jnp.clip(t - jnp.where(value * curvature < 0, slope / curvature, 0), times[0], times[-1])
        return peak, jnp.sqrt(size**2 @ weights)

    return jax.lax.map(of_one, terms.T, batch_size=max(1, _TIME_VALUES // len(times)))
