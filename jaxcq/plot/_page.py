"""Panels, axes, colour bars and legends, laid out in points before anything is drawn.

The place of every panel is known from the start. So ticks and labels can be fitted to it by their measured sizes, and
a picture is rendered only once.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ._scales import Scale
from ._style import DOTS_PER_INCH
from ._text import FONT_SIZE, LINE_HEIGHT, shortened, text_width

POINTS_PER_INCH = 72
COLOUR_BAR_ROOM = 66.0  # that a colour bar needs in the right margin
_BAR_GAP, _BAR_WIDTH = 7.0, 7.0
_JUT = 4.0  # by which a label may always pass the end of its axis
_HEADING_HEIGHT = 16.0
_EDGE = 6.0  # kept clear around a heading or a legend
_LEGEND_ROW = 1.65 * FONT_SIZE
_LEGEND_KEY = 3.6 * FONT_SIZE  # the swatch, and the gaps on both sides of it


class Margins(NamedTuple):
    """The room around a panel, for its ticks, labels and title."""

    left: float = 56.0
    right: float = 16.0
    top: float = 20.0
    bottom: float = 34.0


class LegendEntry(NamedTuple):
    swatch: Artist
    label: str


class Panel(NamedTuple):
    width: float
    height: float
    margins: Margins = Margins()
    polar: bool = False
    legend: Sequence[LegendEntry] = ()  # of its own, in one column below it

    @property
    def outer_width(self) -> float:
        return max(self.margins.left + self.width + self.margins.right, _legend_width(self.legend, 1) + _EDGE)

    @property
    def outer_height(self) -> float:
        return self.margins.top + self.height + self.margins.bottom + len(self.legend) * _LEGEND_ROW


def new_page(
    rows: Sequence[Sequence[Panel]], heading: str = "", legend: Sequence[LegendEntry] = ()
) -> tuple[Figure, list[list[Axes]]]:
    """A figure just large enough for rows of panels, with a heading above them and a legend below."""
    panels_width = max(sum(panel.outer_width for panel in row) for row in rows)
    width = max(panels_width, text_width(heading) + 2 * _EDGE, _legend_width(legend, 1) + 2 * _EDGE)
    fitting = [n for n in range(2, len(legend) + 1) if _legend_width(legend, n) <= width - 2 * _EDGE]
    legend_columns = max(fitting, default=1)
    legend_rows = -(-len(legend) // legend_columns)
    legend_height = legend_rows * _LEGEND_ROW + _EDGE if legend else 0.0
    row_heights = [max(panel.outer_height for panel in row) for row in rows]
    top = sum(row_heights) + legend_height
    height = top + (_HEADING_HEIGHT if heading else 0.0)

    figure = Figure(figsize=(width / POINTS_PER_INCH, height / POINTS_PER_INCH), dpi=DOTS_PER_INCH)
    if heading:
        figure.text(0.5, 1 - _EDGE / height, heading, ha="center", va="top")
    if legend:
        _add_legend(figure, legend, (width / 2, legend_height), legend_columns)
    all_axes = []
    for row, row_height in zip(rows, row_heights, strict=True):
        all_axes.append(_add_row(figure, row, (width - panels_width) / 2, top))
        top -= row_height
    return figure, all_axes


def _add_row(figure: Figure, row: Sequence[Panel], left: float, top: float) -> list[Axes]:
    added = []
    for panel in row:
        bottom = top - panel.margins.top - panel.height
        box = Bbox.from_bounds(left + panel.margins.left, bottom, panel.width, panel.height)
        added.append(_add_axes(figure, box, panel.polar))
        if panel.legend:
            _add_legend(figure, panel.legend, (left + panel.outer_width / 2, bottom - panel.margins.bottom), columns=1)
        left += panel.outer_width
    return added


def _legend_width(legend: Sequence[LegendEntry], columns: int) -> float:
    widths = [text_width(entry.label) for entry in legend]
    return sum(_LEGEND_KEY + column.max(initial=0) for column in np.array_split(widths, columns))


def _add_legend(figure: Figure, legend: Sequence[LegendEntry], top_middle: tuple[float, float], columns: int) -> None:
    swatches, labels = zip(*legend, strict=True)
    figure.legend(
        swatches,
        labels,
        loc="upper center",
        bbox_to_anchor=tuple(np.divide(top_middle, figure.get_size_inches() * POINTS_PER_INCH)),
        ncols=columns,
        frameon=False,
        borderpad=0,
        borderaxespad=0.2,
        handlelength=1.8,
        handletextpad=0.5,
        columnspacing=1.2,
    )


def _add_axes(figure: Figure, box: Bbox, polar: bool = False) -> Axes:
    width, height = figure.get_size_inches() * POINTS_PER_INCH
    return figure.add_axes((box.x0 / width, box.y0 / height, box.width / width, box.height / height), polar=polar)


def box_of(axes: Axes) -> Bbox:
    """Where a panel lies on the page, in points."""
    return Bbox(axes.bbox.get_points() * POINTS_PER_INCH / DOTS_PER_INCH)


def set_title(axes: Axes, text: str, name: str = "") -> None:
    """A title no wider than its panel, which begins with as much of a user's `name` as fits."""
    room = box_of(axes).width
    axes.set_title(f"{shortened(name, room - text_width(f': {text}'))}: {text}" if name else shortened(text, room))


def set_x_axis(axes: Axes, scale: Scale, clear_of_ends: bool = False) -> None:
    """With `clear_of_ends`, a label that would jut out towards the next panel is left out."""
    width = box_of(axes).width
    ticks = scale.ticks(width, lambda label: text_width(label) + FONT_SIZE)
    labels = ticks.labels
    if clear_of_ends:
        to_end = np.minimum(ticks.values - scale.low, scale.high - ticks.values) * width / (scale.high - scale.low)
        labels = [text if text_width(text) / 2 < room + _JUT else "" for text, room in zip(labels, to_end, strict=True)]
    axes.set_xticks(ticks.values, labels)
    axes.set_xlim(scale.low, scale.high)
    axes.set_xlabel(scale.label)
    _set_label_distance(axes, "x", 20.0)


def set_y_axis(axes: Axes, scale: Scale) -> None:
    ticks = scale.ticks(box_of(axes).height, lambda _: 1.6 * LINE_HEIGHT)
    axes.set_yticks(ticks.values, ticks.labels)
    axes.set_ylim(scale.low, scale.high)
    axes.set_ylabel(scale.label)
    _set_label_distance(axes, "y", 12.0 + max(map(text_width, ticks.labels), default=0.0))


def _set_label_distance(axes: Axes, axis: str, distance: float) -> None:
    """This spares Matplotlib from measuring every tick again."""
    box = box_of(axes)
    if axis == "x":
        axes.xaxis.set_label_coords(0.5, -distance / box.height)
    else:
        axes.yaxis.set_label_coords(-distance / box.width, 0.5)


def add_colour_bar(
    figure: Figure, beside: Axes, colours: Colormap, scale: Scale, margin: float = COLOUR_BAR_ROOM
) -> None:
    """In the last `COLOUR_BAR_ROOM` of a panel's right margin."""
    box = box_of(beside)
    axes = _add_axes(
        figure, Bbox.from_bounds(box.x1 + margin - COLOUR_BAR_ROOM + _BAR_GAP, box.y0, _BAR_WIDTH, box.height)
    )
    axes.set_label("colour bar")
    ticks = scale.ticks(box.height, lambda _: 1.6 * LINE_HEIGHT)
    bar = figure.colorbar(ScalarMappable(Normalize(scale.low, scale.high), colours), cax=axes, label=scale.label)
    bar.set_ticks(ticks.values.tolist(), labels=ticks.labels)


def evenly_chosen(count: int, most: int) -> list[int]:
    """At most `most` of the numbers below `count`, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def first_of(shown: int, total: int) -> str:
    """A remark for a heading, if some sources are left out."""
    return f"First {shown} of {total:,} sources" if shown < total else ""
