"""The way from the protocol `Interfaces` back to the curves behind it."""

from ...geometry.curves import CurveInterfaces
from ...scene import Layout


def curves_of(layout: Layout) -> CurveInterfaces:
    assert isinstance(layout.interfaces, CurveInterfaces)
    return layout.interfaces
