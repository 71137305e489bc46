"""The planner's fitted constants. `python -m experiments.validation.margins` shows the margin that they leave."""

from ._kinds import CURVES, SURFACES, KindConstants

__all__ = ["CURVES", "SURFACES", "KindConstants"]
