"""The forward map: pure functions from materials to traces, built from a discretisation."""

from ._arguments import checked_against, checked_frequencies
from ._echoes import settled_echoes
from ._field import Field
from ._forward import Forward, SteadyForward, synthesis_of
from ._linearised import Linearised, Piece
from ._model import Model, checked_directions
from ._motion import Motion, Velocities
from ._once import Solved, solve_once
from ._pixels import admit_pixels, for_pixels, in_steady_state, in_time
from ._reduced import ReducedModel
from ._round_trip import RoundTrip, for_a_round_trip
from ._steady import SteadyFields, mirror_echoes, steady_fields, steady_patterns
from ._steady_tables import SteadyTables, with_settled_sponge
from ._traced import Padding, TracedModel
from ._transfer import FIELDS, Transfer

__all__ = [
    "FIELDS",
    "Field",
    "Forward",
    "Linearised",
    "Model",
    "Motion",
    "Padding",
    "Piece",
    "ReducedModel",
    "RoundTrip",
    "Solved",
    "SteadyFields",
    "SteadyForward",
    "SteadyTables",
    "TracedModel",
    "Transfer",
    "Velocities",
    "admit_pixels",
    "checked_against",
    "checked_directions",
    "checked_frequencies",
    "for_a_round_trip",
    "for_pixels",
    "in_steady_state",
    "in_time",
    "mirror_echoes",
    "settled_echoes",
    "solve_once",
    "steady_fields",
    "steady_patterns",
    "synthesis_of",
    "with_settled_sponge",
]
