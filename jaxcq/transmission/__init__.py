"""The scheme of Rieder, Sayas and Melenk in its general form: waves excited by jumps on every region's boundary.

Numbers such as (4.4) refer to the equations of their paper, which docs/paper.md introduces.
"""

from ._data import JumpData
from ._problem import TransmissionProblem
from ._solution import Solution

__all__ = ["JumpData", "Solution", "TransmissionProblem"]
