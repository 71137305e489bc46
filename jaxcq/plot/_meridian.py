"""The picture of a mesh of bodies of revolution: the elements of their meridian."""

import numpy as np
from matplotlib.figure import Figure

from ..bem import Dofs
from ..geometry import Axis
from ..geometry.curves import as_pairs
from ..scene import Scene, layout_of
from ._keys import BACKGROUND_COLOUR, ColourKey
from ._page import COLOUR_BAR_ROOM, Panel, add_colour_bar, new_page, set_x_axis, set_y_axis
from ._plane import draw_curve_elements
from ._scales import length_scales
from ._style import VALUE_COLOURS
from ._view import Window

_SIDE = 280.0  # points
_MARGIN, _NARROWEST = 0.06, 0.35


def draw_meridian(scene: Scene, axis: Axis, dofs: Dofs, key: ColourKey, heading: str) -> Figure:
    """Heights count along the axis, from the point of it that is nearest to the origin."""
    shift = np.array([0.0, axis.origin @ axis.direction])
    nodes = dofs.sample(np.arange(len(dofs.elements)), 15).points.reshape(-1, 3)
    places = as_pairs(axis.place(np.vstack([nodes, layout_of(scene).interfaces.corner_points[:, 0]]))) + shift
    window = Window.around(np.vstack([places, places[:1] * [0, 1]])).padded(_MARGIN, _NARROWEST)
    width, height = _SIDE * window.sides / window.size
    panel = Panel(width, height)
    if key.scale is not None:
        panel = panel._replace(margins=panel.margins._replace(right=COLOUR_BAR_ROOM + panel.margins.right))
    figure, ((axes,),) = new_page([[panel]], heading, key.legend)

    of_radius, of_height = length_scales(["radius", "height"], scene.units, *window)
    set_x_axis(axes, of_radius)
    set_y_axis(axes, of_height)
    axes.set_facecolor(BACKGROUND_COLOUR)
    axes.axvline(0, color="0.35", linewidth=0.6, linestyle=(0, (8, 2, 1, 2)))
    draw_curve_elements(axes, dofs.elements, key.colours, _SIDE / window.size, shift)
    if key.scale is not None:
        add_colour_bar(figure, axes, VALUE_COLOURS, key.scale, panel.margins.right)
    return figure
