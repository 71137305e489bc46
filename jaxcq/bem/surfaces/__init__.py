"""Boundary elements on triangles: spaces, quadrature and the 3D kernel."""

from ._dofs import MAX_SURFACE_DEGREE, SurfaceDofs
from ._green import SurfaceGreen
from ._integration import SurfaceIntegration
from ._polynomials import mode_count, modes, triangle_rule

__all__ = [
    "MAX_SURFACE_DEGREE",
    "SurfaceDofs",
    "SurfaceGreen",
    "SurfaceIntegration",
    "mode_count",
    "modes",
    "triangle_rule",
]
