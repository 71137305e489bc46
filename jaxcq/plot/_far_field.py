"""A picture of far-field patterns and of target strength."""

from typing import Protocol, cast

import numpy as np
from jaxtyping import Complex, Float
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.projections.polar import PolarAxes

from ..scene import PlaneWave, Scene
from ._page import (
    LegendEntry,
    Margins,
    Panel,
    box_of,
    evenly_chosen,
    first_of,
    new_page,
    set_title,
    set_x_axis,
    set_y_axis,
)
from ._scales import Scale, digits_to_tell_apart, engineering, scale_around, unit_of
from ._style import BACKING, LINE_COLOURS, LINE_DASHES, MARKERS, styled
from ._text import LINE_HEIGHT, shortened

_MOST_SOURCES, _MOST_LINES = 3, 6
_MOST_MARKS = 40  # on a line
_RANGE = 50.0  # decibels below the peak that are shown
_SIDE = 160.0
_POLAR_PANEL = Panel(_SIDE, _SIDE, Margins(left=36.0, right=32.0, top=40.0, bottom=38.0), polar=True)
_FLAT_PANEL = Panel(_SIDE, _SIDE, Margins(top=40.0, bottom=38.0))


class Patterns(Protocol):
    """What is drawn of a `FarField`."""

    @property
    def scene(self) -> Scene: ...

    @property
    def frequencies(self) -> Float[np.ndarray, " frequency"]: ...

    @property
    def directions(self) -> Float[np.ndarray, "direction dimension"]: ...

    @property
    def pattern(self) -> Complex[np.ndarray, "frequency source direction"]: ...

    @property
    def target_strength(self) -> Float[np.ndarray, "frequency source"]: ...


@styled
def draw_far_field(far: Patterns) -> Figure:
    """Polar plots if the directions lie in a plane of two axes, and otherwise plots against their number."""
    names = far.scene.source_names
    count = min(len(names), _MOST_SOURCES)
    plane = np.flatnonzero(np.abs(far.directions).max(axis=0) > 1e-12)
    is_polar = len(plane) == 2
    shown = evenly_chosen(len(far.frequencies), _MOST_LINES)
    echoes = np.flatnonzero(np.isfinite(far.target_strength).any(axis=0))[:_MOST_LINES].tolist()

    panels = [(_POLAR_PANEL if is_polar else _FLAT_PANEL)] * count
    if echoes:
        marks = [Line2D([], [], color="black", marker=marker, markersize=3.5) for marker in MARKERS]
        key = [LegendEntry(mark, shortened(names[k])) for mark, k in zip(marks, echoes, strict=False)]
        panels.append(_FLAT_PANEL._replace(legend=key))
    pairs = [panels[first : first + 2] for first in range(0, len(panels), 2)]
    figure, rows = new_page(
        pairs, first_of(count, len(names)), line_legend(frequency_labels(far.scene, far.frequencies[shown]))
    )
    all_axes = [axes for row in rows for axes in row]

    for source, axes in enumerate(all_axes[:count]):
        levels = 20 * np.log10(np.maximum(np.abs(far.pattern[shown, source]), 1e-300))
        scale = Scale(
            "|F|", decibel_unit(far.scene, source), max(levels.min() - 2, levels.max() - _RANGE), levels.max() + 1
        )
        if not far.pattern[shown, source].any():
            axes.set_axis_off()
            set_title(axes, "nothing is scattered", names[source])
        elif is_polar:
            set_title(axes, scale.label, names[source])
            _draw_polar(cast(PolarAxes, axes), far.directions[:, plane], np.maximum(levels, scale.low), scale)
            axes.set_xlabel("angle from {} towards {}".format(*("xyz"[axis] for axis in plane)))
        else:
            set_title(axes, "pattern", names[source])
            _draw_by_number(axes, np.maximum(levels, scale.low), scale)
    if echoes:
        _draw_target_strength(all_axes[-1], far, echoes)
    return figure


def decibel_unit(scene: Scene, source: int) -> str:
    """The unit of `20 log10 |F|`. For a plane wave, `|F|^2` is an area in 3D and a length in 2D."""
    if scene.units is None or not isinstance(scene.sources[source], PlaneWave):
        return "dB"
    return "dB re 1 " + {2: "m", 3: "m²"}[scene.dimension]


def frequency_labels(scene: Scene, frequencies: Float[np.ndarray, " frequency"]) -> list[str]:
    unit, digits = unit_of("frequency", scene.units), digits_to_tell_apart(frequencies)
    return [("" if unit else "frequency ") + engineering(value, unit, digits) for value in frequencies]


def line_legend(labels: list[str]) -> list[LegendEntry]:
    lines = [Line2D([], [], color=colour, ls=dashes) for colour, dashes in zip(LINE_COLOURS, LINE_DASHES, strict=True)]
    return [LegendEntry(line, label) for line, label in zip(lines, labels, strict=False)]


def draw_lines(axes: Axes, places: Float[np.ndarray, " place"], levels: Float[np.ndarray, "frequency place"]) -> None:
    marker = "." if len(places) < 20 else ""
    for level, colour, dashes in zip(levels, LINE_COLOURS, LINE_DASHES, strict=False):
        axes.plot(places, level, color=colour, linestyle=dashes, marker=marker)


def _draw_polar(
    axes: PolarAxes,
    directions: Float[np.ndarray, "direction 2"],
    levels: Float[np.ndarray, "frequency direction"],
    scale: Scale,
) -> None:
    angles = np.arctan2(directions[:, 1], directions[:, 0])
    order = np.argsort(angles)
    closed = np.append(order, order[0])
    draw_lines(axes, angles[closed], levels[:, closed])
    ticks = scale.ticks(box_of(axes).height / 2, lambda _: 1.5 * LINE_HEIGHT)
    axes.set_yticks(ticks.values, ticks.labels, ha="center", va="center", bbox=BACKING)
    axes.set_axisbelow(False)
    axes.set_ylim(scale.low, scale.high)
    axes.set_rlabel_position(67.5)  # between two spokes, and steep enough for the labels to stack
    axes.grid(color="black", alpha=0.15, linewidth=0.5)
    axes.tick_params(axis="x", pad=3)
    axes.set_title(axes.get_title(), pad=25)


def _draw_by_number(axes: Axes, levels: Float[np.ndarray, "frequency direction"], scale: Scale) -> None:
    numbers = np.arange(levels.shape[1], dtype=float)
    draw_lines(axes, numbers, levels)
    set_x_axis(axes, Scale("direction number", "", -0.5, max(numbers[-1], 4) + 0.5))
    set_y_axis(axes, scale)


def _draw_target_strength(axes: Axes, far: Patterns, echoes: list[int]) -> None:
    order = np.argsort(far.frequencies)
    strengths = far.target_strength[order][:, echoes]
    every = -(-len(order) // _MOST_MARKS)
    for strength, marker in zip(strengths.T, MARKERS, strict=False):
        axes.plot(
            far.frequencies[order],
            strength,
            color="black",
            marker=marker,
            markersize=3.5,
            markevery=every,
            linewidth=0.6,
        )
    finite = strengths[np.isfinite(strengths)]
    set_x_axis(axes, scale_around("frequency", unit_of("frequency", far.scene.units), far.frequencies))
    unit = decibel_unit(far.scene, echoes[0])
    set_y_axis(axes, scale_around("target strength", unit, np.array([finite.min() - 0.5, finite.max() + 0.5])))
    set_title(axes, "Target strength")
