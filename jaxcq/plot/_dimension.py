"""The one place that chooses between drawing in 2D and in 3D."""

from ..scene import Scene
from ._plane import PlaneView
from ._solids import SolidView
from ._view import View


def view_type(scene: Scene) -> type[View]:
    return PlaneView if scene.dimension == 2 else SolidView
