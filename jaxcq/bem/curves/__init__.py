"""Boundary elements on curves: spaces, quadrature and the 2D kernel. In here a point is a complex number."""

from ._bessel import bessel_k
from ._dofs import MAX_CURVE_DEGREE, CurveDofs
from ._gradients import potential_gradients
from ._green import CurveGreen
from ._integration import CurveIntegration
from ._kernel import fundamental_solution
from ._moving import Motion, MovingMoments, moving_moments
from ._pairs import Path, follow, foot
from ._polynomials import derivative_map, gauss, shape_functions

__all__ = [
    "MAX_CURVE_DEGREE",
    "CurveDofs",
    "CurveGreen",
    "CurveIntegration",
    "Motion",
    "MovingMoments",
    "Path",
    "bessel_k",
    "derivative_map",
    "follow",
    "foot",
    "fundamental_solution",
    "gauss",
    "moving_moments",
    "potential_gradients",
    "shape_functions",
]
