"""2D geometry: outlines, their arrangement and its elements.

Inside this package a point is a complex number. Only the members of the protocols take and give real pairs.
"""

from ._arcs import Arcs, bernstein
from ._discs import DiscTree
from ._elements import CurveElements, between, break_points, grade, span
from ._figures import Figure, area, from_shapely, is_plain, loops
from ._interfaces import CurveInterfaces
from ._parametrisation import locate, rebased, velocity_change, walk
from ._paths import Arc, Bezier, Ellipse, Outline, Spline
from ._plane import as_complex, as_pairs
from ._polygons import Circle, Polygon, corners

__all__ = [
    "Arc",
    "Arcs",
    "Bezier",
    "Circle",
    "CurveElements",
    "CurveInterfaces",
    "DiscTree",
    "Ellipse",
    "Figure",
    "Outline",
    "Polygon",
    "Spline",
    "area",
    "as_complex",
    "as_pairs",
    "bernstein",
    "between",
    "break_points",
    "corners",
    "from_shapely",
    "grade",
    "is_plain",
    "locate",
    "loops",
    "rebased",
    "span",
    "velocity_change",
    "walk",
]
