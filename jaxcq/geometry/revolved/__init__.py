"""Bodies of revolution: 3D shapes that share an axis, and so are described by curves in its meridian half-plane."""

from ._axis import Axis
from ._covering import revolved_triangles, swept_edges
from ._interfaces import RevolvedInterfaces
from ._meridians import common_axis, lies_about
from ._shape import Revolved
from ._solids import as_solids

__all__ = [
    "Axis",
    "Revolved",
    "RevolvedInterfaces",
    "as_solids",
    "common_axis",
    "lies_about",
    "revolved_triangles",
    "swept_edges",
]
