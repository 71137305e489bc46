"""Whole jobs, from a scene to files: a simulation, a steady state, far fields, and the benchmark."""

from ._bench import DeviceReport, benchmark, seconds_per_lu_unit
from ._far_field import FarField, far_field
from ._harmonic import Harmonic, growing_harmonics, harmonic, load_harmonic
from ._incidence import turn_of
from ._result import Result, load_result, save_growing
from ._simulate import Outputs, growing_results, simulate

__all__ = [
    "DeviceReport",
    "FarField",
    "Harmonic",
    "Outputs",
    "Result",
    "benchmark",
    "far_field",
    "growing_harmonics",
    "growing_results",
    "harmonic",
    "load_harmonic",
    "load_result",
    "save_growing",
    "seconds_per_lu_unit",
    "simulate",
    "turn_of",
]
