"""Boundary elements on triangles: spaces, quadrature and the 3D kernel."""

from ._dofs import MAX_SURFACE_DEGREE, SurfaceDofs
from ._integration import SurfaceIntegration
from ._polynomials import modes, size, triangle_rule

__all__ = ["MAX_SURFACE_DEGREE", "SurfaceDofs", "SurfaceIntegration", "modes", "size", "triangle_rule"]
