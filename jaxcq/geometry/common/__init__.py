"""What the geometry of every kind has in common."""

from ._hierarchy import Hierarchy, Indices, PairMask, Pairs, gathered
from ._interfaces import GRADING_RATIO, Elements, Interfaces, Star
from ._layers import Layer, on_frame, require_stacked
from ._nesting import OwnSides, covered_sides, held_points, innermost
from ._open_shapes import (
    OPEN_SHAPES,
    Bowl,
    CircularArc,
    Disc,
    OpenShape,
    Rectangle,
    Segment,
    axes_across,
    touching_screen,
)
from ._resolution import ROUNDING, place, require_resolved, snap_distance
from ._shapes import Ball, Box

__all__ = [
    "GRADING_RATIO",
    "OPEN_SHAPES",
    "ROUNDING",
    "Ball",
    "Bowl",
    "Box",
    "CircularArc",
    "Disc",
    "Elements",
    "Hierarchy",
    "Indices",
    "Interfaces",
    "Layer",
    "OpenShape",
    "OwnSides",
    "PairMask",
    "Pairs",
    "Rectangle",
    "Segment",
    "Star",
    "axes_across",
    "covered_sides",
    "gathered",
    "held_points",
    "innermost",
    "on_frame",
    "place",
    "require_resolved",
    "require_stacked",
    "snap_distance",
    "touching_screen",
]
