"""The forward map: pure functions from materials to traces, built from a discretisation."""

from ._forward import Forward
from ._model import Model, checked_directions, checked_frequencies, forward_of, holds_for
from ._once import traces_once
from ._snapshots import plan_snapshots, take_snapshots
from ._steady import SteadyFields, steady_fields, steady_patterns
from ._transfer import FIELDS, Transfer

__all__ = [
    "FIELDS",
    "Forward",
    "Model",
    "SteadyFields",
    "Transfer",
    "checked_directions",
    "checked_frequencies",
    "forward_of",
    "holds_for",
    "plan_snapshots",
    "steady_fields",
    "steady_patterns",
    "take_snapshots",
    "traces_once",
]
