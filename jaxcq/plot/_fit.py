"""Pictures of a fit."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from jaxtyping import Inexact
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..scene import Scene
from ._dimension import view_type
from ._keys import media_key
from ._labels import Labels
from ._page import LegendEntry, Panel, add_colour_bar, evenly_chosen, first_of, new_page, set_title, set_x_axis
from ._probes import places_of
from ._scales import Scale, engineering, power_of_ten, scale_around, unit_of
from ._scene import name_regions, with_colour_bar
from ._style import LINE_COLOURS, MARKERS, RECEIVER_COLOUR, VALUE_COLOURS, styled
from ._traces import MOST_LINES, MOST_SOURCES, set_stack, stack_panel
from ._view import Window

_MATERIALS_SIDE = 180.0
_SMALLEST_RESIDUAL = 1e-16
_MOST_DECADE_TICKS = 9
_DATA_COLOUR = "#f0a860"


@styled
def draw_materials(scene: Scene) -> Figure:
    """The speeds of the regions beside their densities."""
    new_view = view_type(scene)
    subject = Window.around(np.vstack(new_view.region_boxes(scene))) if scene.regions else places_of(scene).everything
    view = new_view(scene, subject, is_close=True)
    keys = {quantity: media_key(scene, [quantity]) for quantity in ("speed", "density")}
    bare = view.panel(_MATERIALS_SIDE)
    panels = [bare if key.scale is None else with_colour_bar(bare) for key in keys.values()]
    # The two panels use the same colours for different things, so each has a legend of its own.
    panels = [panel._replace(legend=key.legend) for panel, key in zip(panels, keys.values(), strict=True)]
    figure, (row,) = new_page([panels], view.remark)
    for axes, panel, (quantity, key) in zip(row, panels, keys.items(), strict=True):
        labels = Labels(axes)
        view.draw_frame(labels, key.colours[0])
        view.draw_regions(axes, key.colours)
        name_regions(view, labels)
        set_title(axes, f"Fitted {quantity}")
        if key.scale is not None:
            add_colour_bar(figure, axes, VALUE_COLOURS, key.scale, panel.margins.right)
    return figure


@styled
def draw_history(history: Sequence[Mapping[str, Any]], units: str | None = None) -> Figure:
    """The residual after each iteration, with a line for each stage. `units` are the scene's."""
    residuals = np.maximum([row["relative_residual"] for row in history], _SMALLEST_RESIDUAL)
    lines, legend = [], []
    for k, (_, group) in enumerate(groupby(range(len(history)), lambda number: history[number]["stage"])):
        iterations = list(group)
        cutoff, tolerance = (history[iterations[0]][key] for key in ("cutoff", "tolerance"))
        band = "all frequencies" if cutoff is None else f"up to {engineering(cutoff, unit_of('frequency', units))}"
        colour, marker = LINE_COLOURS[k % len(LINE_COLOURS)], MARKERS[k % len(MARKERS)]
        lines.append(Line2D(iterations, residuals[iterations], color=colour, marker=marker, markersize=3))
        legend.append(LegendEntry(lines[-1], f"{band}, tolerance {engineering(tolerance)}"))

    figure, ((axes,),) = new_page([[Panel(320.0, 190.0)]], legend=legend)
    for line in lines:
        axes.add_line(line)
    last = max(len(history) - 1, 5)  # so that ticks fall on whole numbers
    set_x_axis(axes, Scale("iteration", "", -0.03 * last, 1.03 * last))
    _set_decades(axes, residuals[np.isfinite(residuals)])
    axes.set_ylabel("residual over data, root mean square")
    set_title(axes, "Misfit in each stage")
    return figure


def _set_decades(axes: Axes, values: Inexact[np.ndarray, " value"]) -> None:
    """A logarithmic axis between whole powers of ten."""
    exponents = np.log10(values) if len(values) else np.zeros(1)
    lowest, highest = int(np.floor(exponents.min() - 0.02)), int(np.ceil(exponents.max() + 0.02))
    ticked = range(highest, lowest - 1, -1 - (highest - lowest) // _MOST_DECADE_TICKS)
    axes.set_yscale("log")
    axes.set_yticks([10.0**exponent for exponent in ticked], [power_of_ten(exponent) for exponent in ticked])
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.set_ylim(10.0**lowest, 10.0**highest)


@styled
def draw_comparison(
    scene: Scene,
    axis: Inexact[np.ndarray, " sample"],
    measured: Inexact[np.ndarray, "source sample receiver"],
    predicted: Inexact[np.ndarray, "source sample receiver"],
) -> Figure:
    """The data and the fit, along times or along complex frequencies. Data that are NaN are left out."""
    in_time = not np.iscomplexobj(axis)
    quantity = "time" if in_time else "frequency"
    places = axis if in_time else np.abs(axis) / (2 * np.pi)
    order = np.argsort(places)
    unit = unit_of("field", scene.units) if in_time else ""  # a response is the field over the source's signal

    count = min(len(measured), MOST_SOURCES)
    receivers = evenly_chosen(measured.shape[2], MOST_LINES)
    names = [scene.receivers.names[k] for k in receivers]
    panel = stack_panel(names, rows=-(-count // 2))
    legend = [
        LegendEntry(Line2D([], [], color=_DATA_COLOUR, linestyle="", marker="o", markersize=2.5), "data"),
        LegendEntry(Line2D([], [], color=RECEIVER_COLOUR), "fit"),
    ]
    pairs = [[panel] * min(2, count - first) for first in range(0, count, 2)]
    figure, rows = new_page(pairs, first_of(count, len(measured)), legend)
    for source, axes in enumerate(axes for row in rows for axes in row):
        data, fit = (values[source][order][:, receivers].real for values in (measured, predicted))
        set_title(axes, "data and fit" if in_time else "real parts", scene.source_names[source])
        set_x_axis(axes, scale_around(quantity, unit_of(quantity, scene.units), places, margin=0.02))
        baselines = set_stack(axes, names, np.vstack([data, fit]), unit)
        axes.plot(places[order], data + baselines, "o", color=_DATA_COLOUR, markersize=2.5, markeredgewidth=0)
        axes.plot(places[order], fit + baselines, color=RECEIVER_COLOUR, lw=0.6, marker="" if in_time else "_", ms=4)
    return figure
