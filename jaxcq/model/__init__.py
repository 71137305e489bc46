"""The forward map: pure functions from materials to traces, built from a discretisation."""

from ._echoes import settled_echoes
from ._field import Field
from ._forward import Forward, SteadyForward
from ._model import Model, checked_directions, checked_frequencies, forward_of, holds_for
from ._once import Solved, solve_once
from ._pixels import admit_pixels, for_pixels, in_steady_state, in_time
from ._reduced import ReducedModel
from ._steady import SteadyFields, mirror_echoes, steady_fields, steady_patterns
from ._transfer import FIELDS, Transfer

__all__ = [
    "FIELDS",
    "Field",
    "Forward",
    "Model",
    "ReducedModel",
    "Solved",
    "SteadyFields",
    "SteadyForward",
    "Transfer",
    "admit_pixels",
    "checked_directions",
    "checked_frequencies",
    "for_pixels",
    "forward_of",
    "holds_for",
    "in_steady_state",
    "in_time",
    "mirror_echoes",
    "settled_echoes",
    "solve_once",
    "steady_fields",
    "steady_patterns",
]
