"""What the geometry of every kind has in common."""

from ._hierarchy import Hierarchy, Indices, PairMask, Pairs, gathered
from ._interfaces import GRADING_RATIO, Elements, Interfaces, Star
from ._nesting import OwnSides, covered_sides, held_points, innermost
from ._resolution import ROUNDING, place, require_resolved, snap_distance
from ._shapes import Ball, Box

__all__ = [
    "GRADING_RATIO",
    "ROUNDING",
    "Ball",
    "Box",
    "Elements",
    "Hierarchy",
    "Indices",
    "Interfaces",
    "OwnSides",
    "PairMask",
    "Pairs",
    "Star",
    "covered_sides",
    "gathered",
    "held_points",
    "innermost",
    "place",
    "require_resolved",
    "snap_distance",
]
