"""An image of where scatterers are, with the known regions and the probes."""

from dataclasses import dataclass

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..scene import Pixels, Scene, layout_of
from ._labels import Labels
from ._maps import SIZE_COLOURS, Picture, draw_pictures
from ._probes import draw_probes, places_of, probe_legend
from ._scales import Scale
from ._style import FIELD_COLOURS, styled
from ._view import Window


@dataclass
class _OntoPixels:
    """In 3D the probes are projected onto the slice."""

    scene: Scene
    window: Window
    kept: list[int]  # the axes

    @classmethod
    def of(cls, scene: Scene, pixels: Pixels) -> "_OntoPixels":
        kept = [k for k in range(scene.dimension) if pixels.slice is None or "xyz"[k] != pixels.slice[0]]
        low, high = np.full(scene.dimension, -np.inf), np.full(scene.dimension, np.inf)
        low[kept], high[kept] = (pixels.x[0], pixels.y[0]), (pixels.x[-1], pixels.y[-1])
        return cls(scene, Window(low, high), kept)

    def project(self, points: Float[np.ndarray, "point dimension"]) -> Float[np.ndarray, "point 2"]:
        return points[:, self.kept]

    def show_depth(self, axes: Axes, points: Float[np.ndarray, "point dimension"], colour: str) -> None:
        """A slice shows none."""


@styled
def draw_image(
    scene: Scene, pixels: Pixels, strength: Float[np.ndarray, "y x"], polarity: Float[np.ndarray, "y x"]
) -> Figure:
    top, reach = float(strength.max()) or 1.0, float(np.abs(polarity).max()) or 1.0
    pictures = [
        Picture("where scatterers are", strength, Scale("strength", "", 0.0, top), SIZE_COLOURS),
        Picture(
            "softer (+) or stiffer (\N{MINUS SIGN})", polarity, Scale("polarity", "", -reach, reach), FIELD_COLOURS
        ),
    ]
    view = _OntoPixels.of(scene, pixels)
    shows_probes = view.window.holds(layout_of(scene).sites).any()
    figure, (panels,) = draw_pictures(scene, pixels, [("", pictures)], 1, probe_legend(scene) if shows_probes else ())
    for axes in panels:
        draw_probes(view, Labels(axes), places_of(scene), with_arrows=False, with_names=False)
    return figure
