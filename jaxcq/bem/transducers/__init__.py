"""Means over transducers: of the potentials, and of the fundamental solution itself."""

from ._cells import Accuracy, Rule, mean_rule
from ._distances import Distances, Spread, SpreadCollector, rim_crosses

__all__ = ["Accuracy", "Distances", "Rule", "Spread", "SpreadCollector", "mean_rule", "rim_crosses"]
