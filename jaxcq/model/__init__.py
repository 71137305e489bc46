"""The forward map: pure functions from materials to traces, built from a discretisation."""

from ._forward import Forward
from ._model import Model, checked_directions, checked_frequencies, forward_of, holds_for
from ._snapshots import plan_snapshots, take_snapshots
from ._transfer import FIELDS, Transfer

__all__ = [
    "FIELDS",
    "Forward",
    "Model",
    "Transfer",
    "checked_directions",
    "checked_frequencies",
    "forward_of",
    "holds_for",
    "plan_snapshots",
    "take_snapshots",
]
