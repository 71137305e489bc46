"""3D geometry: solids, curved triangles, and the interfaces that they form."""

from ._barycentric import CENTRE, CORNERS, MIDDLES, lattice
from ._box_tree import BoxTree
from ._closed import shells_of
from ._interfaces import SurfaceInterfaces
from ._leeway import Allowance
from ._patches import Chart, Patches
from ._proximity import along_segment, dot, norm, polygon_distance, unit
from ._rays import regions_at
from ._refinement import MOST_LAYERS, add_layer, refine, uniform_triangles
from ._round import Cylinder, Ellipsoid, Sphere, frame_and_centre
from ._simplification import Simplified
from ._solids import AnySolid, CoveredSolid, Solid, boundary, holds
from ._surface import Surface, simplifying
from ._triangles import Triangles, loose_triangles

__all__ = [
    "CENTRE",
    "CORNERS",
    "MIDDLES",
    "MOST_LAYERS",
    "Allowance",
    "AnySolid",
    "BoxTree",
    "Chart",
    "CoveredSolid",
    "Cylinder",
    "Ellipsoid",
    "Patches",
    "Simplified",
    "Solid",
    "Sphere",
    "Surface",
    "SurfaceInterfaces",
    "Triangles",
    "add_layer",
    "along_segment",
    "boundary",
    "dot",
    "frame_and_centre",
    "holds",
    "lattice",
    "loose_triangles",
    "norm",
    "polygon_distance",
    "refine",
    "regions_at",
    "shells_of",
    "simplifying",
    "uniform_triangles",
    "unit",
]
