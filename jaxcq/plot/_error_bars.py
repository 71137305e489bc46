"""Fitted outlines and wavelets, each in a band of two standard errors."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Float, Inexact
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..scene import Scene
from ._dimension import view_type
from ._labels import Labels
from ._page import LegendEntry, Panel, add_colour_bar, first_of, new_page, set_title, set_x_axis, set_y_axis
from ._scales import Scale, engineering, round_below, scale_around, unit_of
from ._scene import name_regions, with_colour_bar
from ._style import RECEIVER_COLOUR, VALUE_COLOURS, styled
from ._traces import MOST_SOURCES
from ._view import View, Window

Points = Float[np.ndarray, "point dimension"]
Outline = tuple[Points, Points, Float[np.ndarray, " point"]]  # its points, their normals and their standard errors

_SIDE = 280.0
_VISIBLE = 0.025  # of the view: a narrower band is widened until it reaches about so far
_LONGEST_LINK = 4.0  # in typical spacings; points that are farther apart lie on different loops
_BAND_COLOUR = "#f0a860"
_FILL = "#eef1f6"


@styled
def draw_outlines(scene: Scene, outlines: Sequence[Outline]) -> Figure:
    """In 3D the surfaces are coloured by their errors."""
    points, normals, errors = map(np.concatenate, zip(*outlines, strict=True))
    view = view_type(scene)(scene, Window.around(points), is_close=True)
    if scene.dimension == 3:
        return _draw_surfaces(view, points, normals, 2 * errors)
    factor = max(1.0, round_below(_VISIBLE * float(view.window.size) / max(2 * errors.max(), 1e-300)))
    widened = "" if factor == 1 else f", widened {engineering(factor)} times"
    legend = [LegendEntry(Patch(color=_BAND_COLOUR), f"two standard errors{widened}")]
    figure, ((axes,),) = new_page([[view.panel(_SIDE)]], view.remark, legend)
    labels = Labels(axes)
    view.draw_frame(labels, np.array(to_rgba("white")))
    view.draw_regions(axes, np.tile(to_rgba(_FILL), (len(scene.regions) + 1, 1)))
    for own_points, own_normals, own_errors in outlines:
        reach = np.minimum(2 * factor * own_errors, view.window.size)
        _draw_band(axes, own_points, reach[:, None] * own_normals)
    name_regions(view, labels)
    set_title(axes, "Fitted outlines")
    return figure


def _draw_band(axes: Axes, points: Points, reach: Points) -> None:
    following = np.roll(np.arange(len(points)), -1)
    links = np.linalg.norm(points[following] - points, axis=1)
    first = np.flatnonzero(links <= _LONGEST_LINK * np.median(links))
    inner, outer, second = points - reach, points + reach, following[first]
    strips = np.stack([inner[first], outer[first], outer[second], inner[second]], axis=1)
    axes.add_collection(PolyCollection(list(strips), color=_BAND_COLOUR, linewidths=0.2, zorder=2), autolim=False)
    middles = np.stack([points[first], points[second]], axis=1)
    axes.add_collection(
        LineCollection(list(middles), color="black", linewidths=0.7, capstyle="round", zorder=2), autolim=False
    )


def _draw_surfaces(view: View, points: Points, normals: Points, reach: Float[np.ndarray, " point"]) -> Figure:
    panel = with_colour_bar(view.panel(_SIDE))
    figure, ((axes,),) = new_page([[panel]], view.remark)
    view.draw_frame(Labels(axes), np.array(to_rgba("white")))
    towards_the_eye = np.cross(*(view.project(np.eye(3)) - view.project(np.zeros((1, 3)))).T)
    shown = np.flatnonzero(normals @ towards_the_eye > 0)
    shown = shown[np.argsort(points[shown] @ towards_the_eye)]
    scale = Scale("two standard errors", unit_of("length", view.scene.units), 0.0, float(reach.max()) or 1.0)
    dot = 2 * _SIDE**2 / len(shown)  # so that they overlap
    across, up = view.project(points[shown]).T
    axes.scatter(across, up, dot, VALUE_COLOURS(reach[shown] / scale.high), linewidths=0)
    add_colour_bar(figure, axes, VALUE_COLOURS, scale, panel.margins.right)
    set_title(axes, "Fitted surfaces")
    return figure


@styled
def draw_wavelets(
    scene: Scene,
    axis: Float[np.ndarray, " axis"],
    values: Inexact[np.ndarray, "source axis"],
    errors: Float[np.ndarray, "source axis"],
) -> Figure:
    """Along times; or their moduli along frequencies, if they are complex."""
    quantity, what = ("frequency", "modulus") if np.iscomplexobj(values) else ("time", "signal")
    distinct = len(values) if np.ptp(np.abs(values), axis=0).any() else 1
    count, order = min(distinct, MOST_SOURCES), np.argsort(axis)
    legend = [
        LegendEntry(Line2D([], [], color=RECEIVER_COLOUR), "fit"),
        LegendEntry(Patch(color=_BAND_COLOUR), "two standard errors"),
    ]
    pairs = [[Panel(230.0, 120.0)] * min(2, count - first) for first in range(0, count, 2)]
    figure, rows = new_page(pairs, first_of(count, distinct), legend)
    for source, axes in enumerate(axes for row in rows for axes in row):
        own = (np.abs(values[source]) if quantity == "frequency" else values[source].real)[order]
        low, high = own - 2 * errors[source, order], own + 2 * errors[source, order]
        axes.fill_between(axis[order], low, high, color=_BAND_COLOUR, linewidth=0)
        axes.plot(axis[order], own, color=RECEIVER_COLOUR, marker="o" * (quantity == "frequency"), markersize=2.5)
        set_x_axis(axes, scale_around(quantity, unit_of(quantity, scene.units), axis, margin=0.02))
        set_y_axis(axes, scale_around(what, "", np.append(low, high)))
        set_title(axes, "fitted wavelet", scene.source_names[source] if distinct > 1 else "")
    return figure
