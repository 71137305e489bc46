"""Pictures of a scene and of its mesh: a view of everything, then closer views of what is too small in it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from ..bem import Dofs
from ..scene import Scene, layout_of
from ._dimension import view_type
from ._keys import BACKGROUND_COLOUR, ColourKey, degree_key, media_key
from ._labels import Labels
from ._meridian import draw_meridian
from ._page import COLOUR_BAR_ROOM, Panel, add_colour_bar, new_page, set_title
from ._probes import draw_probes, places_of, probe_legend
from ._style import VALUE_COLOURS, styled
from ._text import counted
from ._view import View, Window

_SIDES = {1: 280.0, 2: 195.0, 3: 165.0}  # of the panels in points, by their number
_SMALL = 0.3  # the regions get a close view if together they span less than this share of the whole
_TINY = 0.025  # a region that spans less than this share of a view is ringed, and the smallest gets its own view
_MOST_RINGS = 60  # more tiny regions than this are a texture, such as the cells of an image
_MOST_NAMES, _MOST_LEADERS = 24, 8


class _Shot(NamedTuple):
    view: View
    title: str


@styled
def draw_scene(scene: Scene) -> Figure:
    """The regions with their materials, the sources and the receivers."""
    key = media_key(scene, ["speed", "density"])
    return _draw_views(scene, lambda view, axes: view.draw_regions(axes, key.colours), key.colours[0], key)


@styled
def draw_mesh(scene: Scene, dofs: Dofs) -> Figure:
    """The elements, coloured by the degree of the Neumann trace."""
    key = degree_key(dofs.degree)
    heading = f"{counted(len(dofs.elements), 'element')}, {counted(dofs.count, 'unknown')}"
    if (axis := layout_of(scene).axis) is not None and len(dofs.elements):
        return draw_meridian(scene, axis, dofs, key, f"{heading}, {counted(dofs.modes, 'mode')}")

    def draw_elements(view: View, axes: Axes) -> None:
        if len(dofs.elements):
            view.draw_elements(axes, dofs.elements, key.colours)

    return _draw_views(scene, draw_elements, np.array(to_rgba(BACKGROUND_COLOUR)), key, heading)


def with_colour_bar(panel: Panel) -> Panel:
    return panel._replace(margins=panel.margins._replace(right=COLOUR_BAR_ROOM + panel.margins.right))


def name_regions(view: View, labels: Labels) -> None:
    count = len(view.scene.regions)
    if 0 < count <= _MOST_NAMES:
        view.name_regions(labels, with_leaders=count <= _MOST_LEADERS)


def _draw_views(
    scene: Scene,
    draw_content: Callable[[View, Axes], None],
    background: Float[np.ndarray, " 4"],
    key: ColourKey,
    heading: str = "",
) -> Figure:
    places = places_of(scene)
    boxes = view_type(scene).region_boxes(scene)
    shots, named_in = _shots(scene, places.everything, boxes)
    panels = [shot.view.panel(_SIDES[len(shots)]) for shot in shots]
    if key.scale is not None:
        panels[-1] = with_colour_bar(panels[-1])
    figure, (row,) = new_page([panels], heading, [*key.legend, *probe_legend(scene)])

    for k, ((view, title), axes) in enumerate(zip(shots, row, strict=True)):
        labels = Labels(axes)
        view.draw_frame(labels, background)
        draw_content(view, axes)
        if k == named_in:
            _ring(view, labels, boxes.middle[_tiny(boxes, view)])
        elif k < named_in:
            _outline(view, labels, shots[k + 1].view.window)
        draw_probes(view, labels, places, with_arrows=k == 0)
        if k == named_in:
            name_regions(view, labels)
        if len(shots) > 1:
            set_title(axes, ", ".join(filter(None, [title, view.remark])))
    if key.scale is not None:
        add_colour_bar(figure, row[-1], VALUE_COLOURS, key.scale, panels[-1].margins.right)
    return figure


def _shots(scene: Scene, everything: Window, boxes: Window) -> tuple[list[_Shot], int]:
    """The views from far to near, and the number of the nearest that holds all regions."""
    new_view = view_type(scene)
    shots = [_Shot(new_view(scene, everything, is_close=False), "Whole scene")]
    if not scene.regions:
        return shots, 0
    regions = Window.around(np.vstack(boxes))
    if regions.size < _SMALL * everything.size:
        shots.append(_Shot(new_view(scene, regions, is_close=True), "Close view"))
    holds_all = len(shots) - 1
    if len(_tiny(boxes, shots[-1].view)):
        k = int(boxes.size.argmin())
        smallest = new_view(scene, Window(boxes.low[k], boxes.high[k]), is_close=True)
        shots.append(_Shot(smallest, scene.regions[k].name))
    return shots, holds_all


def _tiny(boxes: Window, view: View) -> list[int]:
    tiny = np.flatnonzero(boxes.size < _TINY * view.window.size).tolist()
    return tiny if len(tiny) <= _MOST_RINGS else []


def _ring(view: View, labels: Labels, centres: Float[np.ndarray, "region dimension"]) -> None:
    diameter = 9.0
    points = view.project(centres)
    labels.axes.plot(*points.T, "o", markersize=diameter, mfc="none", mec="black", mew=0.5, zorder=3)
    labels.avoid(points, diameter / 2)


def _outline(view: View, labels: Labels, closer: Window) -> None:
    """Show where the next view lies, large enough to be seen."""
    half = np.maximum(closer.sides, _TINY * view.window.size) / 2
    edges = Window(closer.middle - half, closer.middle + half).edges()
    lines = [view.project(edge) for edge in edges]
    labels.axes.add_collection(LineCollection(lines, colors="0.3", linewidths=0.4, zorder=1.5), autolim=False)
    labels.avoid(np.vstack(lines), 1.0)
