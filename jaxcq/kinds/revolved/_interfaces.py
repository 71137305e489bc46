"""The way from the protocol `Interfaces` back to the meridian behind it."""

from ...geometry.revolved import RevolvedInterfaces
from ...scene import Layout


def revolved_of(layout: Layout) -> RevolvedInterfaces:
    assert isinstance(layout.interfaces, RevolvedInterfaces)
    return layout.interfaces
