"""Which kind of geometry solves a scene."""

from ..scene import Scene
from .common import GeometryKind
from .curves import Curves
from .surfaces import Surfaces


def kind_of(scene: Scene) -> GeometryKind:
    return Curves() if scene.dimension == 2 else Surfaces()
