"""Bodies of revolution: 3D shapes that share an axis, and so are described by curves in its meridian half-plane."""

from ._axis import Axis
from ._interfaces import RevolvedInterfaces
from ._meridians import common_axis, lies_about
from ._shape import Revolved

__all__ = ["Axis", "Revolved", "RevolvedInterfaces", "common_axis", "lies_about"]
