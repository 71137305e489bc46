"""Bodies of revolution: 3D shapes that share an axis, and so are described by curves in its meridian half-plane."""

from ._axis import Axis
from ._shape import Revolved

__all__ = ["Axis", "Revolved"]
