"""The scheme of Rieder, Sayas and Melenk in its general form: waves driven by jumps on every region's boundary."""

from ._data import JumpData
from ._problem import TransmissionProblem
from ._solution import Solution

__all__ = ["JumpData", "Solution", "TransmissionProblem"]
