"""3D geometry: solids, curved triangles, and the interfaces that they form."""

from ._box_tree import BoxTree
from ._closed import shells_of
from ._interfaces import SurfaceInterfaces
from ._patches import CENTRE, CORNERS, MIDDLES, Chart, lattice
from ._proximity import along_segment, dot, norm, polygon_distance, unit
from ._refinement import MOST_LAYERS, add_layer, refine, uniform_triangles
from ._solids import Cylinder, Ellipsoid, Solid, Sphere, Surface
from ._triangles import Triangles

__all__ = [
    "CENTRE",
    "CORNERS",
    "MIDDLES",
    "MOST_LAYERS",
    "BoxTree",
    "Chart",
    "Cylinder",
    "Ellipsoid",
    "Solid",
    "Sphere",
    "Surface",
    "SurfaceInterfaces",
    "Triangles",
    "add_layer",
    "along_segment",
    "dot",
    "lattice",
    "norm",
    "polygon_distance",
    "refine",
    "shells_of",
    "uniform_triangles",
    "unit",
]
