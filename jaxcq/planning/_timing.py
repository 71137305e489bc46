"""When each source's wave reaches the scene, so that the solver need not start at the origin or at t = 0."""

import warnings
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from .._support import CostWarning, inner, modulus
from ..scene import Signal, material_values
from ._request import Request

# A change of the background's speed moves a plane wave's arrival, the more so the farther the scene is from the
# origin. The lead is how much earlier than with the scene's own speed it may come. These are shares of the record.
_AFFORDABLE_LEAD = 0.25  # up to it, the default range of speeds is kept whole
_SMALL_LEAD = 0.02  # what is kept otherwise
_DEAR_LEAD = 2.0  # a given range that needs more is warned of


class Timing(NamedTuple):
    """Each plane wave is referred to the first point that it reaches, which makes its transfer function causal."""

    reference_points: Float[np.ndarray, "emitter dimension"]
    shifts: np.ndarray  # (source,) the delay that is taken out of the transfer function and put into the signal
    arrivals: np.ndarray  # (source,) the time that each signal takes to its first receiver
    background_speeds: tuple[float, float]  # the lowest and highest for which no shift is too long


def plan_timing(request: Request) -> Timing:
    scene, layout = request.scene, request.layout
    outline, speeds = layout.interfaces.outline(), material_values(scene, "speed")
    listeners = layout.receivers if request.window is None else np.concatenate([layout.receivers, request.window])
    points = np.concatenate([outline, listeners])
    reference_points, lowest, highest = np.zeros_like(layout.emitters), 0.0, np.inf
    shifts, arrivals = np.full((2, len(scene.sources)), np.inf)
    for emitter, (k, source) in enumerate(zip(layout.owner, layout.emitters, strict=True)):
        if not layout.is_plane[emitter]:
            delay = layout.delays[emitter]
            travel = modulus(listeners - source).min() / speeds[layout.emitter_region[emitter]]
            shifts[k], arrivals[k] = min(shifts[k], delay), min(arrivals[k], delay + travel)
            continue
        depths = inner(points, source)
        reference_points[emitter], depth = points[depths.argmin()], float(depths.min())
        arrivals[k] = depths[len(outline) :].min() / speeds[0]
        shifts[k] = _plane_wave_shift(request, scene.source_names[k], scene.signals[k], depth, arrivals[k])
        # The transfer function is causal while depth / speed >= shift.
        if depth < 0:
            lowest = max(lowest, depth / shifts[k])
        elif shifts[k] > 0:
            highest = min(highest, depth / shifts[k])
    return Timing(reference_points, shifts, arrivals, (lowest, highest))


def _plane_wave_shift(request: Request, name: str, signal: Signal, depth: float, arrival: float) -> float:
    """The earliest that the wave may reach the scene, which begins `depth` beyond the origin, after passing there."""
    end, travel = request.end, depth / request.scene.background.speed
    earliest = float(np.min(depth / request.speed_range[:, 0]))
    onset = signal._onset(end - travel, end)
    if depth >= 0 and onset >= -end / 4 and travel <= end / 3:
        return 0.0  # near the origin this costs little, and holds for any speed
    if onset + arrival >= end:  # nothing is heard, which the analysis of the signals will say
        return min(earliest, max(0.0, -onset))
    record, lead = end - min(max(0.0, travel), onset + travel), travel - earliest
    if not request.speed_range_is_given and lead > _AFFORDABLE_LEAD * record:
        return travel - _SMALL_LEAD * record
    if lead > _DEAR_LEAD * record:
        message = (
            f"The scene is so far from the origin that 'speed_range' lets the plane wave '{name}' arrive {lead:.3g} "
            f"earlier, which takes about {1 + lead / record:.2g} times the solves. Give the range for each medium, "
            "with the background's speed fixed, or move the origin near the objects."
        )
        warnings.warn(message, CostWarning, stacklevel=5)
    return earliest
