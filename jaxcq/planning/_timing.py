"""When each source's wave reaches the scene, so that the solver need not start at the origin or at t = 0."""

import warnings
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .._support import CostWarning, inner, modulus
from ..calibration import TIMING
from ..scene import Signal, material_values
from ._request import Request


class Timing(NamedTuple):
    """Each plane wave is referred to the first point that it reaches, which makes its transfer function causal."""

    reference_points: Float[np.ndarray, "emitter dimension"]
    shifts: Float[np.ndarray, " channel"]  # the delay that is moved from the transfer function into the signal
    arrivals: Float[np.ndarray, " channel"]  # the time that each signal takes to its first receiver
    background_speeds: tuple[float, float]  # the lowest and highest for which no shift is too long


def plan_timing(request: Request) -> Timing:
    scene = request.scene
    layout = request.layout
    signals = scene.signals
    speeds = material_values(scene, "speed")
    outline = layout.interfaces.outline()
    listeners = np.vstack([layout.receivers, layout.receiver_sites.points])
    listeners = listeners if request.window is None else np.vstack([listeners, request.window])
    points = np.concatenate([outline, listeners])

    reference_points = np.zeros_like(layout.emitters)
    shifts = np.full(len(signals), np.inf)
    arrivals = np.full(len(signals), np.inf)
    lowest, highest = 0.0, np.inf
    for emitter, k in enumerate(layout.channel):
        if not layout.is_plane[emitter]:
            delay = layout.delays[emitter]
            travel = modulus(listeners - layout.emitters[emitter]).min() / speeds[layout.emitter_region[emitter]]
            shifts[k] = min(shifts[k], delay)
            arrivals[k] = min(arrivals[k], delay + travel)
            continue
        depths = inner(points, layout.emitters[emitter])  # along the wave's direction
        depth = float(depths.min())
        reference_points[emitter] = points[depths.argmin()]
        arrivals[k] = depths[len(outline) :].min() / speeds[0]
        shifts[k] = _plane_wave_shift(
            request, scene.source_names[layout.owner[emitter]], signals[k], depth, arrivals[k]
        )
        # The transfer function is causal while depth / speed >= shift.
        if depth < 0:
            lowest = max(lowest, depth / shifts[k])
        elif shifts[k] > 0:
            highest = min(highest, depth / shifts[k])
    return Timing(reference_points, shifts, arrivals, (lowest, highest))


def _plane_wave_shift(request: Request, name: str, signal: Signal, depth: float, arrival: float) -> float:
    """The earliest that the wave may reach the scene, which begins `depth` beyond the origin, after passing there."""
    end = request.end
    travel = depth / material_values(request.scene, "speed")[0]
    earliest = float(np.min(depth / request.speed_range[:, 0]))
    onset = signal._onset(end - travel, end)
    if 0 <= travel <= end / TIMING.record_over_travel and onset >= -TIMING.affordable_head_start * end:
        return 0.0  # near the origin this costs little, and holds for any speed
    if onset + arrival >= end:  # nothing is heard, which the analysis of the signals will say
        return min(earliest, max(0.0, -onset))
    record = end - min(max(0.0, travel), onset + travel)
    lead = travel - earliest
    if not request.speed_range_is_given and lead > TIMING.affordable_lead * record:
        return travel - TIMING.small_lead * record
    if lead > TIMING.dear_lead * record:
        message = (
            f"The scene is so far from the origin that 'speed_range' lets the plane wave '{name}' arrive {lead:.3g} "
            f"earlier, which takes about {1 + lead / record:.2g} times the solves. Give the range for each medium, "
            "with the background's speed fixed, or move the origin near the objects."
        )
        warnings.warn(message, CostWarning, stacklevel=5)
    return earliest
