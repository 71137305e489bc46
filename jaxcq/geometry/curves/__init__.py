"""2D geometry: outlines, their arrangement and its elements.

Inside this package a point is a complex number. Only the members of the protocols take and give real pairs.
"""

from ._arcs import Arcs, bernstein
from ._breaks import between, break_points, grade, span
from ._discs import DiscTree
from ._elements import CurveElements
from ._figures import Figure, area, contains, is_plain, loops
from ._from_shapely import from_shapely
from ._interfaces import CurveInterfaces
from ._outline import Outline
from ._parametrisation import locate, rebased, velocity_change, walk
from ._patches import patches_of
from ._plane import as_complex, as_pairs
from ._polygons import Polygon, corners
from ._round import Circle, Ellipse
from ._steps import Arc, Bezier, Spline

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
    "contains",
    "corners",
    "from_shapely",
    "grade",
    "is_plain",
    "locate",
    "loops",
    "patches_of",
    "rebased",
    "span",
    "velocity_change",
    "walk",
]
