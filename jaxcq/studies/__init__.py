"""Whole jobs, from a scene to files: a simulation, far fields, and the benchmark."""

from ._bench import DeviceReport, benchmark
from ._far_field import FarField, far_field
from ._result import Result, load_result, save_growing
from ._simulate import growing_results, simulate

__all__ = [
    "DeviceReport",
    "FarField",
    "Result",
    "benchmark",
    "far_field",
    "growing_results",
    "load_result",
    "save_growing",
    "simulate",
]
