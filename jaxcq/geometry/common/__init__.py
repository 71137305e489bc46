"""What the geometry of every kind has in common."""

from ._hierarchy import Hierarchy, Pairs, gathered
from ._interfaces import GRADING_RATIO, Elements, Interfaces, Star
from ._nesting import covered_sides, held_points, innermost, place, require_resolved, snap_distance
from ._shapes import Ball, Box

__all__ = [
    "GRADING_RATIO",
    "Ball",
    "Box",
    "Elements",
    "Hierarchy",
    "Interfaces",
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
