"""Boundary elements on triangles: spaces, quadrature and the 3D kernel. Private."""
