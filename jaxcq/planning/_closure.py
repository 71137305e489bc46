"""Cut off the unbounded layers where the cut cannot be heard.

In time, that is where no wave can get to from a source, and back from to a receiver, within the record. A steady state
has no such place, so there the faces of the layers fade out in a sponge.
"""

import dataclasses
import warnings

import numpy as np
from jaxtyping import Float

from .._support import PlanError, inner
from ..calibration import LAYERS
from ..geometry import Box
from ..scene import Closure, Sponge, bounds_of, lay_out, layout_of
from ._compression import own_media
from ._request import Request
from ._spectrum import analyse
from ._timing import plan_timing

Bounds = Float[np.ndarray, "2 dimension"]  # the lowest and the highest coordinates


def closed_in_time(request: Request) -> Request:
    """The request itself, if its scene has no layer."""
    if layout_of(request.scene).closure is None:
        return request
    request = dataclasses.replace(request, closed=None)
    with warnings.catch_warnings(action="ignore"):  # the plan itself warns
        timing = plan_timing(request)
        spectrum = analyse(request, timing.shifts, timing.arrivals)
    layout, core = request.layout, _core(request)
    speeds = _fastest_speeds(request, spectrum.typical)
    in_layers, anywhere = speeds[layout.is_unbounded].max(initial=0), speeds.max()

    reached = [core]
    if not layout.is_plane.all():
        # Each bound holds by itself. The first takes no time for the way through the objects, however fast they are.
        duration, sources = request.end - spectrum.start, bounds_of(layout.source_sites.points, layout.axis)
        listeners = core if request.window is not None else bounds_of(layout.receiver_sites.points, layout.axis)
        by_layers = _widened(core, in_layers * duration / 2)
        by_all = _widened((sources + listeners) / 2, anywhere * duration / 2)
        reached.append(np.stack([np.maximum(by_layers[0], by_all[0]), np.minimum(by_layers[1], by_all[1])]))
    for emitter in np.flatnonzero(layout.is_plane).tolist():
        onset = spectrum.start - timing.shifts[layout.channel[emitter]]
        reached.append(_swept(request, emitter, core, onset, in_layers))
    margin = LAYERS.causal_margin * in_layers * 2 * np.pi / spectrum.typical
    return _closed(request, core, _widened(_bounds(np.vstack(reached)), margin), None)


def closed_by_a_sponge(request: Request, frequency: float) -> Request:
    """For steady states from this `frequency` up."""
    if layout_of(request.scene).closure is None:
        return request
    request = dataclasses.replace(request, closed=None)
    core, strength = _core(request), float(np.log(LAYERS.caution / request.tolerance))
    omega = 2 * np.pi * frequency
    radian = _fastest_speeds(request, omega)[request.layout.is_unbounded].max(initial=0) / omega
    gap = LAYERS.clear_heights * np.ptp(core[:, -1]) + LAYERS.clear_phase * radian
    length = LAYERS.sponge_phase * strength**2 * np.clip(_beat(request, omega), radian, LAYERS.most_stretch * radian)
    clear = _widened(core, request.sponge_scale * gap)
    frame = _widened(clear, request.sponge_scale * length)
    return _closed(request, core, frame, Sponge(Box(*clear), strength))


def _beat(request: Request, omega: float) -> float:
    """The longest way along a face in which a plane wave and a layer's own wave fall a radian out of step; or 0.

    What a sponge scatters of that plane wave cancels only over many such ways.
    """
    layout, sigma = request.layout, own_media(request, np.array([1j * omega])).sigma[0]
    along_faces = sigma[0] * np.linalg.norm(layout.emitters[layout.is_plane, :-1], axis=1)
    mismatch = np.abs(sigma[layout.is_unbounded & layout.is_fluid, None] - along_faces)
    return 1 / max(float(mismatch.min(initial=np.inf)), 1e-300)


def _closed(request: Request, core: Bounds, frame: Bounds, sponge: Sponge | None) -> Request:
    """No frame is smaller than the one with which the scene was checked, or they might disagree on what touches."""
    checked = request.layout.closure
    assert checked is not None
    least = _widened(core, LAYERS.least_margin * np.ptp(core, axis=0).max())
    frame = _bounds(np.vstack([frame, least]))
    frame[:, -1] = least[:, -1]
    closed = lay_out(request.layout.parts, Closure(checked.core, Box(*frame), sponge, checked.is_round))
    return dataclasses.replace(request, closed=closed)


def _core(request: Request) -> Bounds:
    layout = request.layout
    window = [] if request.window is None else [bounds_of(request.window, layout.axis)]
    return _bounds(np.vstack([layout.extent, *window]))


def _fastest_speeds(request: Request, frequency: float) -> Float[np.ndarray, " region"]:
    """Zero in walls. With loss, the angular frequencies somewhat above this one are faster."""
    sigma = own_media(request, np.array([1j * frequency])).sigma[0]
    of_loss = 1 + LAYERS.dispersion * np.abs(sigma.real) / np.abs(sigma)
    speeds = np.maximum(request.speed_range[1], frequency / np.abs(sigma.imag))
    speeds = np.where(request.layout.is_fluid, of_loss * speeds, 0)
    return speeds if speeds[request.layout.is_unbounded].any() else np.full(len(speeds), speeds.max())


def _swept(request: Request, emitter: int, core: Bounds, onset: float, fastest: float) -> Bounds:
    """All that a plane wave, which passes the origin at its `onset`, reaches in time to be heard from in the `core`."""
    layout, slowest = request.layout, request.speed_range[0, 0]
    direction = layout.emitters[emitter]
    sideways = direction[:-1]
    if np.linalg.norm(sideways) * fastest / slowest > LAYERS.most_sweep:
        raise PlanError(
            f"The plane wave '{layout.parts.sources[layout.owner[emitter]].name}' meets the layers near or beyond a "
            "critical angle, so it has been heard since long before any record begins. Send it in more steeply, use a "
            "transducer, or ask for the steady state with 'harmonic'."
        )
    first_depth = np.minimum(*(core * direction)).sum()
    duration = max(0.0, request.end - onset - float(np.min(first_depth / request.speed_range[:, 0])))
    angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
    outwards = np.stack([np.cos(angles), np.sin(angles)], axis=1)[:, : len(sideways)]
    outwards = np.sign(outwards[[0, 32]]) if len(sideways) == 1 else outwards
    along = np.asarray(inner(outwards, sideways))
    reach = duration / (1 / fastest + np.min(along / request.speed_range[:, :1], axis=0))
    if layout.axis is not None:
        reach = np.full(len(reach), reach.max())
    return core + np.pad(_bounds(reach[:, None] * outwards), ((0, 0), (0, 1)))


def _bounds(points: Float[np.ndarray, "point dimension"]) -> Bounds:
    return np.stack([points.min(axis=0), points.max(axis=0)])


def _widened(bounds: Bounds, margin: float) -> Bounds:
    return bounds + np.array([[-margin], [margin]])
