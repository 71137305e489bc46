"""Which kind of geometry solves a scene."""

from ..scene import Scene, layout_of
from .common import GeometryKind
from .curves import Curves
from .revolved import Revolution
from .surfaces import Surfaces


def kind_of(scene: Scene) -> GeometryKind:
    if scene.dimension == 2:
        return Curves()
    return Surfaces() if layout_of(scene).axis is None else Revolution()
