"""A picture of a steady state: the amplitude and the phase at the receivers."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Complex, Float
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..scene import Scene, layout_of
from ._page import LegendEntry, Panel, evenly_chosen, first_of, new_page, set_title, set_x_axis, set_y_axis
from ._scales import Scale, digits_to_tell_apart, engineering, scale_around, unit_of
from ._style import LINE_COLOURS, LINE_DASHES, MARKERS, styled
from ._text import shortened, text_width

_MOST_SOURCES, _MOST_LINES = 3, 6
_MOST_MARKED = 30  # points of a line
_PANEL = Panel(190.0, 105.0)
_POINT_SOURCE_UNITS = {2: "Pa per m²/s²", 3: "Pa per m³/s²"}


@styled
def draw_response(
    scene: Scene, frequencies: Float[np.ndarray, " frequency"], total: Complex[np.ndarray, "frequency source receiver"]
) -> Figure:
    """Against the frequency if there are more frequencies than receivers, and otherwise against the receivers."""
    order = np.argsort(frequencies)
    frequencies, total = frequencies[order], total[order]
    receivers, unit = scene.receivers.names, unit_of("frequency", scene.units)
    is_spectrum = len(frequencies) > len(receivers)
    if is_spectrum:
        places, lines = frequencies, total.transpose(1, 2, 0)
        shown = evenly_chosen(len(receivers), _MOST_LINES)
        labels = [shortened(receivers[k]) for k in shown]
    else:
        places, lines = np.arange(len(receivers), dtype=float), total.transpose(1, 0, 2)
        shown = evenly_chosen(len(frequencies), _MOST_LINES)
        digits = digits_to_tell_apart(frequencies[shown])
        labels = [("" if unit else "frequency ") + engineering(value, unit, digits) for value in frequencies[shown]]

    count = min(len(scene.sources), _MOST_SOURCES)
    is_marked = len(places) <= _MOST_MARKED
    legend = [LegendEntry(_line(k, places[:0], places[:0], is_marked), label) for k, label in enumerate(labels)]
    figure, rows = new_page([[_PANEL] * 2] * count, first_of(count, len(scene.sources)), legend)
    for source, (of_amplitude, of_phase) in enumerate(rows):
        values = lines[source, shown]
        for k, line in enumerate(values):
            of_amplitude.add_line(_line(k, places, np.abs(line), is_marked))
            phases = np.where(line == 0, np.nan, np.angle(line, deg=True))
            of_phase.plot(places, phases, MARKERS[k], color=LINE_COLOURS[k], markersize=3.0 if is_marked else 1.0)
        set_y_axis(of_amplitude, Scale("|u|", amplitude_unit(scene, source), 0.0, 1.08 * np.abs(values).max() or 1.0))
        set_y_axis(of_phase, Scale("phase", "degrees", -195.0, 195.0))
        of_phase.set_yticks(np.arange(-180, 181, 90), [engineering(angle) for angle in range(-180, 181, 90)])
        for axes, title in ((of_amplitude, "amplitude"), (of_phase, "phase")):
            set_title(axes, title, scene.source_names[source])
            if is_spectrum:
                set_x_axis(axes, scale_around("frequency", unit, frequencies))
            else:
                _set_receiver_axis(axes, receivers)
    return figure


def _line(number: int, x: Float[np.ndarray, " point"], y: Float[np.ndarray, " point"], is_marked: bool) -> Line2D:
    marker = MARKERS[number] if is_marked else ""
    return Line2D(x, y, color=LINE_COLOURS[number], ls=LINE_DASHES[number], marker=marker, markersize=3.0)


def amplitude_unit(scene: Scene, source: int) -> str:
    """That of a plane wave or of a transducer is a plain ratio."""
    layout = layout_of(scene)
    is_ratio = scene.units is None or not layout.is_point[layout.owner == source].any()
    return "" if is_ratio else _POINT_SOURCE_UNITS[scene.dimension]


def _set_receiver_axis(axes: Axes, names: Sequence[str]) -> None:
    """With the receivers' names if they have room, and otherwise with their numbers."""
    has_room = 1.2 * len(names) * max(map(text_width, names[:_MOST_MARKED])) < _PANEL.width
    last = len(names) - 1 if has_room else max(len(names) - 1, 4)  # a shorter axis would get ticks between numbers
    set_x_axis(axes, Scale("receiver" if has_room else "receiver number", "", -0.5, last + 0.5))
    if has_room:
        axes.set_xticks(range(len(names)), [shortened(name) for name in names])
